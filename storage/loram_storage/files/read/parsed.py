"""What every reader returns: a graph, how it was read, and the rows that it was made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from loram import Graph
from loram.internal import Array


class Rows(NamedTuple):
    """The file's edges as it lists them, repeats included, with all that it says of each."""

    src: Array  # node numbers
    dst: Array
    table: pa.Table  # every column or attribute under its name, with text as it was written
    ends: tuple[int, int]  # which of its columns name the source and the target


@dataclass(frozen=True)
class Parsed:
    graph: Graph
    format: str  # as in "a comma-separated edge list" or "DOT"
    direction: str  # as in "pre → post" or "row → column"
    weight: str  # as in "column 'synapses'" or "none, so 1"
    rows: Callable[[], Rows] | None = None  # a matrix has none; made only on request
