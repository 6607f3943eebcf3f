"""Short cycles through 64 nodes at once, by sweeping along a good order.

Nearly all edges of a short cycle run forward, so two passes of the Bellman–Ford algorithm in that
order mostly find it. Distances are bytes, and a node's 64 of them, one *lane* for each root, are
relaxed as one vector. ``sweep`` finds the distances, and ``trace`` follows them back to cycles.

The distances are only a guide. Each cycle's true price is summed as it is traced.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.core.kernel import SLICE, intrinsic, kernel, step
from loram.search.bounds.cycles import Cycles

# As many as a cache line has bytes.
ROOTS_PER_SWEEP = 64
# The distance at which bytes saturate. It stands for any that is too long.
FAR = 255

# The columns of an array of prices, with a row for each edge. They are read together, so they share
# a cache line.
PRICE = 0
PENALTY = 1  # what a unit of load adds to the price

# A price of 1 as a distance. Each edge adds 1 more, so that paths have no loops. A larger one
# resolves prices more finely, and leaves room for fewer edges under FAR.
PRICE_SCALE = 230.0
# Higher prices count as this one, whose distance still fits a byte.
_MAX_PRICE = 1.1
# What the additions and the look ahead may add to a path that is worth tracing. More finds longer
# cycles, and traces more in vain.
_LEEWAY = 40
# A cycle whose price is less than this below 1 is not worth keeping.
MIN_SHORTFALL = 0.01
# The steps of a trace at each node, beyond the visits to its edges.
_NODE_STEPS = 8
# Longer than any distance plus any length.
_NOT_NEARER = 1024


class Layout(NamedTuple):
    """A graph with its nodes numbered by position, and its edges sorted by target."""

    ptr: Array  # the edges into v are ptr[v] to ptr[v + 1]
    src: Array
    dst: Array
    edge: Array  # the number that each edge has in the graph
    last_source: Array  # by node: the last node with an edge to it


class Tracing(NamedTuple):
    """What the traces of one round share."""

    prices: Array
    length: Array  # the prices as bytes, from `byte_lengths`
    look_ahead: float
    tries: int  # cycles to pack through each backward edge
    found: Cycles  # a buffer for them


@kernel
def lay_out(graph: Digraph, position: Array, order: Array) -> Layout:
    """The graph in an order, which is given both as positions and as a list of the nodes."""
    edge_count = len(graph.src)
    layout = Layout(
        ptr=np.zeros(graph.n + 1, np.int32),
        src=np.empty(edge_count, np.int32),
        dst=np.empty(edge_count, np.int32),
        edge=np.empty(edge_count, np.int32),
        last_source=np.zeros(graph.n, np.int32),
    )
    edge = 0
    for target in range(graph.n):
        for slot in range(graph.in_ptr[order[target]], graph.in_ptr[order[target] + 1]):
            source = position[graph.in_src[slot]]
            layout.src[edge] = source
            layout.dst[edge] = target
            layout.edge[edge] = graph.in_edge[slot]
            layout.last_source[target] = max(layout.last_source[target], source)
            edge += 1
        layout.ptr[target + 1] = edge
    return layout


@kernel
def byte_lengths(prices: Array, look_ahead: float) -> Array:
    """Each edge's price after a further load of ``look_ahead``, as a distance."""
    length = np.empty(len(prices), np.uint8)
    for edge in range(len(prices)):
        length[edge] = to_length(prices[edge, PRICE] + look_ahead * prices[edge, PENALTY])
    return length


@step
def to_length(price: float) -> int:
    """The scaled price, rounded, plus 1."""
    if price > 0:
        return int(min(price, _MAX_PRICE) * PRICE_SCALE + 1.5)
    return 1


def _relax_in_numpy(distance: Array, target: int, source: int, length: int) -> None:
    saturated = np.minimum(distance[source], FAR - int(length)) + int(length)
    np.minimum(distance[target], saturated, out=distance[target])


