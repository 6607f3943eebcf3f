"""From Parquet, Feather 2 (which is Arrow's file format) and Arrow's streams to a table."""

import json
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.ipc
import pyarrow.parquet

from loram import InputError
from loram.graph import Table
from loram_storage.files.arrow import TEXT, from_texts
from loram_storage.files.read.failures import damaged_on
from loram_storage.files.read.limits import check_bytes, check_columns
from loram_storage.files.read.table.cells import ArrowColumn

_ARROW_ERRORS = (pa.ArrowException, OSError, UnicodeDecodeError)
# Compression hides a table's size, so it is counted in batches of this many rows.
_BATCH_ROWS = 2**16
# The least that a cell takes once it is part of a graph.
_CELL_BYTES = 4
_UNNAMED_INDEX = ("__index_level_", "__null_dask_index__")


def read_parquet_parts(parts: Iterable[tuple[str, bytes, dict[str, str]]]) -> Table:
    """A dataset. Each part comes with its path, and the values that its folders give its rows."""
    tables = []
    size = 0
    for path, data, keys in parts:
        try:
            table = _parquet(data)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        for key in (key for key in keys if key not in table.column_names):
            table = table.append_column(key, from_texts([keys[key]] * len(table)))
        tables.append(table)
        size += table.nbytes
        check_bytes(size)
    try:
        joined = pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"its parts differ in their columns: {error}") from None
    return _table(joined, "a Parquet dataset")


def _parquet(data: bytes) -> pa.Table:
    with damaged_on(_ARROW_ERRORS, "Parquet"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        check_columns(file.metadata.num_columns, "it")
        check_bytes(file.metadata.num_rows * file.metadata.num_columns * _CELL_BYTES)
        return _joined(file.iter_batches(_BATCH_ROWS), file.schema_arrow)


def read_columnar(data: bytes) -> Table:
    if data.startswith(b"PAR1"):
        return _table(_parquet(data), "Parquet")
    try:
        with damaged_on(_ARROW_ERRORS, "Feather"):
            if data.startswith(b"ARROW1"):
                file = pyarrow.ipc.open_file(data)
                table = _joined(map(file.get_batch, range(file.num_record_batches)), file.schema)
            else:
                stream = pyarrow.ipc.open_stream(data)
                table = _joined(stream, stream.schema)
    except pa.ArrowMemoryError:  # PyArrow allocates whatever a compressed buffer declares
        raise InputError("it is Feather, but damaged or too large for this memory") from None
    return _table(table, "Feather")


def _joined(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> pa.Table:
    checked = []
    size = 0
    for batch in batches:
        batch.validate(full=True)  # PyArrow trusts a file's offsets, and that its text is UTF-8
        size += max(batch.nbytes, batch.num_rows * batch.num_columns * _CELL_BYTES)
        check_bytes(size)
        checked.append(batch)
    return pa.Table.from_batches(checked, schema)


def _table(table: pa.Table, format: str) -> Table:
    with damaged_on((*_ARROW_ERRORS, json.JSONDecodeError), format):
        names = table.column_names  # which PyArrow decodes only now
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    check_columns(len(names), "it")
    # pandas stores its index last. In a CSV it would stand first, under a blank name.
    order = sorted(range(len(names)), key=lambda i: names[i] not in index)
    header = ["" if names[i].startswith(_UNNAMED_INDEX) else names[i] for i in order]
    columns = [ArrowColumn(_plain(table.column(i).combine_chunks())) for i in order]
    return Table(header, list(columns), np.arange(1, table.num_rows + 1), "row", format)


def _plain(column: pa.Array) -> pa.Array:
    """A column without dictionary encoding, and with text of the one type that tables hold."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_string(column.type) or pa.types.is_string_view(column.type):
        return column.cast(TEXT)
    return column
