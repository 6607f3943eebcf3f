"""Arrow tables as CSV and Parquet."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from loram_storage.files.formulas import escaped

_TEXT = pa.large_string()
_NEEDS_QUOTES = r'[",;\t\r\n]|^[#\s]|\s$'


def as_csv(table: pa.Table, escape: bool = True) -> bytes:
    """UTF-8, with quotes only where they are needed; Arrow's own writer quotes all text or none."""
    header = (",".join(table.column_names) + "\n").encode()
    if not table.num_rows:
        return header
    lines = _joined(*(_cells(column.combine_chunks(), escape) for column in table.columns), by=",")
    together = pa.LargeListArray.from_arrays([0, len(lines)], lines)
    return header + pc.binary_join(together, pa.scalar("\n", _TEXT))[0].as_buffer() + b"\n"


def as_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd")
    return bytes(sink.getvalue())


def _cells(column: pa.Array, escape: bool) -> pa.Array:
    text = column.cast(_TEXT).fill_null("")
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return text
    codes = pc.dictionary_encode(text)
    names = escaped(codes.dictionary) if escape else codes.dictionary
    quote = pa.scalar('"', _TEXT)
    quoted = _joined(quote, pc.replace_substring(names, '"', '""'), quote, by="")
    return pc.if_else(pc.match_substring_regex(names, _NEEDS_QUOTES), quoted, names).take(
        codes.indices
    )


def _joined(*parts: pa.Array, by: str) -> pa.Array:
    return pc.binary_join_element_wise(*parts, pa.scalar(by, _TEXT))
