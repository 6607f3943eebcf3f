"""From pandas, NetworkX and igraph, none of which is imported unless the user has."""

import sys
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Graph
from loram.graph.columns import edge_columns
from loram.graph.edge_list import Remark, from_edges


def as_graph(graph: Any, remark: Remark) -> Graph:
    """Any object that ``project`` takes, as a checked graph."""
    if isinstance(graph, Graph):
        return graph
    for module, kind, convert in (
        ("pandas", "DataFrame", _from_pandas),
        ("networkx", "Graph", _from_networkx),
        ("igraph", "Graph", _from_igraph),
    ):
        if isinstance(graph, getattr(sys.modules.get(module), kind, ())):
            return convert(graph, remark)
    return Graph(graph)


def _from_pandas(frame: Any, remark: Remark) -> Graph:
    header, index = frame.columns.tolist(), frame.index.tolist()
    if len(header) == len(index) and frame.columns.is_unique and frame.index.is_unique:
        by_text = {str(name): name for name in header}
        if by_text.keys() == set(map(str, index)):
            return Graph(_floats(frame[[by_text[str(name)] for name in index]]), index)
    columns = edge_columns(header)
    if columns is None:
        numeric = all(getattr(dtype, "kind", "O") in "biuf" for dtype in frame.dtypes)
        if numeric and index == list(range(len(header))) and len(header) > 3:
            return Graph(_floats(frame), header)
        raise InputError(
            f"cannot tell what the DataFrame with columns {header[:5]} holds: name an edge list's "
            "columns source, target and weight, or give a matrix the same index as columns"
        )
    ends = np.column_stack([frame.iloc[:, i].to_numpy(object) for i in columns[:2]])
    codes, labels = sys.modules["pandas"].factorize(ends.ravel())
    if (codes < 0).any():
        raise InputError(
            f"row {index[np.argmin(codes) // 2]!r} lacks a node name; if a node is called NA, "
            "read the table with keep_default_na=False"
        )
    if columns.weight is None:
        weight = np.ones(len(frame))
        if len(header) > 2:
            remark(f"none of the columns {header} is named weight, so every edge has weight 1")
    else:
        weight = _floats(frame.iloc[:, columns.weight])
    return from_edges(len(labels), codes[::2], codes[1::2], weight, labels.tolist(), remark)


def _floats(table: Any) -> Array:
    try:
        return table.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"the DataFrame's weights must be numbers: {error}") from None


def _from_networkx(graph: Any, remark: Remark) -> Graph:
    _require_directed(graph)
    number = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data="weight", default=1))
    ends = [(number[u], number[v]) for u, v, _ in edges]
    return _from_lists(len(number), ends, [w for *_, w in edges], list(number), remark)


def _from_igraph(graph: Any, remark: Remark) -> Graph:
    _require_directed(graph)
    labels = graph.vs["name"] if graph.is_named() else None
    weights = graph.es["weight"] if graph.is_weighted() else [1] * graph.ecount()
    return _from_lists(graph.vcount(), graph.get_edgelist(), weights, labels, remark)


def _require_directed(graph: Any) -> None:
    if not graph.is_directed():
        raise InputError("the graph is undirected; loram needs edges with a direction")


def _from_lists(
    n: int,
    ends: list[tuple[int, int]],
    weights: list[Any],
    labels: Sequence[Hashable] | None,
    remark: Remark,
) -> Graph:
    for edge, weight in zip(ends, weights, strict=True):
        if not isinstance(weight, float | Real | np.bool_):
            u, v = (node if labels is None else labels[node] for node in edge)
            raise InputError(f"the weight of {u} → {v} is {weight!r}, which is not a number")
    src, dst = np.array(ends, np.int64).reshape(-1, 2).T
    return from_edges(n, src, dst, np.array(weights, np.float64), labels, remark)
