"""Which result each graph of a steady run starts from, and the key that follows from that."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from loram_storage.pipeline.reuse import Shelf
from loram_storage.stores.catalogs import Catalog, places
from loram_storage.stores.result_packs import result_keys

FRESH = "fresh_key"  # a catalog's array of the keys without a start, where some differ


def fresh_keys(catalog: Catalog) -> pa.Array:
    return catalog.arrays[FRESH if FRESH in catalog.arrays else "key"]


def steady_keys(
    names: Any, fresh: pa.Array, last: Catalog, shelf: Shelf, force: bool
) -> tuple[pa.Array, pa.Table]:
    """Each graph's key, and the pack and slot of its start, which are null without one.

    An unchanged graph keeps the key that it had, however that came about. A changed one's key
    covers that of its start. A graph whose last result is absent or damaged starts afresh.
    """
    row = places(names, last.arrays["name"])
    at = pa.array(row, mask=row < 0)
    had = last.entries("key", "pack", "slot").take(at)
    key, pack = had["key"].combine_chunks(), had["pack"].combine_chunks()
    sound = pa.array(shelf.sound_among({*pack.unique().to_pylist()} - {None, ""}), pa.string())
    usable = pc.and_(pc.is_in(pack, sound), pc.not_equal(fresh, ""))
    same = pc.equal((key if force else fresh_keys(last).take(at)), fresh).fill_null(False)
    starts = pc.and_not(usable, same)
    chained = pc.binary_join_element_wise(fresh.filter(starts), key.filter(starts), "")
    keys = pc.replace_with_mask(pc.if_else(usable, key, fresh), starts, result_keys(chained, ""))
    return keys, pa.table({name: pc.if_else(starts, had[name], None) for name in ("pack", "slot")})
