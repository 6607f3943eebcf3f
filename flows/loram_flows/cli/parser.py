"""The commands, their arguments and their help. Nothing here imports a heavy library."""

import argparse
import functools
from typing import Any

from loram import Options, __version__
from loram_flows.cli.flags import add_flags, condition
from loram_storage import ReadOptions

FORMATS = "csv", "parquet", "npz", "graphml", "dot"
CYCLE_FORMATS = "csv", "parquet", "json", "txt"
PARTS = "dag", "removed", "order"


def _examples(*lines: str) -> dict[str, Any]:
    return {
        "epilog": "examples:\n" + "\n".join(f"  loram {line}" for line in lines),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,  # or each new flag could break a script
    }


def _command(
    commands: Any, name: str, module: str, summary: str, *examples: str
) -> argparse.ArgumentParser:
    command: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        **_examples(*examples),
    )
    command.set_defaults(command=(module, name))
    return command


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="loram",
        description="Turn directed graphs with cycles into their nearest DAGs.\n"
        "Exit status: 0 done, 1 some graphs failed, 2 bad usage or input.",
        **_examples("demo", "project edges.csv -o dag.csv", "run graphs/ --out results"),
    )
    top.add_argument("--version", action="version", version=f"loram {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add in _one_graph, _consensus, _runs, _corpora, _outputs:
        add(functools.partial(_command, commands))
    return top


def _add_result_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--out", help=f"write the DAG here: .{', .'.join(FORMATS)}")
    command.add_argument("--removed", metavar="OUT", help="write the removed edges and reasons")
    command.add_argument("--order", metavar="OUT", help="write the order of the nodes")
    command.add_argument("--format", choices=FORMATS, help="the DAG's format, whatever the ending")
    command.add_argument("--levels", metavar="OUT", help="write each node's depth from a source")
    command.add_argument(
        "--cycles", metavar="OUT", help=f"write a cycle for each cut: .{', .'.join(CYCLE_FORMATS)}"
    )
    command.add_argument(
        "--reverse", action="store_true", help="turn the edges cut for cycles round in the DAG"
    )


def _one_graph(command: Any) -> None:
    project = command(
        "project", "one_graph", "project one graph; the DAG goes to standard output as CSV",
        "project edges.csv",
        "project genes.tsv --threshold 0 -o dag.graphml --removed removed.csv",
        "project lingam.csv --transpose --require age income",
    )  # fmt: skip
    project.add_argument("file", metavar="FILE", help="a graph file, or - for standard input")
    _add_result_flags(project)
    project.add_argument(
        "--keep-columns", action="store_true", help="write the input's own rows, with all columns"
    )
    add_flags(project, Options, "solver")

    check = command(
        "check", "check", "exit 0 for a DAG, 1 for cycles, each with its cut, and 2 for bad input",
        "check imports.dot --max-cuts 3",
        "check terms.obo --require-where relation=is_a --json",
    )  # fmt: skip
    check.add_argument("files", nargs="+", metavar="FILE", help="a file, folder or store, or -")
    check.add_argument("--json", action="store_true", help="the same for programs")
    check.add_argument(
        "--max-cuts", type=int, default=0, metavar="N", help="exit 0 with up to N cuts in all"
    )
    add_flags(check, Options, "solver", only=("cost", "effort", "time_limit", "required", "seed"))
    check.set_defaults(threshold=0, slack=0)
    for reader in project, check:
        reader.add_argument(
            "--require-where",
            type=condition,
            action="append",
            metavar="COLUMN=VALUE",
            help="never remove the edges that have this value; may be repeated",
        )
        add_flags(reader, ReadOptions, "reading")


def _consensus(command: Any) -> None:
    consensus = command(
        "consensus", "consensus", "find the DAG that keeps the most support of many graphs",
        "consensus results -o consensus.csv",
        "consensus bootstraps/ --min-support 0.8 -o dag.graphml --removed removed.csv",
        "consensus edges.csv --graph-column sample",
    )  # fmt: skip
    consensus.add_argument(
        "sources", nargs="+", metavar="SOURCE", help="an output folder, store, folder or file, or -"
    )
    consensus.add_argument(
        "--min-support",
        type=float,
        default=0.5,
        metavar="X",
        help="share of the graphs that must join a pair, in either direction (default: 0.5)",
    )
    _add_result_flags(consensus)
    add_flags(consensus, Options, "solver", only=("effort", "time_limit", "required", "seed"))
    consensus.set_defaults(cost="absolute", threshold=0, slack=0)
    add_flags(consensus, ReadOptions, "reading")


def _add_run_flags(run: argparse.ArgumentParser) -> None:
    run.add_argument(
        "sources", nargs="+", metavar="SOURCE", help="a corpus, zarr store, folder or file"
    )
    run.add_argument("--out", required=True, metavar="DIR", help="the output folder or URL")
    run.add_argument(
        "--steady",
        action="store_true",
        help="start each changed graph from its result in the latest run",
    )
    venue = run.add_mutually_exclusive_group()
    venue.add_argument(
        "--workers", type=int, metavar="N", help="local workers (default: all cores)"
    )
    venue.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")
    venue.add_argument("--kubernetes", metavar="SPEC", help="create a cluster from this YAML file")
    add_flags(run, Options, "solver")
    add_flags(run, ReadOptions, "reading")


def _runs(command: Any) -> None:
    run = command(
        "run", "runs", "project many graphs on Dask, reusing stored results",
        "run corpus.zarr --out results",
        "run graphs/ stack.zarr --out results --threshold 0 --workers 8",
        "run s3://lab/corpus.zarr --out s3://lab/results --scheduler tcp://dask:8786",
    )  # fmt: skip
    _add_run_flags(run)
    run.add_argument("--force", action="store_true", help="recompute stored results")
    run.add_argument(
        "--prefect",
        action=argparse.BooleanOptionalAction,
        help="go through the Prefect flow (default: when a server is configured)",
    )
    demo = command(
        "demo", "runs", "generate a corpus and project it through Prefect and Dask",
        "demo", "demo --out tour --graphs 100",
    )  # fmt: skip
    demo.add_argument("--out", default="loram-demo", metavar="DIR", help="(default: loram-demo)")
    demo.add_argument("--graphs", type=int, default=48, metavar="N", help="(default: 48)")
    up = command(
        "up", "runs", "serve the on-demand and nightly deployments on this machine",
        "up corpus.zarr --out results",
        "up corpus.zarr --out results --cron '30 1 * * *' --timezone Europe/Paris --max-failed 10",
    )  # fmt: skip
    _add_run_flags(up)
    up.add_argument("--cron", help="the nightly schedule (default: 0 2 * * *)")
    up.add_argument("--timezone", help="of the schedule (default: UTC)")
    up.add_argument("--port", type=int, default=4200, help="of the server (default: 4200)")
    up.add_argument(
        "--max-failed", type=int, default=0, metavar="N", help="graphs that may fail in a good run"
    )


def _corpora(command: Any) -> None:
    ingest = command(
        "ingest", "stores", "add graphs to a corpus, replacing those of the same name",
        "ingest graphs/ --into corpus.zarr",
        "ingest estimates/ --truth true_graphs/ --into corpus.zarr",
    )  # fmt: skip
    ingest.add_argument("paths", nargs="+", metavar="PATH", help="a file, folder or zarr store")
    ingest.add_argument("--into", required=True, metavar="CORPUS")
    ingest.add_argument("--truth", metavar="FOLDER", help="true graphs, under the same names")
    add_flags(ingest, ReadOptions, "reading")
    generate = command(
        "generate", "stores", "add the paper's random graphs, with their truth, to a corpus",
        "generate corpus.zarr --graphs 100 --nodes 500",
        "generate corpus.zarr --graphs 10 --nodes 500 --density 0.01 --noise gaussian --seed 7",
    )  # fmt: skip
    generate.add_argument("corpus", metavar="CORPUS")
    generate.add_argument("--graphs", type=int, required=True, metavar="N")
    generate.add_argument("--nodes", type=int, required=True, metavar="D")
    generate.add_argument(
        "--density", type=float, metavar="R", help="true edges / D^2 (default: two edges a node)"
    )
    generate.add_argument("--noise", choices=("reversed", "gaussian"), default="reversed")
    generate.add_argument(
        "--noise-scale", type=float, default=0.4, metavar="X", help="(default: 0.4)"
    )
    generate.add_argument("--seed", type=int, default=0, metavar="S", help="part of each name")
    remove = command("remove", "stores", "remove graphs from a corpus", "remove corpus.zarr halo")
    remove.add_argument("corpus", metavar="CORPUS")
    remove.add_argument("names", nargs="+", metavar="NAME")


def _outputs(command: Any) -> None:
    export = command(
        "export", "stores", "write a run's DAGs, removed edges and orders as files",
        "export results --to dags", "export results halo --to dags --format graphml --what dag",
        "export results --table edges.parquet",
    )  # fmt: skip
    export.add_argument("results", metavar="DIR", help="an output folder")
    export.add_argument("names", nargs="*", metavar="NAME", help="(default: every graph)")
    export.add_argument("--to", "-o", metavar="FOLDER", help="write each graph's files here")
    export.add_argument(
        "--table", metavar="FILE", help="write every edge of the run to one .parquet or .csv file"
    )
    export.add_argument("--format", choices=FORMATS, default="csv")
    export.add_argument("--what", choices=PARTS, action="append", help="(default: all three)")
    diff = command(
        "diff", "stores", "compare two runs edge by edge",
        "diff results", "diff results -o changes.csv",
    )  # fmt: skip
    diff.add_argument("results", metavar="DIR", help="an output folder")
    diff.add_argument(
        "-o", "--out", metavar="FILE", help="write the changed edges to a .csv or .parquet file"
    )
    diff.add_argument("--from", dest="before", metavar="ID", help="(default: the run before --to)")
    diff.add_argument("--to", dest="after", metavar="ID", help="(default: the latest run)")
    for writer in export, diff:
        writer.add_argument(
            "--no-escape",
            dest="escape",
            action="store_false",
            help="no ' before formula-like names",
        )
    report = command(
        "report", "stores", "write a run's HTML report again",
        "report results", "report s3://lab/results -o tonight.html",
    )  # fmt: skip
    report.add_argument("results", metavar="DIR", help="an output folder")
    report.add_argument("-o", "--out", help="(default: in its place in DIR)")
    for reader in export, report:
        reader.add_argument("--run", metavar="ID", help="an earlier run, as loram info lists them")

    info = command("info", "stores", "describe a corpus or an output folder", "info corpus.zarr")
    verify = command(
        "verify", "stores", "check every checksum; exit status 1 on damage", "verify results"
    )
    prune = command(
        "prune", "stores", "free the space that the corpus, or the kept runs, do not need",
        "prune corpus.zarr", "prune results --keep 7",
    )  # fmt: skip
    prune.add_argument("--keep", type=int, metavar="N", help="drop all but the last N runs")
    for maintainer in info, verify, prune:
        maintainer.add_argument("store", metavar="STORE", help="a corpus or an output folder")
