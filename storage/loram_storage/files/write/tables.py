"""Arrow tables as CSV and Parquet."""

import io
import itertools
from collections.abc import Collection, Iterable
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from loram_storage.files.arrow import as_text, from_texts, joined_lines, text_scalar
from loram_storage.files.formulas import escaped

_CSV_BATCH_ROWS = 1 << 16  # so many rows are held as text at a time
_ROW_GROUP_ROWS = 1 << 18

_SPACE = r"[\s\x{a0}\x{202f}\x{200b}\x{feff}]"
# A delimiter that a reader might guess, a line break, what starts a comment, or outer white space.
_NEEDS_QUOTES = rf'[",;\t\r\n]|^#|^{_SPACE}|{_SPACE}$'
_MAY_NEED_ESCAPE = r"^['=+\-@]"
# A number such as -1.5, after it has been escaped as if it were a formula.
_ESCAPED_NUMBER = r"^'[-+](\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?$"


def as_csv(table: pa.Table, escape: bool = True, may_hold_numbers: Collection[int] = ()) -> bytes:
    """UTF-8, with quotes only where they are needed; Arrow's own writer quotes all text or none.

    With ``escape``, text that would read as a formula gets an apostrophe. In the columns
    ``may_hold_numbers``, text such as -1.5 is a number and gets none.
    """
    file = io.BytesIO()
    batches = table.to_batches(_CSV_BATCH_ROWS)
    write_csv(file, table.column_names, batches, escape, may_hold_numbers)
    return file.getvalue()


def write_csv(
    file: BinaryIO,
    header: list[str],
    batches: Iterable[pa.RecordBatch],
    escape: bool,
    may_hold_numbers: Collection[int] = (),
) -> None:
    """``as_csv`` for a table that comes in batches."""
    header_cells = _cells(from_texts(header), escape, may_hold_numbers=False)
    file.write((",".join(header_cells.to_pylist()) + "\n").encode())
    for batch in batches:
        if len(batch) == 0:
            continue
        if all(_is_plain(column) for column in batch.columns):
            file.write(_plain_lines(batch))
            continue
        columns = [
            _cells(column, escape, position in may_hold_numbers)
            for position, column in enumerate(batch.columns)
        ]
        lines = pc.binary_join_element_wise(*columns, text_scalar(","))
        file.write(joined_lines(lines))
        file.write(b"\n")


def as_parquet(table: pa.Table | Iterable[pa.Table]) -> bytes:
    """A table, or its parts in turn, of which there is at least one."""
    parts = iter([table] if isinstance(table, pa.Table) else table)
    first = next(parts)
    file = io.BytesIO()
    write_parquet(file, first.schema, itertools.chain([first], parts))
    return file.getvalue()


def write_parquet(file: BinaryIO, schema: pa.Schema, parts: Iterable[Any]) -> None:
    """Write tables or record batches of one schema."""
    import pyarrow.parquet as pq  # slow to import

    # Measured numbers seldom repeat, and trying them in a dictionary takes as long as the rest.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=repeating) as writer:
        for part in parts:
            writer.write(part, row_group_size=_ROW_GROUP_ROWS)


def _needs_no_quoting(column: pa.Array) -> bool:
    """Whether the column's type alone says so."""
    return bool(
        pa.types.is_integer(column.type)
        or pa.types.is_floating(column.type)
        or pa.types.is_boolean(column.type)
    )


def _is_plain(column: pa.Array) -> bool:
    """Whether no cell needs quotes or an escape."""
    if column.type != pa.string():
        return _needs_no_quoting(column)
    special = pc.match_substring_regex(pc.unique(column), f"{_NEEDS_QUOTES}|{_MAY_NEED_ESCAPE}")
    return not pc.any(special).as_py()


def _plain_lines(batch: pa.RecordBatch) -> pa.Buffer:
    """Arrow's own writer is twice as fast, where it has nothing to quote."""
    lines = pa.BufferOutputStream()
    options = csv.WriteOptions(include_header=False, batch_size=4096, quoting_style="none")
    csv.write_csv(batch, lines, options)
    return lines.getvalue()


def _cells(column: pa.Array, escape: bool, may_hold_numbers: bool) -> pa.Array:
    """A column as it stands in the file: as text, escaped and quoted."""
    if _needs_no_quoting(column):
        return as_text(column)
    # Names repeat a lot, so each distinct one is worked on once.
    encoded = pc.dictionary_encode(as_text(column))
    texts = encoded.dictionary
    if escape:
        texts = escaped(texts)
    if may_hold_numbers:
        is_number = pc.match_substring_regex(texts, _ESCAPED_NUMBER)
        texts = pc.if_else(is_number, encoded.dictionary, texts)
    needs_quotes = pc.match_substring_regex(texts, _NEEDS_QUOTES)
    texts = pc.if_else(needs_quotes, _quoted(texts), texts)
    return texts.take(encoded.indices)


def _quoted(texts: pa.Array) -> pa.Array:
    quote = text_scalar('"')
    doubled = pc.replace_substring(texts, '"', '""')
    return pc.binary_join_element_wise(quote, doubled, quote, text_scalar(""))
