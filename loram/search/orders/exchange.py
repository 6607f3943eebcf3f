"""Annealing on the cuts: restore a cut edge, and cut the cycles that it closes somewhere else.

In a sparse graph a node can seldom move alone, since chains of others are in its way. An *exchange*
moves them together. To restore the cut edge u → v, take the nodes on the paths from v to u, in
their order. At each gap between two of them, those before it could go behind those after it. That
cuts the edges which cross the gap forward, and restores those which cross it backward, u → v among
them. One pass prices every gap, and one is drawn by its Boltzmann weight. The other nodes that v
reaches go behind too, which cuts nothing.

Most exchanges trade one edge for another of the same cost. Walking such plateaus is the local
search of DreyFVS, a solver for feedback vertex sets in the PACE challenge of 2022.
"""

import math
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Budget, Clock
from loram.core.digraph import Digraph, backward, positions
from loram.core.kernel import SLICE, int64, kernel, lean_step
from loram.search.orders.incumbent import Incumbent
from loram.search.orders.values import order_value
from loram.search.primitives import draw_by_cost

# On a larger graph each exchange is slow and gains little, so further edges bring no more work.
MAX_EXCHANGE_EDGES = 80_000

# A cooling runs between the hot temperature divided by these. With ample work it starts warmer.
_SCARCE_CHILL = 6
_AMPLE_CHILL = 4.3
_LAST_CHILL = 19
# Work for each cut and each edge: what is ample, and beyond what it pays better to start again.
_AMPLE_WORK = 100
_MAX_COOLING_WORK = 400

# The work of a node that is reached, beyond the visits to its edges.
_NODE_WORK = 2
# Passing over so many places or edges is a unit of work.
_PLACES_PER_WORK = 8
# An edge whose exchange would have cost much is passed over for a while: once for every so many
# temperatures of that cost, and at most as often as below.
_TEMPERATURES_PER_WAIT = 2.0
_MAX_WAIT = 30
# The temperature falls in at least so many steps.
_LEAST_STEPS = 16
# The work for each edge between two looks at the order's value, and between two offers of an order
# that is no better as a whole. Either takes a small part of that.
_WORK_BETWEEN_LOOKS = 50
_WORK_BETWEEN_OFFERS = 1000

# Each exchange has three new numbers to mark nodes with. These are added to the first.
_REACHED = 0
_ON_PATH = 1
_GOES_BEHIND = 2
_MARKS = 3


class _Walk(NamedTuple):
    """An order, and scratch space for one exchange."""

    position: Array
    order: Array
    wait: Array  # by edge: how many more times it is passed over
    mark: Array  # by node
    reached: Array  # the nodes before u that v reaches, in their order
    path: Array  # the nodes on paths from v to u, the last first
    net_inflow: Array  # by node: the cost of its edges from the paths, less that of those to them
    gap_cost: Array


def search_by_exchanges(
    best: Incumbent, hot: float, work: float, rng: np.random.Generator, clock: Clock
) -> None:
    """Spend the work on one cooling or several. ``hot`` is annealing's hot temperature."""
    cuts = np.count_nonzero(backward(best.graph, best.position))
    ampleness = work / (cuts * best.graph.m)
    coolings = math.ceil(ampleness / _MAX_COOLING_WORK)
    chill = np.interp(ampleness, [0, _AMPLE_WORK], [_SCARCE_CHILL, _AMPLE_CHILL])
    for _ in range(coolings):
        if best.proven or clock.expired():
            break
        exchange_cuts(best, float(hot / chill), hot / _LAST_CHILL, work / coolings, rng, clock)


def exchange_cuts(
    best: Incumbent, warm: float, cold: float, work: float, rng: np.random.Generator, clock: Clock
) -> None:
    """Walk on from the best order as the temperature falls evenly, and offer what turns up."""
    graph = best.graph
    position = best.position
    n = graph.n
    walk = _Walk(
        position=position.astype(np.int32),
        order=positions(position),
        wait=np.zeros(graph.m, np.uint8),
        mark=np.empty(n, np.int32),
        reached=np.empty(n, np.int32),
        path=np.empty(n, np.int32),
        net_inflow=np.empty(n),
        gap_cost=np.empty(n),
    )
    random_state = rng.integers(2**63, size=1, dtype=np.uint64)
    edge = int(rng.integers(graph.m))
    slice_work = float(min(SLICE, work / _LEAST_STEPS, _WORK_BETWEEN_LOOKS * graph.m))
    budget = Budget(work, clock)
    offered_at = 0.0
    while not best.proven and (work_left := budget.left()):
        heat = cold + (warm - cold) * work_left / (budget.spent + work_left)
        edge, spent = _exchange_slice(graph, best.cost, walk, edge, heat, slice_work, random_state)
        budget.spend(spent)
        is_due = budget.spent - offered_at > _WORK_BETWEEN_OFFERS * graph.m
        if is_due or order_value(graph, best.cost, walk.position) < best.value:
            best.offer(walk.position)
            offered_at = budget.spent
    best.offer(walk.position)


