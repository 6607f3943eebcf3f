"""What an earlier result decided about a graph's edges."""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.graph.checks import Labels, Naming, sources
from loram.methods.instance import POWERS, Instance
from loram.result.record import CYCLE, Result


class Earlier(NamedTuple):
    place: Array  # by node: where it stood in the order, or -1
    kept: Array  # by edge
    cut: Array  # by edge: for a cycle. An edge that is neither is new
    moved: Array  # by edge: by what share of itself its cost rose or fell
    lost: Array  # by node: half of its edges that are gone


def earlier(start: Result, now: Instance, labels: Labels | None) -> Earlier:
    g, size = now.g, len(start.order)
    if labels is None and start.labels is None:
        node = np.where(np.arange(g.n) < size, np.arange(g.n), -1)
    else:
        ours, theirs = Naming(g.n, labels), Naming(size, start.labels)
        found = (theirs.find(ours.name(v)) for v in range(g.n))
        node = np.array([-1 if v is None else v for v in found], np.int64)
    gone, cycle = start.removed, start.removed._codes == CYCLE
    src = np.concatenate([sources(start.dag), gone.rows[cycle]]).astype(np.int64)
    dst = np.concatenate([start.dag.indices, gone.cols[cycle]])
    weight = np.abs(np.concatenate([start.dag.data, gone.weights[cycle], [1.0]]))

    pairs = np.append(src * size + dst, size * size)
    wanted = np.where((node[g.src] < 0) | (node[g.dst] < 0), -1, node[g.src] * size + node[g.dst])
    order = np.argsort(pairs)
    at = order[np.searchsorted(pairs, wanted, sorter=order)]
    known = pairs[at] == wanted
    before, after = weight[at], np.abs(now.weight)
    with np.errstate(under="ignore"):
        ratio = (np.minimum(before, after) / np.maximum(before, after)) ** POWERS[now.options.cost]
    missing = np.ones(len(src), bool)
    missing[at[known]] = False
    lost = np.bincount(src[missing], minlength=size + 1) + np.bincount(
        dst[missing], minlength=size + 1
    )
    return Earlier(
        np.append(np.argsort(start.order), -1)[node],
        known & (at < start.dag.nnz),
        known & (at >= start.dag.nnz),
        known * np.sign(after - before) * (1 - ratio),
        lost[node] / 2,
    )
