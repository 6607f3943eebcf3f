"""Local search on a dense graph: move each node to its best place, until none has a better one.

Moving a node past another changes only the edges between those two. So what a node gains in each
gap of the order, against standing first, is a running sum of entries of a matrix. One *scan* along
the order takes these sums for a *block* of nodes at once, each in a lane of a vector.

The nodes that have a better gap then move one by one. An earlier move may have spoilt a later one,
so each is summed again first. Gains are integers, and small enough for every such sum to be exact
in float32. So every move gains at least 1, and the descent ends.

This is the insert neighbourhood of the linear ordering problem. See Schiavinotto and Stützle, "The
linear ordering problem: instances, search space analysis and algorithms" (2004).
"""

import math
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import int64, step
from loram.core.vectors import greater, load, store, where_greater, zeros
from loram.search.primitives import aligned_zeros, uniform

# The nodes in a block. Fewer leave the CPU waiting for each sum, and more do not fit its registers.
_BLOCK_NODES = 32
_BLOCK_SHAPE = (0,) * _BLOCK_NODES
# A float32 holds every integer up to here.
_MAX_EXACT_SUM = 2**24

# The work of a scan for each place and for its block, and of a move for each place and in itself.
_SCAN_WORK_PER_PLACE = 2
_SCAN_WORK = 100
_MOVE_WORK_PER_PLACE = 2
_MOVE_WORK = 30
# A larger matrix comes from a slower cache. So many nodes add one to a scan's work for each place.
_NODES_PER_EXTRA_WORK = 500


class Scratch(NamedTuple):
    """What a scan finds. Gap g is the one before place g, and a lane is a node of the block."""

    best_gain: Array  # for each lane, the most that it gains in any gap
    best_gap: Array  # for each lane, the first gap with that gain
    # Row r has every lane's gain in the gap after the node of lane r. So the diagonal has each
    # node's gain where it stands now. A last row takes the gaps after all the other nodes.
    gain_after: Array
    # The nodes that have a better gap, and for each the last node that it passes on its way there.
    movers: Array
    last_passed: Array


def gain_matrix(graph: Digraph, cost: Array) -> Array:
    """Entry [u, v] is what it gains for v to go from just before u to just after it.

    Columns of zeros fill the last block.
    """
    n = graph.n
    largest_sum = max(np.bincount(graph.src, cost).max(), np.bincount(graph.dst, cost).max())
    # Rounding adds less than n to a sum. Scaling by a power of two keeps integer costs exact.
    _, exponent = math.frexp(largest_sum / (_MAX_EXACT_SUM - n))
    rounded_cost = np.rint(np.ldexp(cost, -exponent))

    gain = aligned_zeros(n, math.ceil(n / _BLOCK_NODES) * _BLOCK_NODES, np.float32)
    gain[graph.src, graph.dst] = rounded_cost
    gain[graph.dst, graph.src] -= rounded_cost
    return gain


def new_scratch() -> Scratch:
    """Room for the descents of one thread."""
    return Scratch(
        best_gain=np.zeros(_BLOCK_NODES, np.float32),
        best_gap=np.zeros(_BLOCK_NODES, np.float32),
        gain_after=aligned_zeros(_BLOCK_NODES + 1, _BLOCK_NODES, np.float32),
        movers=np.zeros(_BLOCK_NODES, np.uint16),
        last_passed=np.zeros(_BLOCK_NODES, np.uint16),
    )


@step
def descend(
    gain: Array, order: Array, position: Array, scratch: Scratch, random_state: Array
) -> tuple[float, int]:
    """Improve ``order``, a list of the nodes, in place, and fill ``position`` with their places.

    Returns the order's value, as the rounded cost that it cuts less that which it keeps, and the
    work.
    """
    n = len(order)
    for place in range(n):
        position[order[place]] = place

    blocks = gain.shape[1] // _BLOCK_NODES
    block = int(uniform(random_state) * blocks)
    scan_work = _SCAN_WORK + n * (_SCAN_WORK_PER_PLACE + n // _NODES_PER_EXTRA_WORK)
    work = 0
    # The blocks that were scanned since the last move, and their nodes' part of the value.
    settled_blocks = 0
    value = 0.0
    while settled_blocks < blocks:
        block = block + 1 if block + 1 < blocks else 0
        _scan(gain, order, block, scratch)
        work += scan_work
        mover_count, present_gain = _list_movers(order, position, block, scratch)
        if mover_count == 0:
            settled_blocks += 1
            value -= present_gain
            continue

        # The first of these always moves, since nothing has changed since the scan.
        settled_blocks = 0
        value = 0.0
        for index in range(mover_count):
            old_place = int64(position[scratch.movers[index]])
            new_place = int64(position[scratch.last_passed[index]])
            _move_if_better(gain, order, position, old_place, new_place)
            work += _MOVE_WORK + _MOVE_WORK_PER_PLACE * abs(new_place - old_place)
    return value, work


@step
def _scan(gain: Array, order: Array, block: int, scratch: Scratch) -> None:
    """Take the nodes of a block through every gap of the order."""
    blocks = gain.shape[1] // _BLOCK_NODES
    first_node = block * _BLOCK_NODES
    zero = zeros(_BLOCK_SHAPE)
    gap = zero
    running_gain = zero
    best_gap = zero
    best_gain = zero
    for place in range(len(order)):
        passed = int64(order[place])
        gap += 1
        running_gain += load(gain, passed * blocks + block, zero)
        best_gap = where_greater(running_gain, best_gain, gap, best_gap)
        best_gain = greater(running_gain, best_gain)

        # Storing after every node is faster than a branch that the CPU cannot predict.
        lane = passed - first_node
        row = lane if 0 <= lane < _BLOCK_NODES else _BLOCK_NODES
        store(scratch.gain_after, row, running_gain)
    store(scratch.best_gain, 0, best_gain)
    store(scratch.best_gap, 0, best_gap)


@step
def _list_movers(order: Array, position: Array, block: int, scratch: Scratch) -> tuple[int, float]:
    """After a scan, list the nodes that have a better gap.

    Returns their number, and the summed gain of the block's nodes where they stand.
    """
    first_node = block * _BLOCK_NODES
    mover_count = 0
    summed_gain = 0.0
    for lane in range(min(_BLOCK_NODES, len(order) - first_node)):
        node = first_node + lane
        present_gain = scratch.gain_after[lane, lane]
        summed_gain += np.float64(present_gain)

        # Every node is written, and only a mover is counted, again to spare a branch.
        gap = int64(scratch.best_gap[lane])
        moves_right = gap > position[node]
        scratch.movers[mover_count] = node
        scratch.last_passed[mover_count] = order[gap - 1 if moves_right else gap]
        mover_count += int64(scratch.best_gain[lane] > present_gain)
    return mover_count, summed_gain


@step
def _move_if_better(
    gain: Array, order: Array, position: Array, old_place: int, new_place: int
) -> None:
    """Move the node at ``old_place`` to ``new_place``, if that gains anything.

    Indices are cast to unsigned, which spares Numba's check for negative ones.
    """
    node = order[old_place]
    # The matrix is antisymmetric, so the node's row serves for its column.
    row_sum = np.float32(0)
    for place in range(min(old_place, new_place), max(old_place, new_place) + 1):
        row_sum += gain[node, order[np.uint64(place)]]
    direction = 1 if new_place > old_place else -1
    if direction * row_sum >= 0:
        return

    place = old_place
    while place != new_place:
        passed = order[np.uint64(place + direction)]
        order[np.uint64(place)] = passed
        position[passed] = place
        place += direction
    order[new_place] = node
    position[node] = new_place
