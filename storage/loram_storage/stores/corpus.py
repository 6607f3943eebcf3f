"""A corpus: named graphs in packs, and a log of catalogs that add, replace and remove them."""

import functools
import hashlib
import itertools
import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import Graph, InputError
from loram.graph import as_graph, graph_from, labels_field, matrix_fields
from loram.internal import Record, Records, listed_field, warn
from loram_storage.io.leases import Lease, lease
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS
from loram_storage.io.parallel import prefetch
from loram_storage.io.stamps import digest
from loram_storage.io.storage_options import StorageOptions, using_options
from loram_storage.stores.catalogs import ENTRY, Catalog
from loram_storage.stores.columns import as_array, conform, with_columns
from loram_storage.stores.packs import (
    in_packs,
    pack_share,
    read_pack,
    rows_in_packs,
    value_counts,
    write_pack,
)
from loram_storage.stores.store import Store, pack_path, unique_id

logger = logging.getLogger(__name__)

# The fields that a graph's digest covers, before its labels and `listed`.
_MATRIX_FIELDS = "indptr", "indices", "data", "truth_indptr", "truth_indices", "truth_data"
_CACHED_PACKS = 4
_CATALOGS_AHEAD = 8


class Added(NamedTuple):
    """How many graphs of an addition were new, replaced another, or were there already."""

    new: int
    replaced: int
    unchanged: int


class NamedGraphs(NamedTuple):
    """Some graphs on their way into a corpus."""

    names: list[str]
    digests: list[str]
    graphs: Records
    sources: list[str]  # where each comes from, or empty text


class Corpus(Mapping[str, Graph]):
    """A read-only mapping from names to graphs, as the corpus stood when it was opened.

    `open_corpus` makes one.

    Examples
    --------
    >>> import loram_storage
    >>> _ = loram_storage.add_graphs("corpus.zarr", {"pair": [("a", "b", 2), ("b", "a", 1)]})
    >>> corpus = loram_storage.open_corpus("corpus.zarr")
    >>> list(corpus)
    ['pair']
    >>> corpus["pair"].labels
    ('a', 'b')
    """

    def __init__(self, url: Url) -> None:
        self._store = Store.open(Location.of(url), CORPUS)
        self._entries = current_entries(self._store, "slot")
        self._pack = functools.lru_cache(_CACHED_PACKS)(functools.partial(read_pack, self._store))

    def __getitem__(self, name: str) -> Graph:
        row = self._rows[name]
        pack = self._pack(self._entries["pack"][row].as_py())
        return graph_from(pack[self._entries["slot"][row].as_py()])

    def __contains__(self, name: object) -> bool:
        return name in self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"<Corpus {self._store.root}: {len(self):,} graphs>"

    @functools.cached_property
    def _rows(self) -> dict[Any, int]:
        return {name: row for row, name in enumerate(self._entries["name"].to_pylist())}


def open_corpus(url: Url, *, storage_options: StorageOptions | None = None) -> Corpus:
    """Open a corpus for reading.

    Parameters
    ----------
    url : str or path
        The corpus, as a local path or a URL.
    storage_options : dict, optional
        Credentials and other settings for a remote store, as its fsspec package takes them.

    Returns
    -------
    Corpus
        A mapping from names to graphs.

    Raises
    ------
    InputError
        If there is no corpus, or one in a newer format.
    DamagedError
        If something that is read, now or later, is missing or fails its checksum.

    Examples
    --------
    >>> import loram_storage
    >>> _ = loram_storage.add_graphs("corpus.zarr", {"pair": [[0, 2], [1, 0]]})
    >>> loram_storage.open_corpus("corpus.zarr")["pair"].adjacency.nnz
    2
    """
    with using_options(storage_options, url):
        return Corpus(url)


