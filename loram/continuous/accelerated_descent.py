"""Algorithm 2 as published: Nesterov's momentum with Barzilai–Borwein steps."""

import numpy as np

from loram.continuous.approximate_gradient import add_approximate_gradient
from loram.continuous.exact_gradient import exact_pull
from loram.continuous.masked_product import add_pullback, apply_sigma, masked_product
from loram.continuous.problem import Descent, Problem
from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.kernel import vector_kernel

ITERATIONS = 500
_TOLERANCE = 1e-6  # on the gradient's norm, relative to the first one

# The authors' start and step limits suit their largest weight of 2/700. They are carried over to
# each graph's own scale: factors grow with the root of the weights, and steps with their inverse.
_THEIR_SCALE = 2 / 700
_START = 0.01
_STEPS = 1e-15, 10.0


def default_rank(nodes: int) -> int:
    return 40 if nodes < 1000 else 80


def gradient(problem: Problem, factors: Array, lam: float, out: Array) -> Array:
    """Write ∇(h + ‖A − Z‖²/2λ) at the paper's scale to ``out``, and return A."""
    g, sigma = problem.g, problem.options.sigma
    values = masked_product(g, factors[0], factors[1])
    s = (values - problem.target * problem.scale) / lam
    out[:] = 0
    if problem.gradient == "exact":
        b, c = apply_sigma(values, sigma)
        s += exact_pull(problem.blocks, b) * c
    else:
        add_approximate_gradient(g, problem.reverse, values, sigma, factors, out)
    add_pullback(g, s, factors, out)
    return values


def accelerated_descent(problem: Problem, lam: float, clock: Clock, record: bool) -> Descent:
    ratio = problem.scale / _THEIR_SCALE
    shortest, longest = (limit / ratio for limit in _STEPS)
    rng = np.random.default_rng(problem.options.seed)
    x = rng.normal(0, _START * np.sqrt(ratio), (2, problem.g.n, problem.rank))
    y, moved, now, before = x.copy(), np.zeros_like(x), np.zeros_like(x), np.zeros_like(x)
    history, first, converged, t = [], 0.0, False, 0
    values = np.zeros(problem.g.m)
    while t < ITERATIONS and not converged and not clock.expired():
        latest = gradient(problem, y, lam, now)
        if not np.abs(latest).max() < 1e3 * problem.scale:  # diverged: keep the last sound point
            break
        values = latest / problem.scale
        distance, curvature, norm = _products(moved.ravel(), now.ravel(), before.ravel())
        first = first or norm or 1.0
        if record:
            history.append((*problem.terms(values), norm / first))
        converged = norm <= _TOLERANCE * first
        step = np.clip(distance / abs(curvature), shortest, longest) if curvature else longest
        _advance(x.ravel(), y.ravel(), moved.ravel(), now.ravel(), step, t / (t + 3))
        now, before, t = before, now, t + 1
    return Descent(values, t, converged, history)


@vector_kernel
def _products(moved: Array, now: Array, before: Array) -> tuple[float, float, float]:
    """‖z‖², ⟨z, w⟩ and the gradient's norm, for the move z and the gradient's change w."""
    distance = curvature = norm = 0.0
    for i in range(len(now)):
        distance += moved[i] * moved[i]
        curvature += moved[i] * (now[i] - before[i])
        norm += now[i] * now[i]
    return distance, curvature, np.sqrt(norm)


@vector_kernel
def _advance(x: Array, y: Array, moved: Array, slope: Array, step: float, momentum: float) -> None:
    for i in range(len(x)):
        lower = y[i] - step * slope[i]
        ahead = lower + momentum * (lower - x[i])
        x[i], moved[i], y[i] = lower, ahead - y[i], ahead
