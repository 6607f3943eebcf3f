"""One view of pandas, polars and Arrow tables, none of which is imported unless the user has."""

import math
import sys
from functools import cached_property
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.reading.table import SAMPLE_SIZE, Column, Table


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
        names = table.columns if self.is_pandas or self.is_polars else table.column_names
        self.header: list[Any] = list(names)

    def as_table(self) -> Table:
        """The table as its CSV would have it, with a pandas index in front that says anything."""
        header = list(self.header)
        columns: list[Column] = [_FrameColumn(self, i) for i in range(len(header))]
        if not self.is_pandas:
            return Table(header, columns, np.arange(self.height))

        index = self.table.index
        if self.table.columns.nlevels > 1:
            raise InputError("the table has two levels of header; give each column one name")
        is_counting = index.dtype.kind in "iu" and index.name is None
        is_square = len(index) == len(header) > 0 and set(index) == set(header)
        if not is_counting or (is_square and not columns[0].is_text):
            for level in reversed(range(index.nlevels)):
                name = index.names[level]
                if name is None or name not in self.header:
                    header.insert(0, "" if name is None else name)
                    cells = index.get_level_values(level).to_numpy(object, na_value=None)
                    columns.insert(0, Column(cells))
        # A pivot says what its columns are, as a title might.
        axis = self.table.columns.name
        remarks = [] if axis is None else [f"columns are {axis}"]
        return Table(header, columns, index, remarks=remarks)

    def cells(self, column: int, limit: int | None = None) -> list[Any]:
        """A column's values, or the first ``limit`` of them, with None for a missing one."""
        if self.is_pandas:
            series = self.series(column, limit)
            if series.dtype.kind in "mM":  # which would keep their NaT
                series = series.astype(object)
            return list(series.to_numpy(object, na_value=None))
        if self.is_polars:
            return list(self.table.to_series(column)[:limit].to_list())
        return list(self.table[column][:limit].to_pylist())

    def series(self, column: int, limit: int | None = None) -> Any:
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


class _FrameColumn(Column):
    def __init__(self, frame: Frame, position: int) -> None:
        super().__init__(None)
        self._frame = frame
        self._position = position

    def listed(self, limit: int | None = None) -> list[Any]:
        if self.cells is None and limit is not None and self._frame.height > SAMPLE_SIZE:
            return self._frame.cells(self._position, limit)
        if self.cells is None:
            self.cells = self._frame.cells(self._position)
        return list(self.cells[:limit])

    @cached_property
    def floats(self) -> Array | None:
        series = self._frame.series(self._position) if self._frame.is_pandas else None
        if series is None or series.dtype.kind not in "biufm":
            return super().floats
        floats: Array = series.to_numpy(dtype=np.float64, na_value=np.nan)
        # pandas makes a huge number of a missing duration.
        return np.where(series.isna(), np.nan, floats) if series.dtype.kind == "m" else floats
