"""The paper in plain SciPy: the oracle for the kernels, and the benchmark's baseline."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm


def masked_product(z, x, y):
    rows = np.repeat(np.arange(z.shape[0]), np.diff(z.indptr))
    values = np.einsum("ek,ek->e", x[rows], y[z.indices])
    return sp.csr_array((values, z.indices, z.indptr), shape=z.shape)


def sigma_of(a, sigma):
    return (abs(a), a.sign()) if sigma == "abs" else (a * a, 2 * a)


def h(a, sigma):
    return np.trace(expm(sigma_of(a, sigma)[0].toarray())) - a.shape[0]


def series(m, b):
    norm = abs(m).sum(axis=0).max()
    total, k, left_out = 0, 0, np.inf
    while left_out > 1e-4:
        k += 1
        b = m @ b / k
        total, left_out = total + b, norm**k / np.prod(np.arange(1.0, k + 2))
    return total


def gradient(z, factors, lam, sigma="abs"):
    x, y = factors
    a = masked_product(z, x, y)
    b, c = sigma_of(a, sigma)
    m, residual = sp.csr_array(b.T * c), (a - z) / lam
    return np.array([series(m, y) + residual @ y, series(m.T, x) + residual.T @ x])


def descend(z, lam, rank, iterations, seed=0):
    """Algorithm 2. Returns the matrix of the last gradient, in the input's units."""
    scale = 0.01 / sp.linalg.norm(z)
    z = sp.csr_array(z * scale)
    ratio = abs(z).max() * 350
    x = y = np.random.default_rng(seed).normal(0, 0.01 * ratio**0.5, (2, z.shape[0], rank))
    last = None
    for t in range(iterations):
        slope, step = gradient(z, y, lam), 10 / ratio
        if last is not None:
            moved = y - last[0]
            step = np.vdot(moved, moved) / abs(np.vdot(moved, slope - last[1]))
            step = np.clip(step, 1e-15 / ratio, 10 / ratio)
        last, lower = (y, slope), y - step * slope
        x, y = lower, lower + t / (t + 3) * (lower - x)
    return masked_product(z, *last[0]) / scale
