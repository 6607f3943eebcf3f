"""A store's groups, arrays and objects, from one fresh listing and what earlier ones found out.

Whatever has to be read from an object is remembered under the stamps of the objects that it came
from. So the listing of an unchanged store reads nothing, and that of a changed one reads only
what is new.
"""

import functools
import json
import posixpath
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import PurePosixPath
from typing import Any

from loram import InputError, __version__
from loram_storage.errors import StoreError
from loram_storage.files.read.detect import READER_REVISION
from loram_storage.files.read.stacks.decoding import CODING
from loram_storage.files.read.stacks.store import OpenStore
from loram_storage.io import stamps
from loram_storage.io.location import Details, Location
from loram_storage.io.markers import MARKER, ZARR_MARKERS

Objects = dict[str, str | None]  # each object's stamp by its key; None if the store cannot tell

_MARKERS = {2: frozenset({".zgroup", ".zarray"}), 3: frozenset({MARKER})}
_METADATA = frozenset({".zgroup", ".zarray", ".zattrs", MARKER})
# The attributes that say what a node is.
_TELLING = str.split("_index bounds climatology coordinates encoding-type format geff labels shape")
# The attributes that say what an array's numbers mean.
_DECODING = CODING | {"_ARRAY_DIMENSIONS", "_FillValue", "calendar", "units"}


@dataclass(frozen=True)
class Node:
    """What the listing needs of an array's or a group's metadata."""

    error: str = ""  # why the metadata cannot be used
    attributes: dict[str, Any] = field(default_factory=dict)
    shape: list[int] | None = None  # None for a group
    chunks: list[int] = field(default_factory=list)
    object_shape: list[int] = field(default_factory=list)  # of a shard, or else of a chunk
    dtype: str = ""
    is_numeric: bool = False
    dims: list[str] | None = None
    encoding: str = ""  # a digest of all that decides how the chunks read, which the shape does not
    has_usual_keys: bool = True  # whether a chunk's key is its position, as in c/3/0/0 or 3.0.0


