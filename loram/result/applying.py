"""A copy of the user's own object without the removed edges."""

import itertools
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Graph, Naming
from loram.graph.objects import as_graph, is_edge_list
from loram.graph.tables import cells_of, edge_layout, header_of, is_a, is_table, matrix_layout

Keeps = Callable[[Array, Array], Array]  # by node numbers


def applied(graph: Any, naming: Naming, keeps: Keeps) -> Any:
    def numbers(names: Iterable[Hashable]) -> Array:
        found = [(name, naming.find(name)) for name in names]
        for name in (name for name, number in found if number is None):
            raise InputError(
                f"the result has no node {name!r}; apply it to the graph that it is of"
            )
        return np.array([number for _, number in found], np.int64)

    def kept(edges: list[Any]) -> Array:
        return keeps(numbers(edge[0] for edge in edges), numbers(edge[1] for edge in edges))

    def of_matrix(labels: Iterable[Hashable] | None, n: int) -> Keeps:
        if labels is None and n != naming.n:
            raise InputError(f"the matrix has {n} nodes, and the result {naming.n}")
        node = np.arange(n) if labels is None or naming.labels is None else numbers(labels)
        return lambda src, dst: keeps(node[src], node[dst])

    if is_table(graph):
        if layout := matrix_layout(graph):
            return _matrix_table(graph, layout[0], of_matrix(layout[1], len(graph)))
        rows = keeps(*(numbers(cells_of(graph, i)) for i in edge_layout(graph)[:2]))
        return graph[rows].copy() if is_a(graph, "pandas", "DataFrame") else graph.filter(rows)
    if is_a(graph, "networkx", "Graph"):
        edges, copy = list(graph.edges), graph.copy()  # with their keys, in a multigraph
        copy.remove_edges_from(itertools.compress(edges, ~kept(edges)))
        return copy
    if is_a(graph, "igraph", "Graph"):
        test = of_matrix(graph.vs["name"] if graph.is_named() else None, graph.vcount())
        ends, copy = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T, graph.copy()
        copy.delete_edges(np.flatnonzero(~test(*ends)).tolist())
        return copy
    if is_edge_list(graph):
        return type(graph)(itertools.compress(graph, kept(graph)))
    checked = as_graph(graph, lambda _: None)
    test = of_matrix(checked.labels, checked.adjacency.shape[0])
    if isinstance(graph, Graph):
        return Graph(_sparse(graph.adjacency, test), graph.labels, graph.truth)
    if sp.issparse(graph):
        return _sparse(graph, test)
    matrix, (src, dst) = np.array(graph, subok=True), checked.adjacency.nonzero()
    gone = ~test(src, dst)
    matrix[src[gone], dst[gone]] = 0
    return matrix if isinstance(graph, np.ndarray) else matrix.tolist()


def _sparse(matrix: Any, keeps: Keeps) -> Any:
    entries = matrix.tocoo()
    kept = keeps(entries.row, entries.col)
    left = entries.data[kept], (entries.row[kept], entries.col[kept])
    return type(entries)(left, shape=matrix.shape).asformat(matrix.format)


def _matrix_table(table: Any, columns: list[int], keeps: Keeps) -> Any:
    """``columns`` has the column of each row's node."""
    pandas, header = is_a(table, "pandas", "DataFrame"), header_of(table)
    copy, rows = table.copy() if pandas else table, np.arange(len(table))
    for node, i in enumerate(columns):
        cells = np.array(table.iloc[:, i] if pandas else table[header[i]]).copy()
        cells[~keeps(rows, np.full(len(rows), node))] = 0
        if pandas:
            copy.iloc[:, i] = cells
        elif is_a(table, "polars", "DataFrame"):
            copy = copy.with_columns(**{header[i]: cells})
        else:
            copy = copy.set_column(i, header[i], [cells] if hasattr(copy, "to_batches") else cells)
    return copy
