"""The rows of the report's table, as data for its script."""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import Array
from loram_flows.report.embedding import Embedded, compact, fitted, packed

_MAX_BYTES = 3_600_000
_MAX_ROWS = 200_000
_SAMPLE = 10_000
_NAME_LENGTH = 200
_EXACT = "status", "change", "nodes", "edges", "removed_cycle", "lam", "shd"
_DIGITS = {"removed_share": 3, "objective": 8, "gap": 2, "seconds": 2}


def embedded_rows(summary: pa.Table, opening: list[int], room: int) -> Embedded:
    """Every row if they fit; otherwise the failures, those that open and those that lost most."""
    count, room = min(summary.num_rows, _MAX_ROWS), min(room, _MAX_BYTES)
    shown = summary.select(["name", *_EXACT, *_DIGITS])
    if count > 2 * _SAMPLE:  # spares a first attempt with far too many
        sample = packed(_text(shown[:_SAMPLE], {}))
        count = min(count, max(0, int(0.9 * room * _SAMPLE / len(sample))))

    @functools.cache
    def worst() -> Array:
        rank = summary["removed_share"].fill_null(3).to_numpy().copy()
        rank[opening] = 2
        return np.argsort(-rank, kind="stable")

    def text_of(count: int) -> str:
        whole = count == summary.num_rows
        rows = np.arange(count) if whole else np.sort(worst()[:count])
        opens = {int(i): int(rows[i]) for i in np.flatnonzero(np.isin(rows, opening))}
        return _text(shown if whole else shown.take(rows), opens)

    return fitted(text_of, count, room)


def _text(rows: pa.Table, opens: dict[int, int]) -> str:
    """``opens`` leads from a place in these rows to the row of the summary that names a drawing."""
    columns = {name: rows[name].to_pylist() for name in _EXACT}
    columns["name"] = pc.utf8_slice_codeunits(rows["name"], 0, _NAME_LENGTH).to_pylist()
    for name, digits in _DIGITS.items():
        # As text, since JSON has no infinity.
        columns[name] = [x if x is None else f"{x:.{digits}g}" for x in rows[name].to_pylist()]
    return compact(columns | {"opens": opens})
