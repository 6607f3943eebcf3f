"""How cyclic some graphs are, in figures that can be compared from one graph to the next."""

import numpy as np

from loram.core.array import Array
from loram.core.records import Records
from loram.options.solver import POWERS
from loram.result.edges import ResultEdges, result_edges
from loram.result.removed import CYCLE, FORBIDDEN, KEPT, REASONS


def losses(results: Records, cost: str) -> dict[str, Array]:
    """How many edges each result kept and removed, and the shares that went."""
    edges = result_edges(results)
    counts = {"kept": results.sizes("data")}
    owner = results.owners("removed_reason")
    for code, reason in enumerate(REASONS):
        has_reason = results.values["removed_reason"] == code
        counts[f"removed_{reason}"] = np.bincount(owner, has_reason, len(results))
    counts["new_colliders"] = results.sizes("new_colliders") // 3  # each has three nodes

    magnitude = _relative(edges, np.abs(edges.weight))
    removed_share = _share(edges, magnitude * (edges.status != KEPT), magnitude)
    return counts | {"removed_share": removed_share} | cycle_shares(edges, cost)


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
    keys = edges.source * nodes + edges.target
    cuts = np.flatnonzero(edges.status == CYCLE)
    reverse_keys = edges.target[cuts] * nodes + edges.source[cuts]

    rivals = np.flatnonzero((edges.status == KEPT) | (edges.status == CYCLE))
    rivals = rivals[np.argsort(keys[rivals], kind="stable")]
    nearest = np.searchsorted(keys[rivals], reverse_keys)
    reverse = rivals[np.minimum(nearest, len(rivals) - 1)]
    is_pair = keys[reverse] == reverse_keys
    is_repeat = (edges.status[reverse] == CYCLE) & (reverse < cuts)  # both were cut
    chosen = is_pair & ~is_repeat
    return cuts[chosen], reverse[chosen]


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
