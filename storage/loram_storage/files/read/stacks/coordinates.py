"""The coordinates of an array with named dimensions: finding them, and reading them."""

import hashlib
import json
import posixpath
from collections.abc import Hashable, Iterator
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from loram import InputError
from loram.graph import Warn, coordinate_labels, first_repeat
from loram.internal import Array
from loram_storage.files.read.stacks.decoding import decode_coordinate
from loram_storage.files.read.stacks.store import OpenStore, Region
from loram_storage.files.read.stacks.tree import Node, Tree
from loram_storage.stores.stacks import TEXT_TYPE, Coordinate

# A long coordinate is read about this many values at a time.
_SLAB = 1 << 18
# These say how a coordinate was stored, and would mislead a reader of the decoded values.
_STORAGE_ATTRIBUTES = frozenset({"coordinates", "bounds", "dtype", "_FillValue"})
# The units of NumPy's times that are longer than any of Arrow's.
_COARSE_UNITS = ("Y", "M", "W", "D", "h", "m")


def find_coordinates(tree: Tree, path: str, node: Node, warn: Warn) -> dict[str, str]:
    """The path of each of an array's coordinates, by name: its dimensions' first, then the rest.

    As in an xarray ``DataTree``, a coordinate may stand in any group above the array.
    """
    assert node.dims is not None and node.shape is not None
    sizes = dict(zip(node.dims, node.shape, strict=True))
    found = {}
    for name in dict.fromkeys([*node.dims, *auxiliary_names(node)]):
        is_a_name = "/" not in name and name not in ("", ".", "..")
        for group in PurePosixPath(path).parents if is_a_name else ():
            candidate = str(group / name)
            coordinate = tree.node(candidate)
            if coordinate is None or candidate == path:
                continue
            if coordinate.error:
                warn(f"its coordinate {name!r} is not used: {coordinate.error}")
                break
            if _fits(name, coordinate, sizes):
                found[name] = candidate
                break
    return found


def auxiliary_names(node: Node) -> list[str]:
    """The coordinates that are no dimension's own, such as each patient's diagnosis."""
    names = node.attributes.get("coordinates")
    return names.split() if isinstance(names, str) else []


def _fits(name: str, coordinate: Node, sizes: dict[str, int]) -> bool:
    """Whether an array can be the coordinate of that name. One of the wrong length is refused."""
    if coordinate.shape is None or coordinate.dims is None or "complex" in coordinate.dtype:
        return False
    if not sizes.keys() >= set(coordinate.dims) or (name in sizes and coordinate.dims != [name]):
        return False
    for dim, size in zip(coordinate.dims, coordinate.shape, strict=True):
        if size != sizes[dim]:
            raise InputError(
                f"its dimension {dim!r} has {sizes[dim]:,} entries, but the coordinate {name!r} "
                f"has {size:,}; the store may be in the middle of being written"
            )
    return True


def read_coordinate(store: OpenStore, path: str, region: Region) -> tuple[Array, dict[str, Any]]:
    """Part of a coordinate, decoded, and its attributes. Text comes as Python strings."""
    try:
        document = store.document(path)
        stored = store.read(store.array(path, document), region)
        values, attributes = decode_coordinate(_in_arrow_terms(stored), document)
    except InputError as error:
        raise InputError(f"its coordinate {posixpath.basename(path)!r}: {error}") from None
    if values.dtype.kind in "UT":
        values = values.astype(object)
    elif values.dtype.kind in "SO":
        labels = coordinate_labels(values.ravel())
        texts = [None if x is None or x != x else str(x) for x in labels]  # xarray's NaN is missing
        values = np.array(texts, object).reshape(values.shape)
    return values, {k: v for k, v in attributes.items() if k not in _STORAGE_ATTRIBUTES}


def _in_arrow_terms(stored: Array) -> Array:
    """The same values in a type that Arrow has, which takes only the native byte order."""
    dtype = stored.dtype
    if dtype.kind == "V":
        raise InputError(f"its values are records ({dtype}), which cannot be labels")
    if not dtype.isnative:
        stored = stored.astype(dtype.newbyteorder("="))
    if dtype.kind in "Mm" and np.datetime_data(dtype)[0] in _COARSE_UNITS:
        stored = stored.astype(f"{dtype.kind}8[s]")
    return stored


