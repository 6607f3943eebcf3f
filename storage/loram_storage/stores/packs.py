"""Many records in one sealed group: each field's arrays end to end, and their offsets."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from loram.graph import Labels
from loram.internal import Array
from loram_storage.io.location import Location
from loram_storage.io.sealed import TEXT, Sealed, seal

Record = dict[str, Array]
T = TypeVar("T")

# A pack is read whole, so these bound what one graph costs to fetch.
PACK_RECORDS = 1024
PACK_VALUES = 1 << 20


def write_pack(where: Location, records: Sequence[Record], attributes: Mapping[str, Any]) -> None:
    fields = list(records[0])
    offsets = np.zeros((len(records) + 1, len(fields)), np.int64)
    offsets[1:] = np.cumsum([[len(record[f]) for f in fields] for record in records], axis=0)
    arrays = {f: np.concatenate([record[f] for record in records]) for f in fields}
    described = {**attributes, "fields": fields, "records": len(records)}
    seal(where, {**arrays, "offsets": offsets}, described)


def in_packs(items: Iterable[T], record_of: Callable[[T], Record]) -> Iterator[list[T]]:
    """Cut a stream into lists that each fill a pack. A large record gets a pack of its own."""
    held: list[T] = []
    total = 0
    for item in items:
        values = sum(array.size for array in record_of(item).values())
        if held and (len(held) == PACK_RECORDS or total + values > PACK_VALUES):
            yield held
            held, total = [], 0
        held.append(item)
        total += values
    if held:
        yield held


class Pack:
    def __init__(self, where: Location) -> None:
        self.group = Sealed(where)

    def __len__(self) -> int:
        return int(self.group.attributes["records"])

    def span(self, field: str) -> Array:
        """Where each record starts in a field, and where the last one ends."""
        return self.group["offsets"][:, self.group.attributes["fields"].index(field)]

    def record(self, slot: int) -> Record:
        starts, ends = self.group["offsets"][slot : slot + 2].tolist()
        spans = zip(self.group.attributes["fields"], starts, ends, strict=True)
        return {field: self.group[field][start:end].copy() for field, start, end in spans}


def matrix_fields(matrix: sp.csr_array | None, prefix: str = "") -> Record:
    parts = ((), (), ()) if matrix is None else (matrix.indptr, matrix.indices, matrix.data)
    fields = zip(("indptr", "indices", "data"), parts, ("<i4", "<i4", "<f8"), strict=True)
    return {prefix + name: np.asarray(values, dtype) for name, values, dtype in fields}


def matrix_from(record: Record, prefix: str = "") -> sp.csr_array | None:
    data, indices, indptr = (record[prefix + name] for name in ("data", "indices", "indptr"))
    n = len(indptr) - 1
    return None if n < 0 else sp.csr_array((data, indices, indptr), shape=(n, n))


def labels_field(labels: Labels | None) -> Array:
    return np.array([str(label) for label in labels or ()], TEXT)


def labels_from(record: Record) -> Labels | None:
    return tuple(record["labels"].tolist()) or None
