"""The default method's descent: the objective of the paper's Algorithm 2, in far fewer iterations.

It departs from the published descent in four ways:

- X and Y take turns. With one factor fixed, each row of the other has a least-squares problem of
  its own, whose curvature is at most the summed squared norms of its neighbours' rows. The row's
  step is divided by that sum, so no step size needs estimating.
- The sign in the derivative of |A| is smoothed, so that a weight can come to rest at zero.
- λ rises from 0, which steers two-cycles past the wrong local minimum that they have at large λ.
  A descent that has converged by the end of that ramp stops there.
- At the paper's scale Algorithm 1's later terms are below its error, so only the first is taken.

This file drives the descent, and ``iteration.py`` holds its kernel.
"""

from collections.abc import Sequence

import numpy as np

from loram.continuous.exact_gradient import exact_penalty_gradient
from loram.continuous.iteration import GIVEN, GRADIENTS, has_converged, iterate, ramp_end
from loram.continuous.lanes import LANES, empty_lanes, start_lanes, start_noise
from loram.continuous.masked_product import apply_sigma
from loram.continuous.problem import Descent, Problem, Progress
from loram.core.array import Array
from loram.core.clock import Budget, Clock
from loram.core.kernel import SLICE

# The entries of a factor, and the edges, up to which lanes are worth their memory. A larger graph
# descends for one λ at a time.
_MAX_SIZE_FOR_LANES = 2**21
# Multiply-adds in one call of the kernel. They are vectorised, so many take one edge visit's time.
_WORK_A_CALL = 16 * SLICE


def lambda_groups(problem: Problem, lambdas: Sequence[float]) -> list[Sequence[float]]:
    """The λ in the groups that descend together."""
    size = _lane_count(problem)
    return [lambdas[first : first + size] for first in range(0, len(lambdas), size)]


def preconditioned_descent(
    problem: Problem, lambdas: Sequence[float], iterations: int, clock: Clock, record: bool
) -> list[Descent]:
    """One descent for each λ of a group from ``lambda_groups``.

    With ``record``, each keeps the progress of every iteration.

    If time is short, iterations are skipped evenly, so that λ rises faster and still reaches its
    full value. The first and the last always run.
    """
    group = _Group(problem, lambdas, iterations)
    end_of_ramp = ramp_end(iterations)
    has_limit = np.isfinite(clock.seconds_left())
    stride = 1 if record or has_limit else group.iterations_a_call()
    done = 0
    skipped = 0

    histories: list[list[Progress]] = [[] for _ in lambdas]
    descents: dict[int, Descent] = {}
    running = list(range(len(lambdas)))
    budget = Budget(iterations, clock)
    while running and done < iterations:
        if done:
            skip = _iterations_to_skip(iterations - done, budget.left())
            done += skip
            skipped += skip
        checkpoint = end_of_ramp if done < end_of_ramp else iterations
        stop = min(done + stride, checkpoint)
        group.advance(running, done, stop)
        budget.spend(stop - done)
        done = stop
        for lane in running:
            if record:
                histories[lane].append(group.progress(lane, done))
            if done == checkpoint and has_converged(group.squared_slopes, done, lane):
                descents[lane] = Descent(group.values(lane), done - skipped, True, histories[lane])
        running = [lane for lane in running if lane not in descents]

    for lane in running:
        descents[lane] = Descent(group.values(lane), done - skipped, False, histories[lane])
    return [descents[lane] for lane in range(len(lambdas))]


def _iterations_to_skip(left: int, affordable: float) -> int:
    """How many to skip now, if only so many of those that are left can run."""
    return max(0, round(left / max(1, affordable)) - 1)


def _lane_count(problem: Problem) -> int:
    size = max(problem.g.n * problem.rank, problem.g.m)
    return LANES if size <= _MAX_SIZE_FOR_LANES else 1


class _Group:
    """The descents that share one pass. A lane that has no λ runs with 0, and is ignored."""

    def __init__(self, problem: Problem, lambdas: Sequence[float], iterations: int) -> None:
        self._problem = problem
        self._width = _lane_count(problem)
        self._gradient = GRADIENTS[problem.gradient]
        g = problem.g
        noise = start_noise(problem.options.seed, 2 * g.n * problem.rank)
        self._lanes = empty_lanes(g.n, g.m, problem.rank, self._width)
        start_lanes(self._lanes, g, problem.target, problem.reverse, problem.rank, noise)
        self._lambdas = np.zeros(self._width, np.float32)
        self._lambdas[: len(lambdas)] = lambdas
        self.squared_slopes = np.zeros((iterations, self._width), np.float32)

    def iterations_a_call(self) -> int:
        """How many iterations the kernel may run before Python must have a turn."""
        if self._gradient == GIVEN:
            return 1
        work = self._problem.g.m * self._problem.rank * self._width
        return max(1, _WORK_A_CALL // work)

    def advance(self, running: list[int], start: int, stop: int) -> None:
        """Run the iterations ``start .. stop``. Only the ``running`` lanes are read afterwards."""
        problem = self._problem
        if self._gradient == GIVEN:
            for lane in running:
                b, _ = apply_sigma(self.values(lane), problem.options.sigma)
                at_papers_scale = exact_penalty_gradient(problem.blocks, b * problem.scale)
                self._lanes.penalty_gradient[:, lane] = at_papers_scale / problem.scale
        width = (0,) * self._width
        square = problem.options.sigma == "square"
        slopes = self.squared_slopes
        iterate(self._lanes, width, self._gradient, square, self._lambdas, slopes, start, stop)

    def values(self, lane: int) -> Array:
        """A copy of one lane's A."""
        return self._lanes.values[: self._problem.g.m, lane].astype(np.float64)

    def progress(self, lane: int, done: int) -> Progress:
        h, distance = self._problem.terms(self.values(lane))
        squared_slopes = self.squared_slopes[:, lane]
        return Progress(h, distance, float(np.sqrt(squared_slopes[done - 1] / squared_slopes[0])))
