"""The dual simplex method, on the tableau of ``tableau.py``.

Each pivot takes a basic variable that is outside its limits, and mends it by the nonbasic one that
does so most cheaply. The objective only rises, and is a bound all along. Every edge has two limits,
so any basis stays dual feasible when they change, and one tableau serves a whole search.

The method is from Lemke, "The dual method of solving the linear programming problem" (1954). The
choice of the leaving variable is that of Forrest and Goldfarb, "Steepest-edge simplex algorithms
for linear programming" (1992).
"""

import numpy as np

from loram.core.array import Array
from loram.core.kernel import int64, lean_step
from loram.search.exact.tableau import (
    BLOCK_SIZE,
    HAS_FAILED,
    MIN_PIVOT,
    NEEDS_REBUILDING,
    NONE,
    PIVOT_COUNT,
    VARIABLE_COUNT,
    WORK_LEFT,
    ZERO,
    Tableau,
    find_column,
    find_row,
    pivot,
    spread_column,
)

# A variable may pass its limit by this much.
_FEASIBILITY_TOLERANCE = 1e-9
# With a larger error in a row, the block is built afresh.
_MAX_ROW_ERROR = 1e-9
# Keeps a row's squared norm positive, where its update has cancelled every digit.
_MIN_SQUARED_NORM = 1e-3


@lean_step
def apply_limits(tableau: Tableau) -> None:
    """After a change of the edges' limits, move each nonbasic edge to the one that is cheaper."""
    for edge in range(len(tableau.cost)):
        if tableau.place[edge] != NONE:
            continue
        limit = tableau.low[edge]
        if tableau.low[edge] == tableau.high[edge]:
            tableau.direction[edge] = 0
        elif tableau.reduced_cost[edge] >= 0:
            tableau.direction[edge] = 1
        else:
            tableau.direction[edge] = -1
            limit = tableau.high[edge]

        change = limit - tableau.value[edge]
        if change:
            find_column(tableau, edge)
            for variable in range(tableau.counters[VARIABLE_COUNT]):
                tableau.value[variable] += change * tableau.response[variable]
            tableau.value[edge] = limit


@lean_step
def solve(tableau: Tableau, headroom: float) -> bool:
    """Pivot until every variable is within its limits, and say whether that was reached.

    It stops before if the objective has risen by more than ``headroom``, if the work has run out,
    or if the tableau has failed or needs rebuilding. A later call goes on from there.
    """
    counters = tableau.counters
    while headroom >= 0 and counters[WORK_LEFT] > 0 and not counters[HAS_FAILED]:
        leaving = _choose_leaving(tableau)
        if leaving == NONE:
            return True
        row = find_row(tableau, leaving)
        if counters[PIVOT_COUNT] and _row_error(tableau, leaving) > _MAX_ROW_ERROR:
            counters[NEEDS_REBUILDING] = True
            break

        must_rise = tableau.value[leaving] < tableau.low[leaving]
        sign = 1.0 if must_rise else -1.0
        entering = _choose_entering(tableau, sign)
        if entering == NONE:
            counters[HAS_FAILED] = True
            break

        _find_overlaps(tableau, row)
        column = find_column(tableau, entering)
        _update_norms(tableau, row, entering)
        limit = tableau.low[leaving] if must_rise else tableau.high[leaving]
        shortfall = limit - tableau.value[leaving]
        pivot(tableau, leaving, entering, row, column, limit)
        tableau.direction[entering] = 0
        tableau.direction[leaving] = 0 if tableau.low[leaving] == tableau.high[leaving] else sign
        headroom -= shortfall * tableau.reduced_cost[leaving]
    return False


@lean_step
def proven_bound(tableau: Tableau, cost: Array) -> float:
    """A bound on every cut within the limits, which rests on no entry being exact.

    The reduced costs give the tight cycles their amounts, and overloaded edges are charged for, as
    in ``branch_and_cut.dual_bound``.
    """
    m = len(cost)
    unused_cost = tableau.scratch
    for edge in range(m):
        unused_cost[edge] = cost[edge]
    bound = 0.0
    for column in range(tableau.counters[BLOCK_SIZE]):
        cycle = int64(tableau.nonbasic[column]) - m
        amount = tableau.reduced_cost[m + cycle]
        if amount > 0:
            bound += amount
            for entry in range(tableau.cycle_ptr[cycle], tableau.cycle_ptr[cycle + 1]):
                unused_cost[tableau.edge_of[entry]] -= amount
    for edge in range(m):
        cheapest_cut = tableau.low[edge] if unused_cost[edge] > 0 else tableau.high[edge]
        bound += unused_cost[edge] * cheapest_cut
    return bound


