"""From delimited text to a table.

The delimiter and the table's first row are decided on a sample of the lines. PyArrow then parses
the body if it is regular, and Python's csv module if it is not.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from loram import InputError
from loram.graph import SAMPLE_SIZE, Table, counted, is_known_header, is_number
from loram.internal import Array, ReadOptions, Unclear
from loram_storage.files.arrow import TEXT, from_numpy, from_texts, joined_lines
from loram_storage.files.formulas import unescaped
from loram_storage.files.read.limits import check_columns
from loram_storage.files.read.table.cells import (
    SPACES,
    ArrowColumn,
    filled_width,
    table_of_columns,
    table_of_rows,
)
from loram_storage.files.read.table.delimiter import DELIMITER_NAMES, SPACE, choose_delimiter
from loram_storage.files.read.table.lines import Lines, split_lines
from loram_storage.files.read.table.quoting import Row, checked_rows, split_rows
from loram_storage.files.read.table.titles import find_start, title_phrases

# Excel's way to state the delimiter, on the first line.
_STATED_DELIMITER = re.compile(r'"?sep=([^"\x80-\U0010ffff])')
_QUOTED_CELL = re.compile(rb'"(?<![^,\n]")((?>[^"]++|"")*+)"(?![^,\n])')
# The csv module takes no cell longer than this.
_CSV_FIELD_LIMIT = 2**17
# PyArrow needs a whole row within a block.
_ARROW_BLOCK_BYTES = 2**24


def read_text(data: bytes, options: ReadOptions) -> Table:
    """The table in UTF-8 text."""
    guarded = _with_spaces_guarded(data)
    lines = split_lines(guarded, options.comments)
    delimiter = options.delimiter
    sample = lines.sample()
    stated = _STATED_DELIMITER.match(sample[0]) if sample else None
    if stated:
        delimiter = delimiter or stated[1]
        lines = replace(lines, content=lines.content[1:])
        sample = lines.sample()
    if not sample:
        raise InputError("it is empty")

    delimiter = delimiter or choose_delimiter(sample, options)
    if delimiter == SPACE:
        lines = lines.single_spaced()
        sample = lines.sample()
    table = _table(lines, sample, delimiter, options)
    if len(guarded) > len(data):
        table = _with_cells(replace(table, keeps_spaces=True), lambda x: pc.utf8_trim(x, "\0"))
    if options.escape and b"'" in data:
        table = _with_cells(table, unescaped)
    return replace(table, format=f"{DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated")


def _with_spaces_guarded(data: bytes) -> bytes:
    """With a NUL, which no text has, outside the spaces at the ends of a cell in quotes.

    A writer that quotes only where it must has quoted them on purpose. One that quotes even its
    header has not.
    """
    if b'"' not in data or b'"' in data[: data.find(b"\n")]:
        return data

    def guarded(cell: re.Match[bytes]) -> bytes:
        text = cell[1].decode()
        return cell[0] if text == text.strip(SPACES) else b'"\0' + cell[1] + b'\0"'

    return _QUOTED_CELL.sub(guarded, data)


def _with_cells(table: Table, change: Callable[[pa.Array], pa.Array]) -> Table:
    columns = [ArrowColumn(change(column.cells)) for column in table.columns]
    return replace(table, header=change(from_texts(table.header)).to_pylist(), columns=[*columns])


def _table(lines: Lines, sample: list[str], delimiter: str, options: ReadOptions) -> Table:
    rows = list(split_rows(sample, delimiter))
    cells = [row.cells for row in rows]
    start, titles = find_start(cells, len(lines.content), options)
    table_sample = cells[start:]

    # These two count within lines.content. A quoted cell may take the first row over several.
    top_begins = rows[start].start
    top_ends = rows[start + 1].start if start + 1 < len(rows) else len(sample)
    if any('"' in line for line in sample[:top_ends]):
        _parse_with_csv(lines, lines.content[:top_ends], delimiter)  # only to check the quotes
    top = table_sample[0]
    top_line = lines.content[top_begins]
    body = lines.content[top_ends:]

    comments = lines.comments
    above = comments[comments < top_line]
    header = _header_in_comment(lines, above, delimiter, top, options)
    if header is not None:
        top = header
        body = lines.content[top_begins:]
        comments = comments[comments != above[-1]]

    width = max(map(len, table_sample[1:] or [top]))
    check_columns(max(width, len(top)), f"line {top_line + 1}")
    table = _parse_body(lines, top, top_line, body, delimiter, width)
    # A ruler sets a header apart if none runs between the other rows.
    last_line = body[-1] if len(body) else top_line
    within = lines.rulers[(lines.rulers > top_line) & (lines.rulers < last_line)]
    if options.header == "auto" and within.tolist() == [top_line + 1]:
        # A known header needs no such sign, and may be repeated further down.
        is_unknown = not is_known_header(top, options) and not any(map(is_number, top))
        table = replace(table, header_place=None) if is_unknown else table
    rulers = counted(len(lines.rulers), "drawn line")
    table = replace(table, remarks=[*titles, *lines.at(comments[:SAMPLE_SIZE])])
    _check_comments(lines, comments, delimiter, table)
    return table.ignoring(
        [*title_phrases(titles), *counted(len(comments), "comment line"), *rulers]
    )


def _header_in_comment(
    lines: Lines, above: Array, delimiter: str, top: list[str], options: ReadOptions
) -> list[str] | None:
    """A header such as ``# source target weight``, just above a table that has no other."""
    if not len(above) or options.header == "no" or is_known_header(top, options):
        return None
    comment = lines.at(above[-1:])[0].lstrip("#" + SPACES)
    for row in split_rows([comment], delimiter):
        if filled_width(row.cells) == filled_width(top) and is_known_header(row.cells, options):
            return row.cells
    return None


