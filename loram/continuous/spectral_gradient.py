"""A gradient of h that sees cycles of any length, in time proportional to the edges.

For long walks, exp(B)[j, i] tends to a multiple of r[j] l[i], where r and l are B's right and left
Perron vectors: an edge i → j is on many cycles when much flows into i and much flows out of j.
Two-cycles keep their exact term, which is Algorithm 1's first.
"""

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import vector_kernel

_LONG_WALKS = 0.06  # their mean pull, as a share of the mean weight


@vector_kernel
def spectral_pull(g: Digraph, b: Array, reverse: Array, perron: Array, pull: Array) -> None:
    """Take one power step on ``perron``, and write ∂h/∂B to ``pull``. ``b[-1]`` is a zero."""
    m = len(pull)
    flow = np.zeros((g.n, 2), np.float32)
    weight = into = out = long = 1e-30
    for e in range(m):
        i, j = np.uint32(g.src[e]), np.uint32(g.dst[e])
        forward, backward = b[e] * perron[i, 0], b[e] * perron[j, 1]
        flow[j, 0] += forward
        flow[i, 1] += backward
        weight, into, out = weight + b[e], into + forward, out + backward
    for v in range(g.n):  # averaging with the last vector damps periodic graphs
        perron[v, 0] = (perron[v, 0] + flow[v, 0] * (g.n / into)) / 2 + 1e-12
        perron[v, 1] = (perron[v, 1] + flow[v, 1] * (g.n / out)) / 2 + 1e-12
    for e in range(m):
        pull[e] = perron[np.uint32(g.src[e]), 0] * perron[np.uint32(g.dst[e]), 1]
        long += pull[e]
    for e in range(m):
        pull[e] = b[reverse[e]] + pull[e] * (_LONG_WALKS * weight / long)
