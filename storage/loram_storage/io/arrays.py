"""An array as the objects of a zarr 3 store: its metadata, and its chunks.

A run writes and reads many small arrays. zarr's own calls would spend more time on each of those
than its values take, so the two codecs are called here, as the specification has them.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numcodecs
import numpy as np

from loram.internal import Array

# Of zstd. Negative levels are quicker still, and suit values that are mostly zeros.
QUICK = 1
QUICK_ON_ZEROS = -5
_CRC32C_BYTES = 4


class ArrayFormat(NamedTuple):
    """How an array is stored."""

    shape: Sequence[int]
    chunk_shape: Sequence[int]
    dtype: np.dtype[Any]
    fill_value: Any = 0  # for numbers; that of text is empty
    level: int = QUICK

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> "ArrayFormat":
        chunk_shape = metadata["chunk_grid"]["configuration"]["chunk_shape"]
        kind = metadata["data_type"]
        return cls(metadata["shape"], chunk_shape, np.dtype(object if kind == "string" else kind))

    @property
    def is_text(self) -> bool:
        return self.dtype.kind in "OT"  # Python objects, or NumPy's strings of any length

    def metadata(self) -> dict[str, Any]:
        serialiser = {"name": "bytes", "configuration": {"endian": "little"}}
        fill_value = "NaN" if np.isnan(self.fill_value) else self.fill_value
        if self.is_text:
            serialiser = {"name": "vlen-utf8", "configuration": {}}
            fill_value = ""
        compressor = {"name": "zstd", "configuration": {"level": self.level, "checksum": True}}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": "string" if self.is_text else self.dtype.name,
            "fill_value": fill_value,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunk_shape}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "codecs": [serialiser, compressor],
        }

    def encoded(self, values: Array) -> bytes:
        """One chunk. One at the array's end is filled up."""
        if values.shape != tuple(self.chunk_shape):
            whole = np.full(self.chunk_shape, "" if self.is_text else self.fill_value, self.dtype)
            whole[tuple(slice(0, length) for length in values.shape)] = values
            values = whole
        if self.is_text:
            content = numcodecs.VLenUTF8().encode(values.astype(object).ravel())
        else:
            content = np.ascontiguousarray(values, self.dtype.newbyteorder("<")).ravel()
        return bytes(numcodecs.Zstd(self.level, checksum=True).encode(content))


def decoded(chunk: bytes, metadata: Mapping[str, Any]) -> Array:
    """A chunk that any release wrote. Text comes as Python objects."""
    stored = ArrayFormat.from_metadata(metadata)
    if metadata["codecs"][-1]["name"] == "crc32c":
        chunk = chunk[:-_CRC32C_BYTES]
    content = numcodecs.Zstd().decode(chunk)
    if stored.is_text:
        values: Array = numcodecs.VLenUTF8().decode(content)
    else:
        values = np.frombuffer(content, stored.dtype.newbyteorder("<"))
    return values.reshape(stored.chunk_shape)


def chunk_key(position: Sequence[int]) -> str:
    """The key of a chunk within its array."""
    return ".".join(["c", *map(str, position)])
