"""``loram demo``: generated graphs with their truth, from zarr through Prefect and Dask to zarr."""

from argparse import Namespace

from loram import internal
from loram_flows.cli.registry import Registry

_MAX_GRAPHS = 10**6


def register(registry: Registry) -> None:
    parser = registry.add(
        "demo",
        demo,
        summary="take generated graphs from zarr, through Prefect and Dask, to DAGs and a report",
        examples=["demo", "demo --out tour --graphs 100"],
    )
    parser.add_argument(
        "--out",
        default="loram-demo",
        metavar="DIR",
        help="the folder to write (default: loram-demo)",
    )
    parser.add_argument(
        "--graphs",
        type=int,
        default=48,
        metavar="N",
        help="graphs in each store; the study takes at most 10,000 (default: 48)",
    )


def demo(args: Namespace) -> int:
    from loram_flows.cli.demo.tour import tour

    return tour(args.out, internal.checked_int("--graphs", args.graphs, 1, _MAX_GRAPHS))
