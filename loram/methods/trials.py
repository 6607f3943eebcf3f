"""LoRAM's trials: a descent for each λ, and the DAG that each gives.

The paper returns the thresholded matrix, which often has cycles. Here its weights only rank the
edges, which are then inserted in turn, so every trial gives a DAG. The λ with the nearest DAG is
selected.
"""

import functools
import logging
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loram.continuous.lanes import default_rank
from loram.continuous.preconditioned_descent import lambda_groups, preconditioned_descent
from loram.continuous.problem import Descent, rescaled
from loram.continuous.trials import hard_threshold, trial_record
from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import backward, is_acyclic, stable_argsort, subgraph
from loram.methods.greedy import Greedy, insert_after_required
from loram.methods.instance import Instance
from loram.options.effort import Effort
from loram.result.record import Trial
from loram.search.orders.values import order_value

logger = logging.getLogger(__name__)

# The descent's share of the trials' time, if there is a limit. The rest is for making the DAGs.
_DESCENT_SHARE = 0.6


class Trials(NamedTuple):
    lam: float | None  # the selected one
    records: list[Trial]  # by rising λ. With a history, `solution` holds the weights by edge
    orders: list[Array]  # one for each trial, the selected one first


class _Outcome(NamedTuple):
    record: Trial
    order: Array


def run_trials(
    part: Instance, fallback: Greedy, effort: Effort, clock: Clock, history: bool
) -> Trials:
    """LoRAM's trials, if the method has them.

    Every λ gets its trial, however little time there is. A short time makes each a brief one.
    """
    if part.options.method != "loram":
        return Trials(None, [], [])
    began = time.perf_counter()
    outcomes = _try_each_lambda(part, fallback.orders[0], effort, clock, history)

    def merit(outcome: _Outcome) -> tuple[float, bool]:
        """The nearest DAG wins, and among equals one that needed no repair."""
        return order_value(part.g, fallback.cost, outcome.order), outcome.record.cyclic

    selected = min(outcomes, key=merit)
    logger.info(
        "LoRAM tried %d λ in %.2f s; the best is %g, with objective %.6g",
        len(outcomes),
        time.perf_counter() - began,
        selected.record.lam,
        selected.record.objective,
    )
    records = [outcome.record for outcome in outcomes]
    other_orders = [outcome.order for outcome in outcomes if outcome is not selected]
    return Trials(selected.record.lam, records, [selected.order, *other_orders])


def _try_each_lambda(
    part: Instance, start: Array, effort: Effort, clock: Clock, history: bool
) -> list[_Outcome]:
    """For each λ: descend, threshold, and insert the edges into the order ``start``."""
    g = part.g
    rank = default_rank(g.n, g.m)
    problem = rescaled(g, part.weight, part.options, rank=rank, gradient="spectral")
    heaviest_first = stable_argsort(-np.abs(problem.target))

    def insert_all(survivors: Array, survived: Array, clock: Clock) -> Array:
        """Insert the edges that passed the threshold, then the others by the input's weights."""
        dropped = heaviest_first[~survived[heaviest_first]]
        edges = np.concatenate([survivors, dropped])
        return insert_after_required(part, start, edges, effort.insertion * g.m, clock)

    @functools.cache
    def insert_if_acyclic(flags: bytes) -> Array | None:
        """Survivors without a cycle all stay, so λ that agree on them can share an order."""
        survived = np.frombuffer(flags, bool)
        if not is_acyclic(subgraph(g, survived)):
            return None
        return insert_all(np.flatnonzero(survived), survived, clock)

    def make_dag(group_clock: Clock, run: tuple[float, Descent, int]) -> _Outcome:
        lam, descent, dags_left = run
        own_clock = group_clock.share(min(1, part.options.threads / dags_left))
        thresholded = hard_threshold(problem, descent, part.solution_cutoff)
        survived = thresholded != 0
        order = insert_if_acyclic(survived.tobytes())
        record = trial_record(problem, descent, lam, cyclic=order is None)
        if order is None:
            survivors = np.flatnonzero(survived)
            by_lorams_weights = survivors[stable_argsort(-np.abs(thresholded[survivors]))]
            order = insert_all(by_lorams_weights, survived, own_clock)
        record = replace(record, objective=part.objective(backward(g, order)))
        if history:
            record = replace(record, solution=thresholded * problem.unit)
        return _Outcome(record, order)

    outcomes: list[_Outcome] = []
    for lambdas in lambda_groups(problem, part.options.lambdas):
        trials_left = len(part.options.lambdas) - len(outcomes)
        group_clock = clock.share(len(lambdas) / trials_left)
        descents = preconditioned_descent(
            problem, lambdas, effort.iterations, group_clock.share(_DESCENT_SHARE), history
        )
        runs = list(zip(lambdas, descents, range(len(lambdas), 0, -1), strict=True))
        outcomes += clock.map(functools.partial(make_dag, group_clock), runs)
    return outcomes
