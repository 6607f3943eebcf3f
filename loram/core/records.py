"""Many records of the same fields, in flat arrays.

A record is one graph or one result, as a dictionary of arrays. Holding a batch of them end to end
lets kernels, NumPy and the stores handle thousands without a Python object for each.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from loram.core.array import Array

Record = dict[str, Array]


@dataclass(frozen=True)
class Records:
    """Each field's values end to end, and where each record starts in it and the last one ends."""

    values: dict[str, Array]
    starts: dict[str, Array]

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Records":
        """Lay records end to end. There must be at least one."""
        values = {}
        starts = {}
        for field in records[0]:
            arrays = [record[field] for record in records]
            values[field] = np.concatenate(arrays)
            starts[field] = offsets([len(array) for array in arrays])
        return cls(values, starts)

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        """The records of all the parts. A field that some parts lack is empty in their records."""
        if len(parts) == 1:
            return parts[0]
        fields = dict.fromkeys(itertools.chain.from_iterable(part.values for part in parts))
        values = {}
        starts = {}
        for field in fields:
            present = [part.values[field] for part in parts if field in part.values]
            values[field] = np.concatenate(present)
            starts[field] = offsets(np.concatenate([part.sizes(field) for part in parts]))
        return cls(values, starts)

    def __len__(self) -> int:
        any_starts = next(iter(self.starts.values()))
        return len(any_starts) - 1

    def __getitem__(self, row: int) -> Record:
        return {
            field: self.values[field][starts[row] : starts[row + 1]].copy()
            for field, starts in self.starts.items()
        }

    def __iter__(self) -> Iterator[Record]:
        return (self[row] for row in range(len(self)))

    def __or__(self, other: "Records") -> "Records":
        """The same records with the fields of both."""
        return Records(self.values | other.values, self.starts | other.starts)

    def sizes(self, field: str) -> Array:
        """How many values each record has in a field. An absent field is empty."""
        if field not in self.starts:
            return np.zeros(len(self), np.int64)
        starts = self.starts[field]
        return starts[1:] - starts[:-1]

    def owners(self, field: str) -> Array:
        """The record of each of a field's values."""
        return np.repeat(np.arange(len(self)), self.sizes(field))

    def only(self, *fields: str) -> "Records":
        """The same records with only these fields."""
        values = {field: self.values[field] for field in fields}
        starts = {field: self.starts[field] for field in fields}
        return Records(values, starts)

    def take(self, rows: Array) -> "Records":
        """The records with these numbers, in this order."""
        if len(rows) == len(self) and (rows == np.arange(len(rows))).all():
            return self
        values = {}
        starts = {}
        for field, old_starts in self.starts.items():
            sizes = old_starts[rows + 1] - old_starts[rows]
            starts[field] = offsets(sizes)
            values[field] = self.values[field][spans(old_starts[rows], sizes)]
        return Records(values, starts)

    def replaced(self, rows: Array, others: "Records") -> "Records":
        """The same records, with the others in place of those with these numbers."""
        latest = np.arange(len(self))
        latest[rows] = len(self) + np.arange(len(rows))
        return Records.joined([self, others]).take(latest)


def offsets(sizes: Sequence[int] | Array) -> Array:
    """Where parts of these sizes start when laid end to end, and where the last one ends."""
    if len(sizes) == 1:  # a graph on its own, for which the rest is slow
        return np.array([0, sizes[0]], np.int64)
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.asarray(sizes, np.int64).cumsum(out=starts[1:])  # np.cumsum is slow on a short list
    return starts


def spans(starts: Array, sizes: Array) -> Array:
    """The ranges ``start .. start + size``, end to end."""
    new_starts = offsets(sizes)
    shift = starts - new_starts[:-1]
    return np.arange(new_starts[-1]) + np.repeat(shift, sizes)
