"""Methods ``loram`` and ``search`` from an earlier result, whose decisions stand unless it pays.

A graph often has many DAGs that are nearly as near, so a fresh solve after a small change would
flip many edges between kept and cut for no gain. This method gathers candidate orders, from steady
to cheap, and chooses among them:

1. Carry the earlier decisions over, and fit the new edges in.
2. If something speaks against those decisions, anneal with a price on each flip.
3. Search freely, with less effort than a fresh solve, for the cheapest order and a bound.
4. Take the cheapest candidate whose flips are in proportion to the change of the graph. If that
   costs too much more than the cheapest of all, take the steadiest that does not.

The bound comes from the free search, so it holds whichever order is chosen. The scheme is this
project's own.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import backward, positions, ranks
from loram.methods.answer import Answer
from loram.methods.costs import capped_costs
from loram.methods.cyclic import Cyclic, find_cyclic_part, share_proven
from loram.methods.earlier import Earlier
from loram.methods.greedy import (
    Greedy,
    greedy,
    insert_after_required,
    order_of_required,
    put_back_needless_cuts,
)
from loram.methods.instance import Instance
from loram.methods.nearest import GREEDY_SHARE, LORAM_SHARE, nearest
from loram.methods.trials import run_trials
from loram.options.effort import EFFORTS, Effort
from loram.result.record import Result
from loram.search.orders.annealing import anneal, cooling_schedule, temperature_range
from loram.search.orders.hierarchy import MAX_HIERARCHY_NOISE
from loram.search.orders.values import order_value
from loram.search.refine import Refinement

logger = logging.getLogger(__name__)

# These two trade steadiness for nearness.
FLIPS_A_CHANGE = 2  # earlier decisions that may flip for each edge that is new or gone
MAX_EXCESS = 0.025  # the share of the objective that steadiness may cost

_LEAST_KNOWN = 0.5  # with a smaller share of the edges on cycles decided before, solve afresh

# Prices of a flip, in mean costs of a cut edge. Each gives candidates, from steady to cheap.
_PRICES = (0.4, 0.15, 0.06, 0.025)
_FINAL_PRICE = 0.01  # in the final choice, so that no edge flips for next to nothing
_PRICED_SHARE = 0.4  # of the time that is left under a limit; the rest is the free search's
_FREE_SHARE = 0.9
_LEAST_COST_SHARE = 0.01  # of its cost that a cut edge keeps whatever the price, to stay positive

# Each price is annealed from a few temperatures, given as divisors of a fresh search's. They are
# low, so that the order is changed here and there and not melted.
_ROUNDS = 2
_FIRST_HEAT_DIVISOR = 4
_LAST_HEAT_DIVISOR = 12
_COLD_DIVISOR = 4  # annealing ends no warmer than the price ÷ this, so that the price is felt
# An order of so few edges on cycles settles quickly, and gains nothing from further cheap sweeps.
_FEW_EDGES = 150


class _Decided(NamedTuple):
    """The earlier decisions on the part's edges."""

    kept: Array
    cut: Array
    allowance: float  # of flips; 0 if nothing speaks against the decisions


def steady(
    whole: Instance,
    clock: Clock,
    history: bool,
    before: Earlier,
    optimum: Result | None,
) -> Answer:
    """``optimum`` is a proven result for the graph, if there is one; it spares the free search."""
    cyclic = find_cyclic_part(whole)
    part = cyclic.part
    g = part.g
    kept = before.kept[part.entry]
    cut = before.cut[part.entry]
    if g.m == 0 or (kept | cut).mean() < _LEAST_KNOWN:
        logger.info("the start decided too few of the edges on cycles; solving afresh")
        return nearest(whole, clock, history)
    effort = EFFORTS[part.options.effort].on_cycles(g.n, g.m)
    fallback = greedy(part, effort.insertion * g.m, clock.share(GREEDY_SHARE))

    carried = _carry_over(part, before.place[cyclic.nodes], kept, cut, clock)
    decided = _Decided(kept, cut, _allowance(cyclic, before, carried))
    logger.info("carried the start over; %.0f of its decisions may flip", decided.allowance)
    from_carried = Greedy([carried], fallback.cost)
    trials = run_trials(part, from_carried, effort, clock.share(LORAM_SHARE), history)

    cost = capped_costs(g, fallback.cost, carried)
    candidates = [carried]
    if decided.allowance:
        own_clock = clock.share(_PRICED_SHARE)
        candidates += _anneal_with_prices(part, cost, carried, decided, _PRICES, effort, own_clock)

    known_orders = [*candidates, *trials.orders, *fallback.orders]
    cheapest_known = min(known_orders, key=lambda order: order_value(g, cost, order))
    if optimum is None:
        seeds = trials.orders[:1]
        own_clock = clock.share(_FREE_SHARE)
        best, bound = _search_freely(part, cost, cheapest_known, seeds, effort, own_clock)
    else:
        best = ranks(positions(optimum.order)[cyclic.nodes])
        bound = order_value(g, cost, best)

    candidates.append(put_back_needless_cuts(g, best, cost, clock))
    candidates.append(put_back_needless_cuts(g, cheapest_known, cost, clock))
    # If only an order with too many flips is cheap enough, walk back from the best one under
    # rising prices, which may find a steadier order that still is.
    flips = _count_flips(part, _choose(part, cost, candidates, decided), decided)
    if flips > decided.allowance:
        rising = _PRICES[::-1]
        candidates += _anneal_with_prices(part, cost, best, decided, rising, effort, clock)

    position = _choose(part, cost, candidates, decided)
    share = share_proven(bound, order_value(g, cost, position), proven=False)
    return cyclic.answer(position, share, trials, history)


