"""The row and the column of sums that spreadsheets, pandas and R add to a matrix."""

import re

import numpy as np
import pyarrow as pa

from loram import InputError
from loram.graph import Remark, edge_columns, simplified
from loram.internal import Array
from loram_storage.files.read.grid import Grid, is_number
from loram_storage.files.read.matrix_table import Shape, entries, first_column
from loram_storage.files.read_options import ReadOptions

_TOTAL = re.compile(
    r"(grand|row|col|column|in|out)?(total|sum|summe|somme|suma|totale|totaal|gesamt|margin)s?"
    r"(ergebnis|général|general|in|out)?|\(?all\)?|σ|∑|合計|合计|总计|итого"
)
_SETTLE = "--totals drop leaves sums out, and --totals keep reads them as a node"


def without_totals(grid: Grid, options: ReadOptions, remark: Remark) -> Grid:
    width, height = len(grid.top), grid.height
    if options.totals == "keep" or abs(width - height) > 2 or width < 3 or height < 2:
        return grid
    if pa.types.is_nested(grid.columns[0].type):
        return grid
    rows, columns = [name or "" for name in first_column(grid)], grid.top[1:]
    shared = set(rows) & set(columns)
    labelled = not is_number(grid.top[0]) and len(shared) >= max(width - 2, height - 1, 2)
    if not labelled:
        return _unlabelled(grid, options, remark)
    row, column = _suspect(rows, shared), _suspect(columns, shared)
    named = any(map(_is_total, (rows[row], columns[column])))
    stray = rows[row] not in shared, columns[column] not in shared
    # A sum may lack its counterpart, but what is left must be square.
    has_row, has_column = stray if any(stray) else (True, True)
    if height - has_row != width - 1 - has_column:
        return grid
    if not any(stray) and rows[row] != columns[column]:
        return grid
    sure = named or any(stray)
    if not (options.totals == "drop" and sure):
        found = row if has_row else None, column if has_column else None
        if not _adds_up(grid, True, *found, options, named):
            return grid
    name = columns[column] if has_column else rows[row]
    what = " and ".join(["row"] * has_row + ["column"] * has_column)
    if options.totals == "auto":
        done = "passed over" if sure else "read as a node"
        remark(f"{done} the {what} {name!r}, which adds up to the sums of the others; {_SETTLE}")
        if not sure:
            return grid
    kept = grid.only([j for j in range(width) if not has_column or j != column + 1])
    return kept.rows(np.arange(height) != row) if has_row else kept


def _is_total(name: str) -> bool:
    return _TOTAL.fullmatch(simplified(name).rstrip(":")) is not None


def _suspect(names: list[str], shared: set[str]) -> int:
    """Sums stand last, or else first."""
    last = len(names) - 1
    marked = (i for i in (last, 0) if names[i] not in shared or _is_total(names[i]))
    return next(marked, last)


def _unlabelled(grid: Grid, options: ReadOptions, remark: Remark) -> Grid:
    """A square of numbers without names for its rows."""
    width = len(grid.top)
    header = grid.height == width
    if width < 4 or (not header and (grid.height != width - 1 or grid.has_header)):
        return grid
    body = grid if header else grid.headless()
    named = _is_total(grid.top[-1])
    if edge_columns(grid.top) or not _adds_up(body, False, width - 1, width - 1, options, named):
        return grid
    if options.totals == "auto":
        remark(f"read as a node the last row and column, which are sums of the others; {_SETTLE}")
        return grid
    return grid.only(range(width - 1)).rows(np.arange(grid.height) < grid.height - 1)


def _adds_up(
    grid: Grid, labelled: bool, row: int | None, column: int | None, options: ReadOptions,
    named: bool,
) -> bool:  # fmt: skip
    def close(sums: Array, stated: Array) -> bool:  # a sheet shows rounded numbers
        return bool(np.allclose(sums, stated, rtol=0.02 if named else 1e-5, atol=0.011 * named))

    try:
        if (
            row is not None and len(grid.top) > 50
        ):  # a few columns spare parsing a large matrix twice
            part = entries(grid.only(range(1, 9)), Shape(True, False), options)
            if not close(part.sum(0) - part[row], part[row]) and column not in range(8):
                return False
        matrix = entries(grid, Shape(True, labelled), options)
    except InputError:
        return False
    inner = np.delete(matrix, [] if row is None else row, 0)
    inner = np.delete(inner, [] if column is None else column, 1)
    if np.count_nonzero(inner) < (1 if named else 3):
        return False
    if row is None:
        return close(inner.sum(1), matrix[:, column])
    if column is None:
        return close(inner.sum(0), matrix[row])
    return (
        close(inner.sum(1), np.delete(matrix[:, column], row))
        and close(inner.sum(0), np.delete(matrix[row], column))
        and (named or close(inner.sum(), matrix[row, column]))
    )
