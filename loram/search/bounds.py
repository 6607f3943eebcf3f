"""A component's lower bound."""

from loram.core.clock import Clock
from loram.options.effort import Effort
from loram.search.cycles import Cycles, Workspace
from loram.search.greedy_packing import pack_greedily
from loram.search.incumbent import Incumbent
from loram.search.packing import certify, improve_packing


def bound(best: Incumbent, space: Workspace, effort: Effort, clock: Clock) -> Cycles:
    """Raise the bound of ``best``, and return the cycles that branching may start from."""
    g = best.g
    cycles = pack_greedily(g, best.cost, best.position, effort.packing * g.m, clock)
    certify(best, cycles, cycles.amount)
    if effort.ascent and not best.proven and not clock.expired():
        cycles, cut = improve_packing(best, space, cycles, effort.ascent * g.m, clock)
        best.offer_rounded(cut, effort.insertion * g.m, clock)
    return cycles
