"""The middle steps: LoRAM's descent for every λ, and the DAG that each gives.

These are ``continuous/preconditioned_descent.py`` and ``methods/trials.py`` without their Python.
They run the same kernels, and a test holds their records to be the same.
"""

from typing import NamedTuple

import numpy as np

from loram.continuous.acyclicity import MAX_WALK_LENGTH, closed_walks
from loram.continuous.iteration import has_converged, iterate, ramp_end
from loram.continuous.lanes import LANES, default_rank, empty_lanes, start_lanes
from loram.continuous.problem import PAPERS_NORM
from loram.core.array import Array
from loram.core.digraph import Digraph, reverse_edges
from loram.core.kernel import int64, kernel, lean_step, step
from loram.methods.small.batch import Batch, CyclicParts, cyclic_part
from loram.search.exact.bitsets import insert_by_priority
from loram.search.exact.small_exact import cut_value

# With plain zeros, Numba would compile ``iterate`` once for this constant and once for Python.
_WIDTH = (int64(0),) * LANES
# Taken from the priority of an edge that LoRAM dropped. Targets are at most 1, so it goes below 0.
_DROPPED = 2


class Descents(NamedTuple):
    """``Options`` as the descent takes them, and room for where it ends."""

    lambdas: Array
    rank: int  # 0 for the default
    square: bool  # whether σ squares
    gradient: int  # one of iteration.GRADIENTS
    iterations: int
    noise: Array  # for the factors' start
    values: Array  # A, by graph of the current call, λ and edge


@step
def _rescaled(weight: Array, entries: Array) -> tuple[Array, float]:
    """The weights of these entries with largest magnitude 1, and what they were divided by."""
    unit = 0.0
    for entry in entries:
        unit = max(unit, abs(weight[entry]))
    target = np.empty(len(entries))
    for edge in range(len(entries)):
        target[edge] = weight[entries[edge]] / unit
    return target, unit


@kernel
def descend(batch: Batch, parts: CyclicParts, descents: Descents, start: int, stop: int) -> None:
    """Run LoRAM for every λ on the graphs ``start .. stop``, into ``descents.values``."""
    lambda_count = len(descents.lambdas)
    for graph in range(start, stop):
        if not batch.active[graph] or parts.edge_count[graph] == 0:
            continue
        g, span = cyclic_part(batch, parts, graph)
        target, _ = _rescaled(batch.data, parts.entry[span])
        reverse = reverse_edges(g)
        rank = descents.rank or default_rank(g.n, len(target))

        for first in range(0, lambda_count, LANES):
            group = slice(first, min(first + LANES, lambda_count))
            trials = batch.trials[graph, group]
            values = descents.values[graph - start, group]
            lanes = empty_lanes(g.n, len(target), rank, int64(LANES))
            start_lanes(lanes, g, target, reverse, rank, descents.noise)
            squared_slopes = np.zeros((descents.iterations, LANES), np.float32)
            lambdas = np.zeros(LANES, np.float32)
            for lane in range(len(trials)):
                lambdas[lane] = descents.lambdas[first + lane]
                trials[lane]["converged"] = False

            # A lane that has converged at the end of λ's ramp keeps the values that it has then.
            done = int64(0)
            for checkpoint in (ramp_end(descents.iterations), descents.iterations):
                iterate(
                    lanes,
                    _WIDTH,
                    descents.gradient,
                    descents.square,
                    lambdas,
                    squared_slopes,
                    done,
                    checkpoint,
                )
                done = checkpoint
                if _record_lanes(lanes.values, squared_slopes, done, trials, values):
                    break


@lean_step
def _record_lanes(
    lane_values: Array, squared_slopes: Array, done: int, trials: Array, values: Array
) -> bool:
    """Copy out each lane that had not converged before. Returns whether all have now."""
    all_converged = True
    for lane in range(len(trials)):
        trial = trials[lane]
        if trial["converged"]:
            continue
        converged = has_converged(squared_slopes, done, lane)
        trial["iterations"] = done
        trial["converged"] = converged
        all_converged = all_converged and converged
        for edge in range(len(lane_values) - 1):  # the last row stands for an absent edge
            values[lane, edge] = lane_values[edge, lane]
    return all_converged


@kernel
def select_trial(
    batch: Batch, parts: CyclicParts, descents: Descents, start: int, stop: int
) -> None:
    """Make a DAG of each descent and record it. The best replaces the greedy cut, unless worse."""
    for graph in range(start, stop):
        if not batch.active[graph] or parts.edge_count[graph] == 0:
            continue
        g, span = cyclic_part(batch, parts, graph)
        target, unit = _rescaled(batch.data, parts.entry[span])
        cutoff = parts.solution_cutoff[graph] / unit
        cost = parts.cost[span]
        best_cut = parts.cut[span]
        trials = batch.trials[graph]
        cut = np.empty(len(target), np.bool_)

        selected = 0
        least_cost = np.inf
        for index, lam in enumerate(descents.lambdas):
            values = descents.values[graph - start, index]
            cyclic = _cut_by_values(g, values, target, cutoff, cost, parts.ranking[span], cut)
            trial = trials[index]
            trial["lam"] = lam
            trial["objective"] = cut_value(parts.loss[span], cut)
            trial["penalised_objective"] = _penalised(g, values, target, lam, descents.square)
            trial["cyclic"] = cyclic

            cut_cost = cut_value(cost, cut)
            spares_repair = not cyclic and trials[selected]["cyclic"] != 0
            if cut_cost < least_cost or (cut_cost == least_cost and spares_repair):
                selected = index
                least_cost = cut_cost
                if cut_cost <= cut_value(cost, best_cut):
                    for edge in range(len(cut)):
                        best_cut[edge] = cut[edge]
        batch.stats[graph]["lam"] = descents.lambdas[selected]


@step
def _cut_by_values(
    g: Digraph, values: Array, target: Array, cutoff: float, cost: Array, ranking: Array, cut: Array
) -> bool:
    """Insert the edges that pass the threshold by LoRAM's weights, and the others by the input's.

    Writes ``cut``, and returns whether the edges that pass the threshold have a cycle.
    """
    m = len(target)
    priority = np.empty(m)
    for edge in range(m):
        magnitude = abs(values[edge])
        if magnitude != 0 and magnitude >= cutoff:
            priority[edge] = magnitude
        else:
            priority[edge] = abs(target[edge]) - _DROPPED
    insert_by_priority(g, priority, ranking, cut)

    cyclic = False
    any_required = False
    for edge in range(m):
        if cut[edge] and priority[edge] > 0:
            cyclic = True
        if cost[edge] == np.inf:
            priority[edge] = np.inf
            any_required = True
    if any_required:  # LoRAM knows nothing of them, so insert again with those first
        insert_by_priority(g, priority, ranking, cut)
    return cyclic


@step
def _penalised(g: Digraph, values: Array, target: Array, lam: float, square: bool) -> float:
    """h + ‖A − Z‖²/2λ at the paper's scale."""
    m = len(target)
    squared_norm = 0.0
    for edge in range(m):
        squared_norm += np.square(target[edge])
    scale = PAPERS_NORM / np.sqrt(squared_norm)

    b = np.empty(m)
    distance = 0.0
    for edge in range(m):
        value = values[edge]
        b[edge] = np.square(value * scale) if square else abs(value) * scale
        distance += np.square((value - target[edge]) * scale) / (2 * lam)
    return closed_walks(g, b, int64(MAX_WALK_LENGTH), distance) + distance
