"""What listing and reading give, and how many graphs they take, without loading zarr."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from loram import InputError
from loram.internal import Array, Records

MAX_GRAPHS = 100_000_000  # in one run


class NotAStore(InputError):
    """A zip archive that holds no zarr store."""


class LeftOut(InputError):
    """An array that is no graph. The message says what it is instead."""


def check_graph_count(count: int, what: str = "the run") -> None:
    """A few bytes of metadata can declare any number of graphs."""
    if count > MAX_GRAPHS:
        raise InputError(
            f"{what} has {count:,} graphs, and the limit for one run is {MAX_GRAPHS:,}; split "
            "them over several stores and runs"
        )


@dataclass(frozen=True)
class ReadGraphs:
    """Some graphs in flat arrays. A row counts all of them, whether they were read or not."""

    names: pa.Array
    rows: Array  # of the graphs that were read, ascending
    graphs: Records | None  # one record for each of `rows`, with the fields of a corpus's pack
    coordinates: dict[str, pa.Array] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)  # for the rows that were not read
    warnings: dict[int, str] = field(default_factory=dict)  # a warning on each line
    missing: frozenset[int] = frozenset()  # those among them whose matrix is all NaN
    in_block: Array | slice = field(default_factory=lambda: slice(None))  # the graphs selected
    lasting: bool = True  # false if another try might not meet the same errors

    @classmethod
    def unread(cls, names: pa.Array, error: str) -> "ReadGraphs":
        """Graphs that all fail, with an error that may pass."""
        errors = dict.fromkeys(range(len(names)), error)
        return cls(names, np.zeros(0, np.int64), None, errors=errors, lasting=False)
