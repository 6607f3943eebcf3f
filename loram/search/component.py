"""One strong component: cheapest step first, stopping as soon as the bound meets the order."""

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import Digraph
from loram.options.effort import Effort
from loram.search.annealing import anneal, cooling, temperatures
from loram.search.bounds import bound
from loram.search.branch_and_cut import branch_and_cut
from loram.search.cycles import workspace
from loram.search.incumbent import Incumbent
from loram.search.insertion import make_maximal

_HOPEFUL_GAP = 0.06  # beyond it, branching closes the gap only on very small components
_SMALL_EDGES = 300
_LONGEST_COOLING = 8000  # sweeps; after that, starting again pays better
_POLISH_SWEEPS = 40


def solve_component(
    g: Digraph, cost: Array, starts: list[Array], effort: Effort, rng: np.random.Generator,
    clock: Clock,
) -> Incumbent:  # fmt: skip
    best, space = Incumbent(g, cost, starts[0]), workspace(g)
    hot, cold = temperatures(g, best.cost, best.position)

    def go_on() -> bool:
        return not best.proven and not clock.expired()

    def cool(heat: float, sweeps: int, rounds: int = 1) -> None:
        """Annealing moves one node at a time; putting edges back moves many together."""
        position = best.position
        for _ in range(rounds):
            if go_on():
                position = anneal(g, best.cost, position, cooling(heat, cold, sweeps), rng, clock)
                position = make_maximal(g, position, best.cost, effort.insertion * g.m, clock)
                best.offer(position)

    def branch(work: int) -> None:
        if work and (best.gap < _HOPEFUL_GAP or g.m <= _SMALL_EDGES) and go_on():
            branch_and_cut(best, space, cycles, work * g.m, clock)

    cool(hot / 2, effort.first_sweeps)
    for start in starts[1:]:
        best.offer(start)
    cool(hot / 10, effort.first_sweeps // 5)
    cycles = bound(best, space, effort, clock)
    branch(effort.simplex // 10)

    sweeps = min(effort.sweeps, effort.first_sweeps * g.n)
    # A large component cannot be cooled slowly enough to regain what heating it forgets.
    if sweeps >= g.n:
        restarts = -(-sweeps // _LONGEST_COOLING)
        cool(hot, sweeps // restarts, restarts)
    if sweeps:
        cool(hot / 10, _POLISH_SWEEPS, max(1, min(sweeps, 4 * g.n) // (4 * _POLISH_SWEEPS)))
    branch(effort.simplex)
    return best
