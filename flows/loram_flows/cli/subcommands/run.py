"""``loram run``: many graphs on Dask. ``loram up`` takes the same arguments."""

import gc
from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from loram_flows.cli import flags
from loram_flows.cli.registry import Registry


def register(registry: Registry) -> None:
    parser = registry.add(
        "run",
        run,
        summary="project many graphs on Dask, reusing stored results",
        examples=[
            "run corpus.zarr --out results",
            "run graphs/ stack.zarr --out results --workers 8",
            "run study.zarr --truth study.zarr/truth --out results --name-by coordinates",
            "run study.zarr --out results --select band=alpha --by group --null-samples 99",
            "run s3://lab/corpus.zarr --out s3://lab/results --scheduler tcp://dask:8786",
        ],
    )
    add_run_arguments(parser)
    parser.add_argument("--force", action="store_true", help="recompute stored results")
    parser.add_argument(
        "--prefect",
        action=BooleanOptionalAction,
        help="go through the Prefect flow (default: when a server is configured)",
    )


def add_run_arguments(parser: ArgumentParser) -> None:
    """Add the arguments that ``running.job_from`` and ``running.cluster_from`` read."""
    parser.add_argument(
        "sources", nargs="+", metavar="SOURCE", help="a corpus, zarr store, folder or file"
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the output folder or URL")
    parser.add_argument(
        "--truth",
        metavar="SOURCE",
        help="true graphs to score against: a stack, a store, a folder, or one graph for all",
    )
    flags.add_by_flag(parser)
    parser.add_argument(
        "--steady",
        action="store_true",
        help="start each changed graph from its result in the latest run",
    )
    parser.add_argument(
        "--keep",
        type=int,
        metavar="N",
        help="after each run, prune the output to the last N runs (default: keep all)",
    )
    parser.add_argument(
        "--no-csv",
        dest="csv",
        action="store_false",
        help="leave out summary.csv; summary.parquet has the same rows",
    )
    parser.add_argument(
        "--dataset",
        action=BooleanOptionalAction,
        help="keep dataset.zarr current, for xarray (default: if the run has a stack)",
    )
    parser.add_argument(
        "--allow-gone",
        action="store_true",
        help="go on even if a source is empty now, or over half the graphs are gone",
    )
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="local workers (default: one a core, as far as memory allows)",
    )
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")
    cluster.add_argument(
        "--kubernetes", metavar="SPEC", help="create a cluster on Kubernetes from this manifest"
    )
    cluster.add_argument(
        "--cluster",
        metavar="FILE",
        help="create any Dask cluster, such as one on Slurm, from this YAML file",
    )
    flags.add_solver_flags(parser)
    flags.add_reading_flags(parser)


def run(args: Namespace) -> int:
    gc.disable()  # importing Dask makes many objects, and no garbage
    from loram_flows.cli import running

    gc.enable()
    job = running.job_from(args, force=args.force)
    summary = running.run_with_progress(job, running.cluster_from(args), prefect=args.prefect)
    running.show_summary(summary, job.csv)
    return 1 if summary.failed else 0
