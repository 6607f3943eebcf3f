"""Many records of the same fields, in flat arrays."""

from collections.abc import Sequence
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
        """At least one record."""
        return cls(
            {field: np.concatenate([r[field] for r in records]) for field in records[0]},
            {field: offsets([len(r[field]) for r in records]) for field in records[0]},
        )

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        """A field that some parts lack is empty in their records."""
        if len(parts) == 1:
            return parts[0]
        values, starts = {}, {}
        for field in dict.fromkeys(field for part in parts for field in part.values):
            values[field] = np.concatenate([p.values[field] for p in parts if field in p.values])
            starts[field] = offsets(np.concatenate([part.sizes(field) for part in parts]))
        return cls(values, starts)

    def __len__(self) -> int:
        return len(next(iter(self.starts.values()))) - 1

    def __getitem__(self, row: int) -> Record:
        return {
            field: self.values[field][starts[row] : starts[row + 1]].copy()
            for field, starts in self.starts.items()
        }

    def __or__(self, other: "Records") -> "Records":
        """The same records with the fields of both."""
        return Records(self.values | other.values, self.starts | other.starts)

    def sizes(self, field: str) -> Array:
        starts = self.starts.get(field)
        return np.zeros(len(self), np.int64) if starts is None else starts[1:] - starts[:-1]

    def owners(self, field: str) -> Array:
        """The record of each of a field's values."""
        return np.repeat(np.arange(len(self)), self.sizes(field))

    def only(self, *fields: str) -> "Records":
        return Records({f: self.values[f] for f in fields}, {f: self.starts[f] for f in fields})

    def take(self, rows: Array) -> "Records":
        if len(rows) == len(self) and (rows == np.arange(len(rows))).all():
            return self
        values, starts = {}, {}
        for field, old in self.starts.items():
            sizes = old[rows + 1] - old[rows]
            starts[field] = offsets(sizes)
            values[field] = self.values[field][spans(old[rows], sizes)]
        return Records(values, starts)


def offsets(sizes: Sequence[int] | Array) -> Array:
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def spans(starts: Array, sizes: Array) -> Array:
    """The ranges ``start .. start + size``, end to end."""
    ends = np.cumsum(sizes)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - (ends - sizes), sizes)
