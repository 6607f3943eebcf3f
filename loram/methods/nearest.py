"""Methods ``loram`` and ``search``."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loram.continuous.lanes import default_rank
from loram.continuous.preconditioned_descent import in_turns, preconditioned_descent
from loram.continuous.problem import rescaled
from loram.continuous.trials import hard_threshold, trial
from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import backward, ranks, strong_components
from loram.methods.greedy import Greedy, by_priority, greedy
from loram.methods.instance import Answer, Instance
from loram.options.effort import EFFORTS, Effort
from loram.result.record import Trial
from loram.search.insertion import make_maximal
from loram.search.refine import refine


class Tried(NamedTuple):
    lam: float | None
    trials: list[Trial]
    orders: list[Array]  # one for each trial, the selected one first


class Cyclic(NamedTuple):
    whole: Instance  # without weak edges
    component: Array
    part: Instance  # the edges on cycles
    nodes: Array  # those of the part

    def answer(self, position: Array, share: float, tried: Tried, history: bool) -> Answer:
        """For an order of the part."""
        whole, within = self.whole, np.zeros(self.whole.g.n, np.int64)
        within[self.nodes] = position
        position = ranks((self.component.astype(np.int64) << 32) + within)
        kept = whole.entry[~backward(whole.g, position)]
        trials = [_on_whole_graph(t, whole, self.part) if history else t for t in tried.trials]
        return Answer(position, kept, None, share, tried.lam, tuple(trials))


def nearest(whole: Instance, clock: Clock, history: bool) -> Answer:
    cyclic = cyclic_part(whole)
    part = cyclic.part
    if not part.g.m:
        return Answer(cyclic.component, cyclic.whole.entry, share_proven=1.0)
    effort = EFFORTS[part.options.effort].on_cycles(part.g.n, part.g.m)
    fallback = greedy(part, effort.insertion * part.g.m, clock)
    tried = with_lambdas(part, fallback, effort, clock, history)
    position, share = _finish(part, fallback, [*tried.orders[:1], *fallback.orders], effort, clock)
    return cyclic.answer(position, share, tried, history)


def cyclic_part(whole: Instance) -> Cyclic:
    whole = whole.only(whole.strong)
    component = strong_components(whole.g)
    inside = component[whole.g.src] == component[whole.g.dst]
    return Cyclic(whole, component, *whole.compacted(inside))


def with_lambdas(
    part: Instance, fallback: Greedy, effort: Effort, clock: Clock, history: bool,
    warm: Array | None = None,
) -> Tried:  # fmt: skip
    """LoRAM's trials, if the method has them. With ``warm``, each starts from those edges."""
    if part.options.method != "loram":
        return Tried(None, [], [])
    trials, orders = _try_lambdas(part, fallback, effort, clock, history, warm)
    if not trials:
        return Tried(None, [], [])
    chosen = _select(part, fallback.cost, trials, orders)
    return Tried(trials[chosen].lam, trials, [orders.pop(chosen), *orders])


def share_proven(bound: float, value: float, proven: bool) -> float:
    share = bound / value
    return 1.0 if proven or share >= 1 - 1e-10 else float(share * (1 - 1e-10))


def _try_lambdas(
    part: Instance,
    fallback: Greedy,
    effort: Effort,
    clock: Clock,
    history: bool,
    warm: Array | None,
) -> tuple[list[Trial], list[Array]]:
    """For each λ: run LoRAM, threshold, and insert the edges by LoRAM's weights."""
    g = part.g
    rank = default_rank(g.n, g.m)
    problem = rescaled(g, part.weight, part.options, rank=rank, gradient="spectral")
    trials, orders = [], []
    for lambdas in in_turns(problem, part.options.lambdas):
        if clock.expired():
            break
        descents = preconditioned_descent(problem, lambdas, effort.iterations, clock, history, warm)
        for lam, descent in zip(lambdas, descents, strict=True):
            kept = hard_threshold(problem, descent, part.cutoff)
            priority = np.where(kept != 0, np.abs(kept), np.abs(problem.target) - 2)
            edges = np.argsort(-priority, kind="stable")
            order = by_priority(part, fallback.orders[0], edges, effort.insertion * g.m, clock)
            record = trial(problem, descent, lam, kept, part.objective(backward(g, order)))
            trials.append(replace(record, solution=kept * problem.unit) if history else record)
            orders.append(order)
    return trials, orders


def _select(part: Instance, cost: Array, trials: list[Trial], orders: list[Array]) -> int:
    """The λ whose DAG is nearest; among equals, one that needed no repair."""
    values = [cost[backward(part.g, order)].sum() for order in orders]
    return min(range(len(trials)), key=lambda i: (values[i], trials[i].cyclic))


def _finish(
    part: Instance, fallback: Greedy, starts: list[Array], effort: Effort, clock: Clock
) -> tuple[Array, float]:
    """Refine and bound, then put back what closes no cycle."""
    g = part.g

    def value(position: Array) -> float:
        return float(fallback.cost[backward(g, position)].sum())

    # Capping costs above a known solution changes no optimum, and keeps sums from swamping.
    capped = np.minimum(fallback.cost, 2 * value(fallback.orders[0]))
    unweighted = np.ptp(np.abs(part.weight)) == 0
    slack = part.options.slack if unweighted else 0.0
    refined = refine(g, capped, starts, effort, part.options.seed, slack, clock)
    position = min([refined.position, *starts], key=value)
    with clock.overtime() as overtime:
        position = make_maximal(g, position, fallback.cost, np.inf, overtime)
    return position, share_proven(refined.bound, value(position), refined.proven)


def _on_whole_graph(record: Trial, whole: Instance, part: Instance) -> Trial:
    weight = whole.weight.copy()
    weight[np.searchsorted(whole.entry, part.entry)] = record.solution
    return replace(record, solution=whole.matrix(weight))
