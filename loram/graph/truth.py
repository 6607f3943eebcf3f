"""Match a true graph to an estimate."""

from collections.abc import Hashable

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Graph, Naming, listed_as, sorted_csr, sources


def with_truth(graph: Graph, truth: Graph) -> Graph:
    """``graph`` with a true graph matched to it by node name; unlabelled nodes go by number."""
    ours = Naming(graph.adjacency.shape[0], graph.labels)
    nodes, number = joint_nodes(ours, Naming(truth.adjacency.shape[0], truth.labels))
    adjacency = renumbered(graph.adjacency, np.arange(ours.n), nodes.n)
    matched = Graph(adjacency, nodes.labels, renumbered(truth.adjacency, number, nodes.n))
    return listed_as(matched, graph._listed)


def joint_nodes(ours: Naming, theirs: Naming) -> tuple[Naming, Array]:
    """The nodes of a graph and of its truth, and the number of each of the truth's among them.

    A node that only the truth has joins the graph without edges, as an edge list cannot show it.
    """
    if ours.labels is None and theirs.labels is None and ours.n != theirs.n:
        raise InputError(f"the true graph has {theirs.n} nodes and the graph {ours.n}")
    number = np.empty(theirs.n, np.int64)
    only_in_truth: list[Hashable] = []
    for node in range(theirs.n):
        found = ours.find(theirs.name(node))
        if found is None:
            found = ours.n + len(only_in_truth)
            only_in_truth.append(theirs.name(node))
        number[node] = found
    if not only_in_truth:
        return ours, number
    if ours.n and len(only_in_truth) == theirs.n:
        raise InputError(
            f"the true graph (with nodes such as {theirs.name(0)!r}) shares no node name with "
            f"the graph (with nodes such as {ours.name(0)!r})"
        )
    labels = (*map(ours.name, range(ours.n)), *only_in_truth)
    return Naming(len(labels), labels), number


def renumbered(matrix: sp.csr_array, number: Array, size: int) -> sp.csr_array:
    src = number[sources(matrix)]
    dst = number[matrix.indices]
    order = np.argsort(src * size + dst)
    return sorted_csr(size, src[order], dst[order], matrix.data[order])
