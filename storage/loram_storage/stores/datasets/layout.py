"""A dataset as variables that are read a cell at a time, encoded by the CF conventions.

Some dimensions are cut into steps. A *cell* is one step along each of those, and all of the others.
"""

import functools
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from loram.graph import TEXT
from loram.internal import ABSENT, GRAPH_VARIABLES, Array, Encoding
from loram_storage.stores.columns import Column
from loram_storage.stores.coordinates import coordinate_in, free_name
from loram_storage.stores.datasets.rows import Reader

Cell = Mapping[str, slice]  # along the stepped dimensions that a variable has
Read = Callable[[Cell], Array]

# What a run knows of a graph besides `GRAPH_VARIABLES`.
_RUN_VARIABLES = {
    "name": Encoding(TEXT, {}),
    "error": Encoding(TEXT, {}),
    "reused": Encoding(np.dtype(np.int8), {"_FillValue": ABSENT}),
    "change": Encoding(TEXT, {}),
    "graph_source": Encoding(TEXT, {}),
    "remarks": Encoding(TEXT, {}),
}
# The summary's columns whose names an edge's variables have.
_COLUMN_OF = {"graph_status": "status", "graph_source": "source"}
_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    encoding: Encoding
    read: Read
    is_coordinate: bool = False


@dataclass(frozen=True)
class DatasetLayout:
    sizes: Mapping[str, int]
    steps: Mapping[str, int]
    variables: Mapping[str, Variable]
    stamp: Callable[[Cell], Any]  # changes whenever the values in a cell may

    def shape(self, variable: Variable) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in variable.dims)

    def cell_shape(self, variable: Variable) -> tuple[int, ...]:
        spans = (
            min(self.steps.get(dim, self.sizes[dim]), self.sizes[dim]) for dim in variable.dims
        )
        return tuple(max(span, 1) for span in spans)

    def cells(self, box: Mapping[str, slice]) -> Iterator[Cell]:
        """The cells that a box reaches into, along those of its dimensions that are stepped."""
        along_dims = {}
        for dim, step in self.steps.items():
            if dim in box:
                starts = range(box[dim].start - box[dim].start % step, box[dim].stop, step)
                along_dims[dim] = [slice(at, min(at + step, self.sizes[dim])) for at in starts]
        for parts in itertools.product(*along_dims.values()):
            yield dict(zip(along_dims, parts, strict=True))

    def cf_attributes(self, variable: Variable) -> dict[str, Any]:
        """A variable's attributes, with the list of the coordinates that are no dimension's own."""
        auxiliary = [
            name
            for name, other in self.variables.items()
            if other.is_coordinate
            and name not in self.sizes
            and set(other.dims) <= set(variable.dims)
        ]
        if variable.is_coordinate or not auxiliary:
            return dict(variable.encoding.attributes)
        return {**variable.encoding.attributes, "coordinates": " ".join(auxiliary)}


def graph_variables(
    reader: Reader, dims: tuple[str, ...], table_of: Callable[[Cell], pa.Table]
) -> dict[str, Variable]:
    """A variable for each column of the summary. ``table_of`` gives the rows of a cell."""
    variables = {}
    for name, encoding in (GRAPH_VARIABLES | _RUN_VARIABLES).items():
        if name not in reader.lacks:
            read = functools.partial(_figure, table_of, _COLUMN_OF.get(name, name), encoding)
            variables[name] = Variable(dims, encoding, read)
    return variables


def listed_coordinates(
    columns: pa.Schema, dim: str, table_of: Callable[[Cell], pa.Table], taken: Collection[str]
) -> dict[str, Variable]:
    """The coordinates of graphs that are listed along one dimension. Some graphs may lack some."""
    variables: dict[str, Variable] = {}
    for column in columns:
        name = free_name(column.name, {*taken, *variables})
        # A user's coordinate may be negative, so only the lowest number can mark its gaps.
        absent = ABSENT if pa.types.is_boolean(column.type) else int(np.iinfo(np.int64).min)
        encoding = column_encoding(column.type, absent)
        read = functools.partial(_listed_coordinate, table_of, column, encoding)
        variables[name] = Variable((dim,), encoding, read, is_coordinate=True)
    return variables


def column_encoding(kind: pa.DataType, absent: int | None = None) -> Encoding:
    """How a coordinate of an Arrow type is stored.

    ``absent`` marks nulls among whole numbers and booleans, which xarray then gives as floats.
    """
    masked = {} if absent is None else {"_FillValue": absent}
    if pa.types.is_timestamp(kind):
        units = f"{_TIME_UNITS[kind.unit]} since 1970-01-01"
        return Encoding(np.dtype(np.int64), {"units": units, "calendar": "proleptic_gregorian"})
    if pa.types.is_duration(kind):
        decoded = f"timedelta64[{kind.unit}]"
        return Encoding(np.dtype(np.int64), {"units": _TIME_UNITS[kind.unit], "dtype": decoded})
    if pa.types.is_boolean(kind):
        return Encoding(np.dtype(np.int8), masked or {"dtype": "bool"})
    if pa.types.is_integer(kind):
        return Encoding(np.dtype(np.int64 if masked else kind.to_pandas_dtype()), masked)
    if pa.types.is_floating(kind):
        return Encoding(np.dtype(kind.to_pandas_dtype()), {})
    return Encoding(TEXT, {})


def encode_column(column: Column, encoding: Encoding) -> Array:
    """A column's values as they are stored. Text comes as Python objects, and is empty for null."""
    if encoding.dtype == TEXT:
        return np.asarray(column.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False))
    if encoding.dtype.kind == "f" or pa.types.is_temporal(column.type):
        # Nulls become NaN or NaT, and xarray knows the whole number that NaT is.
        return np.asarray(column.to_numpy(zero_copy_only=False)).astype(encoding.dtype)
    numbers = column.cast(pa.from_numpy_dtype(encoding.dtype)).fill_null(encoding.absent or 0)
    return np.asarray(numbers.to_numpy(zero_copy_only=False))


def cell_lengths(cell: Cell) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in cell.values())


def _figure(
    table_of: Callable[[Cell], pa.Table], column: str, encoding: Encoding, cell: Cell
) -> Array:
    return encode_column(table_of(cell)[column], encoding).reshape(cell_lengths(cell))


def _listed_coordinate(
    table_of: Callable[[Cell], pa.Table], column: pa.Field, encoding: Encoding, cell: Cell
) -> Array:
    return encode_column(coordinate_in(table_of(cell), column.name, column.type), encoding)
