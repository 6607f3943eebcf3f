"""Give each graph a name that no other has, and find it by that name in the previous run.

A name that occurs twice gets its source before it, as briefly as tells the graphs apart. A task
sees only its own graphs, so it gives each the name that it had. The commit then settles all the
names, and writes again the few manifests in which one changes.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError
from loram.internal import Array
from loram_flows.night.context import Night
from loram_flows.night.reading import as_unchanged
from loram_storage import pipeline as storage
from loram_storage.pipeline import (
    COORDINATE,
    MANIFEST,
    PACKS,
    RESULT,
    Column,
    Partition,
    Run,
    as_array,
    as_mask,
    hash_texts,
    thread_map,
    with_columns,
)

# What is needed of a graph's row in the previous run.
FORMER = ["name", "own_name", "source", "status", "fresh_key", *RESULT.names]


class Settled(NamedTuple):
    partitions: list[Partition]
    name_index: str  # its path


def former_rows(previous: Run | None, rows: pa.Table) -> pa.Table:
    """Each graph's row in the previous run, or a row of nulls. Its source may have moved since."""
    nothing = MANIFEST.empty_table().select(FORMER).take(pa.nulls(len(rows), pa.int64()))
    if previous is None or not len(rows):
        return nothing
    candidates = [rows["own_name"]]
    if any(partition.naming for partition in previous.partitions):
        candidates += _qualified_names(rows)
    former = nothing
    for names in candidates:  # The last that fits is the most telling.
        named = previous.rows_named(names, [*FORMER, COORDINATE])
        fits = as_mask(pc.equal(named["own_name"], rows["own_name"]))
        former = storage.either(fits, named, former)
    return former


def changes(rows: pa.Table, before: pa.Table) -> Column:
    """How each graph stands to its row in the previous run, whatever the starts."""
    is_same = as_mask(pc.equal(rows["fresh_key"].fill_null(""), before["fresh_key"].fill_null("")))
    for differs in storage.changed_coordinates(before, rows).values():
        is_same = is_same & ~differs
    return pc.if_else(before["name"].is_null(), "new", pc.if_else(is_same, "unchanged", "changed"))


def naming_of(rows: pa.Table) -> str:
    """A digest of a partition's names, which is empty if all are the graphs' own."""
    if rows["name"].equals(rows["own_name"]):
        return ""
    return storage.digest(ascii(rows["name"].to_pylist()).encode())


def settle_names(night: Night, partitions: list[Partition], kept: Collection[str]) -> Settled:
    """Tell all the graphs apart, and index their names. ``kept`` has earlier runs' manifests.

    Only the hashes of all the names are held at once.
    """
    night.expect_stores()
    renamed: dict[int, pa.Array] = {}  # all the names of each partition in which some clash

    def rows_of(number: int) -> pa.Table:
        manifest = partitions[number].manifest
        rows = storage.read_manifest(night.store, manifest, ["own_name", "source", "whole_file"])
        return with_columns(rows, {"name": renamed.get(number, rows["own_name"])})

    def own_hashes(partition: Partition) -> Array:
        with night.store.opened(partition.manifest) as manifest:
            return manifest["own_hash"]

    hashes = thread_map(own_hashes, partitions, PACKS)
    for with_whole_path in False, True:
        clashes = _clashes(hashes, rows_of)
        if not clashes:
            break
        common = _common_folder([url for rows in clashes.values() for url in rows.sources])
        for number, clash in clashes.items():
            renamed[number] = _qualify(rows_of(number), clash.rows, common, with_whole_path)
            hashes[number] = hash_texts(renamed[number].to_pylist())
    else:
        for number, clash in _clashes(hashes, rows_of).items():
            name = rows_of(number)["name"][int(clash.rows[0])].as_py()
            raise InputError(f"two graphs are named {name!r}")

    def settled(number: int) -> Partition:
        partition = partitions[number]
        naming = naming_of(rows_of(number)) if number in renamed else ""
        if naming == partition.naming:
            return partition
        rows = storage.read_manifest(night.store, partition.manifest)
        if partition.manifest in kept:
            rows = as_unchanged(rows)
        rows = _renamed(night.previous_run(), rows, renamed.get(number, rows["own_name"]))
        return replace(partition, manifest=storage.write_manifest(night.store, rows), naming=naming)

    finished = thread_map(settled, range(len(partitions)), PACKS)
    return Settled(finished, storage.write_index(night.store, hashes, {}))


