"""Which nodes of some DAGs reach which: where a node could stand, and what closes a cycle.

Some nodes get a bit each, a mark, which is passed on along the edges in topological order.

In any order of a DAG a node follows its ancestors and precedes its descendants, and some order
has nothing else before it, or after it. So counting those gives its first and its last place.
"""

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph, digraph, positions
from loram.core.kernel import kernel
from loram.core.records import Records
from loram.graph.flat import edges_of
from loram.result.paths import longest_distances

# One pass follows so many marks in each graph. They fill a line of the cache.
_MARKS_A_PASS = 512
_WORD = 64


def node_places(results: Records) -> dict[str, Array]:
    """``position``, ``level``, ``earliest`` and ``latest`` of all the nodes, graph after graph.

    It needs the fields ``indptr``, ``indices`` and ``order``. A DAG takes time in proportion to
    its nodes times its edges, over 512.
    """
    edges = edges_of(results)
    owner = results.owners("order")
    size = results.sizes("order")[owner]
    dags = digraph(len(owner), edges.src, edges.dst)
    order = (edges.first[owner] + results.values["order"]).astype(np.int32)
    position = positions(order) - edges.first[owner]

    # Both counts include the node itself.
    ancestors = np.zeros(dags.n, np.int64)
    descendants = np.zeros(dags.n, np.int64)
    for start in range(0, size.max(initial=0), _MARKS_A_PASS):
        stop = min(start + _MARKS_A_PASS, size.max())
        marked = np.flatnonzero((position >= start) & (position < stop))
        later = order[position[order] >= start]
        earlier = order[(position[order] < stop) & (size[order] > start)][::-1].copy()
        for counts, first_edge, neighbour, nodes in [
            (ancestors, dags.out_ptr, dags.dst, later),
            (descendants, dags.in_ptr, dags.in_src, earlier),
        ]:
            marks = _no_marks(dags.n, stop - start)
            _mark(marks, marked, position[marked] - start)
            _pass_marks_on(first_edge, neighbour, nodes, marks)
            counts[nodes] += np.bitwise_count(marks[nodes].view(np.uint64)).sum(axis=1, dtype=int)

    return {
        "position": position,
        "level": longest_distances(dags.out_ptr, dags.dst, order),
        "earliest": ancestors - 1,
        "latest": size - descendants,
    }


def closes_cycle(dag: Digraph, position: Array, src: Array, dst: Array) -> Array:
    """For each edge src → dst, whether dst reaches src. ``position`` is an order of the DAG."""
    order = positions(position)
    marks = _no_marks(dag.n, min(len(src), _MARKS_A_PASS))
    closes = position[dst] <= position[src]
    # A pass covers the places between its edges' ends, so edges that lie near share one.
    backward = np.flatnonzero(closes)
    backward = backward[np.argsort(position[dst[backward]], kind="stable")]
    for start in range(0, len(backward), _MARKS_A_PASS):
        edges = backward[start : start + _MARKS_A_PASS]
        between = order[position[dst[edges[0]]] : position[src[edges]].max() + 1]
        bit = np.arange(len(edges))
        marks[between] = 0
        _mark(marks, dst[edges], bit)
        _pass_marks_on(dag.out_ptr, dag.dst, between, marks)
        closes[edges] = marks[src[edges], bit // _WORD] >> (bit % _WORD) & 1
    return closes


def _no_marks(nodes: int, width: int) -> Array:
    """A row of at least ``width`` bits for each node."""
    return np.zeros((nodes, (width + _WORD - 1) // _WORD), np.int64)


def _mark(marks: Array, nodes: Array, bit: Array) -> None:
    np.bitwise_or.at(marks, (nodes, bit // _WORD), 1 << (bit % _WORD))


@kernel
def _pass_marks_on(first_edge: Array, neighbour: Array, nodes: Array, marks: Array) -> None:
    """Each of the nodes in turn gives its marks to its neighbours."""
    for node in nodes:
        for edge in range(first_edge[node], first_edge[node + 1]):
            other = neighbour[edge]
            for word in range(marks.shape[1]):
                marks[other, word] |= marks[node, word]
