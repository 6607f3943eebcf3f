"""h(A) = tr exp σ(A) − d, without a dense matrix.

At the rescaled size the subtraction would cancel every digit, so the series Σ tr(Bᵏ)/k! is summed
from its second term. tr(Bᵏ) sums the closed walks of k edges, which stay in a strong component:
pass only the edges inside components.
"""

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import kernel

_WALKS_AN_EDGE = 5
_WALKS = 100_000
MAX_ORDER = 40
_NEGLIGIBLE = 1e-6  # one more edge takes a hundredth at most, and the weights are float32


def acyclicity(g: Digraph, b: Array, reverse: Array, order: int, beside: float = 0.0) -> float:
    """The series for B = σ(A) up to walks of ``order`` edges, or until the rest is rounding.

    ``beside`` is a term that h will be added to, which makes more of the series negligible.
    """
    if order <= 2:
        return float(b[reverse >= 0] @ b[reverse[reverse >= 0]]) / 2
    return closed_walks(g, b, order, beside)


@kernel
def affordable_order(g: Digraph) -> int:
    """The longest walks that can be followed in time proportional to the edges; at least 2."""
    walks = np.ones(g.n)  # from each node
    work = 0.0
    for order in range(1, MAX_ORDER):
        longer = np.zeros(g.n)
        for e in range(len(g.src)):
            longer[g.src[e]] += walks[g.dst[e]]
        walks = longer
        for v in range(g.n):
            work += min(walks[v], len(g.src))
        if work > _WALKS_AN_EDGE * len(g.src) + _WALKS:
            return max(order, 2)  # the last edge of a walk is looked up, not followed
    return MAX_ORDER


@kernel
def closed_walks(g: Digraph, b: Array, order: int, beside: float) -> float:
    mass, front = np.zeros((2, g.n)), np.empty((2, g.n), np.int32)
    total = 0.0
    for start in range(g.n):
        now, size = 0, 1
        mass[0, start], front[0, 0] = 1.0, start
        for k in range(1, order):
            grown, moving = 0, 0.0
            for i in range(size):
                u = front[now, i]
                for e in range(g.out_ptr[u], g.out_ptr[u + 1]):
                    v, carried = g.dst[e], mass[now, u] * b[e] / k
                    if carried > 0 and mass[1 - now, v] == 0:
                        front[1 - now, grown] = v
                        grown += 1
                    mass[1 - now, v] += carried
                    moving += carried
                mass[now, u] = 0.0
            now, size = 1 - now, grown
            for i in range(g.in_ptr[start], g.in_ptr[start + 1]):
                total += mass[now, g.in_src[i]] * b[g.in_edge[i]] / (k + 1)
            if moving <= 1e-17 * total + _NEGLIGIBLE * beside:
                break
        for i in range(size):
            mass[now, front[now, i]] = 0.0
    return total