@lean_step
def _choose_leaving(tableau: Tableau) -> int:
    """The variable that is farthest outside its limits for the norm of its row, or NONE."""
    leaving = int64(NONE)
    steepest = 0.0
    for variable in range(tableau.counters[VARIABLE_COUNT]):
        value = tableau.value[variable]
        excess = max(tableau.low[variable] - value, value - tableau.high[variable])
        if excess > _FEASIBILITY_TOLERANCE:
            if tableau.squared_norm[variable] == 0:
                tableau.squared_norm[variable] = _squared_norm(tableau, find_row(tableau, variable))
            steepness = excess * excess / tableau.squared_norm[variable]
            if leaving == NONE or steepness > steepest:
                leaving = variable
                steepest = steepness
    return leaving


@lean_step
def _choose_entering(tableau: Tableau, sign: float) -> int:
    """The variable that moves the leaving one in the direction ``sign`` most cheaply, or NONE."""
    entering = int64(NONE)
    least_ratio = np.inf
    best_slope = 0.0
    for variable in range(tableau.counters[VARIABLE_COUNT]):
        direction = tableau.direction[variable]
        slope = sign * direction * tableau.slope[variable]
        if slope > MIN_PIVOT:
            ratio = max(direction * tableau.reduced_cost[variable], 0.0) / slope
            # Among equals, the largest pivot is safest.
            if ratio < least_ratio or (ratio == least_ratio and slope > best_slope):
                entering = variable
                least_ratio = ratio
                best_slope = slope
    return entering


@lean_step
def _row_error(tableau: Tableau, leaving: int) -> float:
    """The largest slope at another basic edge, where an exact row has zeros."""
    error = 0.0
    for row in range(tableau.counters[BLOCK_SIZE]):
        edge = int64(tableau.basic[row])
        if edge != leaving:
            error = max(error, abs(tableau.slope[edge]))
    return error


@lean_step
def _squared_norm(tableau: Tableau, row: int) -> float:
    """That of a row in the basis's inverse: its part in the block, and a 1 if it is a surplus's."""
    size = tableau.counters[BLOCK_SIZE]
    total = 1.0 if row == size else 0.0
    for column in range(size):
        total += tableau.block[column, row] * tableau.block[column, row]
    return total


@lean_step
def _find_overlaps(tableau: Tableau, row: int) -> None:
    """Write to ``scratch`` the inner product of each row in the basis's inverse with this one.

    That overwrites the spare column.
    """
    block = tableau.block
    size = tableau.counters[BLOCK_SIZE]
    for index in range(size):
        block[size, index] = 0
    for column in range(size):
        factor = block[column, row]
        if abs(factor) > ZERO:
            for index in range(size):
                block[size, index] += factor * block[column, index]

    for variable in range(tableau.counters[VARIABLE_COUNT]):
        tableau.scratch[variable] = 0
    spread_column(tableau, size, tableau.scratch)


@lean_step
def _update_norms(tableau: Tableau, row: int, entering: int) -> None:
    """Follow a pivot, which takes a multiple of the leaving variable's row from every other."""
    squared_norm = tableau.squared_norm
    overlap = tableau.scratch
    inverse_pivot = 1 / tableau.slope[entering]
    own = _squared_norm(tableau, row)
    for variable in range(tableau.counters[VARIABLE_COUNT]):
        multiple = tableau.response[variable] * inverse_pivot
        change = multiple * (multiple * own - 2 * overlap[variable])
        updated = max(squared_norm[variable] + change, _MIN_SQUARED_NORM)
        squared_norm[variable] = updated if squared_norm[variable] else 0.0
    squared_norm[entering] = own * inverse_pivot * inverse_pivot
