"""Free what a store no longer needs."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from loram import InputError
from loram.internal import Array, Records
from loram_storage.io.leases import Lease, lease
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS, RESULTS
from loram_storage.io.parallel import PACKS, ahead, together
from loram_storage.stores.catalogs import Catalog, grouped
from loram_storage.stores.corpus import current_entries
from loram_storage.stores.maintenance import open_any
from loram_storage.stores.packs import PACK_RECORDS, PACK_VALUES, in_packs, write_pack
from loram_storage.stores.result_packs import COLUMNS, with_every_column
from loram_storage.stores.runs import run_catalogs, run_of
from loram_storage.stores.store import Store, drop_sealed, unique_id


def prune(url: Url, keep: int | None) -> int:
    """Free what the corpus, or the last ``keep`` runs, do not need. Returns the bytes freed.

    New packs and catalogs are committed before any old one goes, so it may be interrupted.
    """
    store = open_any(url)
    if keep is not None and (keep < 1 or store.kind == CORPUS):
        raise InputError("--keep counts runs: it must be at least 1, and is for output folders")
    top = store.root if store.kind == CORPUS else store.root.parent
    with lease(store.root, alone=True) as own:
        store.void_unfinished()
        old_catalogs = {*store.names_in("catalogs"), *store.catalog_ids()}
        old_packs, old_runs = set(store.names_in("packs")), (top / "runs").children()
        before = top.size()
        if store.kind == CORPUS:
            catalogs = [Catalog.of(store.next_id(), current_entries(store), {"complete": True})]
        else:
            catalogs = together(store.catalog, list(run_catalogs(store).values())[-(keep or 0) :])
        catalogs = _repacked(store, catalogs, own)

        doomed = old_packs.difference(*(c.arrays["pack"].unique().to_pylist() for c in catalogs))
        own.doom(doomed)
        together(store.drop_catalog, old_catalogs - {catalog.id for catalog in catalogs}, 8)
        together(drop_sealed, map(store.pack_location, doomed), 8)
        if store.kind == RESULTS:
            runs = old_runs.keys() - {run_of(catalog.id) for catalog in catalogs}
            ours = [name for name in runs if name[:8].isdecimal() and name[8:9] == "-"]
            together(Location.delete, (top / "runs" / name for name in ours), 8)
        return max(before - top.size(), 0)


def _repacked(store: Store, catalogs: list[Catalog], own: Lease) -> list[Catalog]:
    """Move the records in use out of packs that hold others too, and commit the new places."""
    used: dict[str, Array] = {}
    for catalog in catalogs:
        slots = catalog.arrays["slot"].to_numpy()
        for pack, rows in grouped(catalog.arrays["pack"]).items():
            used[pack] = np.union1d(used.get(pack, slots[:0]), slots[rows])
    # Nothing is deleted on the word of a store that has damage in what is to stay.
    sizes = together(store.verify_pack, used, 2 * PACKS)
    moving = {p: used[p] for p, size in zip(used, sizes, strict=True) if len(used[p]) < size}
    homes = _moved(store, moving)

    result = []
    for catalog in catalogs:
        groups = {p: rows for p, rows in grouped(catalog.arrays["pack"]).items() if p in moving}
        if groups:
            packs, slots = (np.array(catalog.arrays[field]) for field in ("pack", "slot"))
            for pack, rows in groups.items():
                packs[rows] = homes[pack][0]
                slots[rows] = homes[pack][1] + np.searchsorted(moving[pack], slots[rows])
            places = {"pack": pa.array(packs, pa.string()), "slot": pa.array(slots)}
            catalog = replace(catalog, arrays={**catalog.arrays, **places})
        if store.kind == CORPUS or groups:
            revision = int(catalog.id.partition("+")[2][:6] or 0) + 1
            suffix = f"+{revision:06}-{unique_id()[-8:]}" if store.kind == RESULTS else ""
            catalog = replace(catalog, id=run_of(catalog.id) + suffix)
            store.commit(catalog, own)
        result.append(catalog)
    return result


def _moved(store: Store, moving: dict[str, Array]) -> dict[str, tuple[str, int]]:
    """Gather these slots of each pack in new packs. Returns each one's new pack and first slot."""
    homes: dict[str, tuple[str, int]] = {}
    parts = ahead(lambda pack: (pack, store.read_pack(pack).take(moving[pack])), moving, PACKS)
    for held in in_packs(parts, lambda part: _weight(part[1])):
        home, (packs, records) = unique_id(), zip(*held, strict=True)
        if store.kind == RESULTS:
            records = tuple(map(with_every_column, records))
        attributes = COLUMNS if store.kind == RESULTS else {}
        write_pack(store.pack_location(home), Records.joined(records), attributes)
        firsts = np.cumsum([0, *map(len, records)]).tolist()
        homes |= {pack: (home, first) for pack, first in zip(packs, firsts, strict=False)}
    return homes


def _weight(records: Records) -> int:
    """In values, at no less a record than keeps a pack within its number of records."""
    values = sum(map(len, records.values.values()))
    return max(values, len(records) * PACK_VALUES // PACK_RECORDS)
