"""Catalogs: one row a graph, held in Arrow columns so that a million cost little."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import Array
from loram_storage.io.sealed import Sealed

T = TypeVar("T")

# Without a pack, the graph was removed from a corpus or failed in a run.
ENTRY = pa.schema(
    {"name": pa.string(), "key": pa.string(), "pack": pa.string()}
    | {"slot": pa.int64(), "nodes": pa.int64(), "edges": pa.int64(), "error": pa.string()}
)
_SCANS = 8  # names that are looked up one by one, before it pays to index them all


@dataclass(frozen=True)
class Catalog:
    id: str
    arrays: Mapping[str, pa.Array]  # the entries' columns, and lists such as `gone`
    attributes: dict[str, Any]

    @classmethod
    def of(cls, name: str, entries: pa.Table, about: dict[str, Any], **lists: Any) -> "Catalog":
        lists.setdefault("gone", [])
        columns = {field: entries[field].combine_chunks() for field in entries.column_names}
        texts = {key: pa.array(items, pa.string()) for key, items in lists.items()}
        return cls(name, columns | texts, about)

    def entries(self, *fields: str) -> pa.Table:
        return pa.table({field: self.arrays[field] for field in fields or ENTRY.names})

    def texts(self, name: str) -> list[str]:
        return self.arrays[name].to_pylist() if name in self.arrays else []


class StoredArrays(Mapping[str, pa.Array]):
    """All checked at once, and each decoded when it is first used."""

    def __init__(self, group: Sealed) -> None:
        self._names, self._column = group.fetch().names, functools.cache(group.column)

    def __getitem__(self, name: str) -> pa.Array:
        if name not in self._names:
            raise KeyError(name)
        return self._column(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Named(Mapping[str, T]):
    """A read-only mapping from the names of some entries to what their packs hold."""

    def __init__(self, entries: pa.Table) -> None:
        self._entries, self._scans = entries, 0

    def __contains__(self, name: object) -> bool:
        return self._row(name) >= 0

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return int(self._entries.num_rows)

    def _place(self, name: str) -> tuple[str, int]:
        if (row := self._row(name)) < 0:
            raise KeyError(name)
        return self._entries["pack"][row].as_py(), self._entries["slot"][row].as_py()

    def _row(self, name: object) -> int:
        self._scans += 1
        if self._scans > _SCANS or not (isinstance(name, str) and name.isascii()):
            return self._rows.get(name, -1)
        return int(pc.index(self._entries["name"], name).as_py())

    @functools.cached_property
    def _rows(self) -> dict[Any, int]:
        return {name: row for row, name in enumerate(self._entries["name"].to_pylist())}


def stored(entries: pa.Table) -> pa.Table:
    """Those that have a pack."""
    present = pc.not_equal(entries["pack"], "")
    return entries if pc.all(present, min_count=0).as_py() else entries.filter(present)


def codes(column: Any) -> tuple[pa.Array, Array]:
    """A column's distinct values in order of appearance, and which of them each row has."""
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    encoded = pc.dictionary_encode(whole)
    return encoded.dictionary, encoded.indices.to_numpy()


def grouped(column: Any) -> dict[str, Array]:
    """The rows that have each value, but for the empty text."""
    values, code = codes(column)
    rows = np.split(np.argsort(code, kind="stable"), np.cumsum(np.bincount(code)))
    return {value: held for value, held in zip(values.to_pylist(), rows, strict=False) if value}


def places(wanted: Any, among: Any) -> Array:
    """The first row of ``among`` that has each wanted value, or -1."""
    return pc.index_in(wanted, value_set=among).fill_null(-1).to_numpy()
