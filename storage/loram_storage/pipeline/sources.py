"""The graphs that a run reads."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike

from loram import InputError
from loram_storage.errors import StoreError
from loram_storage.files.read_options import ReadOptions
from loram_storage.io.location import Location, Url
from loram_storage.io.retries import expect
from loram_storage.sources.listing import Found, Listing, list_sources
from loram_storage.sources.loading import Loaded, load
from loram_storage.sources.naming import named_apart
from loram_storage.stores.corpus import graph_record


@dataclass(frozen=True)
class Sources:
    """Listed by the driver, and loaded batch by batch on the workers."""

    urls: tuple[str, ...]
    reading: ReadOptions

    @classmethod
    def of(cls, urls: Url | Iterable[Url], reading: ReadOptions) -> "Sources":
        given = [urls] if isinstance(urls, str | PathLike) else list(urls)
        if not given:
            raise InputError("sources is empty; give at least one corpus, store, folder or file")
        return cls(tuple(Location.of(url).url for url in given), reading)

    def listing(self, out: str) -> Listing:
        return list_sources(self.urls, Location(out))

    def check_access(self) -> None:
        for url in self.urls:
            if Location(url).info() is None:
                raise StoreError(f"cannot reach {url}; workers need shared storage")

    def load(self, batch: list[Found]) -> Iterator[Loaded]:
        """Each graph with its digest and size, or else with its error."""
        for url in self.urls:
            expect(url)
        for found, graph in load(batch, self.reading):
            if graph is not None and found.ref.kind != "corpus":
                try:
                    entry, _ = graph_record(found.name, graph)
                    found = found._replace(digest=entry.key, nodes=entry.nodes, edges=entry.edges)
                except InputError as error:
                    found, graph = found._replace(error=str(error)), None
            yield Loaded(found, graph)

    def graphs(self, listing: Listing, loaded: list[Found]) -> list[Found]:
        """The run's graphs under distinct names, once those without a digest have been loaded."""
        loaded = sorted(loaded, key=lambda f: (f.ref.url, f.ref.path or "", f.ref.slot or 0))
        return named_apart([found for found in listing.found if found.digest] + loaded)
