"""An immutable zarr group whose own metadata, written last, lists the digest of every object.

zarr reads a missing chunk as zeros and trusts array metadata, so objects are fetched and checked
here, and zarr encodes and decodes them in memory.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.core.buffer.cpu import Buffer
from zarr.storage import MemoryStore

from loram.internal import Array
from loram_storage.errors import DamagedError
from loram_storage.io.location import Location
from loram_storage.io.markers import MARKER

TEXT = np.dtypes.StringDType()
_CHUNK_ROWS = 1 << 22


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def group_metadata(attributes: Mapping[str, Any] | None = None) -> bytes:
    return _canonical({"zarr_format": 3, "node_type": "group", "attributes": attributes or {}})


def _canonical(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def seal(
    where: Location,
    arrays: Mapping[str, Array],
    attributes: Mapping[str, Any],
    last_check: Callable[[], None] = lambda: None,
) -> None:
    objects: dict[str, bytes] = {}
    for name, values in arrays.items():
        encoded: dict[str, Any] = {}
        array = zarr.create_array(
            MemoryStore(encoded),
            shape=values.shape,
            dtype=str if values.dtype == TEXT else values.dtype,
            chunks=(min(max(len(values), 1), _CHUNK_ROWS), *values.shape[1:]),
            chunk_key_encoding={"name": "default", "separator": "."},
            compressors=[ZstdCodec(level=1), Crc32cCodec()],
            config={"write_empty_chunks": True},
            zarr_format=3,
        )
        if len(values):
            array[...] = values
        objects |= {f"{name}/{key}": buffer.to_bytes() for key, buffer in encoded.items()}
    where.write_all(objects)
    last_check()
    sealed = {**attributes, "objects": {key: digest(data) for key, data in objects.items()}}
    (where / MARKER).write(group_metadata({**sealed, "seal": digest(_canonical(sealed))}))


class Sealed:
    """A sealed group, open for reading. Arrays are fetched once, on first use."""

    def __init__(self, where: Location) -> None:
        marker = (where / MARKER).read()
        if marker is None:
            raise DamagedError(f"{where / MARKER} is missing")
        self.where = where
        self._arrays: dict[str, Array] = {}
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

    def __contains__(self, name: str) -> bool:
        return f"{name}/{MARKER}" in self._objects

    def __getitem__(self, name: str) -> Array:
        if name not in self._arrays:
            encoded: dict[str, Any] = {
                key.removeprefix(f"{name}/"): Buffer.from_bytes(self._fetch(key))
                for key in self._objects
                if key.startswith(f"{name}/")
            }
            array = zarr.open_array(MemoryStore(encoded), mode="r", zarr_format=3)
            self._arrays[name] = np.asarray(array[...])
        return self._arrays[name]

    def verify(self) -> None:
        for key in self._objects:
            self._fetch(key)

    def _fetch(self, key: str) -> bytes:
        data = (self.where / key).read()
        if data is None:
            raise DamagedError(f"{self.where / key} is missing")
        if digest(data) != self._objects[key]:
            raise DamagedError(f"{self.where / key} is damaged: it fails its checksum")
        return data
