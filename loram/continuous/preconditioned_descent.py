"""The default method's descent: Algorithm 2's objective, in a fraction of its iterations.

X and Y take turns. Each row's step is divided by the summed squared norms of its neighbours' rows,
which bounds its curvature, so no step size needs estimating. The sign is smoothed, and λ rises
from 0, which steers two-cycles past the wrong local minimum that they have at large λ; a run that
has converged by then stops. At the paper's scale Algorithm 1's later terms are below its error, so
only the first is taken.
"""

from collections.abc import Sequence

import numpy as np

from loram.continuous.exact_gradient import exact_pull
from loram.continuous.lanes import APPROXIMATE, GIVEN, LANES, SPECTRAL, Lanes, Width, noise, started
from loram.continuous.masked_product import apply_sigma
from loram.continuous.problem import Descent, Problem
from loram.continuous.spectral_gradient import spectral_pull
from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.kernel import SLICE, int64, kernel, step
from loram.core.vectors import BLOCK, folded, greater, lesser, load, prefetch, store, widened, zeros

_STEP = 0.8
_MOMENTUM = 0.5
_RAMP = 0.7  # share of the iterations over which λ rises
_TOLERANCE = 1e-2  # on the gradient's norm, relative to the first one
_SIDE_BY_SIDE = 2**21  # entries of a factor, and edges, up to which lanes are worth their memory
_AHEAD = 8  # slots
PULLS = {"approximate": APPROXIMATE, "spectral": SPECTRAL, "exact": GIVEN}


def in_turns(problem: Problem, lambdas: Sequence[float]) -> list[Sequence[float]]:
    """The λ in the groups that descend together."""
    size = _width(problem)
    return [lambdas[i : i + size] for i in range(0, len(lambdas), size)]


def _width(problem: Problem) -> int:
    return LANES if max(problem.g.n * problem.rank, problem.g.m) <= _SIDE_BY_SIDE else 1


def preconditioned_descent(
    problem: Problem,
    lambdas: Sequence[float],
    iterations: int,
    clock: Clock,
    record: bool,
    warm: Array | None = None,
) -> list[Descent]:
    """One descent for each λ of a group from ``in_turns``.

    With ``warm``, the factors are first fitted to those edges alone. That is near the minimum that
    the rise of λ is there to find, so the rise is skipped.
    """
    g, options, width = problem.g, problem.options, _width(problem)
    start = noise(options.seed, 2 * g.n * problem.rank)
    lanes = started(g, problem.target, problem.reverse, problem.rank, start, width)
    lams = np.zeros(width, np.float32)
    lams[: len(lambdas)] = lambdas
    pull, square = PULLS[problem.gradient], options.sigma == "square"
    slopes, risen = np.zeros((iterations, width), np.float32), rise(iterations)
    stride = 1 if pull == GIVEN or record else max(1, 16 * SLICE // (g.m * problem.rank * width))

    def values(lane: int) -> Array:
        return lanes.values[:-1, lane].astype(np.float64)

    histories: list[list[tuple[float, float, float]]] = [[] for _ in lambdas]
    ended: dict[int, Descent] = {}
    t = skipped = 0
    if warm is not None:
        fitting, target = min(iterations // 8, risen), lanes.target.copy()
        lanes.target[~warm] = 0
        iterate(lanes, (0,) * width, pull, square, 0 * lams, slopes, 0, fitting)
        lanes.target[:], t, skipped = target, risen, risen - fitting
    while t < iterations and len(ended) < len(lambdas) and not clock.expired():
        going = [lane for lane in range(len(lambdas)) if lane not in ended]
        for lane in going if pull == GIVEN else ():
            b, _ = apply_sigma(values(lane), options.sigma)
            lanes.pull[:, lane] = exact_pull(problem.blocks, b * problem.scale) / problem.scale
        stop = min(t + stride, risen if t < risen else iterations)
        iterate(lanes, (0,) * width, pull, square, lams, slopes, t, stop)
        t = stop
        for lane in going:
            if record:
                slope = float(np.sqrt(slopes[t - 1, lane] / slopes[0, lane]))
                histories[lane].append((*problem.terms(values(lane)), slope))
            if t in (risen, iterations) and has_converged(slopes, t, lane):
                ended[lane] = Descent(values(lane), t - skipped, True, histories[lane])
    return [
        ended.get(lane) or Descent(values(lane), t - skipped, False, history)
        for lane, history in enumerate(histories)
    ]


@step
def rise(iterations: int) -> int:
    """After how many iterations λ has been at its full value."""
    return int(np.ceil(_RAMP * iterations)) + 1


@step
def has_converged(slopes: Array, done: int, lane: int) -> bool:
    return bool(slopes[done - 1, lane] <= _TOLERANCE**2 * slopes[0, lane])


@kernel
def iterate(
    lanes: Lanes, width: Width, pulls: int, square: bool, lams: Array, slopes: Array, start: int,
    stop: int,
) -> None:  # fmt: skip
    """Iterations ``start .. stop`` of ``len(slopes)``, which gets the gradients' squared norms.

    Masked product, gradient and update take one pass over the rows of X and then of Y.
    """
    ptr, other, _, edge, reverse, target, factors, velocity, norms, values, pull, _, scratch = lanes
    zero, blocks = zeros(width), factors.shape[1] // BLOCK
    wide = widened(zero)
    for t in range(start, stop):
        lam, steep = load(lams, 0, zero) * min(1.0, t / (_RAMP * len(slopes))) ** 2, zero
        if pulls == SPECTRAL:
            spectral_pull(lanes, width, square)
        for i in range(len(norms)):
            first, last, curvature, norm = ptr[i], ptr[i + 1], zero + 1e-12, zero
            own, slope = i * blocks, wide  # the first block, and often the only one, is unrolled
            for slot in range(first, last):
                j, e = int64(other[slot]), edge[slot]
                prefetch(factors, other[min(slot + _AHEAD, len(other) - 1)] * blocks, wide)
                y = load(factors, j * blocks, wide)
                a = folded(load(factors, own, wide) * y)
                for k in range(1, blocks):
                    a += folded(load(factors, own + k, wide) * load(factors, j * blocks + k, wide))
                store(values, e, a)
                if pulls == APPROXIMATE:
                    facing = load(values, reverse[e], zero)
                    force = lam * (facing * facing if square else greater(facing, zero - facing))
                else:
                    force = lam * load(pull, e, zero)
                if square:
                    s = a - target[e] + (force + force) * a
                    curvature += (force + force + 1) * load(norms, j, zero)
                else:
                    # The sign is linear within the force's own reach, so a step lands on zero
                    # rather than across it: this is the residual of soft thresholding.
                    s = a - target[e] + lesser(greater(zero + target[e], zero - force), force)
                    curvature += load(norms, j, zero)
                slope += s * y
                store(scratch, slot - first, s)
            length = _STEP / curvature
            for k in range(blocks):
                for slot in range(first, last if k else first):
                    y = load(factors, int64(other[slot]) * blocks + k, wide)
                    slope += load(scratch, slot - first, zero) * y
                moved = _MOMENTUM * load(velocity, own + k, wide) - length * slope
                x = load(factors, own + k, wide) + moved
                store(velocity, own + k, moved)
                store(factors, own + k, x)
                norm, steep = norm + folded(x * x), steep + folded(slope * slope)
                slope = wide
            store(norms, i, norm)
        store(slopes, t, steep)
