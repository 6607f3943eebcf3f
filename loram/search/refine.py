"""From an order to a better one and a bound: reduce, then solve each component that is left."""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import Digraph, digraph, positions, ranks, renumbered, strong_components
from loram.options.effort import Effort
from loram.search import subsets
from loram.search.component import Component
from loram.search.hierarchy import likeliest
from loram.search.reductions import reduce


class Refined(NamedTuple):
    position: Array
    bound: float
    proven: bool


class Refinement:
    """Begins from the first of ``starts``, and ends no worse than any of them."""

    def __init__(
        self, g: Digraph, cost: Array, starts: list[Array], effort: Effort, seed: int, clock: Clock
    ) -> None:
        self._core = core = reduce(g, cost, clock)
        # Renumber, so that each component is a run of nodes and a run of edges.
        self._component = component = strong_components(core.graph)
        self._number = ranks(component)
        g, edges = renumbered(core.graph, self._number)
        cost, first = core.cost[edges], np.concatenate([[0], np.cumsum(np.bincount(component))])
        self._starts, self._clock = [self._restricted(start) for start in starts], clock
        self._position, self._bound, done = self._starts[0].copy(), core.paid, 0
        while done < len(first) - 1 and not clock.expired():
            done, optimum = subsets.solve_small(g, cost, first, done, self._position)
            self._bound += optimum
        self._effort = effort = effort.on_core(max(g.m, 1))

        def begun(c: int) -> tuple[slice, Component] | None:
            if clock.expired():
                return None
            low, high = first[c], first[c + 1]
            run, rng = slice(g.out_ptr[low], g.out_ptr[high]), np.random.default_rng([seed, c])
            inner = digraph(high - low, g.src[run] - low, g.dst[run] - low)
            part = Component(inner, cost[run], effort, rng, clock)
            part.begin([ranks(start[low:high]) for start in self._starts])
            return slice(low, high), part

        unsolved = (np.diff(first) > subsets.MAX_NODES) | (np.arange(len(first) - 1) >= done)
        self._parts = clock.map(begun, np.flatnonzero(unsolved).tolist())

    def finished(self, seeds: list[Array], slack: float) -> Refined:
        """``slack`` is the share of a component's objective that ``likeliest`` may give up."""
        parts, clock = [part for part in self._parts if part], self._clock
        seeds = [self._restricted(seed) for seed in seeds] if parts else []

        def finish(item: tuple[slice, Component]) -> None:
            nodes, part = item
            part.finish([ranks(seed[nodes]) for seed in seeds])
            orders = [ranks(order[nodes]) for order in (*self._starts, *seeds)]
            chosen = likeliest(part.best, orders, slack, self._effort, part.rng, clock)
            self._position[nodes] = nodes.start + chosen

        clock.map(finish, parts)
        bound = self._bound + sum(min(part.best.bound, part.best.value) for _, part in parts)
        proven = len(parts) == len(self._parts) and all(part.best.proven for _, part in parts)
        position = ranks((np.sort(self._component).astype(np.int64) << 32) + self._position)
        return Refined(self._core.expand(position[self._number]), bound, proven)

    def _restricted(self, order: Array) -> Array:
        return self._core.restrict(order)[positions(self._number)]
