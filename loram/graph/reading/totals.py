"""The row and the column of sums that spreadsheets, pandas and R add to a matrix."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.errors import Unclear
from loram.graph.reading.vocabulary import is_total
from loram.options.reading import ReadOptions

_MIN_ENTRIES = 3  # fewer add up by chance too easily


class Totals(NamedTuple):
    """Where the sums stand among the entries. Each list has one position at most."""

    rows: list[int]
    columns: list[int]
    ignored: list[str]


def find_totals(
    values: Array, rows: Sequence[str], columns: Sequence[str], options: ReadOptions
) -> Totals:
    """Sums go if they are called so and add up. One of the two signs alone is refused.

    ``rows`` are the rows' names, if they have any, and ``columns`` the columns', or blanks.
    """
    none = Totals([], [], [])
    height, width = values.shape
    if options.totals == "keep" or min(height, width) < 2:
        return none
    row = _suspect(rows, columns) if rows else height - 1
    column = _suspect(columns, rows) if any(columns) else width - 1
    names = [rows[row]] if rows else []
    names += [columns[column]] if any(columns) else []
    has_row = bool(rows) or width <= height
    has_column = True
    if len(set(names)) > 1:
        # Only a square has a row and a column of sums if just one of the two is called so.
        are_both = is_total(names[0]) == is_total(names[1]) or height == width
        has_row = is_total(names[0]) or (are_both and names[0] not in columns)
        has_column = is_total(names[1]) or (are_both and names[1] not in rows)
        names = list(compress(names, (has_row, has_column)))
    if not has_row and not has_column:
        return none

    found = Totals([row] * has_row, [column] * has_column, [])
    is_named = bool(names) and all(map(is_total, names))
    entries = np.where(np.isfinite(values), values, 0)
    inner = np.delete(np.delete(entries, found.rows, axis=0), found.columns, axis=1)
    stated = []  # the sums as the table has them, each beside the entries that it would add up
    if has_row:
        stated.append((np.delete(entries[row], found.columns), inner))
    if has_column:
        stated.append((np.delete(entries[:, column], found.rows), inner.T))

    # A sheet shows rounded numbers, so what is called a total may be a little off.
    rtol, atol = (0.02, 0.011) if is_named else (1e-5, 0)
    adds_up = all(np.allclose(parts.sum(axis=0), sums, rtol, atol) for sums, parts in stated)
    adds_up &= int(np.count_nonzero(inner)) >= (1 if is_named else _MIN_ENTRIES)
    if has_row and has_column and not is_named:
        adds_up &= bool(np.isclose(inner.sum(), entries[row, column], rtol, atol))
    # Sums may leave out the diagonal, or count more than the table shows.
    outweigh = all((np.triu(x, 1) + np.tril(x, -1) <= sums).all() for sums, x in stated)
    is_suspect = is_named and (has_row != has_column or (outweigh and inner.any()))

    axes = " and ".join(["row"] * has_row + ["column"] * has_column)
    what = f"the {axes} {names[0]!r}" if names else f"the last {axes}"
    is_wanted_out = options.totals == "drop" and (is_named or adds_up)
    if is_wanted_out or (is_named and adds_up):
        return found._replace(ignored=[f"the sums in {what}"])
    if adds_up or is_suspect:
        raise Unclear(
            f"{what} may hold the sums of the others",
            "--totals drop leaves them out, and --totals keep reads them as a node",
            in_memory="drop them, or pass loram.Graph(table, labels) if they are a node's",
        )
    return none


def _suspect(names: Sequence[str], opposite: Sequence[str]) -> int:
    """Sums stand last, unless only the first name is a total's, or lacks its counterpart."""
    for is_suspect in is_total, lambda name: name not in opposite:
        for position in len(names) - 1, 0:
            if is_suspect(names[position]):
                return position
    return len(names) - 1
