"""A copy of the user's own object without the removed edges."""

import itertools
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError, Unclear
from loram.graph.causal_learn import from_causal_learn, is_causal_learn, with_directed_edges
from loram.graph.checks import Graph, Naming
from loram.graph.containers import (
    is_edge_view,
    is_weight_by_pair,
    listed_edges,
    successor_edge,
)
from loram.graph.data_arrays import is_data_array, matrix_of
from loram.graph.frames import Frame, is_a, is_table
from loram.graph.labelled import labelled_graph
from loram.graph.marks import Convention, decode_marks, mark_convention
from loram.graph.objects import as_graph, igraph_ends, igraph_labels
from loram.graph.reading.edges import read_rows
from loram.graph.reading.header import with_settled_header
from loram.graph.reading.layout import find_block
from loram.graph.reading.matrix import Block, read_entries
from loram.options.reading import ReadOptions

IsKept = Callable[[Array, Array], Array]  # from edges' sources and targets, by node number


@dataclass(frozen=True)
class EdgeFilter:
    """Which edges a result keeps, for objects that name or number their nodes in their own way."""

    naming: Naming
    is_kept: IsKept  # by the result's node numbers
    may_be_of_marks: bool  # the result's weights are none that marks taken as weights could give

    def numbers(self, names: Iterable[Hashable]) -> Array:
        """The result's number for each name."""
        numbers = []
        for name in names:
            number = self.naming.find(name)
            if number is None:
                raise InputError(
                    f"the result has no node {name!r}; apply it to the graph that it is of"
                )
            numbers.append(number)
        return np.array(numbers, np.int64)

    def of_named(self, edges: Sequence[Sequence[Any]]) -> Array:
        """For edges that begin with their ends' names, whether each is kept."""
        src = self.numbers(edge[0] for edge in edges)
        dst = self.numbers(edge[1] for edge in edges)
        return self.is_kept(src, dst)

    def for_matrix(self, labels: Iterable[Hashable] | None, n: int) -> IsKept:
        """``is_kept`` by a matrix's node numbers, as it may list the nodes in another order."""
        if labels is None and n != self.naming.n:
            raise InputError(f"the matrix has {n} nodes, and the result {self.naming.n}")
        if labels is None or self.naming.labels is None:
            return self.is_kept
        node = self.numbers(labels)
        return lambda src, dst: self.is_kept(node[src], node[dst])


def without_removed(graph: Any, edge_filter: EdgeFilter) -> Any:
    """``Result.apply``, for any object that ``project`` takes."""
    if is_table(graph):
        return _table(Frame(graph), edge_filter)
    if is_causal_learn(graph):
        return _causal_learn(graph, edge_filter)
    if is_a(graph, "networkx", "Graph"):
        return _networkx(graph, edge_filter)
    if is_a(graph, "igraph", "Graph"):
        return _igraph(graph, edge_filter)
    if is_data_array(graph):
        return _data_array(graph, edge_filter)
    if isinstance(graph, Iterator):
        return _container(list(graph), edge_filter)
    if listed_edges(graph) is not None:
        return _container(graph, edge_filter)
    return _matrix(graph, edge_filter)


def _ignore(warning: str) -> None:
    """``project`` has already given the warnings about this object."""


def _networkx(graph: Any, edge_filter: EdgeFilter) -> Any:
    copy = graph.copy() if graph.is_directed() else graph.to_directed()
    edges = list(copy.edges)  # with their keys, in a multigraph
    copy.remove_edges_from(itertools.compress(edges, ~edge_filter.of_named(edges)))
    return copy


def _igraph(graph: Any, edge_filter: EdgeFilter) -> Any:
    is_kept = edge_filter.for_matrix(igraph_labels(graph), graph.vcount())
    copy = graph.as_directed()  # a copy, with both directions of an undirected edge
    copy.delete_edges(np.flatnonzero(~is_kept(*igraph_ends(copy))).tolist())
    return copy


def _causal_learn(graph: Any, edge_filter: EdgeFilter) -> Any:
    checked = from_causal_learn(graph, pdag=True)
    is_kept = edge_filter.for_matrix(checked.labels, checked.adjacency.shape[0])
    src, dst = checked.adjacency.nonzero()
    kept = is_kept(src, dst)
    return with_directed_edges(graph, src[kept], dst[kept])


def _data_array(array: Any, edge_filter: EdgeFilter) -> Any:
    """NaN stays where it is, and so do the coordinates and the attributes."""
    matrix, axes, nodes = matrix_of(array, _ignore)
    if edge_filter.may_be_of_marks:
        _refuse_marks(labelled_graph(matrix, nodes, nan_is_no_edge=True))
    is_kept = edge_filter.for_matrix(nodes.labels, nodes.count)
    rows, columns = np.nonzero(np.nan_to_num(matrix))
    is_removed = ~is_kept(nodes.of_row[rows], nodes.of_column[columns])
    values = matrix.copy()
    values[rows[is_removed], columns[is_removed]] = 0
    return array.copy(data=values if axes.source < axes.target else values.T)


def _container(container: Any, edge_filter: EdgeFilter) -> Any:
    is_view = is_edge_view(container)
    if isinstance(container, Mapping) and not is_view and not is_weight_by_pair(container):
        return _adjacency(container, edge_filter)
    if isinstance(container, np.ndarray):
        return container[edge_filter.of_named(container.tolist())]
    edges = list(container)
    kept = list(itertools.compress(edges, edge_filter.of_named(edges)))
    if is_view:
        return kept
    if isinstance(container, Mapping):
        return {pair: container[pair] for pair in kept}
    return _like(container, kept)


