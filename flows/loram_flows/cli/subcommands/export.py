"""``loram export``: a run's results as files for other tools."""

from __future__ import annotations

from argparse import Namespace

import loram_storage
from loram import InputError
from loram_flows.cli.console import counted, note, show
from loram_flows.cli.flags import add_reading_flags
from loram_flows.cli.outputs import GRAPH_FORMATS
from loram_flows.cli.registry import Registry
from loram_storage import commands

_PARTS = ("dag", "removed", "order")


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
    add_reading_flags(parser, only=["select", "escape"])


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
