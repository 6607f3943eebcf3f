"""From files and foreign stores into a corpus."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from loram import Graph, InputError
from loram.graph import Remark, with_truth
from loram_storage.files.read_options import ReadOptions
from loram_storage.io.location import Location, Url
from loram_storage.sources.listing import list_sources
from loram_storage.sources.loading import load
from loram_storage.stores.corpus import Added, add_graphs


def ingest(
    paths: Sequence[Url], into: Url, truth: Url | None, options: ReadOptions, remark: Remark
) -> Added:
    """Add every graph in ``paths``, or none of them if one cannot be read."""
    listing, corpus = list_sources(paths), Location.of(into)
    for what, why in listing.skipped:
        remark(f"skipped {what}: {why}")
    truths = {} if truth is None else _truths(truth, options)
    inside_truth = () if truth is None else (Location.of(truth).url + "/",)
    wanted = [
        found
        for found in listing.every()
        if found.ref.url != corpus.url and not found.ref.url.startswith(inside_truth)
    ]

    def graphs() -> Iterator[tuple[str, Graph]]:
        homes: dict[str, str] = {}
        for found, parsed in load(wanted or listing.every(), options):
            if parsed is None:
                raise InputError(f"{found.error}; nothing was added")
            if found.name in homes:
                raise InputError(
                    f"{homes[found.name]} and {found.ref.url} both give the name {found.name!r}; "
                    "rename one; nothing was added"
                )
            homes[found.name] = found.ref.url
            for line in found.remarks.splitlines():
                remark(f"{found.name}: {line}")
            try:
                graph, true = parsed.graph, truths.pop(found.name, None)
                yield found.name, graph if true is None else with_truth(graph, true)
            except InputError as error:
                raise InputError(f"{found.ref.url}: {error}; nothing was added") from None

    added = add_graphs(into, graphs())
    if truths:
        remark(f"{len(truths):,} true graph(s) match no graph's name, such as {min(truths)!r}")
    return added


def _truths(folder: Url, options: ReadOptions) -> dict[str, Graph]:
    """True graphs often come from another tool, so the defaults serve where the options fail."""
    truths = {}
    for wanted in list_sources([folder]).every():
        loaded = list(load([wanted], replace(options, transpose=False)))
        if any(parsed is None for _, parsed in loaded):
            loaded = list(load([wanted], ReadOptions()))
        for found, parsed in loaded:
            if parsed is None:
                raise InputError(f"{found.error}; nothing was added")
            truths[found.name] = parsed.graph
    return truths
