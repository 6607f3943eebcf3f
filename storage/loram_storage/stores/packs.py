"""A pack: many records in one sealed group, with each field's arrays end to end."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from loram.internal import STATS, Array, Records
from loram_storage.io.sealed import Sealed, seal
from loram_storage.stores.stacks import LETTERS_OF_VALUE
from loram_storage.stores.store import Store, pack_path

T = TypeVar("T")

# A pack is read whole, so these bound what one graph costs to fetch.
PACK_RECORDS = 4096
PACK_VALUES = 1 << 21
# The columns of `STATS` that are 0 in a pack that is older than they are. The others are NaN.
_ZERO_IN_OLDER_PACKS = "removed_oriented", "removed_forbidden", "new_colliders"


def write_pack(store: Store, pack: str, records: Records, attributes: Mapping[str, Any]) -> None:
    offsets = np.column_stack(list(records.starts.values()))
    described = {**attributes, "fields": list(records.starts), "records": len(records)}
    seal(store.location(pack_path(pack)), {**records.values, "offsets": offsets}, described)


def read_pack(store: Store, pack: str, *fields: str) -> Records:
    """Those of these fields that a pack has, or else all."""
    with store.opened(pack_path(pack)) as group:
        return records_in(group, *fields)


def records_in(group: Sealed, *fields: str) -> Records:
    """``read_pack`` for a pack that is open."""
    stored = group.attributes["fields"]
    wanted = [field for field in fields if field in stored] if fields else stored
    offsets = group.fetch(*wanted, "offsets")["offsets"]
    values = {field: group[field] for field in wanted}
    if "stats" in values:
        values["stats"] = _as_current(values["stats"], group.attributes["stats_columns"])
    starts = {field: offsets[:, stored.index(field)].copy() for field in wanted}
    return Records(values, starts)


def _as_current(stats: Array, columns: list[str]) -> Array:
    """The figures that any release stored, in the columns of this one."""
    current = np.empty((len(stats), len(STATS)))
    for place, name in enumerate(STATS):
        if name in columns:
            current[:, place] = stats[:, columns.index(name)]
        else:
            current[:, place] = 0 if name in _ZERO_IN_OLDER_PACKS else np.nan
    return current


def record_sizes(store: Store, pack: str) -> Array:
    """How many values each record of a pack has, in all its fields."""
    with store.opened(pack_path(pack)) as group:
        return np.diff(group["offsets"].sum(axis=1))


def in_packs(items: Iterable[T], size_of: Callable[[T], int]) -> Iterator[list[T]]:
    """Cut a stream into lists that each fill a pack. A large record gets a pack of its own."""
    held: list[T] = []
    total = 0
    for item in items:
        values = size_of(item)
        if held and (len(held) == PACK_RECORDS or total + values > PACK_VALUES):
            yield held
            held = []
            total = 0
        held.append(item)
        total += values
    if held:
        yield held


def rows_in_packs(sizes: Array) -> Iterator[Array]:
    """``in_packs`` for the numbers of records that have these sizes."""
    for rows in in_packs(range(len(sizes)), sizes.tolist().__getitem__):
        yield np.array(rows)


def value_counts(records: Records) -> Array:
    """How many values each record has, in all its fields. A long label counts as several."""
    counts = np.sum([records.sizes(field) for field in records.starts], axis=0)
    if "labels" in records.values:
        extra = np.strings.str_len(records.values["labels"]) // LETTERS_OF_VALUE
        counts += np.diff(np.concatenate([[0], np.cumsum(extra)])[records.starts["labels"]])
    return np.asarray(counts)


def pack_share(records: Records) -> int:
    """How much of ``PACK_VALUES`` some records take, counting also their share of its records."""
    values = int(value_counts(records).sum())
    return max(values, len(records) * PACK_VALUES // PACK_RECORDS)
