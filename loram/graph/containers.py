"""Edges in Python's own containers: lists, sets, iterators and dictionaries, and ``G.edges``."""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from numbers import Integral, Number
from typing import Any, NamedTuple

import numpy as np

from loram.errors import InputError
from loram.graph.frames import is_a
from loram.graph.reading.ends import has_usual_ends, named_ends
from loram.graph.reading.vocabulary import is_no_weight

_VIEWS = "networkx.classes.reportviews"
_EDGE_LENGTHS = (2, 3)  # (source, target) and (source, target, weight or attributes)


class ListedEdges(NamedTuple):
    """Edges as pairs or triples."""

    edges: Sequence[Sequence[Any]]
    nodes: Sequence[Hashable] = ()  # listed in their own right, with or without edges


def listed_edges(container: Any) -> ListedEdges | None:
    """The edges of a container, or None if it is a matrix or no container."""
    if is_edge_view(container):
        return ListedEdges(_view_edges(container))
    if hasattr(container, "tocoo"):  # SciPy's dok_array is a dictionary too
        return None
    if isinstance(container, Mapping):
        return _mapping_edges(container)
    if isinstance(container, Set):
        return ListedEdges(_checked_edges(_in_fixed_order(container)))
    is_list = isinstance(container, list | tuple) and _is_edge_list(container)
    if is_list or isinstance(container, Iterator | deque) or is_edge_array(container):
        return ListedEdges(_checked_edges(container))
    return None


def is_edge_view(container: Any) -> bool:
    """Whether it is ``G.edges`` or ``G.edges(data=...)`` of a NetworkX graph."""
    return is_a(container, _VIEWS, "OutEdgeView", "OutEdgeDataView")


def is_edge_array(array: Any) -> bool:
    """Whether it is a NumPy array of pairs or triples of integers, which cannot be a matrix."""
    if not isinstance(array, np.ndarray) or array.ndim != 2:
        return False
    height, width = array.shape
    return height != width and width in _EDGE_LENGTHS and array.dtype.kind in "iu"


def is_node_number(end: Any) -> bool:
    """Whole floats count, since rows that come from one array have the type of their weights."""
    if isinstance(end, float):
        return end.is_integer()
    return isinstance(end, Integral) and not isinstance(end, bool)


def is_edge(row: Any) -> bool:
    return isinstance(row, list | tuple) and len(row) in _EDGE_LENGTHS


def is_weight_by_pair(mapping: Mapping[Any, Any]) -> bool:
    """Whether a dictionary is ``{(source, target): weight}``."""
    return all(
        isinstance(key, tuple) and len(key) == 2 and isinstance(value, Number)
        for key, value in mapping.items()
    )


def successor_edge(node: Any, item: Any, has_tuple_nodes: bool) -> tuple[Any, ...]:
    """The edge that an item in a node's list of successors stands for.

    ``("b", 2.5)`` is a node with a weight, unless the nodes themselves are tuples.
    """
    is_pair = isinstance(item, list | tuple) and len(item) == 2
    if is_pair and isinstance(item[1], Number) and not has_tuple_nodes:
        return (node, *item)
    return (node, item)


def _mapping_edges(mapping: Mapping[Any, Any]) -> ListedEdges:
    if is_weight_by_pair(mapping):
        return ListedEdges([(*pair, weight) for pair, weight in mapping.items()])
    has_tuple_nodes = any(isinstance(node, tuple) for node in mapping)
    edges: list[tuple[Any, ...]] = []
    for node, successors in mapping.items():
        if isinstance(successors, Mapping):
            edges += [(node, target, data) for target, data in successors.items()]
        elif isinstance(successors, Iterable) and not isinstance(successors, str | bytes):
            items = _in_fixed_order(successors) if isinstance(successors, Set) else successors
            edges += [successor_edge(node, item, has_tuple_nodes) for item in items]
        elif successors is not None:
            raise InputError(
                "a dictionary must map each node to a list of the nodes that it points to, but "
                f"{node!r} maps to {successors!r}"
            )
    _refuse_columns(mapping, edges)
    return ListedEdges(edges, list(mapping))


def _refuse_columns(mapping: Mapping[Any, Any], edges: list[tuple[Any, ...]]) -> None:
    """``{"source": [...], "target": [...]}`` would read as two hubs, and so always as a DAG."""
    names = [key for key in mapping if isinstance(key, str)]
    ends = named_ends(names) if has_usual_ends(names) else None
    if ends is None:
        return
    source, target = (names[position] for position in ends)
    if not any(isinstance(edge[1], str) and edge[1] == target for edge in edges):
        raise InputError(
            f"the dictionary looks like a table with the columns {source!r} and {target!r}, and "
            "not like each node's successors; pass pandas.DataFrame(...) of it, or zip its columns"
        )


def _view_edges(view: Any) -> list[Any]:
    if is_a(view, _VIEWS, "EdgeView", "EdgeDataView", "MultiEdgeView", "MultiEdgeDataView"):
        raise InputError("the graph is undirected; loram needs edges with a direction")
    if is_a(view, _VIEWS, "OutEdgeView"):
        return list(view.data())  # with the weights, and without a multigraph's keys
    if getattr(view, "keys", False):
        return [(source, target, *data) for source, target, _, *data in view]
    return list(view)


def _in_fixed_order(items: Iterable[Any]) -> list[Any]:
    """A set of strings has another order in each process, and the order settles ties."""
    try:
        return sorted(items)
    except TypeError:
        return sorted(items, key=repr)


def _checked_edges(rows: Iterable[Any]) -> list[Any]:
    edges = []
    for position, row in enumerate(rows):
        edge = row.tolist() if isinstance(row, np.ndarray) else row
        if not is_edge(edge):
            raise InputError(
                f"item {position} is {row!r}, which is neither (source, target) nor (source, "
                "target, weight); a matrix is a square array, or a list of lists"
            )
        edges.append(edge)
    # Named tuples are read by position, so their names must not say otherwise.
    fields = getattr(edges[0], "_fields", ()) if edges else ()
    if named_ends(fields) not in (None, (0, 1)) or any(map(is_no_weight, fields[2:])):
        raise InputError(
            f"the tuples have the fields {list(fields)}, and not source, target and weight; pass "
            "pandas.DataFrame(...) of them, which is read by its header"
        )
    return edges


def _is_edge_list(rows: Sequence[Any]) -> bool:
    """Tuples are edges. Lists are a matrix's rows, unless they cannot be."""
    if rows and all(isinstance(row, tuple) for row in rows):
        return True
    if not rows or not all(map(is_edge, rows)):
        return False
    if any(_is_name(row[0]) or _is_name(row[1]) or isinstance(row[-1], Mapping) for row in rows):
        return True
    lengths = {len(row) for row in rows}
    is_oblong = len(lengths) == 1 and lengths != {len(rows)}
    return is_oblong and all(is_node_number(end) for row in rows for end in row[:2])


def _is_name(end: Any) -> bool:
    is_number = isinstance(end, Number | np.bool_)
    return end is not None and not is_number and isinstance(end, Hashable)