@intrinsic(_relax_in_numpy)
def _relax(typing_context: Any, distance: Any, target: Any, source: Any, length: Any) -> Any:
    """``distance[target] = minimum(distance[target], distance[source] + length)``, for all lanes.

    The sum saturates at FAR, which Numba has no way to say.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table, target_index, source_index, one_length = arguments
        row_type = ir.VectorType(ir.IntType(8), ROOTS_PER_SWEEP)
        table_data = context.make_array(signature.args[0])(context, builder, table).data
        rows = builder.bitcast(table_data, row_type.as_pointer())
        target_row = builder.gep(rows, [target_index])
        source_row = builder.gep(rows, [source_index])

        # Put the length in the first lane, and copy it from there to all.
        lane_type = ir.IntType(32)
        in_first_lane = builder.insert_element(row_type(ir.Undefined), one_length, lane_type(0))
        all_zero = ir.VectorType(lane_type, ROOTS_PER_SWEEP)(None)
        lengths = builder.shuffle_vector(in_first_lane, in_first_lane, all_zero)

        saturating_add = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(row_type, [row_type, row_type]),
            f"llvm.uadd.sat.v{ROOTS_PER_SWEEP}i8",
        )
        old = builder.load(target_row, align=1)
        new = builder.call(saturating_add, [builder.load(source_row, align=1), lengths])
        is_shorter = builder.icmp_unsigned("<", new, old)
        builder.store(builder.select(is_shorter, new, old), target_row, align=1)

    return types.void(distance, types.int64, types.int64, types.uint8), generate


@kernel
def sweep(layout: Layout, length: Array, roots: Array, distance: Array) -> int:
    """Fill ``distance`` from the ascending ``roots``, and return the steps taken."""
    n = len(distance)
    for node in range(n):
        for lane in range(ROOTS_PER_SWEEP):
            distance[node, lane] = FAR
    last_needed = 0
    for lane in range(len(roots)):
        distance[roots[lane], lane] = 0
        last_needed = max(last_needed, layout.last_source[roots[lane]])

    # The first pass starts at the first root, as nothing before it is reached yet. The second ends
    # at the last node that can close a cycle. A third would gain little.
    first_pass = (layout.ptr[roots[0]], layout.ptr[n])
    second_pass = (layout.ptr[0], layout.ptr[last_needed + 1])
    steps = n
    for start, end in (first_pass, second_pass):
        for edge in range(np.uint64(start), np.uint64(end)):
            _relax(distance, layout.dst[edge], layout.src[edge], length[edge])
        steps += end - start
    return steps


@kernel
def trace(
    layout: Layout, distance: Array, roots: Array, first_edge: int, tracing: Tracing
) -> tuple[int, int, int]:
    """One slice of work: pack cycles priced under 1 through the backward edges into ``roots``.

    A cycle raises the prices along it, so the next try for the same edge takes another way.
    Returns the cycles found, the ``first_edge`` for the next call or -1 at the end, and the steps.
    """
    ptr = layout.ptr
    src = layout.src
    prices = tracing.prices
    length = tracing.length
    found = tracing.found
    count = 0
    steps = 0
    for lane in range(len(roots)):
        root = roots[lane]
        for closing_edge in range(max(first_edge, ptr[root]), ptr[root + 1]):
            source = src[closing_edge]
            if source < root or distance[source, lane] == FAR:
                continue
            if steps > SLICE or found.ptr[count] + tracing.tries * FAR > len(found.edge):
                return count, closing_edge, steps

            for _ in range(tracing.tries):
                # The shortfall is what the cycle's price lacks to 1.
                shortfall = 1 - max(0.0, prices[closing_edge, PRICE])
                curvature = prices[closing_edge, PENALTY]
                if distance[source, lane] > shortfall * PRICE_SCALE + _LEEWAY:
                    break

                # Walk back from the source to the root.
                start = found.ptr[count]
                found.edge[start] = closing_edge
                end = start + 1
                node = source
                while node != root and shortfall > 0:
                    edge = _best_edge_into(ptr, src, distance, length, node, lane)
                    steps += ptr[node + 1] - ptr[node] + _NODE_STEPS
                    shortfall -= max(0.0, prices[edge, PRICE])
                    curvature += prices[edge, PENALTY]
                    found.edge[end] = edge
                    end += 1
                    node = src[edge]
                if shortfall < MIN_SHORTFALL:
                    break

                # Give the cycle the amount that brings its price to 1.
                amount = shortfall / curvature
                for entry in range(start, end):
                    edge = found.edge[entry]
                    penalty = prices[edge, PENALTY]
                    prices[edge, PRICE] += amount * penalty
                    length[edge] = to_length(prices[edge, PRICE] + tracing.look_ahead * penalty)
                found.amount[count] = amount
                count += 1
                found.ptr[count] = end
    return count, -1, steps


@step
def _best_edge_into(
    ptr: Array, src: Array, distance: Array, length: Array, node: int, lane: int
) -> int:
    """The best edge into ``node`` from a nearer one. There is one, as no length is 0."""
    own_distance = distance[node, lane]
    # An edge's score and its number share one integer, so that the loop needs no branch.
    best = 1 << 62
    for edge in range(ptr[node], ptr[node + 1]):
        source_distance = np.int64(distance[src[edge], lane])
        score = source_distance + length[edge] + _NOT_NEARER * (source_distance >= own_distance)
        best = min(best, score << 32 | edge)
    return best & 0xFFFFFFFF
