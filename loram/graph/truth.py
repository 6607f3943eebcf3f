"""Match a true graph to an estimate."""

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Graph, Naming, listed_as, sources


def with_truth(graph: Graph, truth: Graph) -> Graph:
    """``graph`` with a true graph matched to it by node name; unlabelled nodes go by number.

    A node that only the truth has joins the graph without edges, as an edge list cannot show it.
    """
    n, k = graph.adjacency.shape[0], truth.adjacency.shape[0]
    if graph.labels is None and truth.labels is None:
        return listed_as(Graph(graph.adjacency, None, truth.adjacency), graph._listed)
    ours, theirs = Naming(n, graph.labels), Naming(k, truth.labels)
    found = [ours.find(theirs.name(v)) for v in range(k)]
    extra = [theirs.name(v) for v in range(k) if found[v] is None]
    if n and k and len(extra) == k:
        raise InputError(
            f"the true graph (with nodes such as {theirs.name(0)!r}) shares no node name with "
            f"the graph (with nodes such as {ours.name(0)!r})"
        )
    size = n + len(extra)
    fresh = iter(range(n, size))
    number = np.array([next(fresh) if v is None else v for v in found], np.int64)

    def moved(matrix: sp.csr_array, to: Array) -> sp.coo_array:
        ends = to[sources(matrix)], to[matrix.indices]
        return sp.coo_array((matrix.data, ends), shape=(size, size))

    labels = [*map(ours.name, range(n)), *extra] if extra else graph.labels
    matched = Graph(moved(graph.adjacency, np.arange(n)), labels, moved(truth.adjacency, number))
    return listed_as(matched, graph._listed)
