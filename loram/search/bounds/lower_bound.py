"""A component's lower bound: a quick greedy packing, and from that one near the best."""

from loram.core.clock import Clock
from loram.core.digraph import Digraph
from loram.options.effort import Effort
from loram.search.bounds.certificate import certify
from loram.search.bounds.cycles import Cycles
from loram.search.bounds.greedy_packing import pack_greedily
from loram.search.bounds.priced_packing import NARROW_GAP, pack_by_prices
from loram.search.orders.incumbent import Incumbent

# Above this many edges, the order from a cut that is far from integral is not worth its sort.
_MAX_ROUNDED_EDGES = 200_000

# The priced packing stops when a few rounds close too small a share of the gap. That share is this
# number divided by `effort.ascent`, and at most the one below. Less gains digits, and takes longer.
_MIN_PROGRESS_SCALE = 30
_MAX_MIN_PROGRESS = 0.05
# On a dense graph the relaxation itself is far from the optimum, and searching pays better. So with
# an edge for every so many entries of the matrix, the packing must make more progress to go on.
_DENSE_ENTRIES_PER_EDGE = 16
_DENSE_PROGRESS_FACTOR = 10
# The priced packing needs this share of the greedy one's time before it gains anything.
_LEAST_PRICED_TIME = 0.5


def fills_its_matrix(graph: Digraph) -> bool:
    """Whether the graph is so dense that each round of a packing is slow, and gains much."""
    return graph.m > graph.n**2 / _DENSE_ENTRIES_PER_EDGE


def raise_lower_bound(
    best: Incumbent, effort: Effort, clock: Clock, cycles: Cycles | None = None
) -> Cycles:
    """Raise the bound of ``best``. Branching, or a later call, may start from the cycles."""
    graph = best.graph
    began = clock.seconds_gone()
    if cycles is None:
        cycles = pack_greedily(graph, best.cost, best.position, effort.packing * graph.m, clock)
        certify(best, cycles)
    seconds_needed = _LEAST_PRICED_TIME * (clock.seconds_gone() - began)
    if not effort.ascent or best.proven or clock.lacks(seconds_needed):
        return cycles

    min_progress = _MIN_PROGRESS_SCALE / effort.ascent
    if fills_its_matrix(graph):
        min_progress *= _DENSE_PROGRESS_FACTOR
    min_progress = min(_MAX_MIN_PROGRESS, min_progress)
    work = effort.ascent * graph.m
    cycles, cut = pack_by_prices(best, cycles, work, min_progress, clock)

    # The packing's multipliers are a fractional cut, which often rounds to a good order.
    rounding_pays = graph.m <= _MAX_ROUNDED_EDGES or best.gap < NARROW_GAP
    if rounding_pays and not best.proven and not clock.expired():
        best.offer_rounded(cut, effort.insertion * graph.m, clock)
    return cycles
