"""causal-learn's graph objects. The library is never imported here."""

import copy
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Graph
from loram.graph.frames import is_a
from loram.graph.marks import CAUSAL_LEARN, decode_marks

_MARKS = (0, CAUSAL_LEARN.tail, CAUSAL_LEARN.arrowhead, CAUSAL_LEARN.circle)


def is_causal_learn(graph: Any) -> bool:
    return is_a(_general_graph(graph), "causallearn.graph.GeneralGraph", "GeneralGraph")


def refuse_search_record(record: Any) -> None:
    """GES returns a dictionary, and FCI a tuple, of which the graph is one part."""
    if type(record) is dict and is_causal_learn(record.get("G")):
        raise InputError("this is causal-learn's record of a search; pass its graph, record['G']")
    if isinstance(record, tuple) and len(record) == 2 and is_causal_learn(record[0]):
        raise InputError("this is causal-learn's record of a search; pass its graph, record[0]")


def from_causal_learn(graph: Any, pdag: bool) -> Graph:
    """A graph whose weights are all 1. With ``pdag``, an undirected edge is there both ways."""
    general = _general_graph(graph)
    names = general.get_node_names()
    unknown = np.argwhere(~np.isin(general.graph, _MARKS))
    if len(unknown):
        first, second = (names[node] for node in unknown[0])
        raise InputError(
            f"{first!r} and {second!r} are joined by two edges at once, or by one with a star "
            "mark, and no DAG can hold that"
        )
    marks = Graph(general.graph, names)
    return decode_marks(marks, pdag=pdag, drop_others=False, convention=CAUSAL_LEARN)


def with_directed_edges(graph: Any, src: Array, dst: Array) -> Any:
    """A copy of the object with these edges in place of its own."""
    changed = copy.deepcopy(graph)
    general = _general_graph(changed)
    nodes = general.get_nodes()
    general.remove_edges(general.get_graph_edges())
    for source, target in zip(src.tolist(), dst.tolist(), strict=True):
        general.add_directed_edge(nodes[source], nodes[target])
    return changed


def _general_graph(graph: Any) -> Any:
    """PC returns a ``CausalGraph``, which wraps the ``GeneralGraph`` that other learners return."""
    return graph.G if is_a(graph, "causallearn.graph.GraphClass", "CausalGraph") else graph
