"""One view of pandas, polars and Arrow tables, none of which is imported unless the user has."""

import math
import sys
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError


def is_a(thing: Any, module: str, *classes: str) -> bool:
    """``isinstance`` without an import: nothing is of a library that has not been loaded."""
    library = sys.modules.get(module)
    return any(isinstance(thing, getattr(library, name, ())) for name in classes)


def is_missing_value(cell: Any) -> bool:
    """Whether it is None, NaN, or what pandas has in their place: NA and NaT."""
    if isinstance(cell, str | int):
        return False
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    pandas = sys.modules.get("pandas")
    return (
        cell is None or cell is getattr(pandas, "NA", None) or cell is getattr(pandas, "NaT", None)
    )


def is_table(thing: Any) -> bool:
    return (
        is_a(thing, "pandas", "DataFrame")
        or is_a(thing, "polars", "DataFrame")
        or is_a(thing, "pyarrow", "Table", "RecordBatch")
    )


class Frame:
    """A user's table, which is never changed. Columns go by position."""

    def __init__(self, table: Any) -> None:
        self.table = table
        self.height = len(table)
        self.is_pandas = is_a(table, "pandas", "DataFrame")
        self.is_polars = is_a(table, "polars", "DataFrame")
        self.header: list[Any]
        if self.is_pandas:
            self.header = table.columns.tolist()
        elif self.is_polars:
            self.header = list(table.columns)
        else:
            self.header = list(table.column_names)

    def has_default_header(self) -> bool:
        """Whether the columns have the names that pandas or polars gives to unnamed ones."""
        numbers = range(len(self.header))
        return self.header in (list(numbers), [f"column_{i}" for i in numbers])

    def with_index_as_columns(self) -> "Frame":
        """With the named levels of a pandas index as its first columns, where a CSV has them."""
        if not self.is_pandas:
            return self
        levels = [name for name in self.table.index.names if name not in (None, *self.header)]
        return Frame(self.table.reset_index(level=levels)) if levels else self

    def row_name(self, row: int) -> Any:
        """What the user calls a row: its label in pandas, and otherwise its position."""
        return self.table.index.tolist()[row] if self.is_pandas else row

    def cells(self, column: int, limit: int | None = None) -> list[Any]:
        """A column's values, or the first ``limit`` of them, with None for a missing one."""
        if self.is_pandas:
            return list(self._series(column, limit).to_numpy(object, na_value=None))
        if self.is_polars:
            return list(self.table.to_series(column)[:limit].to_list())
        return list(self.table[column][:limit].to_pylist())

    def floats(self, column: int) -> Array:
        """A column of weights, with NaN for a missing one."""
        try:
            if self.is_pandas:
                return _series_floats(self._series(column))
            return np.array(self.cells(column), np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            name = self.header[column]
            raise InputError(f"the weights in column {name!r} must be numbers: {error}") from None

    def _series(self, column: int, limit: int | None = None) -> Any:
        """A column of a pandas table. Where its name is enough to find it, that is quicker."""
        name = self.header[column]
        has_plain_name = isinstance(name, str) and self.table.columns.is_unique
        if limit is None and has_plain_name:
            return self.table[name]
        return self.table.iloc[:limit, column]

    def filtered(self, rows: Array) -> Any:
        """A copy of the table with the rows that a mask chooses."""
        return self.table[rows].copy() if self.is_pandas else self.table.filter(rows)

    def zeroed(self, rows_by_column: dict[int, Array]) -> Any:
        """A copy of the table with zeros in some rows of some columns."""
        table = self.table.copy() if self.is_pandas else self.table
        for column, rows in rows_by_column.items():
            name = self.header[column]
            if self.is_pandas:
                cells = table.iloc[:, column].to_numpy(copy=True)
                cells[rows] = 0
                table.iloc[:, column] = cells
            elif self.is_polars:
                series = table.to_series(column).clone()
                table = table.with_columns(series.scatter(rows, 0))
            else:
                cells = self.cells(column)
                for row in rows.tolist():
                    cells[row] = type(cells[row])(0)
                array = sys.modules["pyarrow"].array(cells, table[column].type)
                table = table.set_column(column, name, array)
        return table


def _series_floats(series: Any) -> Array:
    """pandas would drop an imaginary part, and make a huge number of a missing duration."""
    kind = series.dtype.kind
    if kind in "cM":
        raise TypeError(f"they are of type {series.dtype}")
    floats: Array = series.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(series.isna(), np.nan, floats) if kind == "m" else floats
