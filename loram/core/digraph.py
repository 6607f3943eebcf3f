"""A graph's structure as flat arrays, which is what every kernel takes.

An order of the nodes is held as ``position``: node v stands at ``position[v]``. An edge is
backward when its source stands after its target, and an order's DAG is its other edges.
"""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.kernel import kernel


class Digraph(NamedTuple):
    """Distinct edges sorted by (source, target). Every array is int32."""

    n: int
    src: Array
    dst: Array
    out_ptr: Array  # v's outgoing edges are out_ptr[v] .. out_ptr[v + 1]
    in_ptr: Array  # its incoming ones are in_edge[in_ptr[v] .. in_ptr[v + 1]]
    in_edge: Array
    in_src: Array  # src[in_edge]

    @property
    def m(self) -> int:
        return len(self.src)


def digraph(n: int, src: Array, dst: Array) -> Digraph:
    """Index edges that are already distinct and sorted."""
    src, dst = src.astype(np.int32, copy=False), dst.astype(np.int32, copy=False)
    return indexed(int(n), src, dst)


def subgraph(g: Digraph, chosen: Array) -> Digraph:
    """The same nodes with only some edges."""
    return digraph(g.n, g.src[chosen], g.dst[chosen])


def compact(g: Digraph, chosen: Array) -> tuple[Digraph, Array]:
    """Some edges with only the nodes they touch, and those nodes."""
    src, dst = g.src[chosen], g.dst[chosen]
    touched = np.zeros(g.n, bool)
    touched[src] = touched[dst] = True
    number = np.cumsum(touched, dtype=np.int32) - 1
    nodes = np.flatnonzero(touched)
    return digraph(len(nodes), number[src], number[dst]), nodes


def renumbered(g: Digraph, number: Array) -> tuple[Digraph, Array]:
    """The graph with node v called ``number[v]``, and the old number of each of its edges."""
    src, dst = number[g.src], number[g.dst]
    edges = np.argsort(src.astype(np.int64) * g.n + dst)
    return digraph(g.n, src[edges], dst[edges]), edges


def backward(g: Digraph, position: Array) -> Array:
    return position[g.src] > position[g.dst]


def positions(order: Array) -> Array:
    """The inverse of a permutation: positions from a list of nodes, or the other way round."""
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order), dtype=np.int32)
    return position


def ranks(key: Array) -> Array:
    """The positions that sort the nodes by ``key``."""
    return positions(np.argsort(key, kind="stable"))


def is_acyclic(g: Digraph) -> bool:
    return g.n == 0 or int(strong_components(g).max()) == g.n - 1


@kernel
def indexed(n: int, src: Array, dst: Array) -> Digraph:
    out_ptr, in_ptr = np.zeros(n + 1, np.int32), np.zeros(n + 1, np.int32)
    for e in range(len(src)):
        out_ptr[src[e] + 1] += 1
        in_ptr[dst[e] + 1] += 1
    for v in range(n):
        out_ptr[v + 1] += out_ptr[v]
        in_ptr[v + 1] += in_ptr[v]
    free = in_ptr.copy()
    in_edge, in_src = np.empty(len(src), np.int32), np.empty(len(src), np.int32)
    for e in range(len(src)):
        slot = free[dst[e]]
        in_edge[slot], in_src[slot] = e, src[e]
        free[dst[e]] += 1
    return Digraph(n, src, dst, out_ptr, in_ptr, in_edge, in_src)


@kernel
def reverse_edges(g: Digraph) -> Array:
    """For each edge i → j, the number of the edge j → i, or -1."""
    reverse = np.empty(len(g.src), np.int32)
    for v in range(g.n):
        k, end = g.in_ptr[v], g.in_ptr[v + 1]
        for e in range(g.out_ptr[v], g.out_ptr[v + 1]):
            while k < end and g.in_src[k] < g.dst[e]:
                k += 1
            reverse[e] = g.in_edge[k] if k < end and g.in_src[k] == g.dst[e] else -1
    return reverse


@kernel
def strong_components(g: Digraph) -> Array:
    """Each node's component, numbered in topological order: on a DAG, its position.

    Tarjan's algorithm over incoming edges, which finishes sources first. SciPy's version promises
    no order, and its checks cost more than solving a small graph.
    """
    n = g.n
    component, found = np.zeros(n, np.int32), np.zeros(n, np.int32)
    low, path, pending = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    cursor = g.in_ptr.copy()
    seen = waiting = count = 0
    for root in range(n):
        if found[root]:
            continue
        depth, path[0] = 0, root
        while depth >= 0:
            v = path[depth]
            if not found[v]:
                seen += 1
                found[v] = low[v] = seen
                component[v], pending[waiting] = -1, v
                waiting += 1
            if cursor[v] < g.in_ptr[v + 1]:
                u = g.in_src[cursor[v]]
                if not found[u]:
                    depth += 1
                    path[depth] = u
                    continue
                if component[u] < 0:
                    low[v] = min(low[v], low[u])
                cursor[v] += 1
                continue
            if low[v] == found[v]:
                while component[v] < 0:
                    waiting -= 1
                    component[pending[waiting]] = count
                count += 1
            depth -= 1
    return component
