"""``loram ingest``, ``generate`` and ``remove``: the commands that change a corpus's graphs."""

from __future__ import annotations

import hashlib
import itertools
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

import loram
import loram_storage
from loram import internal
from loram_flows.cli import flags
from loram_flows.cli.console import counted, note, show
from loram_flows.cli.registry import Registry
from loram_storage import commands

_MAX_GENERATED_GRAPHS = 10**8
_SEED_BYTES = 7  # a seed must fit a signed 64-bit integer


def register(registry: Registry) -> None:
    parser = registry.add(
        "ingest",
        ingest,
        summary="add graphs to a corpus, or renew them from their source",
        examples=[
            "ingest graphs/ --into corpus.zarr",
            "ingest estimates/ --truth true_graphs/ --into corpus.zarr",
        ],
    )
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, folder or zarr store")
    parser.add_argument("--into", required=True, metavar="CORPUS", help="a new or existing corpus")
    parser.add_argument("--truth", metavar="SOURCE", help="true graphs, matched as in loram run")
    _add_replace_flag(parser)
    flags.add_reading_flags(parser)

    parser = registry.add(
        "generate",
        generate,
        summary="add the paper's random graphs, with their truth, to a corpus",
        examples=[
            "generate corpus.zarr --graphs 100 --nodes 500",
            "generate corpus.zarr --graphs 10 --nodes 500 --density 0.01 --noise gaussian --seed 7",
        ],
    )
    parser.add_argument("corpus", metavar="CORPUS", help="a new or existing corpus")
    parser.add_argument("--graphs", type=int, required=True, metavar="N", help="how many to add")
    parser.add_argument(
        "--nodes", type=int, required=True, metavar="D", help="the nodes of each graph"
    )
    parser.add_argument(
        "--density", type=float, metavar="R", help="true edges / D^2 (default: two edges a node)"
    )
    parser.add_argument(
        "--noise",
        choices=("reversed", "gaussian"),
        default="reversed",
        help="each true edge's reverse, or random entries (default: reversed)",
    )
    parser.add_argument(
        "--noise-scale",
        type=float,
        default=0.4,
        metavar="X",
        help="the reversed edges' factor, or the entries' standard deviation (default: 0.4)",
    )
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="S",
        help="the random seed, which is part of each graph's name (default: 0)",
    )
    _add_replace_flag(parser)

    parser = registry.add(
        "remove",
        remove,
        summary="remove graphs from a corpus",
        examples=["remove corpus.zarr halo"],
    )
    parser.add_argument("corpus", metavar="CORPUS", help="the corpus to change")
    parser.add_argument("names", nargs="+", metavar="NAME", help="a graph to remove")


def _add_replace_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--replace", action="store_true", help="replace graphs of the same name from another source"
    )


def ingest(args: Namespace) -> int:
    reading = flags.read_options(args)
    corpus = commands.Guard([]).store(args.into)
    added = commands.ingest(args.paths, corpus.url, args.truth, reading, note, args.replace)
    _show_added(added, args.into)
    return 0


def generate(args: Namespace) -> int:
    graphs = _generated_graphs(args)
    first = next(graphs)  # made before the corpus, so that bad arguments leave none behind
    source = f"loram generate with density {args.density} and noise scale {args.noise_scale}"
    corpus = commands.Guard([]).store(args.corpus)
    added = commands.add_from(corpus.url, itertools.chain([first], graphs), source, args.replace)
    _show_added(added, args.corpus)
    return 0


def _generated_graphs(args: Namespace) -> Iterator[tuple[str, loram.Graph]]:
    count = internal.checked_int("--graphs", args.graphs, 1, _MAX_GENERATED_GRAPHS)
    for number in range(count):
        # With a sum in place of the hash, neighbouring seeds would give mostly the same graphs.
        digest = hashlib.sha256(f"{args.seed} {number}".encode()).digest()
        graph = loram.generate(
            args.nodes,
            density=args.density,
            noise=args.noise,
            noise_scale=args.noise_scale,
            seed=int.from_bytes(digest[:_SEED_BYTES]),
        )
        yield f"{args.noise}-d{args.nodes}-s{args.seed}-{number:06}", graph


def remove(args: Namespace) -> int:
    loram_storage.remove_graphs(args.corpus, args.names)
    show(f"Removed {counted(len(set(args.names)), 'graph')}; loram prune frees their space.")
    return 0


def _show_added(added: tuple[int, int, int], corpus: str) -> None:
    new, replaced, unchanged = added
    show(
        f"{counted(sum(added), 'graph')} into {corpus}: {new:,} new, "
        f"{replaced:,} replaced, {unchanged:,} unchanged"
    )
