"""Algorithm 3: the LoRAM matrix A = P_Ω(XYᵀ), and the products that take a gradient back.

A matrix on Ω is held as one value for each edge of the graph.
"""

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import vector_kernel


@vector_kernel
def masked_product(g: Digraph, x: Array, y: Array) -> Array:
    values = np.empty(len(g.src))
    for e in range(len(g.src)):
        i, j, total = np.uint32(g.src[e]), np.uint32(g.dst[e]), 0.0
        for k in range(x.shape[1]):
            total += x[i, k] * y[j, k]
        values[e] = total
    return values


@vector_kernel
def add_product(rows: Array, cols: Array, values: Array, b: Array, out: Array) -> None:
    """out += S b, for the sparse S with these entries."""
    for e in range(len(values)):
        i, j, value = np.uint32(rows[e]), np.uint32(cols[e]), values[e]
        if value != 0:
            for k in range(b.shape[1]):
                out[i, k] += value * b[j, k]


def add_pullback(g: Digraph, s: Array, factors: Array, out: Array) -> None:
    """out += (S Y, Sᵀ X): the gradient in the factors (X, Y), given the gradient S in A."""
    add_product(g.src, g.dst, s, factors[1], out[0])
    add_product(g.dst, g.src, s, factors[0], out[1])


def apply_sigma(values: Array, sigma: str) -> tuple[Array, Array]:
    """σ(A) and its elementwise derivative."""
    return (np.abs(values), np.sign(values)) if sigma == "abs" else (values**2, 2 * values)
