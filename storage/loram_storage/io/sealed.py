"""An immutable zarr group whose own metadata, written last, lists the digest of every object.

zarr reads a missing chunk as zeros and trusts array metadata, so objects are fetched and checked
here, and zarr encodes and decodes them in memory.
"""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.core.buffer.cpu import Buffer
from zarr.storage import MemoryStore

from loram.internal import Array
from loram_storage.errors import DamagedError
from loram_storage.io.location import Location
from loram_storage.io.markers import MARKER
from loram_storage.io.parallel import REQUESTS, together
from loram_storage.io.stamps import digest

_CHUNK_ROWS, _TEXT_ROWS = 1 << 22, 1 << 18  # text passes through Python objects


def group_metadata(attributes: Mapping[str, Any] | None = None) -> bytes:
    return _canonical({"zarr_format": 3, "node_type": "group", "attributes": attributes or {}})


def _canonical(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def seal(
    where: Location,
    arrays: Mapping[str, Array | pa.Array],
    attributes: Mapping[str, Any],
    last_check: Callable[[], None] = lambda: None,
) -> None:
    objects: dict[str, bytes] = {}
    for name, values in arrays.items():
        objects |= {f"{name}/{key}": data for key, data in _encoded(values).items()}
    where.write_all(objects)
    last_check()
    sealed = {**attributes, "objects": {key: digest(data) for key, data in objects.items()}}
    (where / MARKER).write(group_metadata({**sealed, "seal": digest(_canonical(sealed))}))


def _encoded(values: Array | pa.Array) -> dict[str, bytes]:
    none = np.asarray(values[:0])
    text = none.dtype.kind in "OT"
    rows = min(max(len(values), 1), _TEXT_ROWS if text else _CHUNK_ROWS)
    encoded: dict[str, Any] = {}
    array = zarr.create_array(
        MemoryStore(encoded),
        shape=(len(values), *none.shape[1:]),
        dtype=str if text else none.dtype,
        chunks=(rows, *none.shape[1:]),
        chunk_key_encoding={"name": "default", "separator": "."},
        compressors=[ZstdCodec(level=1), Crc32cCodec()],
        config={"write_empty_chunks": True},
        zarr_format=3,
    )
    for start in range(0, len(values), rows):
        array[start : start + rows] = np.asarray(values[start : start + rows])
    return {key: buffer.to_bytes() for key, buffer in encoded.items()}


class Sealed:
    """A sealed group, open for reading. Objects are fetched once, and decoded on request."""

    def __init__(self, where: Location) -> None:
        marker = (where / MARKER).read()
        if marker is None:
            raise DamagedError(f"{where / MARKER} is missing")
        self.where = where
        self._fetched: dict[str, bytes] = {}
        try:
            whole = json.loads(marker)["attributes"]
            self.attributes: dict[str, Any] = {k: v for k, v in whole.items() if k != "seal"}
            sound = whole["seal"] == digest(_canonical(self.attributes))
            sound = sound and json.loads(marker) == json.loads(group_metadata(whole))
        except (ValueError, KeyError, TypeError, AttributeError):
            sound = False
        if not sound:
            raise DamagedError(f"{where / MARKER} is damaged: it fails its checksum")
        self._objects: dict[str, str] = self.attributes.pop("objects")

    @property
    def names(self) -> list[str]:
        return [key.partition("/")[0] for key in self._objects if key.endswith(f"/{MARKER}")]

    def fetch(self, *names: str) -> "Sealed":
        """Fetch and check the objects of these arrays, or else of all."""
        keys = [key for key in self._objects if not names or key.partition("/")[0] in names]
        keys = [key for key in keys if key not in self._fetched]
        found = together(self._fetch, keys, 1 if self.where.is_local else REQUESTS)
        self._fetched.update(zip(keys, found, strict=True))
        return self

    def __getitem__(self, name: str) -> Array:
        return np.asarray(self._array(name)[...])

    def column(self, name: str) -> pa.Array:
        array = self._array(name)
        if array.dtype.kind != "T":
            return pa.array(array[...])
        starts = range(0, max(array.shape[0], 1), _TEXT_ROWS)
        parts = (array[start : start + _TEXT_ROWS].astype(object) for start in starts)
        return pa.concat_arrays([pa.array(part, pa.string()) for part in parts])

    def _array(self, name: str) -> Any:
        encoded: dict[str, Any] = {
            key.removeprefix(f"{name}/"): Buffer.from_bytes(data)
            for key, data in list(self.fetch(name)._fetched.items())
            if key.startswith(f"{name}/")
        }
        return zarr.open_array(MemoryStore(encoded), mode="r", zarr_format=3)

    def _fetch(self, key: str) -> bytes:
        data = (self.where / key).read()
        if data is None:
            raise DamagedError(f"{self.where / key} is missing")
        if digest(data) != self._objects[key]:
            raise DamagedError(f"{self.where / key} is damaged: it fails its checksum")
        return data
