"""A corpus: named graphs in packs, and a log of catalogs that add, replace and remove them."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from loram import Graph, InputError
from loram.graph import as_graph
from loram.internal import warn
from loram_storage.errors import DamagedError
from loram_storage.io.leases import lease
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS
from loram_storage.io.sealed import digest
from loram_storage.stores.packs import (
    Pack,
    Record,
    in_packs,
    labels_field,
    labels_from,
    matrix_fields,
    matrix_from,
    write_pack,
)
from loram_storage.stores.store import Catalog, Entry, Store, unique_id


class Corpus(Mapping[str, Graph]):
    """A read-only mapping from names to graphs, as the corpus stood when it was opened."""

    def __init__(self, url: Url) -> None:
        self._store = Store(Location.of(url), CORPUS)
        self._entries = current_entries(self._store)

    def __getitem__(self, name: str) -> Graph:
        entry = self._entries[name]
        return read_stored(self._store, entry.pack, entry.slot)

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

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
        before, seen = current_entries(store), set()
        intact: dict[str, bool] = {}

        def changed() -> Iterator[tuple[Entry, Record]]:
            for name, graph in graphs.items() if isinstance(graphs, Mapping) else graphs:
                if name in seen:
                    raise InputError(f"two graphs are named {name!r}; rename one")
                seen.add(name)
                entry, record = graph_record(name, graph)
                old = before.get(name)
                if old and old.key == entry.key and old.pack not in intact:
                    intact[old.pack] = _is_intact(store.pack_location(old.pack))
                if not (old and old.key == entry.key and intact[old.pack]):
                    yield entry, record

        entries: list[Entry] = []
        for batch in in_packs(changed(), lambda item: item[1]):
            # Named by content, so that a repeat of an interrupted ingest finds its finished packs.
            pack = digest("".join(entry.key for entry, _ in batch).encode())
            pack = unique_id() if pack in own.doomed else pack
            if not _is_intact(store.pack_location(pack)):
                write_pack(store.pack_location(pack), [record for _, record in batch], {})
            entries += [e._replace(pack=pack, slot=slot) for slot, (e, _) in enumerate(batch)]
        if entries:
            store.commit(Catalog(store.next_id(), entries, {"complete": False}, []), own)
    replaced = sum(entry.name in before for entry in entries)
    return Added(len(entries) - replaced, replaced, len(seen) - len(entries))


def remove_graphs(url: Url, names: Iterable[str]) -> None:
    """Remove graphs from a corpus. ``loram prune`` frees their space."""
    store = Store(Location.of(url), CORPUS)
    with lease(store.root) as own:
        present = current_entries(store)
        entries = [Entry(name) for name in ([names] if isinstance(names, str) else names)]
        for entry in entries:
            if entry.name not in present:
                raise InputError(f"{store.root} has no graph {entry.name!r}; nothing was removed")
        store.commit(Catalog(store.next_id(), entries, {"complete": False}, []), own)


def current_entries(store: Store) -> dict[str, Entry]:
    """Replay the log from its last complete catalog."""
    log = []
    for name in reversed(store.catalog_ids()):
        log.append(store.catalog(name))
        if log[-1].attributes["complete"]:
            break
    entries = {entry.name: entry for catalog in reversed(log) for entry in catalog.entries}
    return {name: entry for name, entry in entries.items() if entry.pack}


def read_stored(store: Store, pack: str, slot: int) -> Graph:
    record = store.pack(pack).record(slot)
    return Graph(matrix_from(record), labels_from(record), matrix_from(record, "truth_"))


def graph_record(name: str, source: Any) -> tuple[Entry, Record]:
    """A graph as it is stored, and an entry with its digest."""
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
    entry = Entry(name, hashed.hexdigest()[:32], nodes=matrix.shape[0], edges=matrix.nnz)
    return entry, record | {"labels": labels}


def _is_intact(where: Location) -> bool:
    try:
        Pack(where).group.verify()
    except DamagedError:
        return False
    return True
