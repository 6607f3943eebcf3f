"""For a noisy hierarchy without weights: cut the edges that most good orders cut.

Such a graph has countless orders near the optimum, and the very cheapest fit the noise: they save
a few cuts by sacrificing true edges. Orders sampled at a moderate temperature agree on roughly
where each node stands, and an edge that points far back in their mean is likely to be the wrong
one. This makes those edges cheaper to cut, and searches again from the mean order. What it finds is
used only if its true value is within the slack that the user allows.
"""

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import backward, ranks
from loram.options.effort import Effort
from loram.search.orders.annealing import anneal, cooling_schedule
from loram.search.orders.exchange import MAX_EXCHANGE_EDGES, exchange_cuts
from loram.search.orders.incumbent import Incumbent
from loram.search.orders.insertion import make_maximal
from loram.search.orders.values import order_value

# A graph that loses a larger share of its edges is no hierarchy.
MAX_HIERARCHY_NOISE = 0.15
# With a narrower gap than this, the best order is worth keeping.
_MIN_GAP = 0.1

# Temperatures, in costs of one edge. Hotter samples differ more, and blur the hierarchy.
_SAMPLING_TEMPERATURE = 0.5
_SEARCH_HOT = 0.12
_EXCHANGE_HOT = 0.24
_SEARCH_COLD = 0.02
# The orders that are averaged. More take longer.
_SAMPLES = 16
# Each cooling gets the sweeps of a component's first one divided by this, and each sample half.
_SWEEPS_DIVISOR = 4
_MIN_SWEEPS = 5

# A *discount* is the share of its cost that is taken off an edge which points far back. A larger
# one finds truer edges at a higher value. The first is in proportion to the slack, up to a limit,
# and these shares of it are tried in turn until the value is within the slack.
_DISCOUNT_PER_SLACK = 40 / 3
_MAX_DISCOUNT = 0.6
_DISCOUNT_SHARES = (1, 0.75, 0.5, 0.25, 0.125)
# Under each, exchanges get this much work for each edge and each sweep of a cooling.
_EXCHANGE_WORK_PER_SWEEP = 90
# "Far" is this share of the order's length.
_FAR_SHARE = 1 / 3


def likeliest_order(
    best: Incumbent,
    known_orders: list[Array],
    slack: float,
    effort: Effort,
    rng: np.random.Generator,
    clock: Clock,
) -> Array:
    """A likelier order within ``slack`` of the best and no worse than any known, or the best."""
    if not slack or not effort.sweeps or not _is_noisy_hierarchy(best) or clock.expired():
        return best.position

    graph = best.graph
    known_values = [order_value(graph, best.cost, known) for known in known_orders]
    max_value = min(best.value * (1 + slack), *known_values)
    edge_cost = float(best.cost.min())
    sweeps = max(_MIN_SWEEPS, effort.first_sweeps // _SWEEPS_DIVISOR)

    sampling = np.full(sweeps // 2, _SAMPLING_TEMPERATURE * edge_cost)
    mean_place = _mean_place(best, sampling, rng, clock)
    # For each edge, from 0 if it points far forward to 1 if far back.
    distance_back = mean_place[graph.src] - mean_place[graph.dst]
    backwardness = (1 + np.clip(distance_back / _FAR_SHARE, -1, 1)) / 2

    cold = _SEARCH_COLD * edge_cost
    schedule = cooling_schedule(_SEARCH_HOT * edge_cost, cold, sweeps)
    work = _EXCHANGE_WORK_PER_SWEEP * sweeps * min(graph.m, MAX_EXCHANGE_EDGES)
    position = ranks(mean_place)
    first_discount = min(_MAX_DISCOUNT, _DISCOUNT_PER_SLACK * slack)
    for share in _DISCOUNT_SHARES:
        if clock.expired():
            break
        discounted = best.cost * (1 - share * first_discount * backwardness)
        position = anneal(graph, discounted, position, schedule, rng, clock)
        position = make_maximal(graph, position, discounted, effort.insertion * graph.m, clock)
        likely = Incumbent(graph, discounted, position)
        exchange_cuts(likely, _EXCHANGE_HOT * edge_cost, cold, work, rng, clock)
        position = likely.position
        if order_value(graph, best.cost, position) <= max_value:
            return position
    return best.position


def _is_noisy_hierarchy(best: Incumbent) -> bool:
    if best.gap <= _MIN_GAP:
        return False
    return bool(backward(best.graph, best.position).mean() < MAX_HIERARCHY_NOISE)


def _mean_place(best: Incumbent, schedule: Array, rng: np.random.Generator, clock: Clock) -> Array:
    """Where each node stands in the mean of some sampled orders, from 0 to 1."""
    graph = best.graph
    position = best.position
    mean_place = np.zeros(graph.n)
    for _ in range(_SAMPLES):
        position = anneal(graph, best.cost, position, schedule, rng, clock)
        mean_place += position / (_SAMPLES * graph.n)
    return mean_place