def _renamed(previous: Run | None, rows: pa.Table, names: Column) -> pa.Table:
    columns = {"name": names}
    if previous is not None:
        before = previous.rows_named(names, ["name", "fresh_key", COORDINATE])
        columns["change"] = changes(rows, before)
    return with_columns(rows, columns)


def _qualified_names(rows: pa.Table) -> Iterator[pa.Array]:
    """All the names that a clash can give to some graphs, the shortest first."""
    every_row = np.arange(len(rows))
    rows = with_columns(rows, {"name": rows["own_name"]})
    sources = storage.distinct(rows["source"])
    deepest = max(source.count("/") for source in sources)
    yield _qualify(rows, every_row, common="", with_whole_path=False)
    for depth in range(1, deepest + 1):
        ends = {source: "/".join(source.split("/")[-depth:]) for source in sources}
        shortened = pa.array(map(ends.get, rows["source"].to_pylist()), pa.string())
        with_ends = with_columns(rows, {"source": shortened})
        yield _qualify(with_ends, every_row, common="", with_whole_path=True)


class _Clash(NamedTuple):
    """The graphs of one partition whose names other graphs have too."""

    rows: Array
    sources: list[str]


def _clashes(hashes: list[Array], rows_of: Callable[[int], pa.Table]) -> dict[int, _Clash]:
    """By partition. Only the partitions with a repeated hash are read, to compare the names."""
    every = np.sort(np.concatenate([np.zeros(0, np.uint64), *hashes]))
    repeated = np.unique(every[1:][every[1:] == every[:-1]])
    if not len(repeated):
        return {}
    suspects = {}
    for number, held in enumerate(hashes):
        nearest = repeated.take(np.searchsorted(repeated, held), mode="clip")
        rows = np.flatnonzero(nearest == held)
        if len(rows):
            table = rows_of(number).select(["name", "source"]).take(rows)
            source = pc.dictionary_encode(table["source"])
            suspects[number] = pa.table({"row": rows, "name": table["name"], "source": source})

    names = as_array(pa.concat_tables(suspects.values())["name"])
    codes = pc.dictionary_encode(names).indices.to_numpy()
    is_clash = np.bincount(codes)[codes] > 1
    clashes = {}
    start = 0
    for number, table in suspects.items():
        clashing = table.filter(is_clash[start : start + len(table)])
        start += len(table)
        if len(clashing):
            sources = storage.distinct(clashing["source"].cast(pa.string()))
            clashes[number] = _Clash(clashing["row"].to_numpy(), sources)
    return clashes


def _common_folder(urls: list[str]) -> str:
    """The deepest folder that holds all these addresses, with a slash at its end."""
    folder = urls[0].rpartition("/")[0]
    for url in urls:
        while "/" in folder and not url.startswith(f"{folder}/"):
            folder = folder.rpartition("/")[0]
    return f"{folder}/"


def _qualify(table: pa.Table, rows: Array, common: str, with_whole_path: bool) -> pa.Array:
    """A table's names, with the source before the own name in some rows.

    A file with one graph is named by its path from the ``common`` folder. A store's graphs get the
    store's name before theirs, or else that path.
    """
    names = table["name"].to_pylist()
    own_names = table["own_name"].to_pylist()
    sources = table["source"].to_pylist()
    is_whole_file = as_mask(table["whole_file"])
    short_names = {source: storage.store_name(source) for source in set(sources)}
    for row in rows.tolist():
        path = sources[row].removeprefix(common)
        if is_whole_file[row]:
            names[row] = path
        elif with_whole_path:
            names[row] = f"{path}/{own_names[row]}"
        else:
            names[row] = f"{short_names[sources[row]]}/{own_names[row]}"
    return pa.array(names, pa.string())