def add_graphs(
    url: Url,
    graphs: Mapping[str, Any] | Iterable[tuple[str, Any]],
    *,
    storage_options: StorageOptions | None = None,
) -> Added:
    """Add graphs to a corpus, replacing those of the same name.

    Either all the graphs are added or, on any error, none. Labels are stored as text.

    Parameters
    ----------
    url : str or path
        The corpus, as a local path or a URL. It is created if nothing is there.
    graphs : mapping or iterable of (str, graph)
        The graphs by name. A graph is anything that `loram.project` takes, and a `loram.Graph` may
        carry a truth. An iterable is read a few thousand graphs at a time.
    storage_options : dict, optional
        Credentials and other settings for a remote store, as its fsspec package takes them.

    Returns
    -------
    Added
        The named counts ``(new, replaced, unchanged)``.

    Raises
    ------
    InputError
        If a graph is malformed, two have the same name, or the place holds something else.
    StoreError
        If the corpus cannot be written, or is being pruned.

    Examples
    --------
    >>> import loram_storage
    >>> loram_storage.add_graphs("corpus.zarr", {"pair": [[0, 2], [1, 0]]})
    Added(new=1, replaced=0, unchanged=0)
    >>> loram_storage.add_graphs("corpus.zarr", {"pair": [[0, 3], [1, 0]]})
    Added(new=0, replaced=1, unchanged=0)
    """
    with using_options(storage_options, url):
        return add_from(url, graphs, source="", replace=True)


def add_from(
    url: Url, graphs: Mapping[str, Any] | Iterable[tuple[str, Any]], source: str, replace: bool
) -> Added:
    """``add_graphs`` for the graphs of one source. See ``add_batches`` for ``replace``."""

    def batches() -> Iterator[NamedGraphs]:
        pairs = graphs.items() if isinstance(graphs, Mapping) else graphs
        records = ((name, graph_record(name, graph)) for name, graph in pairs)
        for held in in_packs(records, lambda item: sum(map(len, item[1].values()))):
            packed = Records.of([record for _, record in held])
            names = [name for name, _ in held]
            yield NamedGraphs(names, graph_digests(packed), packed, [source] * len(held))

    return add_batches(url, batches(), replace)


def remove_graphs(
    url: Url, names: Iterable[str], *, storage_options: StorageOptions | None = None
) -> None:
    """Remove graphs from a corpus. ``loram prune`` frees their space.

    Parameters
    ----------
    url : str or path
        The corpus, as a local path or a URL.
    names : iterable of str
        The graphs to remove.
    storage_options : dict, optional
        Credentials and other settings for a remote store, as its fsspec package takes them.

    Raises
    ------
    InputError
        If the corpus lacks one of the names. Nothing is removed then.

    Examples
    --------
    >>> import loram_storage
    >>> _ = loram_storage.add_graphs("corpus.zarr", {"a": [[0]], "b": [[0]]})
    >>> loram_storage.remove_graphs("corpus.zarr", ["a"])
    >>> list(loram_storage.open_corpus("corpus.zarr"))
    ['b']
    """
    with using_options(storage_options, url):
        store = Store.open(Location.of(url), CORPUS)
    gone = [names] if isinstance(names, str) else list(names)
    with lease(store.root) as own:
        present = set(current_entries(store)["name"].to_pylist())
        for name in gone:
            if name not in present:
                raise InputError(f"{store.root} has no graph {name!r}; nothing was removed")
        blank = {
            "key": "",
            "pack": "",
            "slot": 0,
            "nodes": 0,
            "edges": 0,
            "error": "",
            "source": "",
        }
        entries = pa.Table.from_pylist([{"name": name, **blank} for name in gone], ENTRY)
        commit_entries(store, entries, own, complete=False)


def add_batches(url: Url, batches: Iterable[NamedGraphs], replace: bool) -> Added:
    """Add graphs that are in flat arrays. Only with ``replace`` may one oust another source's."""
    store = Store.create(Location.of(url), CORPUS)
    with lease(store.root) as own:
        comparison = _Comparison(store, replace)
        changed = (comparison.changed(batch) for batch in batches)
        parts = [_write_graphs(store, own, batch) for batch in _regroup(changed)]
        written = sum(map(len, parts))
        entries = pa.concat_tables([*parts, comparison.with_new_sources()])
        if len(entries):
            commit_entries(store, entries, own, complete=False)
    logger.info("wrote %d graphs in %d packs to %s", written, len(parts), store.root)
    return Added(
        new=written - comparison.replaced,
        replaced=comparison.replaced,
        unchanged=len(comparison.seen) - written,
    )