def _carry_over(part: Instance, place: Array, kept: Array, cut: Array, clock: Clock) -> Array:
    """Insert the edges that were kept, then the new ones, then the cut ones; heaviest first."""
    stage = np.select([kept, cut], [0, 2], default=1)
    edges = np.lexsort((-np.abs(part.weight), stage))
    order = ranks(place)
    if backward(part.g, order)[part.required].any():
        order = order_of_required(part)
    return insert_after_required(part, order, edges, np.inf, clock.overtime())


def _allowance(cyclic: Cyclic, before: Earlier, carried: Array) -> float:
    """How many decisions may flip: in proportion to the change, if any of it is against them."""
    part = cyclic.part
    kept = before.kept[part.entry]
    cut = before.cut[part.entry]
    drift = before.drift[part.entry]
    lost = float(before.lost[cyclic.nodes].sum())

    cuts_differ = (backward(part.g, carried) != cut).any()
    kept_edge_fell = (drift[kept] < 0).any()
    cut_edge_rose = (drift[cut] > 0).any()
    if not (cuts_differ or lost or kept_edge_fell or cut_edge_rose):
        return 0
    new = np.count_nonzero(~(kept | cut))
    return float(FLIPS_A_CHANGE * (new + lost + np.abs(drift).sum()))


def _search_freely(
    part: Instance, cost: Array, start: Array, seeds: list[Array], effort: Effort, clock: Clock
) -> tuple[Array, float]:
    """The cheapest order that a light refinement finds whatever it flips, and a lower bound."""
    lighter = effort.from_a_start()
    unit = part.cost_unit(cost, start)
    refinement = Refinement(part.g, cost, [start], lighter, part.options.seed, clock, unit)
    refinement.begin()
    refined = refinement.finish(seeds, 0)
    if refined.proven:
        return refined.position, order_value(part.g, cost, refined.position)
    return refined.position, refined.bound


def _anneal_with_prices(
    part: Instance,
    cost: Array,
    position: Array,
    decided: _Decided,
    prices: Sequence[float],
    effort: Effort,
    clock: Clock,
) -> list[Array]:
    """Good orders under each of these prices for a flip, each starting from the best before it.

    The price is added to the cost of an edge that was kept, and taken from one that was cut.
    """
    g = part.g
    rng = np.random.default_rng(part.options.seed)
    hot, cold = temperature_range(g, cost, position)
    heats = np.geomspace(hot / _FIRST_HEAT_DIVISOR, hot / _LAST_HEAT_DIVISOR, _ROUNDS)
    lighter = effort.from_a_start()
    sweeps = lighter.priced_sweeps if g.m <= _FEW_EDGES else lighter.on_core(g.m).priced_sweeps
    mean_cut = cost[backward(g, position)].mean()
    sign = decided.kept.astype(float) - decided.cut

    orders: list[Array] = []
    for relative_price in prices:
        price = relative_price * mean_cut
        priced = np.maximum(cost + price * sign, _LEAST_COST_SHARE * cost)
        for heat in heats:
            if clock.expired():
                return orders
            schedule = cooling_schedule(heat, min(cold, price / _COLD_DIVISOR), sweeps)
            found = anneal(g, priced, position, schedule, rng, clock)
            if backward(g, found)[part.required].any():
                continue
            found = put_back_needless_cuts(g, found, priced, clock)
            orders.append(found)
            if order_value(g, priced, found) < order_value(g, priced, position):
                position = found
    return orders


def _count_flips(part: Instance, position: Array, decided: _Decided) -> int:
    """How many edges an order cuts that were kept, or keeps that were cut."""
    flipped = np.where(backward(part.g, position), decided.kept, decided.cut)
    return int(np.count_nonzero(flipped))


def _choose(part: Instance, cost: Array, candidates: list[Array], decided: _Decided) -> Array:
    """The cheapest within the allowance, or else the steadiest that is not too expensive.

    The first candidate is the order that was carried over.
    """
    cuts = [backward(part.g, order) for order in candidates]
    values = np.array([np.inf if cut[part.required].any() else cost[cut].sum() for cut in cuts])
    flips = np.array([_count_flips(part, order, decided) for order in candidates])
    carried_cut = cuts[0]

    # In an unweighted hierarchy, the earlier result may have spent its slack on likelier edges.
    is_hierarchy = part.is_unweighted and carried_cut.mean() < MAX_HIERARCHY_NOISE
    slack = part.options.slack if is_hierarchy else 0.0
    cheap_enough = values <= values.min() * (1 + MAX_EXCESS + slack)
    most_flips = max(decided.allowance, flips[cheap_enough].min())
    allowed = cheap_enough & (flips <= most_flips)

    price = _FINAL_PRICE * cost[carried_cut].mean()
    priced_values = np.where(allowed, values + price * flips, np.inf)
    return candidates[int(np.argmin(priced_values))]
