"""Every graph of some sources, once each, where a run's output stands for its DAGs."""

import itertools
from collections.abc import Iterator, Sequence

from loram import Graph, InputError
from loram.graph import Parsed, Warn
from loram.internal import MissingGraph, ReadOptions, refuse_failures
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import DAGS, RESULTS, is_output_folder, root_attributes
from loram_storage.sources.listing import list_sources, refuse_conditions
from loram_storage.sources.loading import coordinates_in, load
from loram_storage.stores.selection import Coordinates, Selection

Member = tuple[str, Graph, list[str]]  # with its name and the warnings about it


def members(
    urls: Sequence[Url], options: ReadOptions, warn: Warn, allow_failed: bool
) -> Iterator[Member]:
    """A graph that cannot be read raises, and a missing one is left out."""
    stores = {where: _results_in(where) for where in map(Location.of, urls)}
    others = [where.url for where, store in stores.items() if store is None]
    listing = list_sources(others, options)
    results = [store.url for store in stores.values() if store is not None]
    refuse_conditions([*listing.corpora, *results], options)
    # What is named both by itself and through its folder is listed under two names.
    listing.files = list({file.url: file for file in listing.files}.values())
    listing.blocks = list({block.key: block for block in listing.blocks}.values())
    for warning in listing.skip_warnings():
        warn(warning)

    selection = Selection.of(options.select)
    selection.require(
        itertools.chain(*map(_coordinates, results), coordinates_in(listing, options))
    )

    for url in dict.fromkeys(results):
        yield from _dags(url, selection, allow_failed)
    for name, _, outcome, _ in load(listing, options):
        if isinstance(outcome, Parsed):
            yield name, outcome.graph, list(outcome.warnings)
        elif not isinstance(outcome, MissingGraph):
            raise InputError(f"graph {name!r}: {outcome}")


def _results_in(where: Location) -> Location | None:
    """The store of results that a place is or holds, if any."""
    if not where.is_folder():
        return None
    if is_output_folder(where, where.children()):
        return where / DAGS
    if where.name == DAGS and root_attributes(where).get("format") == RESULTS:
        return where
    return None


def _coordinates(store: str) -> Iterator[Coordinates]:
    # This imports zarr, which reading a plain file does without.
    from loram_storage.stores.results import open_results, run_coordinates

    yield from run_coordinates(open_results(store))


def _dags(store: str, selection: Selection, allow_failed: bool) -> Iterator[Member]:
    from loram_storage.stores.results import named_results, open_results, selected_names

    results = open_results(store)
    names, failed = selected_names(results, selection) if selection else (None, results.failed)
    if not allow_failed:
        refuse_failures(failed)
    for pack in named_results(results, names):
        for name, result in pack:
            yield name, Graph(result.dag, result.labels), []