def _check_comments(lines: Lines, comments: Array, delimiter: str, table: Table) -> None:
    """Refuse a comment that may be an edge of a node ``#name``, and not one that is struck out."""
    suspects = []
    for line, text in zip(comments.tolist(), lines.at(comments), strict=True):
        cells = next(split_rows([text], delimiter)).cells
        if filled_width(cells) == table.width > 1 and re.match(r"#[^\s#]", cells[0]):
            suspects.append((line + 1, cells))
    nodes = set(table.names[:2])
    for column in table.columns[:2] if suspects else ():
        nodes.update(column.encoded.values)
    for line, (first, second, *_) in suspects:
        is_among_rows = line > (table.header_place or 0) or second in nodes
        if first in nodes or (
            is_among_rows and first[1:] not in nodes and first[1:] != table.names[0]
        ):
            raise Unclear(
                f"line {line} may be a comment, or an edge of the node {first[:40]!r}",
                "--no-comments reads it as an edge, and a space after the # makes it a comment",
            )


def _parse_body(
    lines: Lines, top: list[str], top_line: int, body: Array, delimiter: str, width: int
) -> Table:
    columns = _parse_with_arrow(lines, body, delimiter, width)
    if columns is not None:
        return table_of_columns(top, columns, np.concatenate([[top_line], body]) + 1)
    rows = _parse_with_csv(lines, body, delimiter)
    line_numbers = [top_line + 1] + [body[row.start] + 1 for row in rows]
    table = table_of_rows([top] + [row.cells for row in rows], line_numbers)
    is_short = [len(row.cells) < table.width for row in rows]
    return replace(table, ends_early=is_short[-1:] == [True] and sum(is_short) == 1)


def _parse_with_csv(lines: Lines, indices: Array, delimiter: str) -> list[Row]:
    return checked_rows(lines.at(indices), indices + 1, delimiter)


def _parse_with_arrow(
    lines: Lines, body: Array, delimiter: str, width: int
) -> list[pa.Array] | None:
    """The columns of a table with one line a row and one width, or None for any other."""
    # PyArrow does not see a quote that follows a space.
    has_spaced_quotes = delimiter != SPACE and f'{delimiter} "'.encode() in lines.data
    if not len(body) or has_spaced_quotes:
        return None
    text = joined_lines(lines.text.take(from_numpy(body)))
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(
                column_names=names, block_size=_ARROW_BLOCK_BYTES, use_threads=False
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT)),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != len(body):
        return None

    # PyArrow lets a quote on the last line stay open.
    last = lines.text[body[-1]].as_py()
    if '"' in last and (len(last) < _CSV_FIELD_LIMIT or last.count('"') % 2):
        _parse_with_csv(lines, body[-1:], delimiter)
    return [column.combine_chunks() for column in table.columns]