def commit_entries(store: Store, entries: pa.Table, own: Lease, complete: bool) -> str:
    """Append a catalog to the log, and return its id. A complete one replaces all before it."""
    arrays = {name: as_array(entries[name]) for name in ENTRY.names}
    arrays["gone"] = pa.array([], pa.string())  # Every catalog of format 1 has it.
    catalog = Catalog(store.next_id(), arrays, {"complete": complete})
    store.commit(catalog, own)
    return catalog.id


def current_entries(store: Store, *fields: str) -> pa.Table:
    """The name, the pack and these fields of each graph that the corpus has."""
    entries = replay_log(store, store.catalog_ids(), *fields)
    removed = pc.equal(entries["pack"], "")
    return entries.filter(pc.invert(removed)) if pc.any(removed).as_py() else entries


def replay_log(store: Store, catalog_ids: list[str], *fields: str) -> pa.Table:
    """The last row for each name, in the order in which the names first came.

    The graphs that were removed are among them, with an empty pack.
    """
    fields = tuple(dict.fromkeys(("name", "pack", *fields)))
    log = []
    for catalog in prefetch(store.catalog, reversed(catalog_ids), _CATALOGS_AHEAD):
        log.append(catalog.table(*fields))
        if catalog.attributes["complete"]:
            break
    if len(log) <= 1:
        return log[0] if log else ENTRY.empty_table().select(fields)
    entries = pa.concat_tables(reversed(log))
    log.clear()
    names = pc.dictionary_encode(as_array(entries["name"]))
    last = np.zeros(len(names.dictionary), np.int64)
    np.maximum.at(last, names.indices.to_numpy(), np.arange(len(entries)))
    del names
    # One column at a time, so that the log and its outcome are not both held whole.
    columns = {}
    for field in fields:
        columns[field] = as_array(entries[field].take(last))
        entries = entries.drop_columns(field)
    return pa.table(columns)


def graph_record(name: str, source: Any) -> Record:
    """A graph as it is stored."""
    if not isinstance(name, str) or not name:
        raise InputError(f"a graph's name must be text that is not empty, not {name!r}")
    try:
        name.encode()
        graph = as_graph(source, lambda warning: warn(f"{name}: {warning}"))
        if graph.adjacency.dtype.kind != "f":
            raise InputError("it has whole weights above 2**53, which a store would round")
        labels = labels_field(graph.labels)
        if len(set(labels.tolist())) < len(labels):
            raise InputError("two of its labels are the same as text")
    except (InputError, UnicodeError) as error:
        raise InputError(f"graph {name!r}: {error}") from None
    matrices = matrix_fields(graph.adjacency) | matrix_fields(graph.truth, "truth_")
    return matrices | {"labels": labels} | listed_field(graph)


def graph_digests(graphs: Records) -> list[str]:
    """The digest of each graph, as docs/format.md defines it."""
    hashes = [hashlib.sha256() for _ in range(len(graphs))]
    for field in _MATRIX_FIELDS:
        for state, values in zip(hashes, _each_record(graphs, field), strict=True):
            state.update(len(values).to_bytes(8, "little"))
            state.update(values)
    labels = _each_record(graphs, "labels")
    listed = _each_record(graphs, "listed")
    for state, texts, ranks in zip(hashes, labels, listed, strict=True):
        state.update(json.dumps(texts).encode() if texts else b"[]")
        state.update(ranks)
    return [state.hexdigest()[:32] for state in hashes]


def _each_record(graphs: Records, field: str) -> Iterator[Any]:
    """A field of each record: a list for text, and else a view of the numbers' bytes."""
    if field not in graphs.values:  # The first release stored no `listed`.
        yield from itertools.repeat(b"", len(graphs))
        return
    values = graphs.values[field]
    whole = values.tolist() if field == "labels" else np.ascontiguousarray(values).data
    for start, end in itertools.pairwise(graphs.starts[field].tolist()):
        yield whole[start:end]


