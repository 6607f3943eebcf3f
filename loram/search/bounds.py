"""A component's lower bound."""

import numpy as np

from loram.core.clock import Clock
from loram.options.effort import Effort
from loram.search.certificate import certify
from loram.search.cycles import Cycles, Workspace
from loram.search.greedy_packing import pack_greedily
from loram.search.incumbent import Incumbent
from loram.search.packing import improve_packing
from loram.search.priced_packing import pack_by_prices

_SMALL_EDGES = 1000  # up to here, exact searches are as quick as sweeps
_NEAR_GAP = 0.06  # within it, the last digits may bring a proof
_LONG_CYCLE = 16  # edges; the bytes of a sweep are too coarse for longer ones
_PATIENCE = 100  # over `effort.ascent`: the share of the gap that a few rounds must close


def bound(best: Incumbent, space: Workspace, effort: Effort, clock: Clock) -> Cycles:
    """Raise the bound of ``best``, and return the cycles that branching may start from."""
    g = best.g

    def go_on() -> bool:
        return not best.proven and not clock.expired()

    cycles = pack_greedily(g, best.cost, best.position, effort.packing * g.m, clock)
    certify(best, cycles)
    if not effort.ascent or not go_on():
        return cycles
    cut, work, small = np.zeros(g.m), float(effort.ascent * g.m), g.m <= _SMALL_EDGES
    if not small:
        stall = min(0.02, _PATIENCE / effort.ascent)
        cycles, cut, work = pack_by_prices(best, cycles, work, stall, clock)
    long = len(cycles.edge) >= _LONG_CYCLE * cycles.size
    if (small or long or best.gap < _NEAR_GAP) and go_on():
        cycles, cut = improve_packing(best, space, cycles, cut, work, clock)
    if go_on():
        best.offer_rounded(cut, effort.insertion * g.m, clock)
    return cycles
