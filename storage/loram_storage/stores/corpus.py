"""A corpus: named graphs in packs, and a log of catalogs that add, replace and remove them."""

import functools
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from loram import Graph, InputError
from loram.graph import as_graph, graph_from, labels_field, matrix_fields
from loram.internal import Record, Records, listed_field, warn
from loram_storage.errors import DamagedError
from loram_storage.io.leases import lease
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS
from loram_storage.io.parallel import ahead
from loram_storage.io.stamps import digest
from loram_storage.stores.catalogs import ENTRY, Catalog, Named, codes, stored
from loram_storage.stores.packs import in_packs, write_pack
from loram_storage.stores.store import Store, unique_id


class Corpus(Named[Graph]):
    """A read-only mapping from names to graphs, as the corpus stood when it was opened."""

    def __init__(self, url: Url) -> None:
        self._store = Store(Location.of(url), CORPUS)
        super().__init__(current_entries(self._store, "slot"))

    def __getitem__(self, name: str) -> Graph:
        pack, slot = self._place(name)
        return graph_from(self._store.pack(pack)[slot])

    def __repr__(self) -> str:
        return f"<Corpus {self._store.root}: {len(self):,} graphs>"


class Added(NamedTuple):
    new: int
    replaced: int
    unchanged: int


def open_corpus(url: Url) -> Corpus:
    """Open a corpus for reading: ``open_corpus(url)[name].adjacency``."""
    return Corpus(url)


def add_graphs(url: Url, graphs: Mapping[str, Any] | Iterable[tuple[str, Any]]) -> Added:
    """Add graphs to a corpus, creating it if need be, and replacing those of the same name.

    A graph is anything that ``loram.project`` takes; ``loram.Graph`` carries a truth as well.
    Labels are stored as text. Either all the graphs are added or, on any error, none. Returns the
    counts ``(new, replaced, unchanged)``.
    """
    store = Store.create(Location.of(url), CORPUS)
    with lease(store.root) as own:
        names, packs, keys = current_entries(store, "key").to_pydict().values()
        before, seen = dict(zip(names, zip(keys, packs, strict=True), strict=True)), set()
        is_intact = functools.cache(functools.partial(_is_intact, store))

        def changed() -> Iterator[tuple[str, str, Record]]:
            for name, graph in graphs.items() if isinstance(graphs, Mapping) else graphs:
                if name in seen:
                    raise InputError(f"two graphs are named {name!r}; rename one")
                key, record = graph_record(name, graph)
                seen.add(name)
                old_key, old_pack = before.get(name, ("", ""))
                if not (old_key == key and is_intact(old_pack)):
                    yield name, key, record

        parts, replaced = [ENTRY.empty_table()], 0
        for batch in in_packs(changed(), lambda item: sum(map(len, item[2].values()))):
            names, keys, held = zip(*batch, strict=True)
            # Named by content, so that a repeat of an interrupted ingest finds its finished packs.
            pack, records = digest("".join(keys).encode()), Records.of(held)
            pack = unique_id() if pack in own.doomed else pack
            if not _is_intact(store, pack):
                write_pack(store.pack_location(pack), records, {})
            count, sizes = len(names), (records.sizes("indptr") - 1, records.sizes("data"))
            columns = names, keys, [pack] * count, range(count), *sizes, [""] * count
            parts.append(pa.table(list(columns), schema=ENTRY))
            replaced += sum(name in before for name in names)
        entries = pa.concat_tables(parts)
        if len(entries):
            store.commit(Catalog.of(store.next_id(), entries, {"complete": False}), own)
    return Added(len(entries) - replaced, replaced, len(seen) - len(entries))


def remove_graphs(url: Url, names: Iterable[str]) -> None:
    """Remove graphs from a corpus. ``loram prune`` frees their space."""
    store = Store(Location.of(url), CORPUS)
    with lease(store.root) as own:
        present = set(current_entries(store, "name")["name"].to_pylist())
        gone = [names] if isinstance(names, str) else list(names)
        for name in gone:
            if name not in present:
                raise InputError(f"{store.root} has no graph {name!r}; nothing was removed")
        blank = {"key": "", "pack": "", "slot": 0, "nodes": 0, "edges": 0, "error": ""}
        entries = pa.Table.from_pylist([{"name": name, **blank} for name in gone], ENTRY)
        store.commit(Catalog.of(store.next_id(), entries, {"complete": False}), own)


def current_entries(store: Store, *fields: str) -> pa.Table:
    """Replay the log from its last complete catalog, for names, packs and these fields, or all."""
    fields = tuple(dict.fromkeys(("name", "pack", *fields) if fields else ENTRY.names))
    log = [ENTRY.empty_table().select(fields)]
    for catalog in ahead(store.catalog, reversed(store.catalog_ids()), 8):
        log.insert(1, catalog.entries(*fields))
        if catalog.attributes["complete"]:
            break
    entries = pa.concat_tables(log)
    if len(log) > 2:
        names, code = codes(entries["name"])
        last = np.zeros(len(names), np.int64)
        np.maximum.at(last, code, np.arange(len(code)))
        entries = entries.take(last)
    return stored(entries).combine_chunks()


def graph_record(name: str, source: Any) -> tuple[str, Record]:
    """A graph's digest, and the graph as it is stored."""
    if not isinstance(name, str) or not name:
        raise InputError(f"a graph's name must be text that is not empty, not {name!r}")
    try:
        name.encode()
        graph = as_graph(source, lambda remark: warn(f"{name}: {remark}"))
        matrix, labels = graph.adjacency, labels_field(graph.labels)
        if matrix.dtype.kind != "f":
            raise InputError("it has whole weights above 2**53, which a store would round")
        texts = labels.tolist()
        if len(set(texts)) < len(texts):
            raise InputError("two of its labels are the same as text")
    except (InputError, UnicodeError) as error:
        raise InputError(f"graph {name!r}: {error}") from None
    record = matrix_fields(matrix) | matrix_fields(graph.truth, "truth_")
    hashed = hashlib.sha256()
    for array in record.values():
        hashed.update(len(array).to_bytes(8, "little"))
        hashed.update(array.data)
    hashed.update(json.dumps(texts).encode())
    listed = listed_field(graph)
    hashed.update(listed["listed"].data)
    return hashed.hexdigest()[:32], record | {"labels": labels} | listed


def _is_intact(store: Store, pack: str) -> bool:
    try:
        store.verify_pack(pack)
    except DamagedError:
        return False
    return True
