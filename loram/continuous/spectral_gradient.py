"""A gradient of h that sees cycles of any length, in time proportional to the edges.

For long walks, exp(B)[j, i] tends to a multiple of r[j] l[i], where r and l are B's right and left
Perron vectors: an edge i → j is on many cycles when much flows into i and much flows out of j.
Two-cycles keep their exact term, which is Algorithm 1's first.
"""

from loram.continuous.lanes import Lanes, Width
from loram.core.kernel import step
from loram.core.vectors import greater, load, store, zeros

_LONG_WALKS = 0.06  # their mean pull, as a share of the mean weight


@step
def spectral_pull(lanes: Lanes, width: Width, square: bool) -> None:
    """Take one power step on the Perron vectors, and write ∂h/∂σ(A) to ``lanes.pull``."""
    ptr, other, edge, reverse, _, _, _, _, values, pull, perron, flow = lanes
    n, zero = len(perron) // 2, zeros(width)
    weight = into = out = long = zero + 1e-30
    for row in range(2 * n):
        total = weights = zero
        for slot in range(ptr[row], ptr[row + 1]):
            a = load(values, edge[slot], zero)
            b = a * a if square else greater(a, zero - a)
            total, weights = total + b * load(perron, other[slot], zero), weights + b
        if row < n:
            store(flow, n + row, total)
            out, weight = out + total, weight + weights
        else:
            store(flow, row - n, total)
            into += total
    into, out = n / into, n / out
    for row in range(2 * n):  # averaging with the last vector damps periodic graphs
        stepped = load(flow, row, zero) * (into if row < n else out)
        store(perron, row, (load(perron, row, zero) + stepped) * 0.5 + 1e-12)
    for row in range(n):
        total = zero
        for e in range(ptr[row], ptr[row + 1]):
            through = load(perron, row, zero) * load(perron, other[e], zero)
            store(pull, e, through)
            total += through
        long += total
    share = _LONG_WALKS * weight / long
    for e in range(len(pull)):
        a = load(values, reverse[e], zero)
        store(pull, e, (a * a if square else greater(a, zero - a)) + load(pull, e, zero) * share)
