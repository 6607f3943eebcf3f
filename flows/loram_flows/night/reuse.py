"""Find each graph's row in the previous run, its key, and its result if that is stored.

Most results are found through the previous row of the same name. An index of the keys in all packs
finds the others: that of a graph that was renamed or moved, of an earlier run, or of a run that was
killed. It is followed only where finding costs less than solving.
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import Array
from loram_flows.night.context import Night
from loram_flows.night.names import FORMER, changes, former_rows
from loram_flows.night.shares import work_of
from loram_storage import DamagedError
from loram_storage import pipeline as storage
from loram_storage.pipeline import (
    RESULT,
    Column,
    Index,
    Location,
    Status,
    Store,
    as_mask,
    with_columns,
)

# Reading a pack for its keys takes about as long as this much solving.
_WORK_OF_A_PACK = 400
# So many packs are always worth reading.
_FEW_PACKS = 16


class Matched(NamedTuple):
    rows: pa.Table  # those whose results are not stored are still waiting
    todo: pa.Table  # one row for each such result: the graph's keys and size, and its start
    damage: list[str]  # found in stored results, which are therefore to be solved again


def index_results(store: Store, packs: Sequence[str], old_index: str | None) -> str:
    """Index the keys in these packs. Only those that the old index lacks are read."""
    known: dict[str, Array] = {}
    if old_index:
        index = Index(store, old_index)
        if index.attributes["packs"] == packs:
            return old_index
        known = dict(zip(index.attributes["packs"], index.hashes_by_group(), strict=True))

    def hashes_in(pack: str) -> Array | None:
        if pack in known:
            return known[pack]
        try:
            with store.opened(storage.pack_path(pack)) as group:
                return storage.hash_texts(group.column("key").to_pylist())
        except DamagedError:  # Its results are computed again if they are wanted.
            return None

    every = storage.thread_map(hashes_in, packs, 4 * storage.PACKS)
    sound = {pack: held for pack, held in zip(packs, every, strict=True) if held is not None}
    return storage.write_index(store, list(sound.values()), {"packs": list(sound)})


def match(night: Night, rows: pa.Table) -> Matched:
    """Give rows that were just read their names, their keys and the results that are stored."""
    before = former_rows(night.previous_run(), rows)
    last = _last_results(night, rows, before) if night.job.steady else before
    is_ok = as_mask(pc.equal(last["status"], Status.OK))
    is_usable = is_ok & ~as_mask(storage.is_among(last["pack"], night.unusable))
    keys, has_start = _keys(night, rows, last, is_usable)
    columns = {
        "name": pc.coalesce(before["name"], rows["own_name"]),
        "key": keys,
        "change": changes(rows, before),
    }
    rows = with_columns(rows, columns)

    damage: list[str] = []
    if not night.job.force:
        rows = with_results(rows, last.filter(is_usable))
        rows = with_results(rows, _found_by_key(night, rows.filter(_is_waiting(rows)), damage))
    rows = with_columns(rows, {"reused": pc.equal(rows["status"], Status.OK)})

    starts = {
        "start_pack": pc.if_else(has_start, last["pack"], None),
        "start_slot": pc.if_else(has_start, last["slot"], None),
    }
    todo = with_columns(rows.select(["piece", "key", "fresh_key", "nodes", "edges"]), starts)
    todo = todo.filter(_is_waiting(rows))
    # Equal graphs are solved once.
    codes = pc.dictionary_encode(storage.as_array(todo["key"])).indices.to_numpy()
    return Matched(rows, todo.take(np.unique(codes, return_index=True)[1]), damage)


def with_results(rows: pa.Table, results: pa.Table) -> pa.Table:
    """The rows, in which each that waits for one of these results has it."""
    if not len(results):
        return rows
    found = pc.index_in(rows["key"], value_set=storage.as_array(results["key"]), skip_nulls=True)
    is_found = _is_waiting(rows) & as_mask(found.is_valid())
    # Each row takes its result's columns from the results, or else from itself.
    both = pa.concat_tables([rows.select(RESULT.names), results.select(RESULT.names)])
    places = np.where(is_found, len(rows) + found.fill_null(0).to_numpy(), np.arange(len(rows)))
    columns = dict(zip(RESULT.names, both.take(places).columns, strict=True))
    columns["status"] = pc.if_else(is_found, Status.OK.value, rows["status"])
    return with_columns(rows, columns)


def _is_waiting(rows: pa.Table) -> Array:
    return as_mask(pc.equal(rows["status"], Status.WAITING))


def _last_results(night: Night, rows: pa.Table, before: pa.Table) -> pa.Table:
    """The previous rows, in which a graph that failed has its row from before it began to fail."""
    previous = night.previous_run()
    is_sought = _is_waiting(rows) & as_mask(pc.equal(before["status"], Status.FAILED))
    if previous is None or not is_sought.any():
        return before
    earlier = [each for each in storage.run_catalogs(night.store).values() if each < previous.id]
    with contextlib.suppress(DamagedError):  # Then those that are left start afresh.
        while earlier and is_sought.any():
            run = storage.Run.open(night.store, earlier.pop())
            if run.options != previous.options:
                break
            names = pc.if_else(is_sought, before["name"], "")
            older = run.rows_named(names, FORMER)
            packs = map(storage.pack_path, storage.distinct(older["pack"]))
            if any(map(night.store.damage_in, packs)):
                break
            before = storage.either(is_sought, older, before)
            is_sought &= as_mask(pc.equal(older["status"], Status.FAILED))
    return before


def _keys(night: Night, rows: pa.Table, before: pa.Table, is_usable: Array) -> tuple[Column, Array]:
    """Each graph's key, and whether it starts from its previous result.

    In a steady run an unchanged graph keeps the key that it had, however that came about. A changed
    one's key covers that of its start. One whose last result is absent or damaged starts afresh.
    """
    fresh = rows["fresh_key"]
    if not night.job.steady:
        return fresh, np.zeros(len(rows), bool)
    follows = is_usable & _is_waiting(rows)
    # A forced run solves again what had no start, and starts the rest from what they came to.
    is_same = as_mask(pc.equal(before["key" if night.job.force else "fresh_key"], fresh))
    follows &= is_same | ~_is_of_a_namesake(night, rows, before)
    has_start = follows & ~is_same
    own_keys = fresh.filter(has_start).to_pylist()
    start_keys = before["key"].filter(has_start).to_pylist()
    chained = pa.array(map(storage.result_key, own_keys, start_keys), pa.string())
    keys = storage.as_array(pc.if_else(follows, before["key"], fresh))
    return pc.replace_with_mask(keys, pa.array(has_start), chained), has_start


def _is_of_a_namesake(night: Night, rows: pa.Table, before: pa.Table) -> Array:
    """Where the previous row is from another source, and that is still among the run's."""
    is_foreign = as_mask(pc.not_equal(before["source"], rows["source"]))
    folders = tuple(f"{url}/" for url in night.job.sources)
    others = storage.distinct(before["source"].filter(is_foreign))
    still_read = [url for url in others if f"{url}/".startswith(folders) and Location(url).info()]
    return is_foreign & as_mask(storage.is_among(before["source"], still_read))


