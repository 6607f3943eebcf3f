"""Every graph of some sources, once each, where a run's output stands for its DAGs."""

import itertools
from collections.abc import Collection, Iterator, Sequence

from loram import Graph, InputError
from loram.graph import Remark
from loram_storage.files.read_options import ReadOptions
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import DAGS, RESULTS, root_attributes
from loram_storage.sources.found import from_table
from loram_storage.sources.listing import Listing, list_sources
from loram_storage.sources.loading import load

_CHUNK = 1 << 14  # graphs whose places are held as objects at a time

Member = tuple[str, Graph, list[str]]  # with its name and the remarks on it


def members(
    urls: Sequence[Url], options: ReadOptions, remark: Remark, outputs: Collection[Location] = ()
) -> Iterator[Member]:
    """A graph that cannot be read raises, as does a graph file that is among ``outputs``."""
    places = {where: _run_store(where) for where in map(Location.of, urls)}
    listing = list_sources(where.url for where, store in places.items() if store is None)
    files = {found.ref.url for found in listing.found}
    for where in outputs:
        if where.url in files:
            raise InputError(f"{where} is one of the graphs to read; write to another place")
    for what, why in listing.skipped:
        remark(f"skipped {what}: {why}")
    for store in dict.fromkeys(store for store in places.values() if store is not None):
        yield from _dags(store, remark)
    yield from _graphs(listing, options)


def _run_store(where: Location) -> Location | None:
    info = where.info()
    if info is None or info["type"] != "directory":
        return None
    if DAGS in where.children():
        return where / DAGS
    return where if where.name == DAGS and root_attributes(where).get("format") == RESULTS else None


def _dags(store: Location, remark: Remark) -> Iterator[Member]:
    from loram_storage.stores.results import open_results, results_by_pack

    results = open_results(store.url)
    if failed := results.failed:
        remark(
            f"left out {len(failed):,} graph(s) that failed in the latest run of {store.parent}, "
            f"such as {min(failed)!r}"
        )
    for pack in results_by_pack(results, results):
        for name, result in pack:
            yield name, Graph(result.dag, result.labels), []


def _graphs(listing: Listing, options: ReadOptions) -> Iterator[Member]:
    by_pack = (from_table(table.sort_by("path")) for table in listing.corpora.values())
    # A file that is named both by itself and through its folder is listed under two names.
    wanted = itertools.chain(*by_pack, {found.ref: found for found in listing.found}.values())
    while chunk := list(itertools.islice(wanted, _CHUNK)):
        for found, parsed in load(chunk, options):
            if parsed is None:
                raise InputError(f"graph {found.name!r}: {found.error}")
            yield found.name, parsed.graph, found.remarks.splitlines()
