"""Step 3: give each graph a name that no other has, and index the names.

A name that occurs twice gets its source before it, as briefly as tells the graphs apart. Only the
hashes of all the names are held at once.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError
from loram.internal import Array
from loram_storage.io.parallel import PACKS, thread_map
from loram_storage.io.stamps import digest
from loram_storage.pipeline.partitioning import PlannedPartition, gather
from loram_storage.pipeline.workspace import Workspace
from loram_storage.stores.columns import as_array, as_mask, distinct, with_columns
from loram_storage.stores.indexes import hash_texts, write_index
from loram_storage.stores.stacks import store_name


class Names(NamedTuple):
    name_index: str  # its path
    namings: dict[int, str]  # for each partition with a clash, the scratch file of its names


def name_graphs(work: Workspace, partitions: Sequence[PlannedPartition]) -> Names:
    work.expect_stores()

    def own_hashes(partition: PlannedPartition) -> Array:
        return hash_texts(gather(work, partition, ["own_name"])["own_name"].to_pylist())

    hashes = thread_map(own_hashes, partitions, PACKS)
    renamed: dict[int, pa.Array] = {}  # all the names of each partition in which some changed

    def rows_of(number: int) -> pa.Table:
        rows = gather(work, partitions[number], ["own_name", "source", "whole_file"])
        return with_columns(rows, {"name": renamed.get(number, rows["own_name"])})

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

    namings = {}
    for number, names in renamed.items():
        # The file is named by its content, so that the next run can tell whether the names hold.
        namings[number] = f"names-{digest(ascii(names.to_pylist()).encode())}"
        work.scratch.write(namings[number], pa.table({"name": names}))
    return Names(write_index(work.store, hashes, {}), namings)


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
            sources = distinct(clashing["source"].cast(pa.string()))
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
    short_names = {source: store_name(source) for source in set(sources)}
    for row in rows.tolist():
        path = sources[row].removeprefix(common)
        if is_whole_file[row]:
            names[row] = path
        elif with_whole_path:
            names[row] = f"{path}/{own_names[row]}"
        else:
            names[row] = f"{short_names[sources[row]]}/{own_names[row]}"
    return pa.array(names, pa.string())
