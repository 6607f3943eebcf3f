"""The ways of breaking cycles that people use today.

Each takes a matrix, and returns the sum of the squared weights that it removes. Self-loops are
ignored.
"""

import multiprocessing
from multiprocessing.connection import Connection
from typing import NamedTuple

import igraph
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from benchmarks.common import Timed, timed


class Edges(NamedTuple):
    ends: np.ndarray  # a row (source, target) for each edge
    cost: np.ndarray  # each edge's squared weight


def _edges(matrix: sp.csr_array) -> Edges:
    coo = matrix.tocoo()
    off_diagonal = coo.row != coo.col
    ends = np.column_stack([coo.row[off_diagonal], coo.col[off_diagonal]])
    return Edges(ends, coo.data[off_diagonal] ** 2)


def _igraph(matrix: sp.csr_array, method: str) -> float:
    edges = _edges(matrix)
    graph = igraph.Graph(matrix.shape[0], edges.ends.tolist(), directed=True)
    cut = graph.feedback_arc_set(edges.cost.tolist(), method)
    return float(edges.cost[cut].sum())


def eades(matrix: sp.csr_array) -> float:
    """Run igraph's version of the greedy heuristic of Eades, Lin and Smyth."""
    return _igraph(matrix, "eades")


def exact(matrix: sp.csr_array, cap: float) -> Timed[float | None]:
    """Time igraph's integer program, in a process that is ended after ``cap`` seconds.

    The value is None if it did not finish.
    """
    context = multiprocessing.get_context("spawn")
    our_end, its_end = context.Pipe()
    process = context.Process(target=_solve_and_send, args=(matrix, its_end))
    process.start()
    try:
        our_end.recv()  # the cap counts from here, after the process has done its imports
        if our_end.poll(cap):
            return our_end.recv()
        return Timed(None, cap)
    finally:
        process.kill()
        process.join()


def _solve_and_send(matrix: sp.csr_array, pipe: Connection) -> None:
    pipe.send("started")
    pipe.send(timed(_igraph, matrix, "ip"))


def heaviest_first(matrix: sp.csr_array) -> float:
    """Add the edges from the heaviest down, and remove each one that would close a cycle."""
    edges = _edges(matrix)
    _, component = connected_components(matrix, connection="strong")
    sources, targets = edges.ends.T
    on_cycle = component[sources] == component[targets]
    ends = edges.ends[on_cycle].tolist()
    cost = edges.cost[on_cycle]

    # Bit v of reaches[u] is set if the edges added so far lead from u to v.
    reaches = [1 << node for node in range(matrix.shape[0])]
    parents: list[list[int]] = [[] for _ in reaches]
    removed = 0.0
    for edge in np.argsort(-cost, kind="stable"):
        source, target = ends[edge]
        closes_cycle = (reaches[target] >> source) & 1
        if closes_cycle:
            removed += cost[edge]
            continue
        parents[target].append(source)
        # The source and its ancestors now reach all that the target does.
        stack = [source]
        while stack:
            ancestor = stack.pop()
            if not (reaches[ancestor] >> target) & 1:
                reaches[ancestor] |= reaches[target]
                stack += parents[ancestor]
    return removed


def threshold_until_acyclic(matrix: sp.csr_array) -> float:
    """Remove all edges up to the lowest threshold that leaves no cycle, found by bisection."""
    ends, cost = _edges(matrix)
    nodes = matrix.shape[0]
    thresholds = np.unique([0, *cost])
    low = 0
    high = len(thresholds) - 1
    while low < high:
        middle = (low + high) // 2
        kept = cost > thresholds[middle]
        graph = sp.csr_array((cost[kept], ends[kept].T), shape=(nodes, nodes))
        components, _ = connected_components(graph, connection="strong")
        is_acyclic = components == nodes
        if is_acyclic:
            high = middle
        else:
            low = middle + 1
    return float(cost[cost <= thresholds[low]].sum())
