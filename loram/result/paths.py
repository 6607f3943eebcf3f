"""Paths in a result's DAG."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.core.kernel import kernel


@kernel
def longest_distances(indptr: Array, indices: Array, order: Array) -> Array:
    level = np.zeros(len(order), np.int64)
    for u in order:
        for e in range(indptr[u], indptr[u + 1]):
            level[indices[e]] = max(level[indices[e]], level[u] + 1)
    return level


def closed_cycles(
    dag: sp.csr_array, position: Array, src: Array, dst: Array
) -> Iterator[list[int]]:
    """For each edge, a shortest cycle ``[source, target, ..., source]`` that it would close."""
    n = len(position)
    parent, queue = np.full(n, -1, np.int32), np.empty(n, np.int32)
    for u, v in zip(src.tolist(), dst.tolist(), strict=True):
        size = _path_back(dag.indptr, dag.indices, position, v, u, parent, queue)
        yield [u, *queue[:size][::-1].tolist()] if size else []


@kernel
def _path_back(
    indptr: Array,
    indices: Array,
    position: Array,
    start: int,
    end: int,
    parent: Array,
    queue: Array,
) -> int:
    """Search breadth first among the nodes up to ``end``. The path replaces the queue, reversed."""
    parent[start], queue[0], head, tail = start, start, 0, 1
    while head < tail and parent[end] < 0:
        u, head = queue[head], head + 1
        for e in range(indptr[u], indptr[u + 1]):
            v = indices[e]
            if parent[v] < 0 and position[v] <= position[end]:
                parent[v], queue[tail], tail = u, v, tail + 1
    path, size = np.empty(tail, np.int32), 0
    if parent[end] >= 0:
        path[0], size = end, 1
        while path[size - 1] != start:
            path[size], size = parent[path[size - 1]], size + 1
    for i in range(tail):
        parent[queue[i]] = -1
    for i in range(size):
        queue[i] = path[i]
    return size
