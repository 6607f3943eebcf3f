"""From the user's own objects, whose libraries are not imported unless the user has."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.causal_learn import from_causal_learn, is_causal_learn, refuse_search_record
from loram.graph.checks import Graph, label_set, listed_as
from loram.graph.containers import ListedEdges, is_edge_array, is_node_number, listed_edges
from loram.graph.data_arrays import is_data_array, matrix_of, refuse_dataset
from loram.graph.dimensions import refuse_nodes_first
from loram.graph.edge_list import Warn, numbered
from loram.graph.frames import is_a, is_missing_value, is_table
from loram.graph.labelled import MatchedNodes, labelled_graph
from loram.graph.marks import decode_marks, mark_convention
from loram.graph.reading.listed import Attributes
from loram.graph.reading.table import Ends
from loram.graph.symmetry import Doubt, doubt_in_memory
from loram.graph.tables import from_attributes, graphs_of_table, only_graph

_MATRICES = (Graph, np.ndarray, sp.csr_array, sp.csr_matrix)


def as_graph(graph: Any, warn: Warn, weight: str | None = None, pdag: bool = False) -> Graph:
    """Any object that ``project`` takes, as a checked graph.

    With ``pdag``, an undirected edge is taken, and becomes an edge in each direction.
    """
    if not isinstance(graph, _MATRICES) or is_edge_array(graph):
        if is_table(graph):
            return only_graph(graphs_of_table(graph, weight, pdag))
        if is_a(graph, "networkx", "Graph"):
            return _from_networkx(_directed(graph, pdag), weight, pdag)
        if is_a(graph, "igraph", "Graph"):
            return _from_igraph(_directed(graph, pdag), weight, pdag)
        if is_data_array(graph):
            matrix, _, nodes = matrix_of(graph, warn)
            return graph_of_matrix(matrix, nodes, weight, pdag, warn)
        if is_causal_learn(graph) and weight is None:
            return from_causal_learn(graph, pdag)
        refuse_dataset(graph)
        refuse_search_record(graph)
        listed = listed_edges(graph)
        if listed is not None:
            return _from_listed(listed, weight, pdag)
    if weight is not None:
        raise InputError(f"weight={weight!r} names a column or an attribute, and a matrix has none")
    if isinstance(graph, Graph):
        return graph
    refuse_nodes_first(graph)
    return decoded_if_marks(Graph(graph)) if pdag else Graph(graph)


def graph_of_matrix(
    matrix: Array, nodes: MatchedNodes, weight: str | None, pdag: bool, warn: Warn
) -> Graph:
    graph = as_graph(labelled_graph(matrix, nodes), warn, weight)
    return decoded_if_marks(graph) if pdag else graph


def doubt_about_object(given: Any, graph: Graph, pdag: bool) -> Doubt | None:
    """A ``Graph`` is meant as it is, and a table has been judged as its file would be."""
    if isinstance(given, Graph) or is_table(given):
        return None
    is_nested_list = isinstance(given, list | tuple) and graph.labels is None
    is_matrix = is_nested_list or (hasattr(given, "shape") and not is_edge_array(given))
    return doubt_in_memory(graph, is_matrix, pdag)


def require_direction(given: Any, graph: Graph, pdag: bool) -> None:
    doubt = doubt_about_object(given, graph, pdag)
    if doubt is not None:
        raise InputError(doubt.refusal.for_objects)


def decoded_if_marks(matrix: Graph) -> Graph:
    """The partly directed graph that a matrix stands for, if its entries look like edge marks."""
    if mark_convention(matrix) is None:
        return matrix
    try:
        return decode_marks(matrix, pdag=True, drop_others=False)
    except InputError as error:
        raise InputError(f"{error}; if they are weights, pass loram.Graph(matrix)") from None


def _from_listed(listed: ListedEdges, weight: str | None, pdag: bool) -> Graph:
    edges = listed.edges
    sources = [edge[0] for edge in edges]
    targets = [edge[1] for edge in edges]
    src, dst, labels = numbered(sources, targets, listed.nodes)
    if any(map(is_missing_value, labels)):
        lacking = [i for i, edge in enumerate(edges) if any(map(is_missing_value, edge[:2]))]
        what = f"edge {lacking[0]} of the list" if lacking else "a key of the dictionary"
        raise InputError(f"{what} lacks a node name")
    if all(map(is_node_number, labels)):
        # In rising order, the nodes 0 to n - 1 are numbered as they would be in a matrix.
        order = sorted(range(len(labels)), key=labels.__getitem__)
        place = np.argsort(order)
        src = place[src]
        dst = place[dst]
        labels = [int(labels[node]) for node in order]
    attributes = [_attributes_of(edge) for edge in edges]
    return from_attributes(Ends(src, dst, labels), attributes, weight, pdag)


def _attributes_of(edge: Sequence[Any]) -> Attributes:
    """An edge's third item is its weight, or a dictionary as NetworkX gives it."""
    if len(edge) == 2:
        return {}
    return edge[2] if isinstance(edge[2], Mapping) else {"weight": edge[2]}


def _from_networkx(graph: Any, weight: str | None, pdag: bool) -> Graph:
    number = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    src = np.array([number[source] for source, _, _ in edges], np.int64)
    dst = np.array([number[target] for _, target, _ in edges], np.int64)
    attributes = [data for _, _, data in edges]
    return from_attributes(Ends(src, dst, list(number)), attributes, weight, pdag)


def _from_igraph(graph: Any, weight: str | None, pdag: bool) -> Graph:
    src, dst = igraph_ends(graph)
    attributes = [edge.attributes() for edge in graph.es]
    labels = igraph_labels(graph)
    ends = Ends(src, dst, labels or list(range(graph.vcount())))
    read = from_attributes(ends, attributes, weight, pdag)
    return read if labels else listed_as(Graph(read.adjacency), read._listed)


def igraph_ends(graph: Any) -> tuple[Array, Array]:
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    return ends[:, 0], ends[:, 1]


def igraph_labels(graph: Any) -> list[Hashable] | None:
    if not graph.is_named():
        return None
    names: list[Hashable] = graph.vs["name"]
    label_set(names)  # igraph takes any object as a name
    return names


def _directed(graph: Any, pdag: bool) -> Any:
    """A NetworkX or igraph graph, or with ``pdag`` an undirected one's edges in both directions."""
    if graph.is_directed():
        return graph
    if not pdag:
        raise InputError(
            "the graph is undirected; loram needs edges with a direction, or pdag=True to choose it"
        )
    return graph.to_directed() if is_a(graph, "networkx", "Graph") else graph.as_directed()
