"""Tables whose columns are Arrow arrays, which millions of rows need."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError
from loram.graph import Column, Encoded, Ends, Table, as_r_spells, is_number
from loram.internal import Array
from loram_storage.files.arrow import TEXT, as_numpy, as_text, from_numpy, from_texts, text_scalar
from loram_storage.files.read.limits import check_columns

# What is trimmed from the ends of a cell.
SPACES = " \t\r\n\u00a0\u202f\u200b\ufeff"

# Short rows are padded to the widest. That may multiply the cells by this factor, plus a million.
_MAX_PADDING_FACTOR = 20
_MAX_EXACT_FLOAT = 2**53  # above this, a float cannot hold every whole number


class ArrowColumn(Column):
    """Cells in one Arrow array. Text is taken as it stands, since the file's reader trims it."""

    def listed(self, limit: int | None = None) -> list[Any]:
        return self.texts(limit)

    def texts(self, limit: int | None = None) -> list[str]:
        return list(as_text(self.cells[:limit]).to_pylist())

    def take(self, rows: Array) -> Column:
        return ArrowColumn(self.cells.take(from_numpy(rows)))

    def preceded_by(self, cell: str) -> Column:
        return ArrowColumn(pa.concat_arrays([from_texts([cell]), as_text(self.cells)]))

    def holding(self, texts: Collection[str]) -> Array:
        return as_numpy(pc.is_in(as_text(self.cells), from_texts(list(texts))))

    @property
    def is_text(self) -> bool:
        return bool(self.cells.type == TEXT)

    @cached_property
    def encoded(self) -> Encoded:
        encoded = pc.dictionary_encode(as_text(self.cells))
        return Encoded(as_numpy(encoded.indices), encoded.dictionary.to_pylist())

    @cached_property
    def floats(self) -> Array | None:
        cells = self.cells
        is_empty = as_numpy(pc.binary_length(cells)) == 0 if self.is_text else None
        if is_empty is not None and is_empty.any():
            cells = pc.if_else(from_numpy(is_empty), text_scalar("nan"), cells)
        try:
            floats = as_numpy(pc.cast(cells, pa.float64(), safe=False))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return None
        has_words = is_empty is not None and (np.isnan(floats) != is_empty).any()
        return None if has_words else floats

    def ends(self, targets: Column) -> Ends:
        names = pa.concat_arrays([_as_names(self), _as_names(targets)])
        by_row = np.arange(len(names)).reshape(2, -1).T.ravel()
        nodes = pc.dictionary_encode(names.take(from_numpy(by_row)))  # in order of appearance
        numbers = as_numpy(nodes.indices)
        return Ends(numbers[::2], numbers[1::2], nodes.dictionary.to_pylist())


def _as_names(column: Column) -> pa.Array:
    cells = column.cells
    if pa.types.is_nested(cells.type):
        raise InputError("its nodes are lists or records, not names; give each edge its own row")
    if pa.types.is_floating(cells.type):
        largest = pc.max(pc.abs(cells.cast(pa.float64()))).as_py() or 0
        if largest > _MAX_EXACT_FLOAT:
            raise InputError(
                "its nodes are stored as floats, which lose digits; store them as text"
            )
    return as_text(cells)


def filled_width(row: Sequence[object]) -> int:
    """A row's width without its empty cells at the end."""
    width = len(row)
    while width and not row[width - 1]:
        width -= 1
    return width


def table_of_rows(rows: list[list[str]], places: Sequence[int], unit: str = "line") -> Table:
    """A table from rows of text, which may differ in width."""
    widths = [len(row) for row in rows]
    width = max(widths)
    widest = f"{unit} {places[widths.index(width)]}"
    check_columns(width, widest)
    if width * len(rows) > _MAX_PADDING_FACTOR * sum(widths) + 10**6:
        raise InputError(f"{widest} has {width:,} cells, far more than the others")
    body = [row + [""] * (width - len(row)) for row in rows[1:]]
    columns = [from_texts([row[i] for row in body]) for i in range(width)]
    return table_of_columns(rows[0], columns, np.array(places), unit)


def table_of_columns(
    top: Sequence[str], columns: Sequence[pa.Array], places: Array, unit: str = "line"
) -> Table:
    """A table from columns of text, trimmed, without the rows and columns that are then empty.

    ``places`` start with that of the ``top`` row, which may be a header.
    """
    top = [cell.strip(SPACES) for cell in top]
    cells = [pc.utf8_trim(column, SPACES) for column in columns]
    cells += [from_texts([""] * (len(places) - 1)) for _ in top[len(cells) :]]

    row_is_filled = np.zeros(len(places) - 1, bool)
    column_is_filled = []
    for column in cells:
        filled = as_numpy(pc.binary_length(column)) > 0
        row_is_filled |= filled
        column_is_filled.append(bool(filled.any()))

    if len(top) == filled_width(column_is_filled) - 1 and _holds_row_names(cells, top):
        top.insert(0, "")
    top += [""] * (len(cells) - len(top))
    kept = [i for i, name in enumerate(top) if name or column_is_filled[i]]
    table = Table(
        [top[i] for i in kept],
        [ArrowColumn(cells[i]) for i in kept],
        places[1:],
        unit,
        header_place=int(places[0]),
    )
    return table if row_is_filled.all() else table.take(np.flatnonzero(row_is_filled))


def _holds_row_names(columns: list[pa.Array], top: list[str]) -> bool:
    """Whether a header that is one cell short is R's, which has no cell above the row names."""
    names = columns[0].to_pylist()
    if len(top) < 2 or len(set(names)) < len(names):
        return False
    shared = set(map(as_r_spells, names)) & set(map(as_r_spells, top))
    if any(map(is_number, top)):
        return len(shared) == len(top) == len(names)
    is_matrix = bool(shared) and any(map(is_number, columns[1][:20].to_pylist()))
    return is_matrix or (len(top) > 2 and all(map(str.isdecimal, names)))
