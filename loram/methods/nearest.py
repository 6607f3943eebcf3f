"""Methods ``loram`` and ``search``: the nearest DAG that can be found, and a bound.

1. Drop the weak edges, and set aside those on no cycle.
2. Order the rest greedily, so that there is an answer whenever the time runs out.
3. Run LoRAM for each λ, which method ``search`` leaves out. Beside that, begin the refinement:
   reductions, annealing, a lower bound, and branch and cut.
4. Finish the refinement from LoRAM's orders.
5. Put back every cut edge that closes no cycle.

On a huge graph, annealing cannot be slow enough to forget a greedy order. There LoRAM runs first,
and the refinement begins from its order.

Each stage hands on an order of the nodes, whose forward edges are a DAG whatever the stage did.
Under a time limit each gets a share of the time that is left, and fits its work to that.

LoRAM is from Dong and Sebag (arXiv 2204.04644). The other stages are not in that paper, and their
files in ``search/`` name their sources.
"""

import logging
import operator
import time
from collections.abc import Callable
from typing import Any

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import backward
from loram.methods.answer import Answer
from loram.methods.costs import capped_costs
from loram.methods.cyclic import find_cyclic_part, share_proven
from loram.methods.greedy import Greedy, greedy, put_back_needless_cuts
from loram.methods.instance import Instance
from loram.methods.trials import Trials, run_trials
from loram.options.effort import EFFORTS, HUGE_EDGES
from loram.search.orders.values import order_value
from loram.search.refine import Refinement

logger = logging.getLogger(__name__)

# Shares of the time that is left, under a limit.
GREEDY_SHARE = 0.1
LORAM_SHARE = 0.3


def nearest(whole: Instance, clock: Clock, history: bool) -> Answer:
    cyclic = find_cyclic_part(whole)
    part = cyclic.part
    g = part.g
    options = part.options
    if g.m == 0:
        return Answer(position=cyclic.component, kept=cyclic.whole.entry, share_proven=1.0)
    effort = EFFORTS[options.effort].on_cycles(g.n, g.m)

    began = time.perf_counter()
    fallback = greedy(part, effort.insertion * g.m, clock.share(GREEDY_SHARE))
    if logger.isEnabledFor(logging.INFO):
        objective = part.objective(backward(g, fallback.orders[0]))
        logger.info(
            "greedy start in %.2f s: objective %.6g", time.perf_counter() - began, objective
        )

    cost = capped_costs(g, fallback.cost, fallback.orders[0])
    unit = part.cost_unit(cost, fallback.orders[0])

    def run_loram() -> Trials:
        return run_trials(part, fallback, effort, clock.share(LORAM_SHARE), history)

    if g.m > HUGE_EDGES:
        trials = run_loram()
        starts = [*trials.orders[:1], fallback.orders[0]]
        starts.sort(key=lambda order: order_value(g, cost, order))
        fallback = Greedy(starts, fallback.cost)
        refinement = Refinement(g, cost, starts, effort, options.seed, clock, unit)
        refinement.begin()
        seeds = []
    else:
        refinement = Refinement(g, cost, fallback.orders, effort, options.seed, clock, unit)
        side_by_side: list[Callable[[], Any]] = [run_loram, refinement.begin]
        trials, _ = clock.map(operator.call, side_by_side)
        seeds = trials.orders
    position, share = _finish(part, fallback, refinement, seeds, clock)
    return cyclic.answer(position, share, trials, history)


def _finish(
    part: Instance, fallback: Greedy, refinement: Refinement, seeds: list[Array], clock: Clock
) -> tuple[Array, float]:
    """Search on, helped by the orders ``seeds``. Returns the best order, and its proven share."""
    g = part.g
    slack = part.options.slack if part.is_unweighted else 0.0
    refined = refinement.finish(seeds, slack)

    # Slack, or a time limit, may leave the refinement behind the orders that it started from.
    candidates = [refined.position, *seeds[:1], fallback.orders[0]]
    position = min(candidates, key=lambda order: order_value(g, fallback.cost, order))
    position = put_back_needless_cuts(g, position, fallback.cost, clock)
    value = order_value(g, fallback.cost, position)
    return position, share_proven(refined.bound, value, refined.proven)
