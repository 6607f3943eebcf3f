"""A run as it is stored: a catalog that lists its partitions, and an index of its names."""

import functools
import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import Options
from loram_storage.io.parallel import PACKS, prefetch
from loram_storage.stores.catalogs import Catalog
from loram_storage.stores.columns import (
    Column,
    as_array,
    as_mask,
    concatenate,
    distinct,
    in_tables_of,
    is_among,
)
from loram_storage.stores.indexes import Index, hash_texts
from loram_storage.stores.manifests import (
    COORDINATE,
    MANIFEST,
    Partition,
    read_manifest,
    status_by_pack,
)
from loram_storage.stores.result_packs import options_from
from loram_storage.stores.selection import Selection
from loram_storage.stores.stacks import Stack
from loram_storage.stores.store import Store

# Rows that are handled at a time where many partitions share packs. With more, a pack is read less
# often, and more is held in memory.
WINDOW_ROWS = 1 << 17


def run_of(catalog_id: str) -> str:
    """The run that a catalog is of. Pruning writes it again, under the run's id and a suffix."""
    return catalog_id.partition("+")[0]


def run_catalogs(store: Store) -> dict[str, str]:
    """Each complete run's newest catalog, oldest run first."""
    return {run_of(name): name for name in store.catalog_ids()}


