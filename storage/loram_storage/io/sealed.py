"""An immutable zarr group whose own metadata, written last, lists the digest of every object.

zarr reads a missing chunk as zeros and trusts array metadata, so objects are fetched and checked
here. An object's key is ``ARRAY/zarr.json`` or ``ARRAY/CHUNK``. The attribute "objects" holds their
digests, and "seal" the digest of all the other attributes.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from loram.graph import TEXT
from loram.internal import Array
from loram_storage.errors import DamagedError
from loram_storage.io.arrays import ArrayFormat, chunk_key, decoded
from loram_storage.io.location import Location
from loram_storage.io.markers import MARKER, canonical_json, group_metadata
from loram_storage.io.parallel import REQUESTS, thread_map
from loram_storage.io.stamps import digest

# Larger chunks mean fewer requests, and more memory while one is coded. Text has smaller ones,
# since each of its values passes through a Python object.
_CHUNK_ROWS = 1 << 22
_TEXT_CHUNK_ROWS = 1 << 18


def seal(
    where: Location,
    arrays: Mapping[str, Array | pa.Array],
    attributes: Mapping[str, Any],
    last_check: Callable[[], None] = lambda: None,
) -> None:
    """Write a sealed group. If ``last_check`` raises, the group stays unfinished."""
    objects: dict[str, bytes] = {}
    for name, values in arrays.items():
        for key, data in _encode(values).items():
            objects[f"{name}/{key}"] = data
    where.write_all(objects)
    last_check()
    digests = {key: digest(data) for key, data in objects.items()}
    (where / MARKER).write(_marker_content({**attributes, "objects": digests}))


class Sealed:
    """A sealed group, open for reading. Objects are fetched once, and decoded on request."""

    def __init__(self, where: Location) -> None:
        self.where = where
        self.attributes = _checked_attributes(where / MARKER)
        self._digests: dict[str, str] = self.attributes.pop("objects")
        self._fetched: dict[str, bytes] = {}

    @property
    def names(self) -> list[str]:
        """The names of the arrays."""
        return [_array_of(key) for key in self._digests if key.endswith(f"/{MARKER}")]

    def fetch(self, *names: str) -> "Sealed":
        """Fetch and check the objects of these arrays, or else of all."""
        wanted = [key for key in self._digests if not names or _array_of(key) in names]
        missing = [key for key in wanted if key not in self._fetched]
        width = 1 if self.where.is_local else REQUESTS
        contents = thread_map(self._checked_object, missing, width)
        self._fetched.update(zip(missing, contents, strict=True))
        return self

    def __getitem__(self, name: str) -> Array:
        values = np.concatenate(list(self._chunks(name)))
        return values.astype(TEXT) if values.dtype == object else values

    def column(self, name: str) -> pa.Array:
        """An array of one dimension, for Arrow."""
        parts = [
            pa.array(values, pa.large_string() if values.dtype == object else None)
            for values in self._chunks(name)
        ]
        return pa.concat_arrays(parts)

    def _chunks(self, name: str) -> Iterator[Array]:
        """An array's rows, a chunk at a time. One without rows gives an empty chunk."""
        self.fetch(name)
        metadata = json.loads(self._fetched[f"{name}/{MARKER}"])
        stored = ArrayFormat.from_metadata(metadata)
        rows = stored.shape[0]
        if not rows:
            yield np.empty(stored.shape, stored.dtype)
        for key, start in _chunk_starts(stored):
            yield decoded(self._fetched[f"{name}/{key}"], metadata)[: rows - start]

    def _checked_object(self, key: str) -> bytes:
        data = (self.where / key).read()
        if data is None:
            raise DamagedError(f"{self.where / key} is missing")
        if digest(data) != self._digests[key]:
            raise DamagedError(f"{self.where / key} is damaged: it fails its checksum")
        return data


def _array_of(key: str) -> str:
    return key.partition("/")[0]


def _marker_content(attributes: Mapping[str, Any]) -> bytes:
    return group_metadata({**attributes, "seal": digest(canonical_json(attributes))})


def _checked_attributes(marker: Location) -> dict[str, Any]:
    """A sealed group's attributes, without the seal."""
    content = marker.read()
    if content is None:
        raise DamagedError(f"{marker} is missing")
    damaged = DamagedError(f"{marker} is damaged: it fails its checksum")
    try:
        metadata = json.loads(content)
    except ValueError as error:
        raise damaged from error
    if not (isinstance(metadata, dict) and isinstance(metadata.get("attributes"), dict)):
        raise damaged
    attributes = {key: value for key, value in metadata["attributes"].items() if key != "seal"}
    # Sealing the attributes again must give all of the metadata, and not only the same seal.
    if canonical_json(metadata) != _marker_content(attributes):
        raise damaged
    return attributes


def _encode(values: Array | pa.Array) -> dict[str, bytes]:
    """The objects of a zarr array that holds ``values``, by their keys within the array."""
    no_rows = np.asarray(values[:0])  # has the type and a row's shape, and converts nothing
    row_shape = no_rows.shape[1:]
    most_rows = _TEXT_CHUNK_ROWS if no_rows.dtype in (object, TEXT) else _CHUNK_ROWS
    chunk_rows = min(max(len(values), 1), most_rows)
    stored = ArrayFormat((len(values), *row_shape), (chunk_rows, *row_shape), no_rows.dtype)
    objects = {MARKER: json.dumps(stored.metadata()).encode()}
    for key, start in _chunk_starts(stored):
        objects[key] = stored.encoded(np.asarray(values[start : start + chunk_rows]))
    return objects


def _chunk_starts(stored: ArrayFormat) -> Iterator[tuple[str, int]]:
    """Each chunk's key and first row. Only the first dimension is cut."""
    others = [0] * (len(stored.shape) - 1)
    for number, start in enumerate(range(0, stored.shape[0], stored.chunk_shape[0])):
        yield chunk_key([number, *others]), start
