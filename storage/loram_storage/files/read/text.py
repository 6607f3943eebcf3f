"""Delimited text: its encoding, its lines and its delimiter."""

import codecs
import csv
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from loram import InputError
from loram.graph import Remark
from loram.internal import Array
from loram_storage.files.read.grid import (
    SAMPLE_ROWS,
    SPACES,
    Grid,
    filled,
    first_row,
    grid,
    grid_of_rows,
    is_known_header,
    is_number,
    usual_width,
)
from loram_storage.files.read_options import ReadOptions

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DELIMITERS = "\t;,| "  # in order of preference; the space stands for any run of white space
_NETWORKX = r" \{(?:'weight': (?:np\.\w+\()?([^,)}]*)\)?)?\}$"  # as write_edgelist ends a line


def decoded(data: bytes, encoding: str | None, remark: Remark) -> bytes:
    """The text as UTF-8, with \\n for every line ending."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    start = data[:400]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is not None or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            text = _legacy(data, encoding, error, remark)
        data = text.lstrip("\ufeff").encode()
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise InputError(
            f"line {line} holds a NUL byte, so it is not text, nor a format that loram reads; "
            "if it is text, pass --encoding"
        )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def _legacy(data: bytes, encoding: str | None, error: UnicodeDecodeError, remark: Remark) -> str:
    """Windows-1252, if the text looks Western: accented letters stand alone or in pairs."""
    line = data.count(b"\n", 0, error.start) + 1
    fault = f"line {line} is not {encoding or 'UTF-8'}"
    foreign = re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data)
    partly_utf8 = not data.decode(errors="ignore").isascii()
    if encoding is not None or foreign or partly_utf8:
        raise InputError(f"{fault}; name the file's encoding with --encoding")
    remark(f"{fault}, so it was read as Windows-1252; --encoding names another")
    return data.decode("cp1252")


def read_table(data: bytes, options: ReadOptions, remark: Remark) -> Grid:
    lines = pc.split_pattern(pa.array([data], pa.large_binary()).cast(pa.large_string()), "\n")
    lines = lines.flatten()
    numbers, comments = _content_lines(lines, b'"' in data, options)
    delimiter = options.delimiter
    if len(numbers) and (declared := re.match(r'"?sep=(.)', lines[numbers[0]].as_py())):
        delimiter, numbers = delimiter or declared[1], numbers[1:]
    if not len(numbers):
        raise InputError("it is empty")
    sample = _sample(lines, numbers)
    delimiter = delimiter or _delimiter(sample, options)
    if delimiter == " ":
        lines = _single_spaced(lines, data)
        sample = _sample(lines, numbers)

    numbered = list(_rows(sample, delimiter, strict=False))
    rows = [row for _, row in numbered]
    start = first_row(rows, options, remark)
    skipped = numbered[start][0]
    end = numbered[start + 1][0] if start + 1 < len(rows) else len(sample)
    top, top_line, body = rows[start], numbers[skipped], numbers[end:]
    header = _commented_header(
        lines, comments[comments < top_line], delimiter, rows[start], options
    )
    if header:
        top, body = header, numbers[skipped:]
    _remark_on_hashes(lines, comments[comments > top_line], delimiter, rows[-1], remark)

    width = max(map(len, rows[start + 1 :] or [top]))
    # Arrow does not see a quote that follows a space.
    spaced_quotes = delimiter != " " and f'{delimiter} "'.encode() in data
    columns = None if spaced_quotes else _columns(lines.take(body), delimiter, width)
    if columns is not None:
        return grid(top, columns, np.concatenate([[top_line], body]) + 1)
    try:
        numbered = list(_rows(lines.take(body).to_pylist(), delimiter, strict=True))
    except _Unclosed as error:
        raise InputError(
            f"line {body[error.args[0]] + 1} opens a quote that never closes"
        ) from None
    places = [top_line + 1, *(body[i] + 1 for i, _ in numbered)]
    return grid_of_rows([top, *(row for _, row in numbered)], places)


def _mask(values: pa.Array) -> Array:
    return values.to_numpy(zero_copy_only=False)


def _content_lines(lines: pa.Array, quotes: bool, options: ReadOptions) -> tuple[Array, Array]:
    """The numbers, from 0, of the lines with content and of the comments."""
    blank = _mask(pc.binary_length(pc.utf8_ltrim(lines, SPACES + ",;|"))) == 0
    comment = _mask(pc.starts_with(pc.utf8_ltrim(lines, SPACES), "#")) & options.comments
    if quotes:
        quoted, opened = np.zeros(len(lines), bool), None
        for i in np.flatnonzero(_mask(pc.count_substring(lines, '"')) & 1):
            if opened is not None:  # the lines since then continue a quoted cell
                quoted[opened + 1 : i + 1], opened = True, None
            elif not comment[i]:
                opened = i
        blank, comment = blank & ~quoted, comment & ~quoted
    return np.flatnonzero(~(blank | comment)), np.flatnonzero(comment)


def _sample(lines: pa.Array, numbers: Array) -> list[str]:
    sample = lines.take(numbers[:SAMPLE_ROWS])
    within = np.searchsorted(np.cumsum(_mask(pc.binary_length(sample))), 2**18)
    return list(sample[: max(int(within), 8)].to_pylist())


def _single_spaced(lines: pa.Array, data: bytes) -> pa.Array:
    if b"{" in data:
        lines = pc.replace_substring_regex(lines, _NETWORKX, r" \1")
    lines = pc.utf8_trim(lines, SPACES)
    if b"\t" in data or b"  " in data:
        lines = pc.replace_substring_regex(lines, r'("[^"]*")|[ \t]*([ \t])', r"\1\2")
        lines = pc.replace_substring(lines, "\t", " ")
    return lines


class _Unclosed(Exception):
    """A quote that runs to the end; the argument is the line that opens it."""


def _rows(lines: list[str], delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line it starts on, by the csv module."""
    ended = [*(line + "\n" for line in lines), "\n"]
    reader, start = csv.reader(ended, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for row in reader:
            if start < len(lines):
                if strict and reader.line_num > len(lines):
                    raise _Unclosed(start)
                yield start, [cell.strip(SPACES) for cell in row] or [""]
            start = reader.line_num
    except csv.Error:  # a cell beyond the module's limit
        if strict:
            raise _Unclosed(start) from None
        yield start, [lines[start][:100]]


def _delimiter(sample: list[str], options: ReadOptions) -> str:
    def merit(delimiter: str) -> tuple[bool, bool, bool, float]:
        lines = sample
        if delimiter == " ":
            lines = [" ".join(re.sub(_NETWORKX, r" \1", line).split()) for line in sample]
        rows = [row for _, row in _rows(lines, delimiter, strict=False)]
        width, share = usual_width(rows)
        usual = [row for row in rows if filled(row) == width]
        if delimiter == " " and any(
            re.search("[,;|]", cell) and not is_number(cell) for row in usual[-20:] for cell in row
        ):
            share /= 4
        known = any(is_known_header(row, options) and filled(row) > 1 for row in rows)
        weighted = width > 2 and any(is_number(row[width - 1]) for row in usual)
        return known and share > 0.3, share >= 0.5, weighted and share >= 0.5, share

    return max(_DELIMITERS, key=merit)


def _commented_header(
    lines: pa.Array, comments: Array, delimiter: str, top: list[str], options: ReadOptions
) -> list[str] | None:
    """A header such as ``# source target weight``, where the table has no other."""
    if not len(comments) or options.header == "no" or is_known_header(top, options):
        return None
    text = lines[comments[-1]].as_py().lstrip("#" + SPACES)
    for _, row in _rows([text], delimiter, strict=False):
        if filled(row) == filled(top) and is_known_header(row, options):
            return row
    return None


def _remark_on_hashes(
    lines: pa.Array, comments: Array, delimiter: str, model: list[str], remark: Remark
) -> None:
    """A node may be called #something, and its edges should not vanish in silence."""
    comments = comments[:SAMPLE_ROWS]
    for i, row in _rows(lines.take(comments).to_pylist(), delimiter, strict=False):
        if filled(row) == filled(model) and re.match(r"#\S", row[0]):
            remark(f"line {comments[i] + 1} was taken as a comment; --no-comments reads such lines")
            return


def _columns(lines: pa.Array, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The fast way, for tables with one line a row and one width."""
    if not len(lines):
        return None
    together = pa.LargeListArray.from_arrays([0, len(lines)], lines)
    text = pc.binary_join(together, pa.scalar("\n", pa.large_string()))[0].as_buffer()
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**24, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if table.num_rows == len(lines) else None
