"""From an order to a better one and a bound: reduce, then solve each component that is left."""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import Digraph, digraph, positions, ranks, renumbered, strong_components
from loram.options.effort import Effort
from loram.search import subsets
from loram.search.component import solve_component
from loram.search.hierarchy import likeliest
from loram.search.reductions import reduce


class Refined(NamedTuple):
    position: Array
    bound: float
    proven: bool


def refine(
    g: Digraph,
    cost: Array,
    starts: list[Array],
    effort: Effort,
    seed: int,
    slack: float,
    clock: Clock,
) -> Refined:
    """Improve on the first of ``starts``. The result is no worse than any of them.

    ``slack`` is the share of a component's objective that ``likeliest`` may give up.
    """
    core = reduce(g, cost, clock)
    if core.graph.m == 0:
        return Refined(core.expand(np.zeros(0, np.int32)), core.paid, True)

    # Renumber, so that each component is a run of nodes and a run of edges.
    component = strong_components(core.graph)
    number = ranks(component)
    g, edges = renumbered(core.graph, number)
    cost = core.cost[edges]
    starts = [core.restrict(start)[positions(number)] for start in starts]
    first = np.concatenate([[0], np.cumsum(np.bincount(component))])

    position, bound, proven, done = starts[0].copy(), core.paid, True, 0
    while done < len(first) - 1 and not clock.expired():
        done, optimum = subsets.solve_small(g, cost, first, done, position)
        bound += optimum
    effort, rng = effort.on_core(g.m), np.random.default_rng(seed)
    unsolved = (np.diff(first) > subsets.MAX_NODES) | (np.arange(len(first) - 1) >= done)
    for c in np.flatnonzero(unsolved):
        if clock.expired():
            proven = False
            break
        low, high = first[c], first[c + 1]
        run = slice(g.out_ptr[low], g.out_ptr[high])
        part = digraph(high - low, g.src[run] - low, g.dst[run] - low)
        orders = [ranks(start[low:high]) for start in starts]
        best = solve_component(part, cost[run], orders, effort, rng, clock)
        position[low:high] = low + likeliest(best, orders, slack, effort, rng, clock)
        bound, proven = bound + min(best.bound, best.value), proven and best.proven
    position = ranks((np.sort(component).astype(np.int64) << 32) + position)
    return Refined(core.expand(position[number]), bound, proven)