def _adjacency(mapping: Mapping[Any, Any], edge_filter: EdgeFilter) -> dict[Any, Any]:
    """A dictionary from each node to its successors, each in the type that it was."""
    items = {node: [] if items is None else list(items) for node, items in mapping.items()}
    has_tuple_nodes = any(isinstance(node, tuple) for node in mapping)
    edges = []
    for node, successors in items.items():
        edges += [successor_edge(node, item, has_tuple_nodes) for item in successors]
    is_kept = iter(edge_filter.of_named(edges))

    copy: dict[Any, Any] = {}
    for node, successors in mapping.items():
        kept = [item for item in items[node] if next(is_kept)]
        if successors is None:
            copy[node] = None
        elif isinstance(successors, Mapping):
            copy[node] = {target: successors[target] for target in kept}
        else:
            copy[node] = _like(successors, kept)
    return copy


def _like(container: Any, items: list[Any]) -> Any:
    """The items in the same kind of container, as far as that can be built."""
    if isinstance(container, list | tuple | set | frozenset | deque):
        return type(container)(items)
    return set(items) if isinstance(container, Set) else items


def _table(frame: Frame, edge_filter: EdgeFilter) -> Any:
    """A row goes if it gives edges, and none of them is kept."""
    table = frame.as_table()
    try:
        block = find_block(table, ReadOptions())
    except Unclear:  # ``project`` took it only because ``weight`` named one of its columns
        block = None
    if block is not None:
        return _matrix_table(frame, block, edge_filter)
    options = ReadOptions(unweighted=True, pdag=True)
    table = with_settled_header(replace(table, places=np.arange(table.height)), options)
    rows = read_rows(table, options)
    node = edge_filter.numbers(rows.ends.labels)
    src = node[rows.ends.src]
    dst = node[rows.ends.dst]
    stays = rows.forward & edge_filter.is_kept(src, dst)
    stays |= rows.backward & edge_filter.is_kept(dst, src)
    is_kept = np.ones(frame.height, bool)
    is_kept[table.places] = stays | ~(rows.forward | rows.backward)
    return frame.filtered(is_kept)


def _matrix_table(frame: Frame, block: Block, edge_filter: EdgeFilter) -> Any:
    entries = read_entries(block, ReadOptions())
    nodes = entries.nodes
    is_kept = edge_filter.for_matrix(nodes.labels, nodes.count)
    if edge_filter.may_be_of_marks:
        _refuse_marks(labelled_graph(entries.values, nodes))
    rows, columns = np.nonzero(entries.values)
    ends = nodes.of_row[rows], nodes.of_column[columns]
    is_removed = ~is_kept(*(reversed(ends) if entries.turned_by else ends))
    rows = entries.rows[rows[is_removed]]
    index_levels = block.table.width - len(frame.header)
    columns = entries.columns[columns[is_removed]] - index_levels
    return frame.zeroed({column: rows[columns == column] for column in set(columns.tolist())})


def _matrix(matrix: Any, edge_filter: EdgeFilter) -> Any:
    checked = as_graph(matrix, _ignore)
    is_kept = edge_filter.for_matrix(checked.labels, checked.adjacency.shape[0])
    if isinstance(matrix, Graph):
        return Graph(_sparse(matrix.adjacency, is_kept), matrix.labels, matrix.truth)
    marks = _as_marks(checked) if edge_filter.may_be_of_marks else None
    if marks is not None:
        return _marks_of_kept(matrix, *marks, is_kept)
    if sp.issparse(matrix):
        return _sparse(matrix, is_kept)
    src, dst = checked.adjacency.nonzero()
    is_removed = ~is_kept(src, dst)
    copy = np.array(matrix, subok=True)
    if is_removed.any():  # an empty list has no second axis
        copy[src[is_removed], dst[is_removed]] = 0
    return copy if isinstance(matrix, np.ndarray) else copy.tolist()


def _as_marks(matrix: Graph) -> tuple[Graph, Convention] | None:
    """The edges that ``pdag`` reads from a matrix of marks, and whose marks they are."""
    convention = mark_convention(matrix)
    if convention is None:
        return None
    try:
        return decode_marks(matrix, pdag=True, drop_others=False), convention
    except InputError:  # ``project`` refuses such marks, so it took them as weights
        return None


def _refuse_marks(matrix: Graph) -> None:
    if _as_marks(matrix) is not None:
        raise InputError(
            "apply cannot rewrite the edge marks in a table or a DataArray; apply the result to "
            "its values as a NumPy array, or use result.to_pandas()"
        )


def _marks_of_kept(matrix: Any, decoded: Graph, convention: Convention, is_kept: IsKept) -> Any:
    """A matrix of marks with a tail and an arrowhead for each kept edge, and nothing else."""
    src, dst = decoded.adjacency.nonzero()
    kept = is_kept(src, dst)
    tails = (src[kept], dst[kept]) if convention.mark_is_at_row else (dst[kept], src[kept])
    if sp.issparse(matrix):
        at_tails = sp.coo_array((np.ones(kept.sum()), tails), shape=matrix.shape)
        marks = convention.tail * at_tails + convention.arrowhead * at_tails.T
        return type(matrix)(marks.astype(matrix.dtype))
    copy = np.zeros_like(matrix)
    copy[tails] = convention.tail
    copy.T[tails] = convention.arrowhead
    return copy if isinstance(matrix, np.ndarray) else copy.tolist()


def _sparse(matrix: Any, is_kept: IsKept) -> Any:
    coo = matrix.tocoo()
    kept = is_kept(coo.row, coo.col)
    ends = (coo.row[kept], coo.col[kept])
    return type(coo)((coo.data[kept], ends), shape=matrix.shape).asformat(matrix.format)
