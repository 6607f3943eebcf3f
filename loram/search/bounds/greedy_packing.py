"""A first packing of cycles: take a shortest, give it all that its edges have left, and repeat.

What an edge has left of its cost is its *slack*. No amount exceeds the slack of any edge on its
cycle, so nothing is ever overloaded. Every cycle has a backward edge, so each search starts from
the two ends of one, breadth first.

Taking a cycle's least cost off all its edges is the local-ratio step of Demetrescu and Finocchi,
"Combinatorial algorithms for feedback problems in directed graphs" (2003).
"""

import math
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Budget, Clock
from loram.core.digraph import Digraph, backward, positions, stable_argsort
from loram.core.kernel import SLICE, int64, kernel, lean_step
from loram.search.bounds.cycles import Cycles, cycle_buffer, join_cycles
from loram.search.primitives import BACKWARD, FORWARD


class _Pass(NamedTuple):
    """One pass over the backward edges."""

    # The most edges in a cycle. Short cycles use up less slack for the same amount.
    max_length: int
    # Whether a cycle must stay between the ends of its backward edge. Such cycles spare the other
    # backward edges, but are expensive to find.
    stays_between: bool
    # The share of all the work that is kept for the later passes.
    reserved_share: float


_ANY_LENGTH = 2**31
_PASSES = (
    _Pass(max_length=3, stays_between=True, reserved_share=0.2),
    _Pass(max_length=5, stays_between=True, reserved_share=0.8),
    _Pass(max_length=7, stays_between=True, reserved_share=0.7),
    _Pass(max_length=_ANY_LENGTH, stays_between=True, reserved_share=0.7),
    _Pass(max_length=_ANY_LENGTH, stays_between=False, reserved_share=0.0),
)
# Work is scarce if each backward edge gets fewer visits than this times the square root of the
# number of edges, which is about what a long search takes. It then goes to the first pass and the
# last, and in the last to the edges with the most slack.
_SCARCE_VISITS_SCALE = 8
# This many visits for each edge are made even when the time is up, so that there is a bound.
_LEAST_VISITS = 20
# A search goes on after a cycle, though its paths may now hold full edges. After meeting such
# paths so many times it starts afresh.
_MAX_BLOCKED = 3
# The work of taking a node from a queue, beyond the visits to its edges.
_NODE_WORK = 4

# The columns of `_Search.node`. They are read together, so they share a cache line.
_POSITION = 0
_STAMP = 1  # an even number for the search that last reached the node, plus the side


class _Search(NamedTuple):
    slack: Array
    # Whether an edge has slack: in row FORWARD by its number, in row BACKWARD by its incoming slot.
    has_slack: Array
    in_slot: Array  # by edge: where it stands in `graph.in_edge`
    node: Array
    via: Array  # the edge by which a node was reached, or -1 at the start
    queue: Array  # a row for each side
    depth: Array  # of each node in `queue`
    # By side: where its queue starts and ends, and the work that it has done.
    queue_start: Array
    queue_end: Array
    visits: Array
    found: Cycles


class _Query(NamedTuple):
    """The cycles that one search looks for."""

    edge: int  # they all pass through this backward edge
    stamp: int  # the search's even number
    max_length: int
    # Their nodes stand between these positions.
    min_position: int
    max_position: int


def pack_greedily(
    graph: Digraph, cost: Array, position: Array, work: float, clock: Clock
) -> Cycles:
    """A packing. With enough work, every cycle then has an edge without slack."""
    cut_edges = np.flatnonzero(backward(graph, position))
    span = position[graph.src[cut_edges]] - position[graph.dst[cut_edges]]
    cut_edges = cut_edges[stable_argsort(span)]
    search = _Search(
        slack=cost.copy(),
        has_slack=np.ones((2, graph.m), bool),
        in_slot=positions(graph.in_edge),
        node=np.column_stack([position, np.zeros_like(position)]),
        via=np.empty(graph.n, np.int32),
        queue=np.empty((2, graph.n), np.int32),
        depth=np.empty((2, graph.n), np.int32),
        queue_start=np.empty(2, np.int64),
        queue_end=np.empty(2, np.int64),
        visits=np.empty(2, np.int64),
        found=cycle_buffer(graph.n + min(graph.m, SLICE)),
    )

    found = []
    budget = Budget(work, clock)
    least_work = min(work, _LEAST_VISITS * graph.m)
    work_done = 0

    def work_left() -> float:
        return max(budget.left(), least_work - work_done)

    def may_go_on(rules: _Pass) -> bool:
        left = work_left()
        return left > rules.reserved_share * (work_done + left)

    for rules in _PASSES:
        pending = cut_edges[search.slack[cut_edges] > 0]
        is_scarce = work_left() < _SCARCE_VISITS_SCALE * math.sqrt(graph.m) * len(pending)
        if is_scarce and rules is _PASSES[-1]:
            pending = pending[stable_argsort(-search.slack[pending])]
        elif is_scarce and rules is not _PASSES[0]:
            continue
        while len(pending) and may_go_on(rules):
            count, edges_done, spent = _pack_slice(
                graph, search, pending, rules.max_length, rules.stays_between
            )
            found.append(search.found.copy_first(count))
            pending = pending[edges_done:]
            budget.spend(spent)
            work_done += spent
    return join_cycles(*found)


