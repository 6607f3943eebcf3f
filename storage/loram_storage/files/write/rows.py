"""The input's own rows, as an Arrow table."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.graph import Rows
from loram.internal import Array
from loram_storage.files.arrow import from_numpy, from_texts
from loram_storage.files.read.limits import check_bytes


def listed_rows(rows: Rows) -> pa.Table:
    """A row for each of ``rows.src``, with every column or attribute as it was written."""
    titles = rows.table.names
    if not any(titles):
        roles = dict(zip(rows.ends, ("source", "target"), strict=True)) | {rows.weight: "weight"}
        titles = [roles.get(i, f"column{i + 1}") for i in range(len(titles))]
    columns = []
    size = 0
    for column in rows.table.columns:
        cells = column.take(rows.positions).cells
        if not isinstance(cells, pa.Array):
            texts = ["" if x is None else str(x) for x in column.take(rows.positions).listed()]
            size += sum(map(len, texts)) + 8 * len(texts)  # a default stands in every row
            check_bytes(size)
            cells = from_texts(texts)
        columns.append(cells)
    table = pa.Table.from_arrays(columns, titles)
    # An undirected row stands twice. The second is written the other way, as its edge runs.
    is_second = np.diff(rows.positions, prepend=-1) == 0
    if is_second.any():
        table = with_ends_swapped(table, rows.ends, is_second)
    return table


def with_ends_swapped(table: pa.Table, ends: tuple[int, int], mask: Array) -> pa.Table:
    first, second = (table[column] for column in ends)
    try:
        second = second.cast(first.type)
    except pa.ArrowInvalid:  # the first column's type is too narrow for some node
        are_numbers = pa.types.is_integer(first.type) and pa.types.is_integer(second.type)
        wide_type = pa.int64() if are_numbers else pa.string()
        first = first.cast(wide_type)
        second = second.cast(wide_type)
    for column, own, other in (ends[0], first, second), (ends[1], second, first):
        swapped = pc.if_else(from_numpy(mask), other, own)
        table = table.set_column(column, table.column_names[column], swapped)
    return table
