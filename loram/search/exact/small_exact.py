"""Branch and cut for a graph of up to a few thousand edges, compiled whole.

The method is that of ``branch_and_cut.py``, where one call of HiGHS often costs more than all of
this. Solve the relaxation, add the cycles that its cut falls short on, and repeat. If the cut is
then fractional, fix one edge: first as cut, and later as kept. A branch ends when its bound shows
that it holds no cut worth having, and the bound is summed afresh so that it rests on no pivot.

The whole state is in ``Search``, so a search that has run out of work can be given more.
"""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import int64, kernel, lean_step, step
from loram.search.bounds.shortest_cycles import Workspace
from loram.search.exact.bitsets import insert_by_priority
from loram.search.exact.dual_simplex import apply_limits, proven_bound, solve
from loram.search.exact.separation import add_violated_cycles, is_on_kept_cycle
from loram.search.exact.tableau import (
    HAS_FAILED,
    NEEDS_REBUILDING,
    NONE,
    PIVOT_COUNT,
    WORK_LEFT,
    Tableau,
    new_tableau,
    rebuild,
)
from loram.search.orders.incumbent import TOLERANCE
from loram.search.primitives import uniform

# An edge's cut that is this close to 0 or 1 counts as integral.
_INTEGRALITY_TOLERANCE = 1e-6
# Integral costs are often equal, which would let the simplex method go round in circles. So each is
# lowered by a random share up to this.
_PERTURBATION = 1e-7
# Up to this value of a cut, that changes it by no more than 0.01. Beyond, costs count as real.
_MAX_INTEGRAL_VALUE = 1e5
# With integral costs, a better cut saves at least 1, less an allowance for the perturbation.
_MIN_INTEGRAL_SAVING = 0.98
# Two cuts tie if their values are this close: absolutely for integral costs, or else relatively.
_INTEGRAL_TIE = 0.5
_RELATIVE_TIE = 1e-12


class Search(NamedTuple):
    graph: Digraph
    cost: Array
    cut: Array  # a flag for each edge: the best cut so far
    is_integral: bool
    tableau: Tableau
    space: Workspace  # for finding cycles
    fixed: Array  # the stack of the edges that the current branch has fixed
    depth: Array  # one number: how many those are


@kernel
def prepare_search(graph: Digraph, cost: Array, cut: Array, space: Workspace) -> Search:
    """The search that improves ``cut`` in place. An edge of infinite cost is never cut."""
    value = cut_value(cost, cut)
    is_integral = value < _MAX_INTEGRAL_VALUE
    # No better cut holds an edge that costs more than all of this one.
    capped_cost = np.empty(len(cost))
    for edge in range(len(cost)):
        capped_cost[edge] = min(cost[edge], 2 * value)
        is_integral &= capped_cost[edge] == np.floor(capped_cost[edge])

    perturbed_cost = capped_cost.copy()
    if is_integral:
        random_state = np.zeros(1, np.uint64)
        for edge in range(len(cost)):
            perturbed_cost[edge] *= 1 - _PERTURBATION * uniform(random_state)

    tableau = new_tableau(perturbed_cost)
    for edge in range(len(cost)):
        if cost[edge] == np.inf:
            tableau.high[edge] = 0
    return Search(
        graph=graph,
        cost=capped_cost,
        cut=cut,
        is_integral=is_integral,
        tableau=tableau,
        space=space,
        fixed=np.empty(len(cost), np.int64),
        depth=np.zeros(1, np.int64),
    )


@lean_step
def cut_value(cost: Array, cut: Array) -> float:
    """The summed cost of the edges whose flag in ``cut`` is set."""
    value = 0.0
    for edge in range(len(cost)):
        value += cost[edge] if cut[edge] else 0.0
    return value


@kernel
def find_cheapest_cut(search: Search, work: int, preferred_edges: Array) -> bool:
    """Go on making ``search.cut`` optimal. False if this much work does not prove that it is.

    Among equally cheap cuts it then takes the one that keeps the earliest of ``preferred_edges``,
    which are all the edges or none. For each that is cut, it searches again for an optimum that
    keeps it. That gets as much work again, and may stop at another optimum.
    """
    tableau = search.tableau
    counters = tableau.counters
    counters[WORK_LEFT] = work
    is_proven = False
    tie = int64(NONE)  # the place in `preferred_edges` of the edge that is being tried
    is_solved = False
    while counters[WORK_LEFT] > 0 and not counters[HAS_FAILED]:
        if counters[NEEDS_REBUILDING]:
            rebuild(tableau)
            continue
        best_value = cut_value(search.cost, search.cut)
        max_value = _max_useful_value(best_value, search.is_integral, is_proven)
        headroom = max_value - proven_bound(tableau, search.cost)

        # Solve this branch's relaxation, with all the cycles that it needs.
        if headroom >= 0 and not is_solved:
            is_solved = solve(tableau, headroom)
            continue
        is_solved = False
        if headroom >= 0 and add_violated_cycles(search.graph, tableau, search.cut, search.space):
            continue

        is_tree_done = False
        if headroom < 0:
            is_tree_done = not _next_branch(search)
        elif _split(search):
            if not is_proven:
                _offer_rounded(search)
        elif _take_integral_cut(search, max_value if is_proven else best_value):
            is_tree_done = is_proven  # one equally cheap cut is enough
        elif counters[PIVOT_COUNT]:
            counters[NEEDS_REBUILDING] = True  # the bound should have ruled this cut out
        else:
            counters[HAS_FAILED] = True

        if is_tree_done:
            if not is_proven:
                is_proven = True
                counters[WORK_LEFT] = work
            tie = _next_tie(search, preferred_edges, tie)
            if tie == NONE:
                break
        apply_limits(tableau)
    return is_proven


