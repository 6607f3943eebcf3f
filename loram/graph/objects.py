"""From the user's own objects, whose libraries are not imported unless the user has."""

from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.causal_learn import from_causal_learn, is_causal_learn, refuse_search_record
from loram.graph.checks import Graph, Naming, label_set, marked_as_edge_list
from loram.graph.containers import ListedEdges, is_edge_array, is_node_number, listed_edges
from loram.graph.data_arrays import from_data_array, is_data_array, refuse_dataset
from loram.graph.edge_list import Warn, from_edges, numbered
from loram.graph.frames import Frame, is_a, is_missing_value, is_table
from loram.graph.marks import decode_marks, mark_convention
from loram.graph.matrix_tables import matrix_layout
from loram.graph.tables import from_table

Attributes = Mapping[Any, Any]  # of one edge
# float stands first, as Real is slow. Database drivers give Decimal, which is no Real.
_WEIGHT_TYPES = (float, Real, np.bool_, Decimal)


def as_graph(graph: Any, warn: Warn, weight: str | None = None, pdag: bool = False) -> Graph:
    """Any object that ``project`` takes, as a checked graph.

    With ``pdag``, an undirected edge is taken, and becomes an edge in each direction.
    """
    if not isinstance(graph, Graph | np.ndarray) or is_edge_array(graph):
        if is_table(graph):
            table = from_table(graph, warn, weight)
            may_be_marks = pdag and matrix_layout(Frame(graph), lambda _: None) is not None
            return decoded_if_marks(table) if may_be_marks else table
        if is_a(graph, "networkx", "Graph"):
            return _from_networkx(_directed(graph, pdag), warn, weight)
        if is_a(graph, "igraph", "Graph"):
            return _from_igraph(_directed(graph, pdag), warn, weight)
        if is_data_array(graph) and weight is None:
            matrix = from_data_array(graph, warn)
            return decoded_if_marks(matrix) if pdag else matrix
        if is_causal_learn(graph) and weight is None:
            return from_causal_learn(graph, pdag)
        refuse_dataset(graph)
        refuse_search_record(graph)
        listed = listed_edges(graph, warn)
        if listed is not None:
            return _from_listed(listed, warn, weight)
    if weight is not None:
        raise InputError(f"weight={weight!r} names a column or an attribute, and a matrix has none")
    if isinstance(graph, Graph):
        return graph
    return decoded_if_marks(Graph(graph)) if pdag else Graph(graph)


def decoded_if_marks(matrix: Graph) -> Graph:
    """The partly directed graph that a matrix stands for, if its entries look like edge marks."""
    if mark_convention(matrix) is None:
        return matrix
    try:
        return decode_marks(matrix, pdag=True, drop_others=False)
    except InputError as error:
        raise InputError(f"{error}; if they are weights, pass loram.Graph(matrix)") from None


def _from_listed(listed: ListedEdges, warn: Warn, weight: str | None) -> Graph:
    edges = listed.edges
    sources = [edge[0] for edge in edges]
    targets = [edge[1] for edge in edges]
    src, dst, labels = numbered(sources, targets, listed.nodes)
    if any(map(is_missing_value, labels)):
        raise InputError(f"{_first_without_name(edges)} lacks a node name")
    if all(map(is_node_number, labels)):
        # In rising order, the nodes 0 to n - 1 are numbered as they would be in a matrix.
        order = sorted(range(len(labels)), key=labels.__getitem__)
        place = np.argsort(order)
        src = place[src]
        dst = place[dst]
        labels = [int(labels[node]) for node in order]
    attributes = [_attributes_of(edge) for edge in edges]
    return _weighted(len(labels), src, dst, attributes, labels, warn, weight)


def _first_without_name(edges: Sequence[Sequence[Any]]) -> str:
    for position, edge in enumerate(edges):
        if any(map(is_missing_value, edge[:2])):
            return f"edge {position} of the list"
    return "a key of the dictionary"


def _attributes_of(edge: Sequence[Any]) -> Attributes:
    """An edge's third item is its weight, or a dictionary as NetworkX gives it."""
    if len(edge) == 2:
        return {}
    return edge[2] if isinstance(edge[2], Mapping) else {"weight": edge[2]}


def _from_networkx(graph: Any, warn: Warn, weight: str | None) -> Graph:
    number = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    src = np.array([number[source] for source, _, _ in edges], np.int64)
    dst = np.array([number[target] for _, target, _ in edges], np.int64)
    attributes = [data for _, _, data in edges]
    return _weighted(len(number), src, dst, attributes, list(number), warn, weight)


def _from_igraph(graph: Any, warn: Warn, weight: str | None) -> Graph:
    src, dst = igraph_ends(graph)
    attributes: list[dict[str, Any]] = [{} for _ in range(graph.ecount())]
    for name in graph.es.attributes():
        for of_edge, value in zip(attributes, graph.es[name], strict=True):
            of_edge[name] = value
    return _weighted(graph.vcount(), src, dst, attributes, igraph_labels(graph), warn, weight)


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


def _weighted(
    n: int,
    src: Array,
    dst: Array,
    attributes: Sequence[Attributes],
    labels: Sequence[Hashable] | None,
    warn: Warn,
    weight: str | None,
) -> Graph:
    """The graph of edges whose weights stand among their attributes. The default weight is 1."""
    key = "weight" if weight is None else weight
    if attributes and not any(key in of_edge for of_edge in attributes):
        _explain_absent_weight(attributes, warn, weight)
    weights = [of_edge.get(key, 1) for of_edge in attributes]

    def bad_weight(edge: int, fault: str) -> InputError:
        naming = Naming(n, None if labels is None else tuple(labels))
        return InputError(
            f"the weight of {naming.name(src[edge])} → {naming.name(dst[edge])} is {fault}"
        )

    for edge, value in enumerate(weights):
        if not isinstance(value, _WEIGHT_TYPES):
            raise bad_weight(edge, f"{value!r}, which is not a number")
    try:
        floats = np.array(weights, np.float64)
    except OverflowError:
        largest = max(range(len(weights)), key=lambda edge: _exact_size(weights[edge]))
        raise bad_weight(largest, "too large for a float; scale the weights down") from None
    return marked_as_edge_list(from_edges(n, src, dst, floats, labels, warn))


def _exact_size(weight: Any) -> Any:
    """The magnitude of a Python integer or fraction, which has no limit, and 0 for any other."""
    return abs(weight) if isinstance(weight, int | Fraction) else 0


def _explain_absent_weight(
    attributes: Sequence[Attributes], warn: Warn, weight: str | None
) -> None:
    """Refuse a ``weight`` that no edge has, and warn of numbers that were not taken as weights."""
    holds_numbers: dict[Any, bool] = {}  # by the name of each attribute
    for of_edge in attributes:
        for name, value in of_edge.items():
            if not holds_numbers.get(name):
                holds_numbers[name] = isinstance(value, Real) and not isinstance(value, bool)
    if weight is not None:
        names = list(holds_numbers)
        raise InputError(f"no edge has the attribute {weight!r}; they have {names[:12]}")
    numeric = [name for name, is_numeric in holds_numbers.items() if is_numeric]
    if numeric:
        warn(
            f"no edge has a weight, so each has 1, but there are numbers under {numeric[:12]}; "
            f"weight={numeric[0]!r} takes those"
        )
