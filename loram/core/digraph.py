"""A graph's structure as flat arrays, which is what every kernel takes.

An order of the nodes is held as ``position``: node v stands at ``position[v]``. An edge is
backward when its source stands after its target, and an order's DAG is its other edges.
"""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.kernel import kernel

# From this many keys on, two vectorised sorts are quicker than one that is not.
_VECTOR_SORT_KEYS = 3000


class Digraph(NamedTuple):
    """Distinct edges, numbered in the order of (source, target). Every array is int32."""

    n: int  # the number of nodes
    src: Array  # each edge's source
    dst: Array  # each edge's target
    out_ptr: Array  # v's outgoing edges are out_ptr[v] .. out_ptr[v + 1]
    in_ptr: Array  # its incoming ones are in_edge[in_ptr[v] .. in_ptr[v + 1]]
    in_edge: Array  # the edges in the order of (target, source)
    in_src: Array  # src[in_edge]

    @property
    def m(self) -> int:
        """The number of edges. Kernels cannot call a property, and use ``len(g.src)``."""
        return len(self.src)


def digraph(n: int, src: Array, dst: Array) -> Digraph:
    """Index edges that are already distinct and sorted."""
    src = src.astype(np.int32, copy=False)
    dst = dst.astype(np.int32, copy=False)
    return indexed(int(n), src, dst)


def subgraph(g: Digraph, chosen: Array) -> Digraph:
    """The same nodes with only some edges."""
    return digraph(g.n, g.src[chosen], g.dst[chosen])


def compact(g: Digraph, chosen: Array) -> tuple[Digraph, Array]:
    """Some edges with only the nodes they touch, and the old numbers of those nodes."""
    src = g.src[chosen]
    dst = g.dst[chosen]
    touched = np.zeros(g.n, bool)
    touched[src] = True
    touched[dst] = True
    number = np.cumsum(touched, dtype=np.int32) - 1
    nodes = np.flatnonzero(touched)
    return digraph(len(nodes), number[src], number[dst]), nodes


def renumbered(g: Digraph, number: Array) -> tuple[Digraph, Array]:
    """The graph with node v called ``number[v]``, and the old number of each of its edges."""
    if np.array_equal(number, np.arange(g.n)):
        return g, np.arange(g.m)
    src = number[g.src]
    dst = number[g.dst]
    edges = np.argsort(src.astype(np.int64) * g.n + dst)
    return digraph(g.n, src[edges], dst[edges]), edges


def backward(g: Digraph, position: Array) -> Array:
    """For each edge, whether it runs against this order."""
    return position[g.src] > position[g.dst]


def positions(order: Array) -> Array:
    """The inverse of a permutation: positions from a list of nodes, or the other way round."""
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order), dtype=np.int32)
    return position


def ranks(key: Array) -> Array:
    """The positions that sort the nodes by ``key``."""
    return positions(stable_argsort(key))


def stable_argsort(key: Array) -> Array:
    """``np.argsort(key, kind="stable")`` for keys without NaN, and quicker on long arrays.

    Only NumPy's unstable sorts are vectorised. So one of them finds the runs of equal keys, and
    another puts the indices within each run in order.
    """
    if len(key) < _VECTOR_SORT_KEYS:
        return np.argsort(key, kind="stable")
    order = np.argsort(key)
    sorted_key = key[order]
    starts_run = sorted_key[1:] != sorted_key[:-1]
    if starts_run.all():
        return order
    run = np.concatenate([[0], np.cumsum(starts_run)])
    return np.sort(run << 32 | order) & 0xFFFFFFFF


def is_acyclic(g: Digraph) -> bool:
    """Whether each node is a strong component of its own. Self-loops do not count."""
    return g.n == 0 or int(strong_components(g).max()) == g.n - 1


@kernel
def indexed(n: int, src: Array, dst: Array) -> Digraph:
    """``digraph`` for kernels. A counting sort by target gives the incoming edges."""
    m = len(src)
    out_ptr = np.zeros(n + 1, np.int32)
    in_ptr = np.zeros(n + 1, np.int32)
    for e in range(m):
        out_ptr[src[e] + 1] += 1
        in_ptr[dst[e] + 1] += 1
    for v in range(n):
        out_ptr[v + 1] += out_ptr[v]
        in_ptr[v + 1] += in_ptr[v]

    next_slot = in_ptr.copy()
    in_edge = np.empty(m, np.int32)
    in_src = np.empty(m, np.int32)
    for e in range(m):
        slot = next_slot[dst[e]]
        in_edge[slot] = e
        in_src[slot] = src[e]
        next_slot[dst[e]] += 1
    return Digraph(n, src, dst, out_ptr, in_ptr, in_edge, in_src)


@kernel
def reverse_edges(g: Digraph) -> Array:
    """For each edge i → j, the number of the edge j → i, or -1."""
    reverse = np.empty(len(g.src), np.int32)
    for v in range(g.n):
        # The outgoing and the incoming edges are both sorted by their other end, so merge them.
        slot = g.in_ptr[v]
        end = g.in_ptr[v + 1]
        for e in range(g.out_ptr[v], g.out_ptr[v + 1]):
            while slot < end and g.in_src[slot] < g.dst[e]:
                slot += 1
            if slot < end and g.in_src[slot] == g.dst[e]:
                reverse[e] = g.in_edge[slot]
            else:
                reverse[e] = -1
    return reverse


_UNASSIGNED = -1  # the component of a node that the search has reached but not yet placed


@kernel
def strong_components(g: Digraph) -> Array:
    """Each node's component, numbered in topological order: on a DAG, its position.

    This is Tarjan's algorithm ("Depth-first search and linear graph algorithms", 1972) without
    recursion. It follows incoming edges, and so finishes sources first. SciPy's version promises
    no order, and its checks cost more than solving a small graph.
    """
    n = g.n
    component = np.zeros(n, np.int32)
    visit_number = np.zeros(n, np.int32)  # from 1; 0 until the search reaches the node
    low_link = np.empty(n, np.int32)  # the earliest unassigned node that it is known to reach
    path = np.empty(n, np.int32)  # from the root to the current node
    unassigned = np.empty(n, np.int32)  # a stack
    next_slot = g.in_ptr.copy()  # each node's next incoming edge to follow
    visited_count = 0
    unassigned_count = 0
    component_count = 0
    for root in range(n):
        if visit_number[root]:
            continue
        depth = 0
        path[0] = root
        while depth >= 0:
            v = path[depth]
            if not visit_number[v]:
                visited_count += 1
                visit_number[v] = visited_count
                low_link[v] = visited_count
                component[v] = _UNASSIGNED
                unassigned[unassigned_count] = v
                unassigned_count += 1

            if next_slot[v] < g.in_ptr[v + 1]:
                u = g.in_src[next_slot[v]]
                if not visit_number[u]:
                    # Descend. On the way back, the search meets this edge again.
                    depth += 1
                    path[depth] = u
                    continue
                if component[u] == _UNASSIGNED:
                    low_link[v] = min(low_link[v], low_link[u])
                next_slot[v] += 1
                continue

            # All of v's edges are done. If it reaches no earlier node, it closes a component.
            if low_link[v] == visit_number[v]:
                while component[v] == _UNASSIGNED:
                    unassigned_count -= 1
                    component[unassigned[unassigned_count]] = component_count
                component_count += 1
            depth -= 1
    return component
