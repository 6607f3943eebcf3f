"""``loram export``, ``diff`` and ``report``: the commands that read a run's results."""

from __future__ import annotations

from argparse import Namespace

import loram_storage
from loram import InputError
from loram_flows.cli import flags
from loram_flows.cli.console import counted, note, show
from loram_flows.cli.outputs import GRAPH_FORMATS
from loram_flows.cli.registry import Registry
from loram_storage import commands

_PARTS = ("dag", "removed", "order")
_GRAPHS_SHOWN = 5


def register(registry: Registry) -> None:
    parser = registry.add(
        "export",
        export,
        summary="write a run's DAGs, removed edges and orders as files",
        examples=[
            "export results --to dags",
            "export results halo --to dags --format graphml --what dag",
            "export results --table edges.parquet --select band=alpha",
            "export results --zarr dags.zarr",
        ],
    )
    parser.add_argument("results", metavar="DIR", help="an output folder")
    parser.add_argument("names", nargs="*", metavar="NAME", help="a graph to export (default: all)")
    parser.add_argument("--to", "-o", metavar="FOLDER", help="write each graph's files here")
    parser.add_argument(
        "--table", metavar="FILE", help="write every edge of the run to one .parquet or .csv file"
    )
    parser.add_argument("--zarr", metavar="URL", help="write the whole run as a dataset for xarray")
    parser.add_argument(
        "--format",
        choices=GRAPH_FORMATS,
        default="csv",
        help="the format of the files that --to writes (default: csv)",
    )
    parser.add_argument(
        "--what",
        choices=_PARTS,
        action="append",
        help="what --to writes; may be repeated (default: all three)",
    )
    parser.add_argument("--run", metavar="ID", help="an earlier run, as loram info lists them")
    flags.add_reading_flags(parser, only=["select", "escape"])

    parser = registry.add(
        "diff",
        diff,
        summary="compare two runs edge by edge",
        examples=["diff results", "diff results -o changes.csv"],
    )
    parser.add_argument("results", metavar="DIR", help="an output folder")
    parser.add_argument(
        "-o", "--out", metavar="FILE", help="write the changed edges to a .csv or .parquet file"
    )
    parser.add_argument(
        "--from", dest="before", metavar="ID", help="the earlier run (default: the one before --to)"
    )
    parser.add_argument(
        "--to", dest="after", metavar="ID", help="the later run (default: the latest)"
    )
    flags.add_reading_flags(parser, only=["escape"])

    parser = registry.add(
        "report",
        report,
        summary="write a run's HTML report again",
        examples=[
            "report results",
            "report results --by group --select band=alpha -o alpha.html",
            "report s3://lab/results -o tonight.html",
        ],
    )
    parser.add_argument("results", metavar="DIR", help="an output folder")
    parser.add_argument("-o", "--out", help="where to write it (default: its place in DIR)")
    parser.add_argument("--run", metavar="ID", help="an earlier run, as loram info lists them")
    flags.add_by_flag(parser)
    flags.add_reading_flags(parser, only=["select"])


def export(args: Namespace) -> int:
    if args.to is None and args.table is None and args.zarr is None:
        raise InputError(
            "give --to FOLDER for files by graph, or --table FILE for one table, or --zarr URL "
            "for a dataset"
        )
    if args.zarr is not None and args.names:
        raise InputError("--zarr takes no names; use --select, or select in xarray")
    results = loram_storage.open_results(args.results, args.run)
    run = commands.stored_run(results)
    selection = commands.Selection.of(args.select)
    names = args.names
    failed = 0 if names else run.failed
    if selection:
        names, failed = _selected(results, selection, names)
    guard = commands.Guard(run.inputs)
    table = None if args.table is None else guard.file(args.table)
    store = None if args.zarr is None else guard.store(args.zarr)
    folder = None if args.to is None else guard.folder(args.to)
    if table is not None:
        edges = commands.export_table(results, names, table, args.escape)
        show(f"Exported {counted(edges, 'edge')} to {table}.")
    if store is not None:
        groups = commands.export_run(run, store, selection)
        opening = "xarray.open_zarr opens it"
        if groups:
            opening = f"xarray.open_datatree opens its {len(groups):,} groups, such as {groups[0]}"
        show(f"Exported {counted(len(names or results), 'graph')} to {store}; {opening}.")
    if folder is not None:
        parts = args.what or _PARTS
        graphs = commands.export(results, names, folder, guard, parts, args.format, args.escape)
        show(
            f"Exported {counted(graphs, 'graph')} to {folder}; "
            "index.csv gives each one's file name."
        )
    if failed:
        note(f"{counted(failed, 'graph')} failed in this run, and left no DAG")
    return 0


def _selected(
    results: loram_storage.Results, selection: commands.Selection, given: list[str]
) -> tuple[list[str], int]:
    """The names of the selected graphs that have a DAG, and how many others failed."""
    if given:
        raise InputError("give either names or --select, not both")
    selection.require(commands.run_coordinates(results))
    names, errors = commands.selected_names(results, selection)
    if not names:
        raise InputError(f"every graph with {selection} failed or is missing")
    return names, len(errors)


def diff(args: Namespace) -> int:
    before, after, graphs, tally, of_nodes = commands.write_diff(
        args.results, args.before, args.after, args.out, args.escape
    )
    if before is None:
        show(f"There is only one run up to {after}, so nothing to compare it with.")
        return 0

    show(f"From run {before} to run {after}")
    show(
        f"Graphs: {graphs.changed:,} changed, {graphs.new:,} new, {graphs.gone:,} gone, "
        f"{graphs.same:,} unchanged"
    )
    coordinates = [
        f"{name} ({counted(count, 'graph')})" for name, count in (+graphs.relabelled).items()
    ]
    coordinates += [f"{name} (of the nodes)" for name in of_nodes]
    if coordinates:
        show(f"Coordinates that changed: {', '.join(coordinates)}")

    edges = counted(tally.moves.total(), "edge")
    show(f"{edges} changed status, in {counted(tally.graphs, 'graph')}")
    commonest_first = sorted(tally.moves, key=lambda move: (-tally.moves[move], move))
    for old_status, new_status in commonest_first:
        show(f"  {old_status} → {new_status}: {tally.moves[old_status, new_status]:,}")

    most_changed = [f"{graph['name']} ({graph['edges']:,})" for graph in tally.most[:_GRAPHS_SHOWN]]
    if most_changed:
        show(f"Most changed: {', '.join(most_changed)}")
    if graphs.failed:
        note(f"left out {counted(graphs.failed, 'graph')} that failed in either run, or were NaN")
    return 0


def report(args: Namespace) -> int:
    from loram_flows.report import render

    written_to = commands.write_report(
        args.results, args.run, args.out, render, args.by, args.select
    )
    show(written_to)
    return 0
