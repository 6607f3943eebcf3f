"""Paths in a result's DAG."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.core.kernel import kernel

_UNREACHED = -1


@kernel
def longest_distances(indptr: Array, indices: Array, order: Array) -> Array:
    """For each node of a DAG, the most edges on a path to it. ``order`` is topological."""
    level = np.zeros(len(order), np.int64)
    for u in order:
        for e in range(indptr[u], indptr[u + 1]):
            v = indices[e]
            level[v] = max(level[v], level[u] + 1)
    return level


def closed_cycles(
    dag: sp.csr_array, position: Array, src: Array, dst: Array
) -> Iterator[list[int]]:
    """For each edge, a shortest cycle ``[source, target, ..., source]`` that it would close.

    The list is empty for an edge that would close none.
    """
    # All the searches share these, so that each costs only the nodes that it reaches.
    parent = np.full(len(position), _UNREACHED, np.int32)
    queue = np.empty(len(position), np.int32)
    for source, target in zip(src.tolist(), dst.tolist(), strict=True):
        reached = _search(dag.indptr, dag.indices, position, target, source, parent, queue)
        backwards = []
        if parent[source] != _UNREACHED:
            backwards.append(source)
            while backwards[-1] != target:
                backwards.append(int(parent[backwards[-1]]))
            backwards.append(source)
        parent[queue[:reached]] = _UNREACHED
        yield backwards[::-1]


@kernel
def _search(
    indptr: Array,
    indices: Array,
    position: Array,
    start: int,
    end: int,
    parent: Array,
    queue: Array,
) -> int:
    """Breadth first from ``start`` until ``end``. Returns how many nodes it put in ``queue``."""
    parent[start] = start
    queue[0] = start
    head = 0
    tail = 1
    while head < tail and parent[end] == _UNREACHED:
        u = queue[head]
        head += 1
        for e in range(indptr[u], indptr[u + 1]):
            v = indices[e]
            # No path leads to the end from a node that stands after it.
            if parent[v] == _UNREACHED and position[v] <= position[end]:
                parent[v] = u
                queue[tail] = v
                tail += 1
    return tail
