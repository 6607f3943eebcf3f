"""The default method's descent: Algorithm 2's objective, in a fraction of its iterations.

X and Y take turns. Each row's step is divided by the summed squared norms of its neighbours' rows,
which bounds its curvature, so no step size needs estimating. The sign is smoothed, and λ rises
from 0, which steers two-cycles past the wrong local minimum that they have at large λ; a run that
has converged by then stops. At the paper's scale Algorithm 1's later terms are below its error, so
only the first is taken.
"""

from typing import NamedTuple

import numpy as np

from loram.continuous.exact_gradient import exact_pull
from loram.continuous.masked_product import apply_sigma
from loram.continuous.problem import Descent, Problem
from loram.continuous.spectral_gradient import spectral_pull
from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import Digraph
from loram.core.kernel import SLICE, vector_kernel

_STEP = 0.8
_MOMENTUM = 0.5
_RAMP = 0.7  # share of the iterations over which λ rises
_TOLERANCE = 1e-2  # on the gradient's norm, relative to the first one
_SMALLEST = 1e-6  # lighter edges are fitted as this, which float32 can square


class _Side(NamedTuple):
    """The edges as seen from the rows of X, or of Y."""

    ptr: Array
    other: Array
    edge: Array


class _State(NamedTuple):
    factors: Array  # X and Y
    velocity: Array
    norms: Array  # squared, of their rows
    values: Array  # A, and a last zero that stands for an absent reverse edge
    target: Array
    reverse: Array
    pull: Array  # ∂h/∂σ(A); empty when it is the reverse edge's σ(A), as in Algorithm 1
    perron: Array  # empty unless the gradient is spectral


def default_rank(g: Digraph) -> int:
    """Two parameters an edge on sparse graphs. Denser ones gain little from more."""
    return 8 if g.m <= 8 * g.n else 16


def preconditioned_descent(
    problem: Problem, lam: float, iterations: int, clock: Clock, record: bool
) -> Descent:
    g, options = problem.g, problem.options
    rng = np.random.default_rng(options.seed)
    factors = rng.random((2, g.n, problem.rank), np.float32) - np.float32(0.5)
    factors *= np.float32(np.sqrt(12 * np.abs(problem.target).mean() / problem.rank) + 1e-3)
    exact = problem.gradient == "exact"
    target = np.copysign(np.maximum(np.abs(problem.target), _SMALLEST), problem.target)
    state = _State(
        factors,
        np.zeros_like(factors),
        np.einsum("sik,sik->si", factors, factors),
        np.zeros(g.m + 1, np.float32),
        target.astype(np.float32),
        problem.reverse,
        np.zeros(0 if problem.gradient == "approximate" else g.m, np.float32),
        np.ones((g.n if problem.gradient == "spectral" else 0, 2), np.float32),
    )
    rows = _Side(g.out_ptr, g.dst, np.arange(g.m, dtype=np.int32))
    cols = _Side(g.in_ptr, g.in_src, g.in_edge)
    ramp = lam * np.minimum(1, np.arange(iterations) / (_RAMP * iterations)) ** 2
    slopes, square = np.zeros(iterations), options.sigma == "square"
    stride = 1 if exact or record else max(1, 8 * SLICE // (g.m * problem.rank))

    history, t, converged, risen = [], 0, False, int(np.argmax(ramp)) + 1
    while t < iterations and not converged and not clock.expired():
        if exact:
            b, _ = apply_sigma(_values(state), options.sigma)
            state.pull[:] = exact_pull(problem.blocks, b * problem.scale) / problem.scale
        span = slice(t, min(t + stride, risen if t < risen else iterations))
        _iterate(g, rows, cols, state, square, ramp[span], slopes[span])
        t = span.stop
        if record:
            history.append((*problem.terms(_values(state)), slopes[t - 1] / slopes[0]))
        converged = t in (risen, iterations) and slopes[t - 1] <= _TOLERANCE * slopes[0]
    return Descent(_values(state), t, converged, history)


def _values(state: _State) -> Array:
    return state.values[:-1].astype(np.float64)


@vector_kernel
def _iterate(
    g: Digraph, rows: _Side, cols: _Side, state: _State, square: bool, lams: Array, slopes: Array
) -> None:
    """One iteration for each of ``lams``; the gradient's norms go to ``slopes``."""
    for t in range(len(lams)):
        lam = np.float32(lams[t])
        if len(state.perron):
            b = np.empty_like(state.values)
            for e, a in enumerate(state.values):
                b[e] = a * a if square else abs(a)
            spectral_pull(g, b, state.reverse, state.perron, state.pull)
        slopes[t] = np.sqrt(
            _half_step(rows, state, np.int64(0), square, lam)
            + _half_step(cols, state, np.int64(1), square, lam)
        )


@vector_kernel
def _half_step(side: _Side, state: _State, which: np.int64, square: bool, lam: np.float32) -> float:
    """Masked product, gradient and update for one factor, in one pass over its rows."""
    factors, velocities, norms, values, target, reverse, pull, _ = state
    x, y, velocity = factors[which], factors[1 - which], velocities[which]
    rank, one, zero = x.shape[1], np.float32(1), np.float32(0)
    slope, total = np.empty(rank, np.float32), 0.0
    for i in range(len(x)):
        curvature = np.float32(1e-12)
        for k in range(rank):
            slope[k] = zero
        for slot in range(side.ptr[i], side.ptr[i + 1]):
            j, e, a = np.uint32(side.other[slot]), np.uint32(side.edge[slot]), zero
            for k in range(rank):
                a += x[i, k] * y[j, k]
            values[e] = a
            if len(pull):
                force = lam * pull[e]
            else:
                facing = values[reverse[e]]
                force = lam * (facing * facing if square else abs(facing))
            if square:
                s, stiffness = a - target[e] + (force + force) * a, one + force + force
            else:
                # The sign is linear within the force's own reach, so a step lands on zero rather
                # than across it: this is the residual of soft thresholding.
                s, stiffness = a - target[e] + min(max(target[e], -force), force), one
            curvature += stiffness * norms[1 - which, j]
            for k in range(rank):
                slope[k] += s * y[j, k]
        step, norm, steep = np.float32(_STEP) / curvature, zero, zero
        for k in range(rank):
            velocity[i, k] = np.float32(_MOMENTUM) * velocity[i, k] - step * slope[k]
            x[i, k] += velocity[i, k]
            norm += x[i, k] * x[i, k]
            steep += slope[k] * slope[k]
        norms[which, i] = norm
        total += float(steep)
    return total
