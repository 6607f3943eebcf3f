"""Finding the cycles that a relaxation's cut falls short on, for ``small_exact.py``.

With each edge's cut as its length, those are the cycles shorter than 1. Every cycle has an edge of
the best cut so far, so it is enough to look for the shortest through each of those.
"""

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import lean_step
from loram.search.bounds.shortest_cycles import Workspace, search_both_ways, write_cycle
from loram.search.exact.tableau import WORK_LEFT, Tableau, add_cycle
from loram.search.primitives import BACKWARD, FORWARD

# A cycle is added if less than this is cut from it.
_MAX_VIOLATED_LENGTH = 0.999
# The work of one visit of Dijkstra's algorithm. A unit of work takes about a nanosecond.
_VISIT_WORK = 12


@lean_step
def add_violated_cycles(
    graph: Digraph, tableau: Tableau, best_cut: Array, space: Workspace
) -> bool:
    """Add cycles that the relaxation's cut falls short on, and say whether there were any."""
    cycle = space.found.edge
    any_added = False
    for edge in range(len(best_cut)):
        if not best_cut[edge] or tableau.value[edge] >= _MAX_VIOLATED_LENGTH:
            continue
        bridge = search_both_ways(graph, space, edge, tableau.value, _MAX_VIOLATED_LENGTH)
        visits = space.visits[FORWARD] + space.visits[BACKWARD]
        tableau.counters[WORK_LEFT] -= _VISIT_WORK * visits
        if bridge >= 0:
            size = write_cycle(graph, space.via, edge, bridge, cycle)
            add_cycle(tableau, cycle, size)
            any_added = True
    return any_added


@lean_step
def is_on_kept_cycle(graph: Digraph, tableau: Tableau, space: Workspace, edge: int) -> bool:
    """Whether this edge is on a cycle of edges that may not be cut."""
    return search_both_ways(graph, space, edge, tableau.high, _MAX_VIOLATED_LENGTH) >= 0
