"""What some graphs lost and how cyclic they are, in figures that can be compared between graphs."""

import numpy as np

from loram.core.array import Array
from loram.core.digraph import digraph, strong_components
from loram.core.records import Records
from loram.options.solver import POWERS, Options
from loram.result.edges import ResultEdges, result_edges
from loram.result.removed import CYCLE, FORBIDDEN, KEPT, REASONS, WEAK


def losses(results: Records, options: Options) -> dict[str, Array]:
    """How many edges each result kept and removed, and the shares that went."""
    edges = result_edges(results)
    counts = {"kept": results.sizes("data")}
    owner = results.owners("removed_reason")
    for code, reason in enumerate(REASONS):
        has_reason = results.values["removed_reason"] == code
        counts[f"removed_{reason}"] = np.bincount(owner, has_reason, len(results))
    counts["new_colliders"] = results.sizes("new_colliders") // 3  # each has three nodes
    counts["weak_off_cycle"] = count_weak_off_cycle(edges, options.min_weight)

    magnitude = _relative(edges, np.abs(edges.weight))
    removed_share = _share(edges, magnitude * (edges.status != KEPT), magnitude)
    return counts | {"removed_share": removed_share} | cycle_shares(edges, options.cost)


def count_weak_off_cycle(edges: ResultEdges, min_weight: float | None) -> Array:
    """How many edges the threshold alone took from each result, though they lay on no cycle."""
    counts = (edges.status == WEAK) & (np.abs(edges.weight) >= (min_weight or 0))
    if counts.any():
        # The edges need no sorting here, since the search follows only the index of incoming ones.
        component = strong_components(digraph(edges.first[-1], edges.source, edges.target))
        counts &= component[edges.source] != component[edges.target]
    return np.bincount(edges.graph[counts], minlength=len(edges.first) - 1)


def cycle_shares(edges: ResultEdges, cost: str) -> dict[str, Array]:
    """``cut_share`` and ``reciprocal_share`` of each result. Both are 0 without an edge."""
    # An undirected edge counts once, in the direction that it took.
    counts = (edges.status == KEPT) | (edges.status == CYCLE) | (edges.status == FORBIDDEN)
    magnitude = _relative(edges, np.abs(edges.weight) * counts)
    with np.errstate(under="ignore"):
        costs = magnitude ** POWERS[cost] * counts

    one, other = _two_way_pairs(edges)
    unavoidable = np.zeros(len(costs))
    unavoidable[one] = np.minimum(costs[one], costs[other])
    return {
        "cut_share": _share(edges, costs * (edges.status == CYCLE), costs),
        "reciprocal_share": _share(edges, unavoidable, costs),
    }


def _two_way_pairs(edges: ResultEdges) -> tuple[Array, Array]:
    """The two edges of each pair that had to lose one to a cut. The first is always a cut."""
    nodes = edges.first[-1]
    cuts = np.flatnonzero(edges.status == CYCLE)
    rivals = np.flatnonzero((edges.status == KEPT) | (edges.status == CYCLE))
    reverse_keys = edges.target[cuts] * nodes + edges.source[cuts]
    keys = edges.source[rivals] * nodes + edges.target[rivals]
    _, cut, rival = np.intersect1d(reverse_keys, keys, assume_unique=True, return_indices=True)
    one, other = cuts[cut], rivals[rival]
    is_repeat = (edges.status[other] == CYCLE) & (other < one)  # both were cut
    return one[~is_repeat], other[~is_repeat]


def _relative(edges: ResultEdges, magnitude: Array) -> Array:
    """In units of each graph's largest magnitude, so that no sum or square can overflow."""
    unit = np.full(len(edges.first) - 1, np.finfo(float).smallest_subnormal)
    np.maximum.at(unit, edges.graph, magnitude)
    with np.errstate(under="ignore"):
        return np.asarray(magnitude / unit[edges.graph])


def _share(edges: ResultEdges, part: Array, whole: Array) -> Array:
    """For each graph, the sum of one value by edge over that of another."""
    count = len(edges.first) - 1
    total = np.bincount(edges.graph, whole, count)
    return np.bincount(edges.graph, part, count) / np.where(total > 0, total, 1)
