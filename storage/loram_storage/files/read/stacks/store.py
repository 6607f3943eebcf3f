"""The metadata and the arrays of one store, which is on disk, in an object store or in a zip."""

import contextlib
import functools
import itertools
import json
import math
import os
import posixpath
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from gzip import BadGzipFile
from lzma import LZMAError
from typing import Any
from zipfile import BadZipFile, ZipFile, ZipInfo

import numpy as np
import zarr
from zarr.storage import StorePath

from loram import InputError
from loram.internal import Array, described
from loram_storage.errors import NotAsListed, Unreadable
from loram_storage.files.read.limits import check_bytes
from loram_storage.files.read.stacks.adapter import ReadingStore
from loram_storage.files.read.stacks.model import NotAStore
from loram_storage.io import stamps
from loram_storage.io.location import Location
from loram_storage.io.markers import MARKER, ZARR_MARKERS
from loram_storage.io.retries import retrying

Document = dict[str, Any]  # a node's metadata, with its attributes under "attributes"
Region = Mapping[int, slice]  # by axis; an axis that is left out is taken whole
Slices = tuple[slice, ...]

# Each of zarr's codecs has its own errors for a broken chunk.
_BROKEN_CHUNK = (ValueError, RuntimeError, EOFError, BadGzipFile, LZMAError, BadZipFile, zlib.error)
# zarr parses metadata without checking its form first.
_BROKEN_METADATA = (ValueError, TypeError, LookupError, AttributeError, NotImplementedError)

# zarr decodes ten chunks at a time. Larger chunks than this are asked for one by one.
_LARGE_CHUNK_BYTES = 32 * 2**20


class DamagedChunk(Unreadable):
    """A chunk cannot be fetched or decoded. The rest of its array may be sound."""


def _refuse_broken_link(root: str, key: str) -> None:
    """Raise if an object is absent because it, or a folder above it, is a link to nothing."""
    while key and not os.path.lexists(f"{root}/{key}"):
        key = posixpath.dirname(key)
    if key and not os.path.exists(f"{root}/{key}"):
        raise DamagedChunk(
            f"{key} is a link to nothing; fetch its content, as with git annex get or datalad get"
        )


