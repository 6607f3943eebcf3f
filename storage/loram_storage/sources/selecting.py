"""Edges by what their file says of them."""

from collections.abc import Hashable, Sequence

import numpy as np
import pyarrow.compute as pc

from loram import InputError
from loram.graph import Naming, Warn, find_column, sources
from loram_storage.files.arrow import as_text
from loram_storage.files.read.parsed import Parsed


def edges_where(
    parsed: Parsed, conditions: Sequence[tuple[str, str]], warn: Warn
) -> list[tuple[Hashable, Hashable]]:
    """The edges, by name, of which some row has one of these (column, value)."""
    if parsed.rows is None:
        raise InputError(f"--require-where needs edges with columns, and this is {parsed.format}")
    src, dst, table, _ = parsed.rows()
    chosen = np.zeros(len(src), bool)
    for name, value in conditions:
        column = find_column(table.column_names, name)
        if column is None:
            raise InputError(f"--require-where: {name!r} is none of {table.column_names[:12]}")
        cells = pc.utf8_trim_whitespace(as_text(table[column]))
        found = np.asarray(pc.equal(cells, value), bool)
        if not found.any():
            some = pc.unique(cells)[:6].to_pylist()
            warn(f"--require-where: no edge has {name}={value}; the column holds {some}")
        chosen |= found
    matrix = parsed.graph.adjacency
    n = matrix.shape[0]
    present = sources(matrix).astype(np.int64) * n + matrix.indices  # a weight of 0 is no edge
    pairs = np.intersect1d(src[chosen].astype(np.int64) * n + dst[chosen], present)
    called = Naming(n, parsed.graph.labels).name
    return [(called(pair // n), called(pair % n)) for pair in pairs.tolist()]
