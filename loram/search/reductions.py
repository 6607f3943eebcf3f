"""Shrink a graph without changing its optimum.

Three rules repeat while they pay:

- Every order has one edge of a two-cycle backward. Pay the cheaper one, and keep the difference.
- Edges between strong components are on no cycle.
- If v's only incoming edge u → v costs at least all its outgoing ones, moving v to just after u
  never costs more: merge v into u. Likewise for an only outgoing edge.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import (
    Digraph,
    compact,
    digraph,
    ranks,
    reverse_edges,
    strong_components,
    subgraph,
)
from loram.core.kernel import kernel


class _Round(NamedTuple):
    component: Array  # of each node that entered the round
    on_cycles: Array  # the nodes left by the first two rules; the rest is in their numbering
    root: Array  # the node that each was merged into
    offset: Array  # its signed distance from that node


@dataclass(frozen=True)
class Core:
    """What the reductions leave. An order of it costs ``paid`` less than its expansion."""

    graph: Digraph
    cost: Array
    paid: float
    rounds: list[_Round]

    def restrict(self, position: Array) -> Array:
        """An order of the core that is no worse than this one of the whole graph."""
        for step in self.rounds:
            position = position[step.on_cycles]
        return ranks(position)

    def expand(self, position: Array) -> Array:
        """The order of the whole graph that stands for this one of the core."""
        for step in reversed(self.rounds):
            inner = np.zeros(len(step.component), np.int64)
            inner[step.on_cycles] = ranks(
                (position[step.root].astype(np.int64) << 32) + step.offset
            )
            position = ranks((step.component.astype(np.int64) << 32) + inner)
        return position


def reduce(g: Digraph, cost: Array, clock: Clock) -> Core:
    """The core of a graph. Every edge in it lies inside a strong component."""
    rounds: list[_Round] = []
    paid, idle, work = 0.0, 0, 12 * g.m + 2_000_000
    while True:
        before = g.m
        reverse = reverse_edges(g)
        shared = np.where(reverse >= 0, np.minimum(cost, cost[reverse]), 0.0)
        if shared.any():
            paid += float(shared.sum()) / 2
            left = cost > shared
            g, cost = subgraph(g, left), (cost - shared)[left]
        component = strong_components(g)
        inside = component[g.src] == component[g.dst]
        (g, on_cycles), cost = compact(g, inside), cost[inside]
        root, offset = np.arange(g.n, dtype=np.int32), np.zeros(g.n, np.int32)
        rounds.append(_Round(component, on_cycles, root, offset))
        work -= before + 1000
        if g.m == 0 or idle >= 2 or work < 0 or clock.expired():
            return Core(g, cost, paid, rounds)
        if _merge_targets(g, cost, len(rounds) % 2 == 1, root, offset):
            g, cost, loops = _merged(g, cost, root, offset)
            paid += loops
        idle = idle + 1 if before - g.m <= before // 1000 else 0


def _merged(g: Digraph, cost: Array, root: Array, offset: Array) -> tuple[Digraph, Array, float]:
    """The graph between the roots, and the cost of the backward edges inside merged nodes."""
    src, dst = root[g.src], root[g.dst]
    between = src != dst
    loops = float(cost[~between & (offset[g.src] > offset[g.dst])].sum())
    pairs, pair = np.unique(src[between].astype(np.int64) * g.n + dst[between], return_inverse=True)
    cost = np.bincount(pair, cost[between], len(pairs)).astype(np.float64, copy=False)
    return digraph(g.n, *np.divmod(pairs, g.n)), cost, loops


@kernel
def _merge_targets(g: Digraph, cost: Array, upstream: bool, root: Array, offset: Array) -> bool:
    """Apply the third rule in one direction to all nodes at once. Says whether any merged.

    Merging from the leaves inward only lowers the sums that the rule compares, so every merge
    stays valid.
    """
    other_side = np.zeros(g.n)
    for e in range(len(cost)):
        other_side[g.src[e] if upstream else g.dst[e]] += cost[e]
    ptr = g.in_ptr if upstream else g.out_ptr
    parent, merged = root.copy(), False
    for v in range(g.n):
        if ptr[v + 1] - ptr[v] == 1:
            e = g.in_edge[ptr[v]] if upstream else ptr[v]
            if cost[e] >= other_side[v]:
                parent[v], merged = g.src[e] if upstream else g.dst[e], True
    path, seen = np.empty(g.n, np.int32), np.zeros(g.n, np.int32)
    for first in range(g.n):
        v, depth = first, 0
        while not seen[v]:
            seen[v], path[depth] = first + 1, v
            depth += 1
            v = parent[v]
        if seen[v] == first + 1:  # a root, or a ring of merges that the last node must open
            depth -= 1
            v = path[depth]
        for i in range(depth - 1, -1, -1):
            root[path[i]], offset[path[i]] = root[v], offset[v] + (1 if upstream else -1)
            v = path[i]
    return merged
