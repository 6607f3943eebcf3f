"""The graphs that a run reads."""

import functools
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError
from loram.graph import is_sound
from loram.internal import Array, Record, Records
from loram_storage.errors import DamagedError, StoreError
from loram_storage.files.read_options import ReadOptions
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS
from loram_storage.io.parallel import PACKS, together
from loram_storage.io.retries import expect
from loram_storage.pipeline.output import Output
from loram_storage.sources.found import Found, from_table
from loram_storage.sources.listing import Listing, list_sources
from loram_storage.sources.loading import load
from loram_storage.sources.memory import Memory
from loram_storage.stores.catalogs import grouped
from loram_storage.stores.corpus import graph_record
from loram_storage.stores.store import Store


class Loaded(NamedTuple):
    rows: Array  # of the batch, in the order of the graphs
    graphs: Records | None
    errors: dict[int, str]  # for the other rows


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

    def listing(self, output: Output, force: bool) -> Listing:
        """A file or foreign store that is as at the output's last run counts as read."""
        memory = Memory(self.reading, list if force else output.remembered)
        listing = list_sources(self.urls, Location(output.url), memory)
        time.sleep(memory.tick)
        return listing

    def check_access(self) -> None:
        for url in self.urls:
            if Location(url).info() is None:
                raise StoreError(f"cannot reach {url}; workers need shared storage")

    def survey(self, batch: list[Found]) -> list[Found]:
        """Read listed graphs, for their digests and sizes or else their errors."""
        return [found for found, _ in self._identified(batch)]

    def load(self, batch: pa.Table) -> Loaded:
        """The graphs of a batch in flat arrays, with their labels and truth."""
        rows: list[int] = []
        parts: list[Records] = []
        errors: dict[int, str] = {}
        packed = pc.equal(batch["kind"], "corpus").to_numpy()
        for held, outcome in self._from_corpora(batch, np.flatnonzero(packed)):
            if isinstance(outcome, str):
                errors |= dict.fromkeys(held.tolist(), outcome)
            else:
                rows, parts = rows + held.tolist(), [*parts, outcome]
        loose, records = np.flatnonzero(~packed), []
        wanted = list(from_table(batch.take(loose)))
        for row, listed, (found, record) in zip(
            loose.tolist(), wanted, self._identified(wanted), strict=True
        ):
            if record is None or found.digest != listed.digest:
                errors[row] = found.error or f"{found.ref.url} changed during the run"
            else:
                rows.append(row)
                records.append(record)
        parts += [Records.of(records)] if records else []
        return Loaded(np.array(rows, np.int64), Records.joined(parts) if parts else None, errors)

    def _from_corpora(self, batch: pa.Table, rows: Array) -> Iterator[tuple[Array, Records | str]]:
        slots = batch["slot"].fill_null(0).to_numpy()
        for url, within in grouped(batch["url"].take(rows)).items():
            expect(url)
            packs = grouped(batch["path"].take(rows[within]))
            held = [rows[within][part] for part in packs.values()]
            wanted = zip(packs, (slots[part] for part in held), strict=True)
            take = functools.partial(_taken, Store(Location(url), CORPUS))
            yield from zip(held, together(take, wanted, PACKS), strict=True)

    def _identified(self, batch: list[Found]) -> Iterator[tuple[Found, Record | None]]:
        for url in self.urls:
            expect(url)
        for found, parsed in load(batch, self.reading):
            record = None
            if parsed is not None:
                graph = parsed.graph
                try:
                    digest, record = graph_record(found.name, graph)
                    nodes, edges = graph.adjacency.shape[0], graph.adjacency.nnz
                    found = found._replace(digest=digest, nodes=nodes, edges=edges)
                except InputError as error:
                    found = found._replace(error=str(error))
            yield found, record


def _taken(store: Store, wanted: tuple[str, Array]) -> Records | str:
    """Some graphs of a pack, or why they cannot be had."""
    pack, slots = wanted
    try:
        graphs = store.read_pack(pack).take(slots)
    except DamagedError as error:
        return str(error)
    if not (is_sound(graphs) and is_sound(graphs, "truth_")):
        return f"{store.pack_location(pack)} is damaged: it holds a malformed matrix"
    return graphs
