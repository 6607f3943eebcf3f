"""Where graphs are: one by one as they are read, and as a table when there are many."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import pyarrow as pa

COLUMNS = pa.schema(
    dict.fromkeys(("name", "kind", "url", "path"), pa.string())
    | {"slot": pa.int64(), "digest": pa.string(), "nodes": pa.int64(), "edges": pa.int64()}
    | dict.fromkeys(("error", "remarks", "origin"), pa.string())
)


class Ref(NamedTuple):
    """Where a graph is."""

    kind: Literal["corpus", "zarr", "file"]
    url: str
    path: str | None = None  # a pack, a zarr node, or a part of a file; None for all its parts
    slot: int | None = None  # in the pack, or in a stack


class Found(NamedTuple):
    """A graph, or a file of them. Only a corpus knows digests and sizes without reading."""

    name: str
    ref: Ref
    digest: str = ""
    nodes: int = 0
    edges: int = 0
    error: str = ""
    remarks: str = ""
    origin: str = ""  # a digest of the file's or store's state, unless it may read otherwise later

    @property
    def is_read(self) -> bool:
        return bool(self.digest or self.error)


def as_table(graphs: Iterable[Found]) -> pa.Table:
    rows = [(found.name, *found.ref, *found[2:]) for found in graphs]
    columns = list(zip(*rows, strict=True))
    return pa.table(columns, schema=COLUMNS) if rows else COLUMNS.empty_table()


def from_table(table: pa.Table) -> Iterator[Found]:
    for batch in table.select(COLUMNS.names).to_batches(1 << 16):
        for name, kind, url, path, slot, *rest in zip(*batch.to_pydict().values(), strict=True):
            yield Found(name, Ref(kind, url, path, slot), *rest)


def of_corpus(url: str, entries: pa.Table) -> pa.Table:
    renamed = {"path": "pack", "digest": "key"}
    same = {"kind": "corpus", "url": url, "error": "", "remarks": "", "origin": ""}
    columns = [
        pa.repeat(same[name], len(entries)) if name in same else entries[renamed.get(name, name)]
        for name in COLUMNS.names
    ]
    return pa.table(columns, schema=COLUMNS)
