"""From files, other tools' stores and other corpora into a corpus, on all cores."""

import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import accumulate, compress

from loram import InputError, LoramError
from loram.graph import Warn
from loram.internal import ReadOptions
from loram_storage.io.location import Location, Url
from loram_storage.io.parallel import prefetch
from loram_storage.sources.corpus_packs import current_packs
from loram_storage.sources.listing import Listing, list_sources, refuse_conditions, require_utf8
from loram_storage.sources.loading import require_coordinates
from loram_storage.sources.pieces import Amend, Piece, ReadPiece, read_pieces, reading_cost
from loram_storage.stores.corpus import Added, NamedGraphs, add_batches
from loram_storage.truth.listing import Truth, with_truth_stamps
from loram_storage.truth.matching import with_truths

# Below this cost of reading, starting more processes would take longer than it saves.
_COST_FOR_PROCESSES = 1000
_TASK_COST = 250


def ingest(
    paths: Sequence[Url],
    into: Url,
    truth: Url | None,
    options: ReadOptions,
    warn: Warn,
    replace: bool,
) -> Added:
    """Add every graph in ``paths``, or none of them if one cannot be read."""
    listing = list_sources(paths, options)
    for warning in listing.skip_warnings():
        warn(warning)
    require_utf8(file.name for file in listing.files)
    require_utf8(stack.name for stack in listing.stacks)
    # The corpus may lie among the sources, and is none of them.
    corpus = Location.of(into)
    listing.corpora = [url for url in listing.corpora if url != corpus.url]
    refuse_conditions(listing.corpora, options)
    require_coordinates(listing, options)
    amend = None
    if truth is not None:
        url = Location.of(truth).url
        listing = with_truth_stamps(listing, url, options, {})
        amend = partial(with_truths, Truth(url, options, listing.truth_state, is_needed=True))
    sources: dict[str, str] = {}  # of each name so far
    missing: list[str] = []
    without_truth: list[str] = []

    def batches() -> Iterator[NamedGraphs]:
        for piece in _read_listing(listing, options, amend):
            names = piece.batch.names.to_pylist()
            _require_read(piece, names, sources)
            for row, warnings in piece.batch.warnings.items():
                for warning in warnings.splitlines():
                    warn(f"{names[row]}: {warning}")
            missing.extend(names[row] for row in sorted(piece.batch.missing))
            if piece.batch.graphs is not None:
                names = [names[row] for row in piece.batch.rows]
                source = piece.source
                if corpus.is_local and Location(source).is_local:  # The two may be moved together.
                    source = os.path.relpath(source, corpus.parent.url)
                graphs = piece.batch.graphs
                if truth is not None:
                    without_truth.extend(compress(names, graphs.sizes("truth_indptr") == 0))
                yield NamedGraphs(names, piece.digests, graphs, [source] * len(names))

    added = add_batches(into, batches(), replace)
    if missing:
        warn(f"left out {len(missing):,} graph(s) that are all NaN, such as {missing[0]!r}")
    if without_truth:
        warn(f"{len(without_truth):,} graph(s) have no true graph, such as {without_truth[0]!r}")
    return added


def _read_listing(
    listing: Listing, options: ReadOptions, amend: Amend | None
) -> Iterator[ReadPiece]:
    """``read_pieces`` on all cores, with only a few tasks' graphs waiting in memory."""
    pieces: list[Piece] = [pack for url in listing.corpora for pack in current_packs(url)]
    pieces += listing.pieces
    costs = [reading_cost(piece) for piece in pieces]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if not cores or cores == 1 or sum(costs) < _COST_FOR_PROCESSES:
        yield from read_pieces(pieces, options, amend)
        return

    tasks: dict[float, list[Piece]] = {}
    for piece, cost_so_far in zip(pieces, accumulate(costs), strict=True):
        tasks.setdefault(cost_so_far // _TASK_COST, []).append(piece)
    read = partial(_read, options=options, amend=amend)
    # A forked process would share the threads and connections of this one.
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"))
    try:
        for done in prefetch(lambda x: pool.submit(read, x).result(), tasks.values(), cores + 1):
            yield from done
    except BrokenProcessPool:
        raise LoramError(
            "a process that was reading died, probably for lack of memory; nothing was added"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _read(pieces: list[Piece], options: ReadOptions, amend: Amend | None) -> list[ReadPiece]:
    return list(read_pieces(pieces, options, amend))


def _require_read(piece: ReadPiece, names: list[str], sources: dict[str, str]) -> None:
    """Refuse a piece with a bad graph or with a name that was seen before, and note its names."""
    failed = piece.batch.errors.keys() - piece.batch.missing
    if failed:
        raise InputError(f"{piece.batch.errors[min(failed)]}; nothing was added")
    for name in names:
        if name in sources:
            raise InputError(
                f"{sources[name]} and {piece.source} both give the name {name!r}; rename one; "
                "nothing was added"
            )
        sources[name] = piece.source
