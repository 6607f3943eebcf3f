"""A run's summary table: read by the column or by the row, and added up."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from loram.internal import Array
from loram_storage.errors import DamagedError
from loram_storage.io.markers import SUMMARY
from loram_storage.io.parallel import PACKS, thread_map
from loram_storage.stores.columns import Column, as_mask, conform
from loram_storage.stores.coordinates import coordinate_of
from loram_storage.stores.outputs import checked_table
from loram_storage.stores.result_packs import RESULT
from loram_storage.stores.runs import Run, run_of
from loram_storage.stores.selection import Coordinates, Selection
from loram_storage.stores.store import Store

Totals = dict[str, float]

# Each total of a run: the summary's column that it comes from, and what to add up of that column.
_TOTALS: dict[str, tuple[str, Callable[[Column], Column]]] = {
    "graphs": ("status", pc.is_valid),
    "failed": ("status", lambda status: pc.equal(status, "failed")),
    "missing": ("status", lambda status: pc.equal(status, "missing")),
    "new": ("change", lambda change: pc.equal(change, "new")),
    "changed": ("change", lambda change: pc.equal(change, "changed")),
    "with_truth": ("shd", pc.is_valid),
    "with_cut_share": ("cut_share", pc.is_valid),
} | {
    column: (column, lambda values: values)
    for column in (
        "reused",
        "optimal",
        "kept",
        "removed_cycle",
        "removed_weak",
        "removed_share",
        "cut_share",
        "reciprocal_share",
        "seconds",
        "shd",
    )
}

# The latest runs that `loram info` and the report show over time.
HISTORY_RUNS = 60


class Summary:
    """A run's ``summary.parquet``, of which only what is asked for is held in memory.

    A figure that is newer than the run can be asked for too, and is null.
    """

    def __init__(self, file: pq.ParquetFile) -> None:
        self._file = file
        self.schema = file.schema_arrow
        self.column_names: list[str] = self.schema.names
        # The column of each coordinate, by the coordinate's name.
        named = {coordinate_of(column): column.name for column in self.schema}
        self.coordinates = {name: column for name, column in named.items() if name is not None}

    def __len__(self) -> int:
        return int(self._file.metadata.num_rows)

    def parts(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """These columns, or else all, a group of rows at a time."""
        for group in range(self._file.num_row_groups):
            yield self._read(group, columns or self.column_names)

    def coordinate_parts(self) -> Iterator[Coordinates]:
        for part in self.parts(list(self.coordinates.values())) if self.coordinates else []:
            yield dict(zip(self.coordinates, part.columns, strict=True))

    def selected_rows(self, selection: Selection) -> Array:
        flags = [np.zeros(0, bool)]
        for part in self.parts(["status", *self.coordinates.values()]):
            coordinates = {name: part[column] for name, column in self.coordinates.items()}
            flags.append(selection.keeps(coordinates, len(part)))
        return np.flatnonzero(np.concatenate(flags))

    def values(self, column: str, absent: float | None = None) -> Array:
        """A column of numbers. Nulls become ``absent``, or else are left out."""
        parts = [self._schema([column]).empty_table(), *self.parts([column])]
        values = pa.concat_tables(parts)[column]
        values = values.drop_null() if absent is None else values.fill_null(absent)
        return np.array(values.to_numpy())

    def take(self, rows: Iterable[int] | Array, columns: Sequence[str]) -> pa.Table:
        """Some rows by their numbers, in that order."""
        wanted = np.fromiter(rows, np.int64)
        rising = np.sort(wanted)
        taken = [self._schema(columns).empty_table()]
        start = 0
        for group in range(self._file.num_row_groups):
            end = start + self._file.metadata.row_group(group).num_rows
            inside = rising[np.searchsorted(rising, start) : np.searchsorted(rising, end)]
            if len(inside):
                part = self._read(group, columns)
                taken.append(part.take(inside - start))
            start = end
        return pa.concat_tables(taken).take(np.searchsorted(rising, wanted))

    def first_rows(self, column: str, value: str, count: int) -> list[int]:
        """The numbers of the first rows that have a value in a column."""
        matches = [np.zeros(0, bool)]
        for part in self.parts([column]) if count else []:
            matches.append(as_mask(pc.equal(part[column], value)))
        return [int(row) for row in np.flatnonzero(np.concatenate(matches))[:count]]

    def totals(self) -> Totals:
        totals: Totals = dict.fromkeys(_TOTALS, 0)
        for part in self.parts(sorted({column for column, _ in _TOTALS.values()})):
            for name, (column, terms) in _TOTALS.items():
                totals[name] += pc.sum(terms(part[column]), min_count=0).as_py()
        return totals

    def _schema(self, columns: Sequence[str]) -> pa.Schema:
        known = {column.name: column for column in [*RESULT, *self.schema]}
        return pa.schema(known[name] for name in columns)

    def _read(self, group: int, columns: Sequence[str]) -> pa.Table:
        stored = [name for name in columns if name in self.column_names]
        part = self._file.read_row_group(group, stored, use_threads=False)
        return conform(part, self._schema(columns))


@contextlib.contextmanager
def open_summary(run: Run) -> Iterator[Summary]:
    with checked_table(run, SUMMARY) as path, pq.ParquetFile(path) as file:
        yield Summary(file)


def rows_of_largest(values: Array, count: int) -> Array:
    """The rows of the ``count`` largest values: largest first, and equal ones by row."""
    rows = np.arange(min(count, len(values)))
    if 0 < count < len(values):  # sorting only those that are wanted is much quicker
        least = np.partition(values, -count)[-count]
        above = np.flatnonzero(values > least)
        rows = np.concatenate([above, np.flatnonzero(values == least)[: count - len(above)]])
    return rows[np.argsort(-values[rows], kind="stable")]


def night_of(run_id: str, totals: Totals) -> dict[str, Any]:
    """The few figures by which runs are compared over time. A mean of nothing is None."""
    solved = totals["graphs"] - totals["failed"] - totals.get("missing", 0)
    with_share = totals.get("with_cut_share")  # which the runs of earlier releases lack
    return {
        "run": run_id,
        "graphs": totals["graphs"],
        "failed": totals["failed"],
        "new": totals["new"],
        "changed": totals["changed"],
        "removed_share": totals["removed_share"] / solved if solved else None,
        "cut_share": totals["cut_share"] / with_share if with_share else None,
        "shd": totals["shd"] / totals["with_truth"] if totals["with_truth"] else None,
    }


def history(
    store: Store, catalog_ids: Sequence[str], known: Iterable[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """``night_of`` for the runs of these catalogs, but for those that are damaged.

    A run keeps the history up to itself. Those in ``known`` are taken from there, unread.
    """
    nights = {night["run"]: dict(night) for night in known}

    def night(catalog_id: str) -> dict[str, Any] | None:
        if run_of(catalog_id) in nights:
            return nights[run_of(catalog_id)]
        try:
            run = Run.open(store, catalog_id)
            if "totals" in run.about:
                return night_of(run.id, run.about["totals"])
            with open_summary(run) as summary:
                return night_of(run.id, summary.totals())
        except DamagedError:  # `loram verify` names it.
            return None

    return [found for found in thread_map(night, catalog_ids, PACKS) if found]