@kernel
def _exchange_slice(
    graph: Digraph,
    cost: Array,
    walk: _Walk,
    edge: int,
    temperature: float,
    max_work: float,
    random_state: Array,
) -> tuple[int, float]:
    """Try an exchange for each cut edge after ``edge``. Returns the last edge, and the work."""
    for node in range(graph.n):
        walk.mark[node] = 0
    stamp = int64(0)
    work = 0.0
    while work < max_work:
        edge = edge + 1 if edge + 1 < len(cost) else 0
        work += 1 / _PLACES_PER_WORK
        source = int64(graph.src[edge])
        first = int64(walk.position[graph.dst[edge]])
        last = int64(walk.position[source])
        if first > last:
            continue
        if walk.wait[edge]:
            walk.wait[edge] -= 1
            continue

        stamp += _MARKS
        reached_count, visits = _reach_forward(graph, walk, first, last, stamp)
        work += visits + (last - first) / _PLACES_PER_WORK
        staying = 0
        if walk.mark[source] == stamp + _REACHED:
            path_count = _list_paths(graph, walk, reached_count, source, stamp)
            least_cost = _price_gaps(graph, cost, walk, path_count, stamp)
            staying = draw_by_cost(walk.gap_cost, path_count, temperature, random_state)
            if not staying:
                wait = least_cost / (_TEMPERATURES_PER_WAIT * temperature)
                walk.wait[edge] = int(max(0.0, min(wait, _MAX_WAIT)))
                continue

        for index in range(reached_count):
            walk.mark[walk.reached[index]] = stamp + _GOES_BEHIND
        for index in range(staying):
            walk.mark[walk.path[index]] = stamp + _ON_PATH
        _move_behind(walk, first, last, stamp)
        work += (last - first) / _PLACES_PER_WORK
    return edge, work


@lean_step
def _reach_forward(
    graph: Digraph, walk: _Walk, first: int, last: int, stamp: int
) -> tuple[int, int]:
    """List the nodes before the place ``last`` that the one at ``first`` reaches.

    Returns their number, and the work. Indices are cast to unsigned here and below, which spares
    Numba's check for negative ones.
    """
    walk.mark[walk.order[first]] = stamp + _REACHED
    count = 0
    work = 0
    for place in range(np.uint64(first), np.uint64(last)):
        node = int64(np.uint32(walk.order[place]))
        if walk.mark[node] != stamp + _REACHED:
            continue
        walk.reached[count] = node
        count += 1
        # Backward edges mark only nodes that have been passed, which does no harm.
        for edge in range(np.uint64(graph.out_ptr[node]), np.uint64(graph.out_ptr[node + 1])):
            walk.mark[np.uint32(graph.dst[edge])] = stamp + _REACHED
        work += int64(graph.out_ptr[node + 1] - graph.out_ptr[node]) + _NODE_WORK
    return count, work


@lean_step
def _list_paths(graph: Digraph, walk: _Walk, reached_count: int, end: int, stamp: int) -> int:
    """List ``end``, and then the reached nodes that lead to it. Returns their number."""
    walk.mark[end] = stamp + _ON_PATH
    walk.path[0] = end
    count = 1
    for index in range(reached_count - 1, -1, -1):
        node = int64(np.uint32(walk.reached[index]))
        leads_there = False
        for edge in range(np.uint64(graph.out_ptr[node]), np.uint64(graph.out_ptr[node + 1])):
            leads_there |= walk.mark[np.uint32(graph.dst[edge])] == stamp + _ON_PATH
        if leads_there:
            walk.mark[node] = stamp + _ON_PATH
            walk.path[count] = node
            count += 1
    return count


@lean_step
def _price_gaps(graph: Digraph, cost: Array, walk: _Walk, path_count: int, stamp: int) -> float:
    """Price gap g, at which the last g nodes of the paths stay. Gap 0 is to change nothing.

    Returns the least cost of any other gap.
    """
    for index in range(path_count):
        walk.net_inflow[walk.path[index]] = 0
    for index in range(path_count):
        node = int64(np.uint32(walk.path[index]))
        for edge in range(np.uint64(graph.out_ptr[node]), np.uint64(graph.out_ptr[node + 1])):
            target = np.uint32(graph.dst[edge])
            if walk.mark[target] == stamp + _ON_PATH:
                walk.net_inflow[node] -= cost[edge]
                walk.net_inflow[target] += cost[edge]

    walk.gap_cost[0] = 0
    least_cost = np.inf
    for gap in range(1, path_count):
        walk.gap_cost[gap] = walk.gap_cost[gap - 1] + walk.net_inflow[walk.path[gap - 1]]
        least_cost = min(least_cost, walk.gap_cost[gap])
    return least_cost


@lean_step
def _move_behind(walk: _Walk, first: int, last: int, stamp: int) -> None:
    """Within the places from ``first`` to ``last``, put the marked nodes behind the others."""
    free_place = first
    moved = 0
    # Every node is written to both lists and counted in one, which spares a branch.
    for place in range(np.uint64(first), np.uint64(last + 1)):
        node = np.uint32(walk.order[place])
        goes_behind = int64(walk.mark[node] == stamp + _GOES_BEHIND)
        walk.reached[np.uint64(moved)] = node
        walk.order[np.uint64(free_place)] = node
        walk.position[node] = free_place
        moved += goes_behind
        free_place += 1 - goes_behind
    for index in range(moved):
        walk.order[free_place + index] = walk.reached[index]
        walk.position[walk.reached[index]] = free_place + index