class Run:
    """One run of a store of results."""

    def __init__(self, store: Store, catalog: Catalog) -> None:
        self.store = store
        self.catalog = catalog
        self.id = run_of(catalog.id)
        self.about = catalog.attributes

    @staticmethod
    def open(store: Store, catalog_id: str) -> "Run":
        catalog = store.catalog(catalog_id)
        kind = Run if "partitions" in catalog.arrays else _RunOfFormat1
        return kind(store, catalog)

    def __reduce__(self) -> tuple[Any, ...]:
        """A run travels to a worker without what it has read so far."""
        return type(self), (self.store, self.catalog)

    @functools.cached_property
    def partitions(self) -> list[Partition]:
        return [Partition.from_json(text) for text in self.catalog.texts("partitions")]

    @functools.cached_property
    def options(self) -> Options:
        return options_from(self.about["options"])

    @functools.cached_property
    def selection(self) -> Selection:
        return Selection.of(self.about.get("select", []))

    @functools.cached_property
    def stacks(self) -> dict[Stack, list[str]]:
        """The arrays that the run read, each with the stamps of its blocks."""
        stored = [json.loads(text) for text in self.catalog.texts("stacks")]
        return {Stack.from_json(each["stack"]): each["pieces"] for each in stored}

    @property
    def inputs(self) -> list[str | None]:
        """What the run read, and the store that it is in. No output may land on those."""
        return [*self.about["sources"], self.about.get("truth"), self.store.root.url]

    @property
    def graphs(self) -> int:
        return sum(partition.graphs for partition in self.partitions)

    @property
    def failed(self) -> int:
        return sum(partition.failed for partition in self.partitions)

    @property
    def unsolved(self) -> int:
        """The graphs that failed or are missing."""
        return sum(partition.unsolved for partition in self.partitions)

    @property
    def packs(self) -> set[str]:
        return {pack for partition in self.partitions for pack in partition.packs}

    @property
    def groups(self) -> set[str]:
        """The paths of all the sealed groups that the run names."""
        paths = {path for partition in self.partitions for path in partition.groups}
        indexes = self.about.get("name_index"), self.about.get("key_index")
        return paths | {path for path in indexes if path}

    @property
    def stamps(self) -> dict[str, str]:
        """How the store listed the run's groups when they were known to be sound, by path."""
        listings: dict[str, str] = self.about.get("listings", {})
        return listings

    def mapping(self, name: str) -> dict[str, Any]:
        """An array of the catalog that holds a key and a value in each row, as JSON."""
        return dict(json.loads(text) for text in self.catalog.texts(name))

    def rows(self, partition: Partition, columns: Sequence[str] | None = None) -> pa.Table:
        """These columns of a partition's manifest, or else all."""
        return read_manifest(self.store, partition.manifest, columns)

    def each_manifest(
        self, partitions: Iterable[Partition], columns: Sequence[str] | None = None
    ) -> Iterator[pa.Table]:
        """``rows`` for some partitions in turn, with the next ones on their way."""
        width = 2 if self.store.root.is_local else 4 * PACKS
        return prefetch(lambda partition: self.rows(partition, columns), partitions, width)

    def windows(
        self, partitions: Iterable[Partition], columns: Sequence[str]
    ) -> Iterator[pa.Table]:
        """The rows of some partitions, in tables that each hold many of them."""
        return in_tables_of(WINDOW_ROWS, self.each_manifest(partitions, columns))

    def errors(self) -> dict[str, str]:
        """Of the graphs that failed, by name."""
        errors: dict[str, str] = {}
        partitions = [partition for partition in self.partitions if partition.failed]
        for rows in self.each_manifest(partitions, ["name", "error"]):
            failed = rows.filter(rows["error"].is_valid())
            errors.update(zip(failed["name"].to_pylist(), failed["error"].to_pylist(), strict=True))
        return errors

    def partitions_with(self, names: Iterable[str]) -> list[int]:
        """The numbers of the partitions that may hold these names, in any case of letters."""
        if len(self.partitions) <= 1:
            return list(range(len(self.partitions)))
        return self._name_index.groups_with(hash_texts(names))

    def rows_named(self, names: Column, columns: Sequence[str]) -> pa.Table:
        """The row of each name, or a row of nulls. ``columns`` has to include ``name``."""
        names = as_array(names)
        partitions = [self.partitions[i] for i in self.partitions_with(names.to_pylist())]
        found = [MANIFEST.empty_table().select([name for name in columns if name != COORDINATE])]
        for rows in self.windows(partitions, columns):
            found.append(rows.filter(pc.is_in(rows["name"], value_set=names)))
        rows = concatenate(found)
        return rows.take(pc.index_in(names, value_set=as_array(rows["name"]), skip_nulls=True))

    def row_numbers(self, names: Sequence[str]) -> dict[str, int]:
        """Where some of the run's graphs stand in its summary."""
        numbers = {}
        for number in self.partitions_with(names) if names else []:
            held = self.rows(self.partitions[number], ["name"])["name"]
            for row in np.flatnonzero(as_mask(is_among(held, names))).tolist():
                numbers[held[row].as_py()] = self.first_rows[number] + row
        return numbers

    @functools.cached_property
    def first_rows(self) -> list[int]:
        """The row of the summary at which each partition starts, and where the last one ends."""
        return [0, *itertools.accumulate(partition.graphs for partition in self.partitions)]

    @functools.cached_property
    def _name_index(self) -> Index:
        return Index(self.store, self.about["name_index"])


class _RunOfFormat1(Run):
    """Its catalog has the rows itself, and reads as the manifest of a single partition."""

    @functools.cached_property
    def partitions(self) -> list[Partition]:
        packs = self._column("pack")
        return [Partition("", graphs=len(packs), failed=packs.null_count, packs=distinct(packs))]

    def rows(self, partition: Partition, columns: Sequence[str] | None = None) -> pa.Table:
        names = [name for name in columns or MANIFEST.names if name in MANIFEST.names]
        return pa.table({name: self._column(name) for name in names})

    def _column(self, name: str) -> Column:
        """The catalog has empty text for null."""
        arrays = self.catalog.arrays
        if name == "status":
            return status_by_pack(self._column("pack"))
        if name not in arrays:
            name = {"fresh_key": "key", "own_name": "name"}.get(name, name)
        if name not in arrays:
            return pa.nulls(len(arrays["slot"]), MANIFEST.field(name).type)
        if arrays[name].type != pa.large_string():
            return arrays[name]
        return pc.if_else(pc.equal(arrays[name], ""), None, arrays[name]).cast(pa.string())
