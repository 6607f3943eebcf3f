"""The value of the penalty h(A) = tr exp σ(A) − d, without a dense matrix.

At the paper's scale the subtraction would cancel every digit, so the series Σ tr(Bᵏ)/k! is summed
from its second term. tr(Bᵏ) sums the weights of the closed walks of k edges. Those stay within a
strong component, so pass only the edges inside components.

The penalty is that of Zheng, Aragam, Ravikumar and Xing's NOTEARS, with the paper's choice of σ.
Its value is only reported: no step of a descent depends on it.
"""

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import kernel

MAX_WALK_LENGTH = 40  # edges, and so the last term of the series

# The edge visits that one value of h may take: so many for each edge, and so many more. Raising
# them lets h see longer cycles in large graphs.
_VISITS_AN_EDGE = 5
_EXTRA_VISITS = 100_000

# Walks are given up once their weight is this share of h, or of the term that h is added to. One
# more edge leaves a hundredth of the weight at most, and the weights come from float32.
_NEGLIGIBLE_IN_H = 1e-17
_NEGLIGIBLE_IN_SUM = 1e-6


@kernel
def affordable_walk_length(g: Digraph) -> int:
    """The longest walks that can be followed in time proportional to the edges; at least 2."""
    m = len(g.src)
    walks = np.ones(g.n)  # by node: how many of the current length start there
    visits = 0.0
    for length in range(1, MAX_WALK_LENGTH):
        longer = np.zeros(g.n)
        for edge in range(m):
            longer[g.src[edge]] += walks[g.dst[edge]]
        walks = longer
        for node in range(g.n):
            visits += min(walks[node], m)
        if visits > _VISITS_AN_EDGE * m + _EXTRA_VISITS:
            return max(length, 2)  # the last edge of a walk is looked up, not followed
    return MAX_WALK_LENGTH


@kernel
def closed_walks(g: Digraph, b: Array, longest: int, beside: float) -> float:
    """The series for B = σ(A) up to walks of ``longest`` edges, or until the rest is rounding.

    ``beside`` is a term that h will be added to, which makes more of the series negligible.

    A unit of mass spreads from each node, and what returns to it is added. After k edges, a node's
    mass is the weight of the walks that lead to it, divided by k!.
    """
    # Two rows take turns as the walks of k − 1 edges and those of k edges.
    mass = np.zeros((2, g.n))
    frontier = np.empty((2, g.n), np.int32)  # the nodes that have mass
    total = 0.0
    for start in range(g.n):
        current = 0
        mass[current, start] = 1.0
        frontier[current, 0] = start
        size = 1
        for length in range(1, longest):
            following = 1 - current
            reached = 0
            moving = 0.0
            for i in range(size):
                node = frontier[current, i]
                leaving = mass[current, node] / length
                for edge in range(g.out_ptr[node], g.out_ptr[node + 1]):
                    target = g.dst[edge]
                    carried = leaving * b[edge]
                    if carried > 0 and mass[following, target] == 0:
                        frontier[following, reached] = target
                        reached += 1
                    mass[following, target] += carried
                    moving += carried
                mass[current, node] = 0.0
            current = following
            size = reached

            # One more edge closes the walks that have reached a predecessor of the start.
            for slot in range(g.in_ptr[start], g.in_ptr[start + 1]):
                total += mass[current, g.in_src[slot]] * b[g.in_edge[slot]] / (length + 1)
            if moving <= _NEGLIGIBLE_IN_H * total + _NEGLIGIBLE_IN_SUM * beside:
                break
        for i in range(size):
            mass[current, frontier[current, i]] = 0.0
    return total
