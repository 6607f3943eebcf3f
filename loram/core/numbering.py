"""Numbers for the nodes of a large graph that keep neighbours near each other in memory."""

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph, reverse_edges
from loram.core.kernel import kernel


def nearby_order(g: Digraph) -> Array:
    """The nodes in reverse Cuthill–McKee order, whatever the direction of the edges.

    SciPy's version holds the GIL, takes quadratic time at a hub, and breaks ties by a sort that
    differs between CPUs.
    """
    one_way = reverse_edges(g) < 0
    degree = np.diff(g.in_ptr) + np.bincount(g.src[one_way], minlength=g.n)
    return _breadth_first(g, np.argsort(degree, kind="stable"))[::-1]


@kernel
def _breadth_first(g: Digraph, preferred: Array) -> Array:
    """Roots, and each node's neighbours, are taken in the order of ``preferred``."""
    ptr = g.out_ptr + g.in_ptr
    free, neighbour = ptr.copy(), np.empty(2 * len(g.src), np.int32)
    for v in preferred:
        for ends in (
            g.dst[g.out_ptr[v] : g.out_ptr[v + 1]],
            g.in_src[g.in_ptr[v] : g.in_ptr[v + 1]],
        ):
            for u in ends:
                neighbour[free[u]] = v
                free[u] += 1
    order, seen = np.empty(g.n, np.int32), np.zeros(g.n, np.bool_)
    head = size = 0
    for root in preferred:
        if not seen[root]:
            order[size], seen[root] = root, True
            size += 1
        while head < size:
            v = order[head]
            head += 1
            for u in neighbour[ptr[v] : ptr[v + 1]]:
                if not seen[u]:
                    order[size], seen[u] = u, True
                    size += 1
    return order
