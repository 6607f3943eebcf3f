"""What a run knows of each distinct result, in arrays that are filled as the results turn up."""

import contextlib
import ctypes
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import TRIALS, Array
from loram_storage.stores.result_packs import STATS, Rows

_NARROW = {float: np.float64, int: np.int16, bool: np.bool_}
_SLICE = 1 << 16  # graphs whose trials are laid out at a time


class Ledger:
    def __init__(self, keys: pa.Array, lambdas: int) -> None:
        count, self.keys = len(keys), keys
        self.packs = {"": 0}  # numbered
        self.pack, self.slot = np.zeros((2, count), np.int32)
        self.reused = np.zeros(count, bool)
        self.errors: dict[int, str] = {}
        self.stats: list[Array] = [np.full(count, np.nan) for _ in STATS]
        self.trials: list[Array] = [
            np.empty((count, lambdas), _NARROW[kind]) for kind in TRIALS.values()
        ]
        self.trial_counts = np.zeros(count, np.int32)

    def enter(self, results: Array, rows: Rows) -> None:
        self.place(results, rows.pack, rows.slots)
        self.trial_counts[results] = rows.trial_counts
        for column, values in zip(self.stats, rows.stats.T, strict=True):
            column[results] = values
        places = np.repeat(results, rows.trial_counts), _within(rows.trial_counts)
        for column, values in zip(self.trials, rows.trials.T, strict=True):
            column[places] = values

    def place(self, results: Array, pack: str, slots: Array) -> None:
        self.pack[results], self.slot[results] = self.packs.setdefault(pack, len(self.packs)), slots

    def missing(self) -> Array:
        return np.flatnonzero((self.pack == 0) & (pc.binary_length(self.keys).to_numpy() > 0))

    def stat_columns(self, results: Array) -> dict[str, pa.Array]:
        """The ledger gives up each column as it goes, and its trials first."""
        self.trials.clear()
        return _columns(STATS, (self.stats.pop(0)[results] for _ in STATS))

    def trial_tables(self, results: Array, names: pa.Array) -> Iterator[pa.Table]:
        """One row for each λ of each graph, in at least one part."""
        for start in range(0, max(len(results), 1), _SLICE):
            some = results[start : start + _SLICE]
            owner = np.repeat(np.arange(len(some)), counts := self.trial_counts[some])
            places = some[owner], _within(counts)
            trials = [column[places] for column in self.trials]
            selected = trials[0] == self.stats[list(STATS).index("lam")][some[owner]]
            columns = _columns(TRIALS, trials)
            yield pa.table({"name": names.take(start + owner), **columns, "selected": selected})


def release_memory() -> None:
    """Both allocators hold on to what is freed, which at a million graphs is much."""
    pa.default_memory_pool().release_unused()
    with contextlib.suppress(AttributeError, OSError, TypeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def _within(counts: Array) -> Array:
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _columns(kinds: Mapping[str, type], columns: Iterable[Array]) -> dict[str, pa.Array]:
    typed = {}
    for (name, kind), values in zip(kinds.items(), columns, strict=True):
        absent = np.isnan(values)
        typed[name] = pa.array(np.where(absent, 0, values).astype(kind, copy=False), mask=absent)
    return typed
