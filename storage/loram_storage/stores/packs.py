"""Many records in one sealed group: each field's arrays end to end, and their offsets."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from loram.internal import Array, Records
from loram_storage.io.location import Location
from loram_storage.io.sealed import Sealed, seal

T = TypeVar("T")

# A pack is read whole, so these bound what one graph costs to fetch.
PACK_RECORDS = 4096
PACK_VALUES = 1 << 21


def write_pack(where: Location, records: Records, attributes: Mapping[str, Any]) -> None:
    offsets = np.column_stack(list(records.starts.values()))
    described = {**attributes, "fields": list(records.starts), "records": len(records)}
    seal(where, {**records.values, "offsets": offsets}, described)


def read_pack(group: Sealed, *fields: str) -> Records:
    """These fields, or else all."""
    every = group.attributes["fields"]
    offsets = group.fetch(*(fields and (*fields, "offsets")))["offsets"]
    starts = {field: offsets[:, every.index(field)].copy() for field in fields or every}
    return Records({field: group[field] for field in starts}, starts)


def in_packs(items: Iterable[T], size_of: Callable[[T], int]) -> Iterator[list[T]]:
    """Cut a stream into lists that each fill a pack. A large record gets a pack of its own."""
    held: list[T] = []
    total = 0
    for item in items:
        values = size_of(item)
        if held and (len(held) == PACK_RECORDS or total + values > PACK_VALUES):
            yield held
            held, total = [], 0
        held.append(item)
        total += values
    if held:
        yield held


def pack_rows(records: Records) -> Iterator[Array]:
    """The rows of each pack that these records fill."""
    sizes = np.sum([records.sizes(field) for field in records.starts], axis=0).tolist()
    return map(np.array, in_packs(range(len(records)), sizes.__getitem__))
