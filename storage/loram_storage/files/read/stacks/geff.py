"""GEFF, the graph exchange format on zarr: arrays of node ids, edges and their properties."""

import posixpath

import numpy as np

from loram import InputError
from loram.graph import (
    FORWARD,
    UNDIRECTED,
    EdgeList,
    Parsed,
    check_size,
    coordinate_labels,
)
from loram.internal import ReadOptions
from loram_storage.files.read.stacks.store import OpenStore
from loram_storage.stores.stacks import Stack


def read_geff(store: OpenStore, stack: Stack, options: ReadOptions) -> Parsed:
    """The graph, with its node ids as labels. An edge's properties are its attributes."""
    path = stack.path_from_root
    metadata = store.document(path)["attributes"].get("geff")
    if not isinstance(metadata, dict) or not isinstance(metadata.get("directed"), bool):
        raise InputError('its attribute "geff" does not say whether the graph is directed')
    kind = FORWARD if metadata["directed"] else UNDIRECTED

    check_size(stack.nodes, stack.edges or 0)
    ids = store.values(posixpath.join(path, "nodes/ids"))
    ends = store.values(posixpath.join(path, "edges/ids"))
    if ids.ndim != 1 or (ends.size and ends.shape[1:] != (2,)):
        raise InputError(
            f"nodes/ids has the shape {ids.shape} and edges/ids {ends.shape}; GEFF has a list of "
            "ids, and a list of pairs of them"
        )
    unknown = ends[~np.isin(ends, ids)]
    if len(unknown):
        raise InputError(f"an edge has the node {unknown[0]}, which is not in nodes/ids")

    properties = {name: _texts(store, stack, name, len(ends)) for name in stack.properties}
    edges = EdgeList("GEFF", unit="edge", marked_by='the metadata "directed"')
    for node in coordinate_labels(ids):
        edges.add_node(str(node))
    names = [str(node) for node in coordinate_labels(ends.ravel())]
    for number in range(len(names) // 2):
        attributes = {name: texts[number] for name, texts in properties.items() if texts[number]}
        edges.add(names[2 * number], names[2 * number + 1], attributes, number, kind)
    (parsed, *others) = edges.read(options).values()
    if others or isinstance(parsed, InputError):
        raise InputError("a property sorts its edges into several graphs; choose one with --where")
    return parsed


def _texts(store: OpenStore, stack: Stack, name: str, count: int) -> list[str]:
    """One property of every edge, as text, which is empty where the edge has no value."""
    group = posixpath.join(stack.path_from_root, "edges/props", name)
    values = store.values(f"{group}/values")
    missing = np.zeros(count, bool)
    if name in stack.masked_properties:
        missing = store.values(f"{group}/missing").astype(bool)
    if values.shape != (count,) or missing.shape != (count,):
        raise InputError(f"the property {name!r} does not have one value for each of {count} edges")
    labels = zip(coordinate_labels(values), missing.tolist(), strict=True)
    return ["" if is_missing else str(value) for value, is_missing in labels]
