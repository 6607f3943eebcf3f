"""Describe, check and prune a store of either kind."""

from collections.abc import Callable
from functools import partial
from typing import Any

from loram import InputError
from loram_storage.errors import DamagedError
from loram_storage.io.leases import Lease, lease
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS, DAGS, RESULTS, root_attributes
from loram_storage.stores.corpus import current_entries
from loram_storage.stores.packs import in_packs, write_pack
from loram_storage.stores.result_packs import COLUMNS
from loram_storage.stores.results import results_store, run_catalogs, run_file, run_of
from loram_storage.stores.store import (
    VERSION,
    Catalog,
    Entry,
    Store,
    by_pack,
    drop_sealed,
    unique_id,
)


def open_any(url: Url) -> Store:
    where = Location.of(url)
    kind = root_attributes(where).get("format")
    if kind in (CORPUS, RESULTS):
        return Store(where, kind)
    if where.is_folder() and DAGS in where.children():
        return results_store(url)
    state = "is neither a loram corpus nor an output folder" if where.info() else "does not exist"
    raise InputError(f"{where} {state}")


def describe(url: Url) -> list[tuple[str, str]]:
    store = open_any(url)
    facts = [("store", str(store.root)), ("format", f"{store.kind}, version {VERSION}")]
    if store.kind == CORPUS:
        entries = list(current_entries(store).values())
        facts += _sizes(entries)
    else:
        runs = run_catalogs(store)
        facts.append(("runs", f"{len(runs):,}"))
        for run in list(runs)[:-11:-1]:
            catalog = store.catalog(runs[run])
            failed = sum(not entry.pack for entry in catalog.entries)
            facts.append((run, f"{len(catalog.entries):,} graphs, {failed:,} failed"))
    packs = f"{len(store.names_in('packs')):,}"
    return [*facts, ("packs", packs), ("bytes", f"{store.root.size():,}")]


def _sizes(entries: list[Entry]) -> list[tuple[str, str]]:
    facts = [("graphs", f"{len(entries):,}")]
    for field in ("nodes", "edges") if entries else ():
        values = [getattr(entry, field) for entry in entries]
        facts.append((field, f"{sum(values):,} ({min(values):,} to {max(values):,} a graph)"))
    names = ", ".join(entry.name for entry in entries[:5])
    return [*facts, ("names", names + (", …" if len(entries) > 5 else ""))]


def verify(url: Url) -> tuple[int, list[str]]:
    """Read everything that a reader could need. Returns the packs checked, and the faults."""
    store, faults = open_any(url), []

    def checked(action: Callable[[], Any], context: str = "") -> Any:
        try:
            return action()
        except DamagedError as error:
            faults.append(f"{error}{context}")
            return None

    entries: list[Entry] = []
    latest: list[Entry] = []
    if store.kind == CORPUS:
        entries = latest = list((checked(partial(current_entries, store)) or {}).values())
    else:
        for name in run_catalogs(store).values():
            if catalog := checked(partial(store.catalog, name)):
                entries += (latest := catalog.entries)
                for table in catalog.attributes["tables"]:
                    checked(partial(run_file, store, catalog, table))
    groups, in_use = by_pack(entries), by_pack(latest)
    for pack, held in groups.items():
        names = list(dict.fromkeys(entry.name for entry in held))
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        old = "" if pack in in_use else ", for earlier runs only; prune --keep drops those"
        context = f" (it holds {', '.join(names[:3])}{more}{old})"
        checked(partial(_verify_pack, store, pack), context)
    return len(groups), faults


def _verify_pack(store: Store, pack: str) -> None:
    store.pack(pack).group.verify()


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
            entries = list(current_entries(store).values())
            catalogs = [Catalog(store.next_id(), entries, {"complete": True}, [])]
        else:
            latest = list(run_catalogs(store).values())[-(keep or 0) :]
            catalogs = [store.catalog(name) for name in latest]
        catalogs = _repacked(store, catalogs, own)

        doomed = old_packs - {entry.pack for catalog in catalogs for entry in catalog.entries}
        own.doom(doomed)
        for name in old_catalogs - {catalog.id for catalog in catalogs}:
            store.drop_catalog(name)
        for name in doomed:
            drop_sealed(store.pack_location(name))
        if store.kind == RESULTS:
            runs = {run_of(catalog.id) for catalog in catalogs}
            for name in old_runs.keys() - runs:
                if name[:8].isdecimal() and name[8:9] == "-":
                    (top / "runs" / name).delete()
        return max(before - top.size(), 0)


def _repacked(store: Store, catalogs: list[Catalog], own: Lease) -> list[Catalog]:
    """Move the records in use out of packs that hold others too, and commit the new places."""
    groups = by_pack([entry for catalog in catalogs for entry in catalog.entries])
    used = {pack: sorted({entry.slot for entry in held}) for pack, held in groups.items()}
    # Nothing is deleted on the word of a store that has damage in what is to stay.
    for pack in used:
        _verify_pack(store, pack)
    moving = (
        ((pack, slot), store.pack(pack).record(slot))
        for pack, slots in used.items()
        if len(slots) < len(store.pack(pack))
        for slot in slots
    )
    moved: dict[tuple[str, int], dict[str, Any]] = {}
    for batch in in_packs(moving, lambda item: item[1]):
        pack, records = unique_id(), [record for _, record in batch]
        write_pack(store.pack_location(pack), records, COLUMNS if store.kind == RESULTS else {})
        moved |= {old: {"pack": pack, "slot": slot} for slot, (old, _) in enumerate(batch)}

    result = []
    for catalog in catalogs:
        entries = [e._replace(**moved.get((e.pack, e.slot), {})) for e in catalog.entries]
        if store.kind == CORPUS or entries != catalog.entries:
            revision = int(catalog.id.partition("+")[2][:6] or 0) + 1
            suffix = f"+{revision:06}-{unique_id()[-8:]}" if store.kind == RESULTS else ""
            catalog = catalog._replace(id=run_of(catalog.id) + suffix, entries=entries)
            store.commit(catalog, own)
        result.append(catalog)
    return result
