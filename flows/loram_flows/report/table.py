"""The rows of the report's table, as data for its script."""

import base64
import gzip
import json
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_PLAIN_BYTES = 500_000  # beyond this, the data is compressed
_MAX_BYTES = 3_600_000
_MAX_ROWS = 200_000
_SAMPLE = 10_000
_NAME_LENGTH = 200
_EXACT = "status", "change", "nodes", "edges", "removed_cycle", "lam", "shd"
_DIGITS = {"removed_share": 3, "objective": 8, "gap": 2, "seconds": 2}


class Embedded(NamedTuple):
    text: str  # safe inside a script element
    compressed: bool
    shown: int


def embedded_rows(summary: pa.Table) -> Embedded:
    """Every row if they fit; otherwise the failures and the graphs that lost most."""
    count, worst = min(summary.num_rows, _MAX_ROWS), None
    shown = summary.select(["name", *_EXACT, *_DIGITS])
    if count > 2 * _SAMPLE:  # spares a first attempt with far too many
        count = min(count, int(0.9 * _MAX_BYTES * _SAMPLE / len(_packed(_text(shown[:_SAMPLE])))))
    while True:
        rows = shown
        if count < summary.num_rows:
            if worst is None:
                worst = np.argsort(-summary["removed_share"].fill_null(2).to_numpy(), kind="stable")
            rows = shown.take(np.sort(worst[:count]))
        text = _text(rows)
        if len(text) <= _PLAIN_BYTES:
            return Embedded(text.replace("<", "\\u003c"), False, count)
        text = _packed(text)
        if len(text) <= _MAX_BYTES:
            return Embedded(text, True, count)
        count = int(count * 0.95 * _MAX_BYTES / len(text))


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), 2, mtime=0)).decode()


def _text(rows: pa.Table) -> str:
    columns = {name: rows[name].to_pylist() for name in _EXACT}
    columns["name"] = pc.utf8_slice_codeunits(rows["name"], 0, _NAME_LENGTH).to_pylist()
    for name, digits in _DIGITS.items():
        # As text, since JSON has no infinity.
        columns[name] = [x if x is None else f"{x:.{digits}g}" for x in rows[name].to_pylist()]
    return json.dumps(columns, separators=(",", ":"))
