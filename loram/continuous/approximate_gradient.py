"""Algorithm 1: (exp(σ(A))ᵀ ⊙ C) B, with the mask C moved inside the series.

With M = σ(A)ᵀ ⊙ C, the result is Σₖ Mᵏ B / k! from k = 1; the term (I ⊙ C) B is zero without
self-loops. The printed algorithm's ``B ← F`` is left out, as in the authors' own code. M is zero
except on pairs joined in both directions, so this gradient sees no longer cycle.
"""

import numpy as np

from loram.continuous.masked_product import add_product, apply_sigma
from loram.core.array import Array
from loram.core.digraph import Digraph

_TOLERANCE = 1e-4  # on the first term left out, relative to the first one taken
_MAX_ORDER = 55


def taylor_order(norm: float) -> int:
    """The least m with normᵐ / (m + 1)! within the tolerance."""
    order, left_out = 1, norm / 2
    while left_out > _TOLERANCE and order < _MAX_ORDER:
        order += 1
        left_out *= norm / (order + 1)
    return order


def add_approximate_gradient(
    g: Digraph, reverse: Array, values: Array, sigma: str, factors: Array, out: Array
) -> None:
    """Add the approximate gradient of h in the factors to ``out``."""
    b, c = apply_sigma(values, sigma)
    m = np.where(reverse >= 0, b[reverse] * c, 0.0)
    for side, (rows, cols) in enumerate([(g.src, g.dst), (g.dst, g.src)]):
        order = taylor_order(np.bincount(cols, np.abs(m), 1).max())
        term = factors[1 - side]
        for k in range(1, order):
            previous, term = term, np.zeros_like(term)
            add_product(rows, cols, m / k, previous, term)
            out[side] += term
        add_product(rows, cols, m / order, term, out[side])