def has_failed(search: Search) -> bool:
    """Whether more work would be of no use."""
    return bool(search.tableau.counters[HAS_FAILED])


def share_searched(search: Search) -> float:
    """How much of the tree is done, taking the two sides of each branching for equally large."""
    fixed = search.fixed[: search.depth[0]]
    is_on_second_side = search.tableau.high[fixed] == 0
    return float(np.sum(0.5 ** (1 + np.flatnonzero(is_on_second_side))))


@lean_step
def _max_useful_value(best_value: float, is_integral: bool, seeks_tie: bool) -> float:
    """A branch whose bound is above this holds no cheaper cut, or no equally cheap one."""
    if seeks_tie:
        return best_value + _INTEGRAL_TIE if is_integral else best_value * (1 + _RELATIVE_TIE)
    return best_value - _MIN_INTEGRAL_SAVING if is_integral else best_value * (1 - TOLERANCE)


@lean_step
def _split(search: Search) -> bool:
    """Fix a fractional edge as cut. False if there is none."""
    edge = _choose_fractional_edge(search.tableau)
    if edge == NONE:
        return False
    search.tableau.low[edge] = 1
    search.fixed[search.depth[0]] = edge
    search.depth[0] += 1
    return True


@lean_step
def _next_branch(search: Search) -> bool:
    """Turn the latest edge that is fixed as cut to kept, and release those after it.

    Returns False if there is none, so that the whole tree has been searched.
    """
    tableau = search.tableau
    while search.depth[0]:
        edge = search.fixed[search.depth[0] - 1]
        if tableau.low[edge] == 1:
            tableau.low[edge] = 0
            tableau.high[edge] = 0
            if not is_on_kept_cycle(search.graph, tableau, search.space, edge):
                return True
        tableau.high[edge] = 1
        search.depth[0] -= 1
    return False


@lean_step
def _next_tie(search: Search, preferred_edges: Array, last: int) -> int:
    """Fix the edges from the place ``last`` on as the best cut has them, up to one that might stay.

    That edge is cut so far, and is fixed as kept for the next search. Returns its place, or NONE.
    """
    tableau = search.tableau
    for level in range(search.depth[0]):
        tableau.low[search.fixed[level]] = 0
        tableau.high[search.fixed[level]] = 1
    search.depth[0] = 0

    for place in range(max(last, 0), len(preferred_edges)):
        edge = int64(preferred_edges[place])
        tableau.high[edge] = 0
        is_undecided = place > last and search.cut[edge]
        if is_undecided and not is_on_kept_cycle(search.graph, tableau, search.space, edge):
            return place
        tableau.low[edge] = search.cut[edge]
        tableau.high[edge] = search.cut[edge]
    return NONE


@lean_step
def _take_integral_cut(search: Search, limit: float) -> bool:
    """Make the relaxation's cut the best one, if it costs less than ``limit``."""
    relaxed_cut = search.tableau.value
    value = 0.0
    for edge in range(len(search.cost)):
        value += search.cost[edge] if relaxed_cut[edge] > 0.5 else 0.0
    if value >= limit:
        return False
    for edge in range(len(search.cost)):
        search.cut[edge] = relaxed_cut[edge] > 0.5
    return True


@lean_step
def _choose_fractional_edge(tableau: Tableau) -> int:
    """The edge to branch on, or NONE if the cut is integral.

    Fixing an expensive edge that lies on many cycles moves the bound most.
    """
    chosen = int64(NONE)
    best_score = 0.0
    for edge in range(len(tableau.cost)):
        fraction = min(tableau.value[edge], 1 - tableau.value[edge])
        if fraction <= _INTEGRALITY_TOLERANCE:
            continue
        cycles = 0
        entry = tableau.latest_entry[edge]
        while entry != NONE:
            cycles += 1
            entry = tableau.earlier_entry[entry]
        score = fraction * tableau.cost[edge] * np.sqrt(cycles + 1.0)
        if score > best_score:
            chosen = edge
            best_score = score
    return chosen


@step
def _offer_rounded(search: Search) -> None:
    """Insert first the edges that the relaxation cuts least, and take that cut if it is better."""
    cost = search.cost
    m = len(cost)
    best_value = cut_value(cost, search.cut)
    ranking = np.empty(m, np.int32)
    priority = np.empty(m)
    for edge in range(m):
        ranking[edge] = edge
        # Among edges that are cut equally, the expensive ones go first.
        tie_break = _INTEGRALITY_TOLERANCE * cost[edge] / best_value
        priority[edge] = tie_break - search.tableau.value[edge]
    rounded = np.empty(m, np.bool_)
    insert_by_priority(search.graph, priority, ranking, rounded)
    search.tableau.counters[WORK_LEFT] -= search.graph.n * m
    if cut_value(cost, rounded) < best_value:
        for edge in range(m):
            search.cut[edge] = rounded[edge]
