"""``loram consensus``: one DAG from many graphs on the same nodes."""

import contextlib
import dataclasses
from argparse import Namespace

from loram import internal
from loram_flows.cli import flags, inputs
from loram_flows.cli.console import counted, note, say
from loram_flows.cli.outputs import (
    add_output_flags,
    check_reversal,
    checked_outputs,
    verdict,
    write_outputs,
)
from loram_flows.cli.registry import Registry
from loram_storage import commands


def register(registry: Registry) -> None:
    parser = registry.add(
        "consensus",
        consensus,
        summary="find the DAG that keeps the most support of many graphs",
        examples=[
            "consensus results -o consensus.csv",
            "consensus bootstraps/ --min-support 0.8 -o dag.graphml --removed removed.csv",
            "consensus edges.csv --graph-column sample",
        ],
    )
    parser.add_argument(
        "sources", nargs="+", metavar="SOURCE", help="an output folder, store, folder or file, or -"
    )
    parser.add_argument(
        "--min-support",
        type=float,
        default=0.5,
        metavar="X",
        help="share of the graphs that must join a pair, in either direction (default: 0.5)",
    )
    add_output_flags(parser)
    solver_fields = ("effort", "time_limit", "required", "forbidden", "tiers", "pdag", "seed")
    flags.add_solver_flags(parser, only=solver_fields)
    flags.add_reading_flags(parser)
    # An edge's weight is its support, and removing the edge costs exactly that.
    parser.set_defaults(cost="absolute", threshold=0, slack=0)


def consensus(args: Namespace) -> int:
    options = flags.solver_options(args)
    reading = flags.read_options(args)
    outputs = checked_outputs(args, args.sources)
    output_files = [output.location for output in outputs if output.location is not None]

    with contextlib.ExitStack() as stack:
        distinct_sources = dict.fromkeys(args.sources)
        paths = [stack.enter_context(inputs.input_path(name)) for name in distinct_sources]
        members = commands.members(paths, reading, note, output_files)
        result, tally = internal.consensus_of(
            members, args.min_support, dataclasses.asdict(options)
        )

    admitted = result.dag.nnz + len(result.removed)
    say(
        f"read {counted(tally.graphs, 'graph')} on {counted(len(result.order), 'node')}; "
        f"admitted {counted(admitted, 'edge')} at support {args.min_support:g}"
    )
    for warning in tally.warnings() + internal.new_collider_warnings(result):
        note(warning)
    if tally.graphs == 1:
        note("that is one graph; --graph-column splits a table that holds several")
    if args.reverse:
        check_reversal(result, options)
    write_outputs(result, outputs, escape=reading.escape, reverse=args.reverse)
    say(verdict(result, args.reverse))
    return 0
