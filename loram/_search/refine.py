"""From an order to a better one and a bound: reduce, then solve each component that is left."""

from typing import NamedTuple

import numpy as np

from loram._clock import Clock
from loram._digraph import Digraph, digraph, positions, ranks, renumbered, strong_components
from loram._effort import Effort
from loram._kernel import Array
from loram._search import subsets
from loram._search.annealing import anneal
from loram._search.branch_and_cut import branch_and_cut
from loram._search.cycles import workspace
from loram._search.incumbent import Incumbent
from loram._search.packing import improve_packing, pack_greedily
from loram._search.reductions import reduce

_HOPEFUL_GAP = 0.06  # beyond it, branching closes the gap only on very small components
_SMALL_EDGES = 300


class Refined(NamedTuple):
    position: Array
    bound: float
    proven: bool


def refine(
    g: Digraph, cost: Array, starts: list[Array], effort: Effort, seed: int, clock: Clock
) -> Refined:
    """Improve on the first of ``starts``. The result is no worse than any of them."""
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
        best = _solve(part, cost[run], [ranks(s[low:high]) for s in starts], effort, rng, clock)
        position[low:high] = low + best.position
        bound, proven = bound + min(best.bound, best.value), proven and best.proven
    position = ranks((np.sort(component).astype(np.int64) << 32) + position)
    return Refined(core.expand(position[number]), bound, proven)


def _solve(
    g: Digraph, cost: Array, starts: list[Array], effort: Effort, rng: np.random.Generator,
    clock: Clock,
) -> Incumbent:  # fmt: skip
    """One component, cheapest step first, stopping as soon as the bound meets the order."""
    best, space = Incumbent(g, cost, starts[0]), workspace(g)

    def cool(sweeps: int, heat: float) -> None:
        if sweeps and not best.proven and not clock.expired():
            best.offer(anneal(g, best.cost, best.position, sweeps, heat, rng, clock))

    cool(effort.first_sweeps, 0.5)
    for start in starts[1:]:
        best.offer(start)
    cool(effort.first_sweeps // 10, 0.05)
    cycles = pack_greedily(best, space, effort.packing * g.m, clock)
    if effort.ascent and not best.proven:
        cycles, cut = improve_packing(best, space, cycles, effort.ascent * g.m, clock)
        best.offer_rounded(cut, effort.insertion * g.m, clock)

    def branch(work: int) -> None:
        hopeful = best.gap < _HOPEFUL_GAP or g.m <= _SMALL_EDGES
        if work and hopeful and not best.proven and not clock.expired():
            branch_and_cut(best, space, cycles, work * g.m, clock)

    branch(effort.simplex // 10)
    cool(min(effort.sweeps, effort.first_sweeps * g.n), 1.0)
    branch(effort.simplex)
    return best
