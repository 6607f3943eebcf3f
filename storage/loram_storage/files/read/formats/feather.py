"""Feather 2, which is Arrow's file format, and Arrow's streams. Feather 1 is not read."""

import pyarrow as pa
import pyarrow.ipc

from loram import InputError
from loram_storage.files.read.limits import check_bytes


def read_table(data: bytes) -> pa.Table:
    try:
        return _table(data)
    except pa.ArrowMemoryError:  # Arrow allocates whatever a compressed buffer declares
        raise InputError("it is Feather, but damaged or too large for this memory") from None


def _table(data: bytes) -> pa.Table:
    if data.startswith(b"ARROW1"):
        reader = pyarrow.ipc.open_file(data)
        stored = map(reader.get_batch, range(reader.num_record_batches))
    else:
        stored = reader = pyarrow.ipc.open_stream(data)
    batches, size = [], 0
    for batch in stored:  # compression hides the size, so it is counted as it is read
        size += max(batch.nbytes, 4 * batch.num_rows * batch.num_columns)
        check_bytes(size)
        batch.validate(full=True)  # Arrow trusts the offsets in a file
        batches.append(batch)
    return pa.Table.from_batches(batches, reader.schema)
