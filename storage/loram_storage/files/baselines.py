"""The file of a baseline for ``loram check``: a sorted CSV table of accepted cuts.

It has one line a cut, and no weights or times, so that it changes only when the cuts do. It is
read by its exact names and columns, with none of the guessing that a graph's file gets.
Its last column is what tells it from a graph's edge list, which must never be written over.
"""

import csv
import io
from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from loram import InputError
from loram_storage.files.arrow import from_texts
from loram_storage.files.formulas import unescaped
from loram_storage.files.write.tables import as_csv
from loram_storage.io.location import Location


class BaselineEntry(NamedTuple):
    """One accepted cut. Its fields are the file's columns."""

    file: str  # empty if the cut holds for every graph
    graph: str  # empty unless the file holds several graphs
    source: str
    target: str


_REQUIRED_COLUMNS = ("source", "target")
_MARK_COLUMN = "baseline"
_MARK = "accepted"


def write_baseline(where: Location, entries: Iterable[BaselineEntry]) -> None:
    """Columns that no entry needs are left out."""
    renewed = set(entries)
    # A file without the mark may be a graph. It is replaced only if none of its edges is lost.
    header, former = _parsed(where.read() or b"", where)
    kept = {(entry.source, entry.target) for entry in renewed}
    lost = [entry for entry in former if (entry.source, entry.target) not in kept]
    if lost and _MARK_COLUMN not in header:
        raise InputError(
            f"{where} has no column {_MARK_COLUMN}, so it may be a graph, and would lose the edge "
            f"{lost[0].source} → {lost[0].target}; write to another place, or, if it is a "
            "baseline, delete it first"
        )

    rows = [entry._asdict() for entry in sorted(renewed)]
    columns = {}
    for name in BaselineEntry._fields:
        cells = [row[name] for row in rows]
        if name in _REQUIRED_COLUMNS or any(cells):
            columns[name] = from_texts(cells)
    columns[_MARK_COLUMN] = from_texts([_MARK] * len(rows))
    where.write(as_csv(pa.table(columns)))


def read_baseline(where: Location) -> list[BaselineEntry] | None:
    """None if there is no such file."""
    content = where.read()
    return None if content is None else _parsed(content, where)[1]


def _parsed(content: bytes, where: Location) -> tuple[list[str], list[BaselineEntry]]:
    """The header and the entries. An empty file has no entry."""
    try:
        reader = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), strict=True)
        rows = [(reader.line_num, row) for row in reader if row]
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{where} is not valid CSV in UTF-8: {error}") from error
    if not rows:
        return [], []
    _, header = rows.pop(0)
    # Other columns are refused, since writing the baseline again would lose them.
    is_known = set(_REQUIRED_COLUMNS) <= set(header) <= {*BaselineEntry._fields, _MARK_COLUMN}
    if not is_known or len(set(header)) < len(header):
        raise InputError(
            f"{where} is not a baseline: its first line must name the columns source and target, "
            f"and besides them only file, graph and {_MARK_COLUMN}"
        )
    for line, row in rows:
        if len(row) != len(header):
            raise InputError(
                f"{where}: line {line} does not have the columns {','.join(header)}; mend or "
                "delete that line"
            )
    columns = dict.fromkeys(BaselineEntry._fields, [""] * len(rows))
    for index, name in enumerate(header):
        if name in columns:
            columns[name] = unescaped(from_texts([row[index] for _, row in rows])).to_pylist()
    return header, [BaselineEntry(*cells) for cells in zip(*columns.values(), strict=True)]
