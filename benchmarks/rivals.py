"""What people use today. Each takes a matrix, and returns the summed w² that it removes."""

import multiprocessing
from multiprocessing.connection import Connection

import igraph
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from benchmarks.common import timed


def _edges(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
    coo = matrix.tocoo()
    off = coo.row != coo.col
    return np.column_stack([coo.row[off], coo.col[off]]), coo.data[off] ** 2


def _igraph(matrix: sp.csr_array, method: str) -> float:
    ends, cost = _edges(matrix)
    graph = igraph.Graph(matrix.shape[0], ends.tolist(), directed=True)
    return float(cost[graph.feedback_arc_set(cost.tolist(), method)].sum())


def eades(matrix: sp.csr_array) -> float:
    return _igraph(matrix, "eades")


def exact(matrix: sp.csr_array, cap: float) -> tuple[float | None, float]:
    """igraph's integer program and its time, in a process that is ended after ``cap`` seconds."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_exact, args=(matrix, theirs))
    process.start()
    try:
        ours.recv()
        return ours.recv() if ours.poll(cap) else (None, cap)
    finally:
        process.kill()
        process.join()


def _exact(matrix: sp.csr_array, pipe: Connection) -> None:
    pipe.send("started")
    pipe.send(timed(_igraph, matrix, "ip"))


def heaviest_first(matrix: sp.csr_array) -> float:
    """Each node keeps the set that it reaches, as the bits of an integer."""
    ends, cost = _edges(matrix)
    _, component = connected_components(matrix, connection="strong")
    inside = component[ends[:, 0]] == component[ends[:, 1]]
    ends, cost = ends[inside].tolist(), cost[inside]
    reaches = [1 << v for v in range(matrix.shape[0])]
    parents: list[list[int]] = [[] for _ in reaches]
    removed = 0.0
    for e in np.argsort(-cost, kind="stable"):
        u, v = ends[e]
        if reaches[v] >> u & 1:
            removed += cost[e]
            continue
        parents[v].append(u)
        stack = [u]
        while stack:
            x = stack.pop()
            if not reaches[x] >> v & 1:
                reaches[x] |= reaches[v]
                stack += parents[x]
    return removed


def threshold_until_acyclic(matrix: sp.csr_array) -> float:
    ends, cost = _edges(matrix)
    levels, n = np.unique([0, *cost]), matrix.shape[0]
    low, high = 0, len(levels) - 1
    while low < high:
        middle = (low + high) // 2
        kept = cost > levels[middle]
        graph = sp.csr_array((cost[kept], ends[kept].T), shape=(n, n))
        acyclic = connected_components(graph, connection="strong")[0] == n
        low, high = (low, middle) if acyclic else (middle + 1, high)
    return float(cost[cost <= levels[low]].sum())