def _description(values: Array, attributes: dict[str, Any]) -> dict[str, Any]:
    """The fields of a ``Coordinate`` that come from reading it, in a form that JSON takes."""
    dtype = TEXT_TYPE if values.dtype.kind == "O" else values.dtype.name
    plain = json.loads(json.dumps(attributes, default=lambda value: np.asarray(value).tolist()))
    return {"dtype": dtype, "attributes": plain}


def node_coordinate(tree: Tree, name: str, path: str, axis: int) -> Coordinate:
    """A coordinate along one axis, with all its values."""

    def read() -> dict[str, Any]:
        values, attributes = read_coordinate(tree.store, path, {})
        plain = values.astype(np.int64) if values.dtype.kind in "Mm" else values
        return _description(values, attributes) | {"values": plain.tolist()}

    fields = tree.recall(["values", path], [tree.stamp(path)], read)
    return Coordinate(name, path, (axis,), values=tuple(fields.pop("values")), **fields)


def graph_coordinate(
    tree: Tree, name: str, path: str, axes: tuple[int, ...], step: int
) -> tuple[Coordinate, list[str]]:
    """A coordinate along graph axes, and a digest of each ``step`` entries of its first axis.

    Appending rewrites a coordinate's last chunk, which may be its only one. So it is the values
    that tell whether a block's labels changed, and not the objects' stamps.
    """

    def read() -> dict[str, Any]:
        digests = []
        description: dict[str, Any] = {}
        for values, attributes in _slabs(tree, path, step):
            # One far date takes the whole coordinate out of the range of nanoseconds.
            if not description or description["dtype"] == "datetime64[ns]":
                description = _description(values, attributes)
            rows = np.atleast_1d(values)
            digests += [_digest(rows[at : at + step]) for at in range(0, len(rows), step)]
        return description | {"digests": digests}

    fields = tree.recall(["digests", path, step], [tree.stamp(path)], read)
    digests = fields.pop("digests")
    return Coordinate(name, path, axes, **fields), digests


def require_distinct(tree: Tree, path: str) -> None:
    """Refuse a coordinate that is to name graphs, but has a value twice."""

    def labels() -> Iterator[str]:
        for values, _ in _slabs(tree, path, 1):
            yield from label_texts(values)

    def find_repeat() -> Hashable:
        # Hashes take far less memory than the labels. Only those that clash are compared.
        hashes = np.sort(np.fromiter(map(hash, labels()), np.int64))
        clashing = set(hashes[1:][hashes[1:] == hashes[:-1]].tolist())
        return first_repeat([x for x in labels() if hash(x) in clashing]) if clashing else None

    repeat = tree.recall(["repeat", path], [tree.stamp(path)], find_repeat)
    if repeat is not None:
        raise InputError(
            f"its coordinate {posixpath.basename(path)!r} has the value {repeat!r} twice, so it "
            "cannot name the graphs; make the values distinct, or pass --name-by position"
        )


def label_texts(values: Array) -> list[str]:
    """A coordinate's values as they stand in the names of graphs."""
    if values.dtype.kind == "f":
        return list(values.astype(str).tolist())  # as short as the type allows, also for float32
    return [str(label) for label in coordinate_labels(values)]


def _slabs(tree: Tree, path: str, step: int) -> Iterator[tuple[Array, dict[str, Any]]]:
    """A coordinate in at least one part. All but the last are a multiple of ``step`` long."""
    node = tree.node(path)
    assert node is not None
    if not node.shape or not node.shape[0]:
        yield read_coordinate(tree.store, path, {})
        return
    length = node.shape[0]
    slab = step * max(1, _SLAB // step)
    for start in range(0, length, slab):
        yield read_coordinate(tree.store, path, {0: slice(start, min(start + slab, length))})


def _digest(values: Array) -> str:
    is_text = values.dtype.kind == "O"
    data = json.dumps(values.tolist()).encode() if is_text else values.tobytes()
    return hashlib.sha256(data).hexdigest()[:16]