class OpenStore(contextlib.ExitStack):
    """Reads from a store until the ``with`` block ends. Nothing is fetched before it is needed.

    It never lists, and ignores consolidated metadata, since either could be stale.
    """

    def __init__(self, root: Location, is_zip: bool, zarr_format: int = 3) -> None:
        super().__init__()
        self.root = root
        self.is_zip = is_zip
        self.zarr_format = zarr_format
        # The chunks that a listing saw, each with its stamp if that has to hold.
        self.listed: Mapping[str, str | None] | None = None

    def document(self, path: str) -> Document:
        """The metadata of an array or a group."""
        if self.zarr_format == 3:
            document = self._json(path, MARKER)
        else:
            document = self._json(path, ".zarray") or self._json(path, ".zgroup")
            if document is not None:
                document["attributes"] = self._json(path, ".zattrs")
        if document is None:
            raise Unreadable(f"{path or 'its metadata'} is missing")
        if not isinstance(document.get("attributes"), dict):
            document["attributes"] = {}
        document.pop("consolidated_metadata", None)
        return document

    def array(self, path: str, document: Document | None = None) -> Any:
        document = document or self.document(path)
        codecs = [document.get(key) for key in ("codecs", "filters", "compressor")]
        if re.search("pickle", json.dumps(codecs), re.IGNORECASE):
            raise InputError("its codec is pickle, which could run code")
        try:
            array = zarr.Array.from_dict(StorePath(ReadingStore(self._chunk), path), document)
            if 0 in array.chunks and 0 not in array.shape:
                raise ValueError("its chunks are empty")
        except _BROKEN_METADATA as error:  # This process may merely lack a codec.
            raise Unreadable(f"unreadable metadata ({described(error)})") from None
        return array

    def values(self, path: str) -> Array:
        """A whole array, as it is stored."""
        return self.read(self.array(path), {})

    def read(self, array: Any, region: Region) -> Array:
        """Part of an array as it is stored. It holds only a few chunks at a time besides."""
        selection = tuple(region.get(axis, slice(0, size)) for axis, size in enumerate(array.shape))
        shape = [part.stop - part.start for part in selection]
        chunk_bytes = math.prod(array.chunks) * array.dtype.itemsize
        check_bytes(max(math.prod(shape) * array.dtype.itemsize, chunk_bytes))
        if chunk_bytes <= _LARGE_CHUNK_BYTES:
            return self._fetch(array, selection)

        values = np.empty(shape, array.dtype)
        for piece, place in chunk_pieces(selection, array.chunks):
            values[place] = self._fetch(array, piece)
        return values

    def zip_members(self) -> dict[str, str]:
        """The checksum and the size of each object of a zipped store, by its key."""
        prefix = self._zip_prefix
        return {
            member.filename.removeprefix(prefix): _member_stamp(member)
            for member in self._archive.infolist()
            if member.filename.startswith(prefix) and not member.is_dir()
        }

    def _fetch(self, array: Any, selection: Slices) -> Array:
        def attempt() -> Array:
            try:
                return np.asarray(array[selection])
            except (DamagedChunk, NotAsListed):
                raise
            except _BROKEN_CHUNK as error:  # another try would not help
                raise DamagedChunk(f"a chunk is damaged ({described(error)})") from None

        return retrying("read", (self.root / array.path).url, attempt)

    def _json(self, path: str, name: str) -> Document | None:
        key = posixpath.join(path, name)
        try:
            data = retrying("read", (self.root / key).url, lambda: self._object(key, 0, None))
            document = None if data is None else json.loads(data)
        except InputError:
            raise
        except (*_BROKEN_CHUNK, RecursionError) as error:
            raise InputError(f"unreadable metadata ({described(error)})") from None
        if not isinstance(document, dict | None):
            raise InputError(f"unreadable metadata ({name} holds no JSON object)")
        return document

    def _object(self, key: str, start: int, end: int | None) -> bytes | None:
        """``content[start:end]`` of an object, or None if there is none."""
        where = self.root / key
        if not (self.is_zip or where.is_local):
            return where.read_part(start, end) if start or end else where.read()
        opener: Any = self._archive.open if self.is_zip else functools.partial(open, mode="rb")
        try:
            with opener(self._zip_prefix + key if self.is_zip else where.url) as file:
                file.seek(start if start >= 0 else max(0, file.seek(0, os.SEEK_END) + start))
                return bytes(file.read(-1 if end is None else end - start))
        except (KeyError, FileNotFoundError, NotADirectoryError, IsADirectoryError):
            if not self.is_zip:
                _refuse_broken_link(self.root.url, key)
            return None

    def _chunk(self, key: str, start: int, end: int | None) -> bytes | None:
        """zarr reads an absent chunk as zeros, and a link may lead to another store for a while."""
        data = self._object(key, start, end)
        stamp = self.listed and self.listed.get(key)
        came_or_went = self.listed is not None and (data is None) == (key in self.listed)
        if came_or_went or (stamp and not self._has_stamp(key, stamp)):
            raise NotAsListed(f"its chunk {key}")
        return data

    def _has_stamp(self, key: str, stamp: str) -> bool:
        if self.is_zip:
            return _member_stamp(self._archive.getinfo(self._zip_prefix + key)) == stamp
        if not self.root.is_local:
            return True  # An object that is written again never gets its old stamp.
        about = (self.root / key).info()
        return about is not None and stamps.stamp({"": about}) == stamp

    @functools.cached_property
    def _archive(self) -> ZipFile:
        try:
            return self.enter_context(ZipFile(self.enter_context(self.root.on_disk())))
        except FileNotFoundError:
            raise NotAsListed("it") from None
        except BadZipFile:
            if ".zarr" in self.root.name.lower():
                raise InputError("it is a zipped zarr store, but cut short or damaged") from None
            raise NotAStore("not a zipped zarr store") from None

    @functools.cached_property
    def _zip_prefix(self) -> str:
        """The folder of the archive in which the store starts, with its closing slash."""
        names = self._archive.namelist()
        markers = [name for name in names if posixpath.basename(name) in ZARR_MARKERS]
        markers.sort(key=lambda name: name.count("/"))
        if not markers:
            raise NotAStore("not a zipped zarr store")
        for member in self._archive.infolist():
            check_bytes(member.file_size)
        outermost = markers[0]
        prefix = outermost.removesuffix(posixpath.basename(outermost))
        for name in markers:
            if not name.startswith(prefix):
                raise InputError(
                    f"it holds several zarr stores, such as {prefix.rstrip('/')!r} and "
                    f"{posixpath.dirname(name)!r}; unpack it"
                )
        return prefix


def _member_stamp(member: ZipInfo) -> str:
    return f"{member.CRC} {member.file_size}"


def chunk_pieces(selection: Slices, chunks: Sequence[int]) -> Iterator[tuple[Slices, Slices]]:
    """A selection's part in each chunk, and where that lies among the selected values."""
    in_array = []
    in_selection = []
    for part, size in zip(selection, chunks, strict=True):
        starts = range(part.start - part.start % size, part.stop, size)
        pieces = [slice(max(at, part.start), min(at + size, part.stop)) for at in starts]
        in_array.append(pieces)
        in_selection.append([slice(x.start - part.start, x.stop - part.start) for x in pieces])
    return zip(itertools.product(*in_array), itertools.product(*in_selection), strict=True)
