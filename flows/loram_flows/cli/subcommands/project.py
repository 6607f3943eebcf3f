"""``loram project``: the nearest DAG to one graph."""

from argparse import Namespace

import loram
from loram import InputError, internal
from loram_flows.cli import flags, inputs, outputs
from loram_flows.cli.console import note, say
from loram_flows.cli.registry import Registry
from loram_storage import commands


def register(registry: Registry) -> None:
    parser = registry.add(
        "project",
        project,
        summary="project one graph; the DAG goes to standard output as CSV",
        examples=[
            "project edges.csv",
            "project genes.tsv --cost absolute -o dag.graphml --removed removed.csv",
            "project lingam.csv --transpose --require age income",
            "project imports.dot --margins margins.csv",
        ],
        short_lived=True,
    )
    parser.add_argument("file", metavar="FILE", help="a graph file, or - for standard input")
    outputs.add_output_flags(parser, with_margins=True)
    parser.add_argument(
        "--keep-columns", action="store_true", help="write the input's own rows, with all columns"
    )
    inputs.add_require_where_flag(parser)
    flags.add_solver_flags(parser)
    flags.add_reading_flags(parser)


def project(args: Namespace) -> int:
    options = flags.solver_options(args)
    reading = flags.read_options(args)
    wanted = outputs.checked_outputs(args, [args.file])
    edge_formats = [output.format for output in wanted if output.part in outputs.EDGE_PARTS]
    if args.keep_columns and "npz" in edge_formats:
        raise InputError("--keep-columns needs a format with columns or attributes, not npz")

    with inputs.input_path(args.file) as path:
        parsed = commands.read_one(path, reading)
    say(inputs.how_read(parsed))
    for warning in parsed.warnings:
        note(warning)
    rows = parsed.rows if args.keep_columns else None
    if args.keep_columns and rows is None:
        note(f"--keep-columns changes nothing, since {parsed.format} has no others")

    options = inputs.with_conditions(options, parsed, args)
    margins: list[loram.Margin] = []
    if args.margins is None:
        result = internal.solve(parsed.graph, options)
    else:
        result, margins = inputs.solve_with_margins(parsed.graph, options)
    outputs.write_outputs(
        result, wanted, escape=reading.escape, reverse=args.reverse, rows=rows, margins=margins
    )
    for warning in internal.new_collider_warnings(result):
        note(warning)
    say(outputs.verdict(result, args.reverse))
    if margins:
        say(outputs.margins_verdict(margins))
    return 0
