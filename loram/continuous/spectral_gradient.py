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
    _, other, tail, _, reverse, _, _, _, _, values, pull, perron, flow = lanes
    n, m, zero = len(perron) // 2, len(pull), zeros(width)
    weight = into = out = long = zero + 1e-30
    for row in range(2 * n):
        store(flow, row, zero)
    for e in range(m):
        a, i, j = load(values, e, zero), tail[e], other[e]
        b = a * a if square else greater(a, zero - a)
        forward, backward = b * load(perron, i, zero), b * load(perron, j, zero)
        store(flow, j - n, load(flow, j - n, zero) + forward)
        store(flow, n + i, load(flow, n + i, zero) + backward)
        weight, into, out = weight + b, into + forward, out + backward
    into, out = n / into, n / out
    for row in range(2 * n):  # averaging with the last vector damps periodic graphs
        stepped = load(flow, row, zero) * (into if row < n else out)
        store(perron, row, (load(perron, row, zero) + stepped) * 0.5 + 1e-12)
    for e in range(m):
        through = load(perron, tail[e], zero) * load(perron, other[e], zero)
        store(pull, e, through)
        long += through
    share = _LONG_WALKS * weight / long
    for e in range(m):
        a = load(values, reverse[e], zero)
        store(pull, e, (a * a if square else greater(a, zero - a)) + load(pull, e, zero) * share)
