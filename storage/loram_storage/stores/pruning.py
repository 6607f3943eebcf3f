"""Free what a store no longer needs.

New packs, manifests and catalogs are committed before any old one goes, so a prune may be
interrupted at any point.
"""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from loram import InputError
from loram_storage.errors import DamagedError
from loram_storage.io.leases import Lease, lease
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS, DAGS, RESULTS
from loram_storage.io.parallel import PACKS, thread_map
from loram_storage.stores.catalogs import ENTRY, Catalog
from loram_storage.stores.columns import as_array, distinct
from loram_storage.stores.corpus import commit_entries, current_entries
from loram_storage.stores.health import Listed, find_damage, list_groups, stamps_of
from loram_storage.stores.maintenance import open_any
from loram_storage.stores.manifests import Partition, read_manifest, write_manifest
from loram_storage.stores.repacking import Move, follow_moves, repack, slots_in_use
from loram_storage.stores.runs import Run, run_catalogs, run_of
from loram_storage.stores.store import CONTENT_FOLDERS, Store, group_id, pack_path, unique_id

logger = logging.getLogger(__name__)

_DELETIONS = 8  # side by side
_RUN_ID = re.compile(r"\d{8}-\d{8}T\d{6}Z-[0-9a-f]{8}")  # as ``Store.next_id`` makes them


class _Kept(NamedTuple):
    """What stays in a store."""

    catalogs: set[str]
    groups: set[str]  # by path


def prune(url: Url, keep: int | None, thorough: bool = True) -> int:
    """Free what the corpus, or the last ``keep`` runs, do not need. Returns the bytes freed.

    A prune that is not ``thorough`` leaves a pack alone until a good part of it is unused.
    """
    store = open_any(url)
    if keep is not None and (keep < 1 or store.kind == CORPUS):
        raise InputError("--keep counts runs: it must be at least 1, and is for output folders")
    # Under any other name a store of results is a copy, and the runs beside it are not its own.
    is_in_output = store.kind == RESULTS and store.root.name == DAGS
    top = store.root.parent if is_in_output else store.root
    with lease(store.root, alone=True) as own:
        store.void_unfinished()
        # Only what is there now may go. A prune that falls asleep wakes among newer things.
        old_catalogs = {*store.names_in("catalogs"), *store.catalog_ids()}
        old_groups = _all_groups(store)
        old_runs = _run_folders(top) if is_in_output else set()
        size_before = top.size()

        if store.kind == CORPUS:
            kept = _compact_corpus(store, own, thorough)
        else:
            kept = _compact_runs(store, own, keep, thorough)

        doomed = old_groups - kept.groups
        own.doom(map(group_id, doomed))
        thread_map(store.drop_catalog, old_catalogs - kept.catalogs, _DELETIONS)
        thread_map(store.drop_group, doomed, _DELETIONS)
        dropped_runs = old_runs - set(map(run_of, kept.catalogs))
        thread_map(Location.delete, [top / "runs" / name for name in dropped_runs], _DELETIONS)
        freed = max(size_before - top.size(), 0)
    logger.info("pruned %d runs and %d groups: %d bytes", len(dropped_runs), len(doomed), freed)
    return freed


def _all_groups(store: Store) -> set[str]:
    """The paths of the groups, finished or not."""
    folders = CONTENT_FOLDERS[store.kind]
    return {f"{folder}/{name}" for folder in folders for name in store.names_in(folder)}


def _run_folders(top: Location) -> set[str]:
    """The folders under ``runs`` that are named as loram names them."""
    return {name for name in (top / "runs").children() if _RUN_ID.fullmatch(name)}


def _require_sound(
    store: Store, paths: Iterable[str], listed: Mapping[str, Listed], known: Mapping[str, str]
) -> None:
    """Nothing is deleted on the word of a store that has damage in what is to stay."""
    damage = find_damage(store, paths, listed, known)
    if damage:
        raise DamagedError(damage[min(damage)])


def _compact_corpus(store: Store, own: Lease, thorough: bool) -> _Kept:
    """Replace the log by one complete catalog."""
    entries = current_entries(store, *ENTRY.names)
    used = slots_in_use([entries])
    _require_sound(store, map(pack_path, used), {}, {})
    entries = follow_moves(entries, repack(store, used, thorough))
    catalog = commit_entries(store, entries, own, complete=True)
    return _Kept({catalog}, set(map(pack_path, distinct(entries["pack"]))))


def _compact_runs(store: Store, own: Lease, keep: int | None, thorough: bool) -> _Kept:
    """Repack the results of the runs that stay, and commit those runs again with the new places."""
    catalogs = list(run_catalogs(store).values())
    if keep is not None:
        catalogs = catalogs[-keep:]
    runs = thread_map(lambda catalog: Run.open(store, catalog), catalogs, PACKS)
    listed = list_groups(store)
    stamps = {path: stamp for run in runs for path, stamp in run.stamps.items()}
    _require_sound(store, {path for run in runs for path in run.groups}, listed, stamps)

    moves = repack(store, slots_in_use(_places(runs)), thorough)
    moved = _rewrite_manifests(store, runs, moves)
    if moves:
        listed = list_groups(store) | listed
    kept = _Kept(set(), set())
    for run in runs:
        if not run.packs.isdisjoint(moves):
            run = _revised(run, moves, moved, listed)
            store.commit(run.catalog, own)
        kept.catalogs.add(run.catalog.id)
        kept.groups.update(run.groups)
    return kept


def _places(runs: list[Run]) -> Iterable[pa.Table]:
    """Tables of ``pack`` and ``slot``. A manifest that several runs share is read once."""
    seen: set[str] = set()
    for run in runs:
        unseen = [partition for partition in run.partitions if partition.manifest not in seen]
        yield from run.each_manifest(unseen, ["pack", "slot"])
        seen.update(partition.manifest for partition in unseen if partition.manifest)


def _rewrite_manifests(
    store: Store, runs: list[Run], moves: Mapping[str, Move]
) -> dict[str, Partition]:
    """The partitions whose results have moved, as they are now, by their old manifests."""

    def rewrite(partition: Partition) -> Partition:
        rows = follow_moves(read_manifest(store, partition.manifest), moves)
        return replace(
            partition, manifest=write_manifest(store, rows), packs=distinct(rows["pack"])
        )

    affected = {
        partition.manifest: partition
        for run in runs
        for partition in run.partitions
        if partition.manifest and any(pack in moves for pack in partition.packs)
    }
    return dict(zip(affected, thread_map(rewrite, affected.values(), PACKS), strict=True))


def _revised(
    run: Run,
    moves: Mapping[str, Move],
    moved: Mapping[str, Partition],
    listed: Mapping[str, Listed],
) -> Run:
    """The run with the new places of its results, under an id that sorts after its catalog's."""
    arrays = dict(run.catalog.arrays)
    if run.is_format_1:
        places = follow_moves(run.catalog.table("pack", "slot"), moves)
        arrays["pack"] = as_array(places["pack"])
        arrays["slot"] = as_array(places["slot"])
    else:
        partitions = [moved.get(partition.manifest, partition) for partition in run.partitions]
        arrays["partitions"] = pa.array([partition.to_json() for partition in partitions])
    revision = int(run.catalog.id.partition("+")[2][:6] or 0) + 1
    catalog_id = f"{run.id}+{revision:06}-{unique_id()[-8:]}"
    revised = Run(run.store, Catalog(catalog_id, arrays, dict(run.about)))
    if not run.is_format_1:
        revised.about["listings"] = stamps_of(revised.groups, listed)
    return revised
