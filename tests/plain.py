"""The paper in plain SciPy: the oracle for the kernels, and the benchmark's baseline.

The letters are the paper's. Z is the input, as a CSR array. The factors X and Y give the matrix A,
which is XYᵀ on the edges of Z. The descent minimises h(A) + ‖A − Z‖²/2λ, where the penalty h is
zero just if A has no cycle.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm

PAPERS_NORM = 0.01  # the input is rescaled to this Frobenius norm
SERIES_TOLERANCE = 1e-4

# The authors' start and step limits suit a largest weight of 1/350.
AUTHORS_INVERSE_WEIGHT = 350
START_DEVIATION = 0.01
SHORTEST_STEP = 1e-15
LONGEST_STEP = 10


def masked_product(z, x, y):
    """Compute A, which is XYᵀ on the edges of Z and zero elsewhere."""
    rows = np.repeat(np.arange(z.shape[0]), np.diff(z.indptr))
    values = np.einsum("ek,ek->e", x[rows], y[z.indices])
    return sp.csr_array((values, z.indices, z.indptr), shape=z.shape)


def sigma_of(a, sigma):
    """Return σ(A), which is the magnitude or the square of each entry, and its derivative."""
    if sigma == "abs":
        return abs(a), a.sign()
    return a * a, 2 * a


def h(a, sigma):
    """Compute the penalty tr exp(σ(A)) − d, with a dense exponential."""
    nonnegative, _ = sigma_of(a, sigma)
    exponential = expm(nonnegative.toarray())
    return np.trace(exponential) - a.shape[0]


def series(matrix, factor):
    """Sum Mᵏ F / k! from k = 1, until the next term is negligible beside the first."""
    norm = abs(matrix).sum(axis=0).max()
    term = factor
    total = 0
    k = 0
    left_out = np.inf
    while left_out > SERIES_TOLERANCE:
        k += 1
        term = matrix @ term / k
        total = total + term
        next_factorial = np.prod(np.arange(1.0, k + 2))
        left_out = norm**k / next_factorial
    return total


def gradient(z, factors, lam, sigma="abs"):
    """Compute the objective's gradient in X and in Y, with the paper's Algorithm 1 for h."""
    x, y = factors
    a = masked_product(z, x, y)
    nonnegative, derivative = sigma_of(a, sigma)
    masked = sp.csr_array(nonnegative.T * derivative)
    residual = (a - z) / lam
    in_x = series(masked, y) + residual @ y
    in_y = series(masked.T, x) + residual.T @ x
    return np.array([in_x, in_y])


def descend(z, lam, rank, iterations, seed=0):
    """Run the paper's Algorithm 2: Nesterov's momentum with Barzilai–Borwein steps.

    Returns A at the point where the last gradient was taken, in the input's units.
    """
    scale = PAPERS_NORM / sp.linalg.norm(z)
    z = sp.csr_array(z * scale)
    # Factors grow with the root of the weights, and steps with their inverse.
    weight_ratio = abs(z).max() * AUTHORS_INVERSE_WEIGHT
    shortest = SHORTEST_STEP / weight_ratio
    longest = LONGEST_STEP / weight_ratio
    rng = np.random.default_rng(seed)
    factors = rng.normal(0, START_DEVIATION * weight_ratio**0.5, (2, z.shape[0], rank))

    look_ahead = factors
    last_point = None
    last_slope = None
    for iteration in range(iterations):
        slope = gradient(z, look_ahead, lam)
        step = longest
        if last_point is not None:
            move = look_ahead - last_point
            curvature = abs(np.vdot(move, slope - last_slope))
            step = np.clip(np.vdot(move, move) / curvature, shortest, longest)
        last_point = look_ahead
        last_slope = slope

        stepped = look_ahead - step * slope
        momentum = iteration / (iteration + 3)
        look_ahead = stepped + momentum * (stepped - factors)
        factors = stepped
    return masked_product(z, *last_point) / scale
