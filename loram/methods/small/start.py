"""The first steps: drop what is weak, set aside what is on no cycle, and cut greedily.

An edge between two strong components lies on no cycle, so every optimum keeps it. The greedy cut
of the rest gives the exact search its first solution, and the costs their scale.
"""

import numpy as np

from loram.core.array import Array
from loram.core.digraph import indexed, strong_components
from loram.core.kernel import kernel, lean_step, step
from loram.methods.costs import MAX_COST, MAX_INTEGRAL_WEIGHT, MIN_COST
from loram.methods.instance import CUTOFF_ROUNDING
from loram.methods.small.batch import (
    MAX_SIZE,
    Batch,
    CyclicParts,
    cyclic_part,
    node_count,
    outgoing,
)
from loram.result.record import KEPT, SELF_LOOP, WEAK
from loram.search.exact.bitsets import insert_by_priority

# Weights with up to four decimals were probably typed or rounded, and their sums often tie.
_DECIMAL_SHIFT = 1e4
_DECIMAL_TOLERANCE = 1e-6
# A graph is given up at once if its greedy cut has more edges. The simplex method's time grows with
# the cube of that number.
_MAX_GREEDY_CUT = 250


@kernel
def find_cyclic_parts(
    batch: Batch,
    parts: CyclicParts,
    input_threshold: float,
    solution_threshold: float,
    start: int,
    stop: int,
) -> None:
    """Fill in the parts of the graphs ``start .. stop``, and activate those that fit."""
    for graph in range(start, stop):
        entry_count = batch.first_entry[graph + 1] - batch.first_entry[graph]
        if max(node_count(batch, graph) + 1, entry_count) > MAX_SIZE:
            continue
        largest = _largest_magnitude(batch, graph)
        cutoff = max(input_threshold * largest * CUTOFF_ROUNDING, parts.cutoff[graph])
        parts.cutoff[graph] = cutoff
        parts.solution_cutoff[graph] = max(solution_threshold * largest * CUTOFF_ROUNDING, cutoff)
        _list_strong_edges(batch, parts, graph)
        _drop_edges_between_components(batch, parts, graph)
        batch.active[graph] = True
        batch.stats[graph]["lam"] = np.nan  # until a trial is selected


@lean_step
def _largest_magnitude(batch: Batch, graph: int) -> float:
    """Among a graph's entries off the diagonal."""
    first_node = batch.first_node[graph]
    first_entry = batch.first_entry[graph]
    largest = 0.0
    for node in range(node_count(batch, graph)):
        for entry in outgoing(batch.indptr, first_node, first_entry, node):
            if batch.indices[entry] != node:
                largest = max(largest, abs(batch.data[entry]))
    return largest


@lean_step
def _list_strong_edges(batch: Batch, parts: CyclicParts, graph: int) -> None:
    """Give each entry a status, and make the graph's part all of those that are kept."""
    first_node = batch.first_node[graph]
    first_entry = batch.first_entry[graph]
    cutoff = parts.cutoff[graph]
    end = first_entry
    for node in range(node_count(batch, graph)):
        for entry in outgoing(batch.indptr, first_node, first_entry, node):
            if batch.indices[entry] == node:
                batch.status[entry] = SELF_LOOP
            elif abs(batch.data[entry]) < cutoff and not batch.required[entry]:
                batch.status[entry] = WEAK
            else:
                batch.status[entry] = KEPT
                parts.src[end] = node
                parts.dst[end] = batch.indices[entry]
                parts.entry[end] = entry
                end += 1
    parts.node_count[graph] = node_count(batch, graph)
    parts.edge_count[graph] = end - first_entry


@step
def _drop_edges_between_components(batch: Batch, parts: CyclicParts, graph: int) -> None:
    """Shrink the graph's part, in place, to its edges on cycles and to their nodes."""
    first_node = batch.first_node[graph]
    first_edge = batch.first_entry[graph]
    span = slice(first_edge, first_edge + parts.edge_count[graph])
    g = indexed(parts.node_count[graph], parts.src[span], parts.dst[span])
    component = strong_components(g)

    numbered = 0
    end = first_edge
    for node in range(g.n):
        end_before = end
        for edge in range(first_edge + g.out_ptr[node], first_edge + g.out_ptr[node + 1]):
            if component[node] == component[parts.dst[edge]]:
                parts.src[end] = numbered
                parts.dst[end] = parts.dst[edge]
                parts.entry[end] = parts.entry[edge]
                end += 1
        parts.component[first_node + node] = component[node]
        if end > end_before:
            parts.number[first_node + node] = numbered
            numbered += 1
        else:
            parts.number[first_node + node] = -1

    # Only now does every target have its new number.
    for edge in range(first_edge, end):
        parts.dst[edge] = parts.number[first_node + parts.dst[edge]]
    parts.node_count[graph] = numbered
    parts.edge_count[graph] = end - first_edge


@kernel
def cut_greedily(batch: Batch, parts: CyclicParts, power: int, start: int, stop: int) -> None:
    """Insert the edges heaviest first, and scale the costs by that cut, as ``costs.py`` does.

    A graph whose cut is too large for the exact search is given up.
    """
    for graph in range(start, stop):
        if not batch.active[graph]:
            continue
        g, span = cyclic_part(batch, parts, graph)
        entries = parts.entry[span]
        loss = parts.loss[span]
        cost = parts.cost[span]
        cut = parts.cut[span]
        ranking = parts.ranking[span]
        m = len(entries)

        # Until they are scaled below, the costs are the magnitudes.
        integral = True
        for edge in range(m):
            magnitude = abs(batch.data[entries[edge]])
            ranking[edge] = edge
            loss[edge] = _raised(magnitude, power)
            cost[edge] = np.inf if batch.required[entries[edge]] else magnitude
            if magnitude >= MAX_INTEGRAL_WEIGHT or magnitude != np.floor(magnitude):
                integral = False
        insert_by_priority(g, cost, ranking, cut)
        batch.active[graph] = cut.sum() <= _MAX_GREEDY_CUT
        parts.may_tie[graph] = power == 0 or _invites_ties(cost, ranking)

        unit = 1.0 if integral else _heaviest_cut(cost, cut)
        for edge in range(m):
            if cost[edge] < np.inf:
                cost[edge] = min(max(_raised(cost[edge] / unit, power), MIN_COST), MAX_COST)


@step
def _raised(base: float, power: int) -> float:
    """A whole power by multiplying. With ``**``, the interpreter would round otherwise."""
    product = 1.0
    for _ in range(power):
        product *= base
    return product


@lean_step
def _heaviest_cut(magnitude: Array, cut: Array) -> float:
    heaviest = 0.0
    for edge in range(len(cut)):
        if cut[edge]:
            heaviest = max(heaviest, magnitude[edge])
    return heaviest


@lean_step
def _invites_ties(magnitude: Array, ranking: Array) -> bool:
    """Whether two magnitudes are equal, or all have few decimals. ``ranking`` sorts them."""
    for place in range(1, len(ranking)):
        if magnitude[ranking[place]] == magnitude[ranking[place - 1]]:
            return True
    for edge in range(len(magnitude)):
        shifted = magnitude[edge] * _DECIMAL_SHIFT
        if abs(shifted - np.rint(shifted)) > _DECIMAL_TOLERANCE:
            return False
    return True