class Tree:
    """Paths run from the root of the store. The user may have named a part of it, ``within``."""

    def __init__(
        self, store: OpenStore, within: str, files: Mapping[str, Details], known: Mapping[str, str]
    ) -> None:
        """``files`` lists all that lies in the named part, or else the zip file alone."""
        self.store = store
        self.within = within
        self.remembered: dict[str, str] = {}  # what the next listing may take as `known`
        self._known = known
        self.node = functools.cache(self._find_node)
        self._objects: dict[str, Objects] = {}
        self._children: dict[str, list[str]] = {}
        self._listed: Objects = {}
        store.listed = self._listed

        objects = _stamps(files)
        if store.is_zip:
            objects = self.recall(["members"], objects.values(), store.zip_members)
        store.zarr_format = 3 if MARKER in objects else 2
        self._sort_into_nodes(objects)
        self.strays = self._find_strays(objects)

    def recall(
        self, question: list[Any], depends_on: Iterable[str | None], find_out: Callable[[], Any]
    ) -> Any:
        """What ``find_out`` gives, as JSON gives it back. It is not called while stamps stay."""
        asked = [__version__, READER_REVISION, self.store.root.url, question]
        key = joint_stamp([json.dumps(asked), *depends_on])
        answer = self._known.get(key or "") or self.remembered.get(key or "")
        if answer is None:
            answer = json.dumps(find_out())
        if key is not None:
            self.remembered[key] = answer
        return json.loads(answer)

    def children(self, path: str) -> list[str]:
        """The paths of a group's members."""
        return sorted(self._children.get(path, []))

    def chunk_objects(self, path: str) -> Objects:
        """The objects of an array other than its metadata, by their keys from the array."""
        if path not in self._objects and not self._is_listed(path):
            self._note(path, _stamps((self.store.root / path).everything()))
        objects = self._objects.get(path, {})
        return {key: stamp for key, stamp in objects.items() if key not in _METADATA}

    def objects_below(self, path: str) -> Objects:
        """The chunks of an array, or of all in a group, by their keys from the store's root."""
        chunks = self.chunk_objects(path)
        objects = {posixpath.join(path, key): stamp for key, stamp in chunks.items()}
        for child in self.children(path):
            objects |= self.objects_below(child)
        return objects

    def stamp(self, path: str) -> str | None:
        """A stamp of a node with all that is in it."""
        chunks = self.chunk_objects(path)
        node = self.node(path)
        about = json.dumps([path, node and asdict(node), list(chunks)])
        return joint_stamp([about, *chunks.values(), *map(self.stamp, self.children(path))])

    def _note(self, path: str, objects: Objects) -> None:
        """What is read from now on has to be what was listed."""
        self._objects[path] = objects
        self._listed |= {posixpath.join(path, key): stamp for key, stamp in objects.items()}

    def _is_listed(self, path: str) -> bool:
        return not self.within or f"{path}/".startswith(f"{self.within}/")

    def _sort_into_nodes(self, objects: Objects) -> None:
        """Give each object to the innermost array or group that holds it."""
        markers = _MARKERS[self.store.zarr_format]
        by_folder: dict[str, Objects] = {"": {}}
        for key in objects:
            folder, _, name = key.rpartition("/")
            if name in markers:
                by_folder[folder] = {}
        for key, stamp in objects.items():
            folder = key.rpartition("/")[0]
            while folder not in by_folder:
                folder = folder.rpartition("/")[0]
            by_folder[folder][key.removeprefix(folder).lstrip("/")] = stamp

        for folder, held in by_folder.items():
            path = posixpath.join(self.within, folder).rstrip("/")
            self._note(path, held)
            if folder:
                self._children.setdefault(posixpath.dirname(path), []).append(path)

    def _find_strays(self, objects: Objects) -> dict[str, str]:
        """The outermost arrays and groups that no walk reaches, by their paths from ``within``."""
        version = self.store.zarr_format
        marked = {posixpath.dirname(k) for k in objects if posixpath.basename(k) in ZARR_MARKERS}
        strays: dict[str, str] = {}
        for folder in sorted(marked - {""}):
            if any(str(above) in strays for above in PurePosixPath(folder).parents):
                continue
            if not any(f"{folder}/{marker}" in objects for marker in _MARKERS[version]):
                strays[folder] = f"in another format than its store, which is in zarr {version}"
            elif posixpath.dirname(folder) not in marked:
                strays[folder] = "in a folder that is no zarr group"
        return strays

    def _find_node(self, path: str) -> Node | None:
        """The array or group at a path, if there is one."""
        if self._is_listed(path):
            objects = self._objects.get(path, {})
        else:
            where = self.store.root / path if path else self.store.root
            objects = _stamps({k: v for k, v in where.details().items() if k in _METADATA})
        if _MARKERS[self.store.zarr_format].isdisjoint(objects):
            return None
        metadata = [objects[name] for name in sorted(_METADATA) if name in objects]
        try:
            fields = self.recall(["node", path], metadata, lambda: asdict(self._read_node(path)))
        except InputError as error:  # It is not remembered, since a codec may yet be installed.
            return Node(error=str(error))
        return Node(**fields)

    def _read_node(self, path: str) -> Node:
        document = self.store.document(path)
        stated = document["attributes"]
        attributes = {name: stated[name] for name in _TELLING if name in stated}
        if "shape" not in document:
            return Node(attributes=attributes)

        array = self.store.array(path, document)
        decoding = {name: stated[name] for name in _DECODING if name in stated}
        encoding = document | {"shape": None, "attributes": decoding}
        key_encoding = array.metadata.to_dict().get("chunk_key_encoding", {"name": "v2"})
        # Zarr 3 has a field for the dimensions, and 2 an attribute. All must have names.
        dims = document.get("dimension_names") or stated.get("_ARRAY_DIMENSIONS", [])
        are_named = isinstance(dims, list) and list(map(type, dims)) == [str] * array.ndim
        return Node(
            has_usual_keys=key_encoding["name"] in ("default", "v2"),
            attributes=attributes,
            shape=list(array.shape),
            chunks=list(array.chunks),
            object_shape=list(array.shards or array.chunks),
            dtype=str(array.dtype),
            is_numeric=array.dtype.kind in "biuf",
            dims=dims if are_named else None,
            encoding=stamps.digest(json.dumps(encoding, sort_keys=True).encode()),
        )


def joint_stamp(parts: Iterable[str | None]) -> str | None:
    """One stamp for many, or None if any is unknown."""
    listed = list(parts)
    return None if None in listed else stamps.digest(json.dumps(listed).encode())


def store_root(where: Location) -> Location:
    """The outermost group around an array or a group, which may hold its coordinates."""
    while not where.name.lower().endswith((".zarr", ".geff")) and _is_group(where.parent, where):
        where = where.parent
    return where


def _is_group(folder: Location, child: Location) -> bool:
    is_above_the_top = folder == child or folder.url.endswith(("/", ":"))
    if is_above_the_top:
        return False
    try:
        return (folder / MARKER).is_file() or (folder / ".zgroup").is_file()
    except StoreError as error:
        if isinstance(error.__context__, PermissionError):
            return False  # the user may have been given access to this array alone
        raise


def _stamps(files: Mapping[str, Details]) -> Objects:
    """The stamps of files that were just listed. Once it returns, any edit changes its stamp."""
    wait = 0.0
    now = time.time()
    for about in files.values():
        tick = stamps.tick(about)
        age = now - about["times"][1] / 1e9 if "times" in about else 0.0
        wait = max(wait, min(tick, tick - age))
    time.sleep(wait)
    return {key: stamps.stamp({"": about}) for key, about in files.items()}