@kernel
def _pack_slice(
    graph: Digraph, search: _Search, edges: Array, max_length: int, stays_between: bool
) -> tuple[int, int, int]:
    """One slice of work. Returns the cycles found, the edges that are done with, and the work."""
    found = search.found
    search.node[:, _STAMP] = 0
    count = 0
    edges_done = 0
    work = 0
    stamp = 0
    while edges_done < len(edges) and work < SLICE and _has_room(graph, found, int64(count)):
        edge = edges[edges_done]
        stamp += 2
        min_position = search.node[graph.dst[edge], _POSITION] if stays_between else 0
        max_position = search.node[graph.src[edge], _POSITION] if stays_between else graph.n
        query = _Query(edge, int64(stamp), max_length, int64(min_position), int64(max_position))

        count_before = count
        _start_searches(graph, search, query)
        if search.slack[edge] > 0:
            count = _pack_through_edge(graph, search, query, int64(count))
        work += search.visits[FORWARD] + search.visits[BACKWARD]
        work += found.ptr[count] - found.ptr[count_before]

        # An edge that gave cycles and still has slack is searched again.
        if count == count_before or search.slack[edge] <= 0:
            edges_done += 1
    return count, edges_done, work


@lean_step
def _has_room(graph: Digraph, found: Cycles, count: int) -> bool:
    """Whether any cycle fits after the first ``count``. None has more than n edges."""
    return bool(found.ptr[count] + graph.n <= len(found.edge))


@lean_step
def _start_searches(graph: Digraph, search: _Search, query: _Query) -> None:
    """Put the edge's target in the forward queue, and its source in the backward one."""
    for side in range(2):
        start = graph.dst[query.edge] if side == FORWARD else graph.src[query.edge]
        search.node[start, _STAMP] = query.stamp + side
        search.via[start] = -1
        search.queue[side, 0] = start
        search.depth[side, 0] = 0
        search.queue_start[side] = 0
        search.queue_end[side] = 1
        search.visits[side] = 1


@lean_step
def _pack_through_edge(graph: Digraph, search: _Search, query: _Query, count: int) -> int:
    """Run both searches, and add a cycle wherever they meet. Returns the new count of cycles."""
    node_state = search.node
    queue = search.queue
    depth = search.depth
    visits = search.visits
    queue_start = search.queue_start
    queue_end = search.queue_end
    blocked = 0
    is_searching = True
    while is_searching:
        forward_index = queue_start[FORWARD]
        backward_index = queue_start[BACKWARD]
        if forward_index == queue_end[FORWARD] or backward_index == queue_end[BACKWARD]:
            break
        # A cycle is the two paths, the edge itself, and the bridge between the searches.
        if depth[FORWARD, forward_index] + depth[BACKWARD, backward_index] + 2 > query.max_length:
            break

        # Advance the side that will then have done less, which keeps it out of hubs.
        next_forward = queue[FORWARD, forward_index]
        next_backward = queue[BACKWARD, backward_index]
        out_degree = graph.out_ptr[next_forward + 1] - graph.out_ptr[next_forward]
        in_degree = graph.in_ptr[next_backward + 1] - graph.in_ptr[next_backward]
        goes_backward = visits[BACKWARD] + in_degree < visits[FORWARD] + out_degree
        side = BACKWARD if goes_backward else FORWARD
        node = next_backward if goes_backward else next_forward
        ptr = graph.in_ptr if goes_backward else graph.out_ptr
        neighbours = graph.in_src if goes_backward else graph.dst
        next_depth = depth[side, queue_start[side]] + 1
        queue_start[side] += 1

        end = queue_end[side]
        node_visits = _NODE_WORK
        for slot in range(ptr[node], ptr[node + 1]):
            node_visits += 1
            neighbour = neighbours[slot]
            if not search.has_slack[side, slot]:
                continue
            if not query.min_position <= node_state[neighbour, _POSITION] <= query.max_position:
                continue
            if node_state[neighbour, _STAMP] < query.stamp:
                node_state[neighbour, _STAMP] = query.stamp + side
                search.via[neighbour] = graph.in_edge[slot] if goes_backward else slot
                queue[side, end] = neighbour
                depth[side, end] = next_depth
                end += 1
            elif node_state[neighbour, _STAMP] != query.stamp + side:
                # The two searches meet.
                bridge = graph.in_edge[slot] if goes_backward else slot
                if _pack_cycle(graph, search, count, query.edge, bridge):
                    count += 1
                else:
                    blocked += 1
                has_room = _has_room(graph, search.found, count)
                is_searching = search.slack[query.edge] > 0 and blocked < _MAX_BLOCKED and has_room
                if not is_searching:
                    break
        queue_end[side] = end
        visits[side] += node_visits
    return count


@lean_step
def _pack_cycle(graph: Digraph, search: _Search, count: int, edge: int, bridge: int) -> bool:
    """Add the cycle through ``edge`` and ``bridge`` after the first ``count``, if it has slack."""
    found = search.found
    start = found.ptr[count]
    found.edge[start] = edge
    found.edge[start + 1] = bridge
    end = start + 2
    # Follow each search's path from its end of the bridge back to its start.
    for nearer_end in (graph.src, graph.dst):
        path_edge = search.via[nearer_end[bridge]]
        while path_edge >= 0:
            found.edge[end] = path_edge
            end += 1
            path_edge = search.via[nearer_end[path_edge]]

    amount = np.inf
    for entry in range(start, end):
        amount = min(amount, search.slack[found.edge[entry]])
    if amount <= 0:
        return False

    for entry in range(start, end):
        cycle_edge = found.edge[entry]
        search.slack[cycle_edge] -= amount
        has_slack = search.slack[cycle_edge] > 0
        search.has_slack[FORWARD, cycle_edge] = has_slack
        search.has_slack[BACKWARD, search.in_slot[cycle_edge]] = has_slack
    found.ptr[count + 1] = end
    found.amount[count] = amount
    return True
