"""``loram consensus``: one DAG from many graphs on the same nodes."""

import contextlib
import dataclasses
from argparse import Namespace

from loram import internal
from loram_flows.cli import flags, inputs, outputs
from loram_flows.cli.console import counted, note, say
from loram_flows.cli.registry import Registry
from loram_storage import commands

_SOLVER_FIELDS = (
    *("threshold", "min_weight", "cost", "effort", "time_limit", "seed"),
    *("required", "forbidden", "forbidden_groups", "tiers", "pdag"),
)


def register(registry: Registry) -> None:
    parser = registry.add(
        "consensus",
        consensus,
        summary="find the one DAG that agrees most with many graphs",
        examples=[
            "consensus results -o consensus.csv",
            "consensus bootstraps/ --min-support 0.8 -o dag.graphml --removed removed.csv",
            "consensus edges.csv --graph-column sample",
            "consensus estimates.zarr --weighted",
        ],
    )
    parser.add_argument(
        "sources", nargs="+", metavar="SOURCE", help="an output folder, store, folder or file, or -"
    )
    parser.add_argument(
        "--min-support",
        type=float,
        metavar="X",
        help="share of the graphs that must join a pair, in either direction (default: 0.5, "
        "and 0 with --weighted)",
    )
    parser.add_argument(
        "--weighted",
        action="store_true",
        help="go by the graphs' summed cost and not by support, as dense estimates need",
    )
    parser.add_argument(
        "--allow-failed", action="store_true", help="leave out the graphs that failed in a run"
    )
    outputs.add_output_flags(parser)
    flags.add_solver_flags(parser, only=_SOLVER_FIELDS)
    flags.add_reading_flags(parser)
    parser.set_defaults(cost=None)


def consensus(args: Namespace) -> int:
    args.cost = args.cost or ("squared" if args.weighted else "absolute")
    options = dataclasses.replace(flags.solver_options(args), slack=0)
    reading = flags.read_options(args)
    wanted = outputs.checked_outputs(args, args.sources)

    with contextlib.ExitStack() as stack:
        distinct_sources = dict.fromkeys(args.sources)
        paths = [stack.enter_context(inputs.input_path(name)) for name in distinct_sources]
        members = commands.members(paths, reading, note, args.allow_failed)
        result, tally = internal.consensus_of(
            members, args.min_support, args.weighted, dataclasses.asdict(options)
        )

    admitted = result.dag.nnz + len(result.removed)
    say(
        f"read {counted(tally.graphs, 'graph')} on {counted(len(result.order), 'node')}; "
        f"admitted {counted(admitted, 'edge')}"
    )
    for warning in tally.warnings() + internal.new_collider_warnings(result):
        note(warning)
    if tally.graphs == 1:
        note("that is one graph; --graph-column splits a table that holds several")
    outputs.write_outputs(result, wanted, escape=reading.escape, reverse=args.reverse)
    say(outputs.verdict(result, args.reverse))
    return 0