def _found_by_key(night: Night, waiting: pa.Table, damage: list[str]) -> pa.Table:
    """The stored results of some rows. The newest pack that has one is taken, unless damaged."""
    index = night.stored_keys() if len(waiting) else None
    if index is None:
        return RESULT.empty_table()
    hashes = storage.hash_texts(waiting["key"].to_pylist())
    groups = index.groups_with(hashes)
    work = work_of(waiting, night.job.options)
    if len(groups) > max(_FEW_PACKS, work.sum() / _WORK_OF_A_PACK):
        is_expensive = work >= _WORK_OF_A_PACK
        waiting = waiting.filter(is_expensive)
        groups = index.groups_with(hashes[is_expensive])

    previous = night.previous_run()
    checked = previous.packs if previous else set()  # by the plan
    packs = {index.attributes["packs"][group] for group in groups}
    wanted = storage.as_array(waiting["key"])
    found = [RESULT.empty_table()]
    for pack in sorted(packs, reverse=True):
        if not len(wanted):
            break
        try:
            with night.store.opened(storage.pack_path(pack)) as group:
                if pack not in checked:
                    group.fetch()
                records = storage.records_in(group, *storage.RESULT_FIELDS)
        except DamagedError as error:
            damage.append(str(error))
            continue
        results = storage.result_rows(pack, records)
        found.append(results.filter(pc.is_in(results["key"], wanted)))
        wanted = wanted.filter(pc.invert(pc.is_in(wanted, storage.as_array(results["key"]))))
    return pa.concat_tables(found)