class _Comparison:
    """Compares incoming graphs with those that a corpus has, and with each other's names."""

    def __init__(self, store: Store, replace: bool) -> None:
        self._entries = current_entries(store, *ENTRY.names)
        self._replace = replace
        self._rows = {name: row for row, name in enumerate(self._entries["name"].to_pylist())}
        self._damage_in = functools.cache(store.damage_in)
        self._new_sources: dict[int, str] = {}  # by row, for graphs that are stored already
        self.seen: set[str] = set()
        self.replaced = 0

    def changed(self, batch: NamedGraphs) -> NamedGraphs:
        """The graphs that the corpus does not have as they are, in a sound pack."""
        changed = []
        for i, name in enumerate(batch.names):
            if name in self.seen:
                raise InputError(f"two graphs are named {name!r}; rename one")
            self.seen.add(name)
            if name not in self._rows:
                changed.append(i)
            elif self._needs_writing(name, batch.digests[i], batch.sources[i]):
                changed.append(i)
                self.replaced += 1
        return _take(batch, changed)

    def with_new_sources(self) -> pa.Table:
        """The entries of the unchanged graphs that have come to belong to a source."""
        entries = self._entries.take(np.array(list(self._new_sources), np.int64))
        sources = pa.array(self._new_sources.values(), pa.string())
        return conform(with_columns(entries, {"source": sources}), ENTRY)

    def _needs_writing(self, name: str, graph_digest: str, source: str) -> bool:
        row = self._rows[name]
        old_source = self._entries["source"][row].as_py()
        if self._entries["key"][row].as_py() != graph_digest:
            if source != old_source and not self._replace:
                raise InputError(
                    f"the corpus has another graph {name!r}, from {old_source or 'elsewhere'}, and "
                    f"this one is from {source}; --replace replaces it; sources that share names "
                    "can also go into corpora of their own, which one run takes together; nothing "
                    "was added"
                )
            return True
        if self._damage_in(pack_path(self._entries["pack"][row].as_py())):
            return True
        if source and source != old_source and (self._replace or not old_source):
            self._new_sources[row] = source
        return False


def _take(batch: NamedGraphs, rows: list[int]) -> NamedGraphs:
    names = [batch.names[row] for row in rows]
    digests = [batch.digests[row] for row in rows]
    sources = [batch.sources[row] for row in rows]
    return NamedGraphs(names, digests, batch.graphs.take(np.array(rows, np.int64)), sources)


def _regroup(batches: Iterable[NamedGraphs]) -> Iterator[NamedGraphs]:
    """The same graphs in batches that each fill a pack."""
    filled = (batch for batch in batches if batch.names)
    for held in in_packs(filled, lambda batch: pack_share(batch.graphs)):
        joined = NamedGraphs(
            names=[name for batch in held for name in batch.names],
            digests=[key for batch in held for key in batch.digests],
            graphs=Records.joined([batch.graphs for batch in held]),
            sources=[source for batch in held for source in batch.sources],
        )
        for rows in rows_in_packs(value_counts(joined.graphs)):
            yield _take(joined, rows.tolist())


def _write_graphs(store: Store, own: Lease, batch: NamedGraphs) -> pa.Table:
    """Write one pack, and return its entries."""
    # It is named by its content, so that a repeat of an interrupted ingest finds it finished.
    pack = digest("".join(batch.digests).encode())
    if pack in own.doomed:
        pack = unique_id()
    if store.damage_in(pack_path(pack)):
        write_pack(store, pack, batch.graphs, {})
    count = len(batch.names)
    entries = {
        "name": batch.names,
        "key": batch.digests,
        "pack": [pack] * count,
        "slot": range(count),
        "nodes": batch.graphs.sizes("indptr") - 1,
        "edges": batch.graphs.sizes("data"),
        "error": [""] * count,
        "source": batch.sources,
    }
    return pa.table(entries, schema=ENTRY)
