"""From some orders of a graph to a better one and a bound.

The graph is reduced to its core, and the core falls into strong components. No cycle joins two of
them, so each is solved alone, and their values and bounds add up. The tiny ones are solved exactly
at once, and each of the others gets a ``ComponentSearch``.

Under a time limit the components take turns, the smallest first. If there are too many for the
time, those that are left are searched together as one graph, which costs far less for each.

An effort that persists then goes on in ever longer rounds, for as long as a component is unproven.
"""

import math
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import (
    Digraph,
    compact,
    digraph,
    positions,
    ranks,
    renumbered,
    strong_components,
)
from loram.options.effort import Effort
from loram.search.component import ComponentSearch
from loram.search.exact import subsets
from loram.search.orders.values import grouped_order, order_value
from loram.search.progress import Progress
from loram.search.reductions import reduce_to_core

# Shares of the time that is left, under a limit.
_REDUCTION_SHARE = 0.15
_TINY_SHARE = 0.4
# After this share no more components begin their own search.
_SEPARATE_SHARE = 0.7

# A search that persists starts with a round of at least this length, and each is so much longer
# than the last. Longer ones find better orders, and shorter ones hand them on sooner.
_FIRST_ROUND_SECONDS = 1.0
_ROUND_GROWTH = 3


class Refined(NamedTuple):
    position: Array
    bound: float  # no order costs less
    proven: bool  # whether the bound has met the best order in every component


class _Part(NamedTuple):
    """A component that is too large to be solved at once, or several that share a search."""

    nodes: slice | Array
    search: ComponentSearch
    first_value: float  # of its order before the search

    def restrict(self, orders: list[Array]) -> list[Array]:
        """Orders of the core as orders of this component."""
        return [ranks(order[self.nodes]) for order in orders]


class _Turn(NamedTuple):
    item: int
    share: float  # of the time that is left when the turn comes


class Refinement:
    """The search on one graph. Call ``begin``, and then ``finish``.

    It sets out from the first of ``starts``, and ends no worse than any of them. ``cost_unit`` is
    what a cost of 1 stands for in the user's objective, and serves only the log.
    """

    def __init__(
        self,
        graph: Digraph,
        cost: Array,
        starts: list[Array],
        effort: Effort,
        seed: int,
        clock: Clock,
        cost_unit: float = 1.0,
    ) -> None:
        self._seed = seed
        self._clock = clock
        self._cost_unit = cost_unit
        self._progress = Progress(self._totals, is_watched=clock.is_attended)
        self._core = reduce_to_core(graph, cost, clock.share(_REDUCTION_SHARE))
        self._progress.reduced(graph, self._core.graph)

        # Renumber the core, so that each component is a run of nodes and a run of edges.
        component = strong_components(self._core.graph)
        self._new_number = ranks(component)
        self._component = np.sort(component)
        self._graph, old_edge = renumbered(self._core.graph, self._new_number)
        self._cost = self._core.cost[old_edge]
        sizes = np.bincount(component)
        self._first_node = np.concatenate([[0], np.cumsum(sizes)])
        self._starts = [self._restrict(start) for start in starts]
        self._effort = effort.on_core(max(self._graph.m, 1))

        # The best order within each component, and the cost of all that is solved exactly already.
        self._position = self._starts[0].copy()
        self._settled_cost = self._core.paid
        tiny_clock = clock.share(_TINY_SHARE)
        visited = 0
        while visited < len(sizes) and not (visited and tiny_clock.expired()):
            visited, optimum = subsets.solve_tiny_components(
                self._graph, self._cost, self._first_node, visited, self._position
            )
            self._settled_cost += optimum

        is_unsolved = sizes > subsets.MAX_SUBSET_NODES
        is_unsolved[visited:] = True
        self._unsolved = np.flatnonzero(is_unsolved)
        self._parts: list[_Part] = []  # those that have begun
        self._first_value = self._core.paid + order_value(self._graph, self._cost, self._position)

    def begin(self) -> None:
        """Find a first good order and the bound of each component."""
        edge_counts = np.diff(self._graph.out_ptr[self._first_node])[self._unsolved]
        separate_clock = self._clock.share(_SEPARATE_SHARE)
        left_over: list[int] = []

        def begin_component(turn: _Turn) -> None:
            component = int(self._unsolved[turn.item])
            if separate_clock.expired():
                left_over.append(component)
            else:
                self._add_component(component).search.begin(self._clock.share(turn.share))

        self._clock.map(begin_component, _take_turns(edge_counts))
        if left_over:
            self._add_union(left_over).search.begin(self._clock)

    def finish(self, seeds: list[Array], slack: float) -> Refined:
        """Run the long search, helped by the further orders ``seeds``.

        ``slack`` is the share of a component's value that may be given up for likelier edges, as
        ``orders/hierarchy.py`` describes. A search that persists gives up nothing.
        """
        if self._effort.persists:
            slack = 0.0
        for part in self._parts:
            self._position[part.nodes] = part.search.best.position
        unproven = [part for part in self._parts if not part.search.best.proven]
        core_seeds = [self._restrict(seed) for seed in seeds] if unproven else []

        def finish_part(turn: _Turn) -> None:
            part = unproven[turn.item]
            clock = self._clock.share(turn.share)
            self._position[part.nodes] = part.search.finish(part.restrict(core_seeds), slack, clock)

        edge_counts = np.array([part.search.best.graph.m for part in unproven])
        self._clock.map(finish_part, _take_turns(edge_counts))
        if self._effort.persists:
            self._persist()
        self._progress.finished()

        proven = all(part.search.best.proven for part in self._parts)
        core_position = grouped_order(self._component, self._position)
        position = self._core.expand(core_position[self._new_number])
        return Refined(position, self._bound(), proven)

    def _persist(self) -> None:
        """Give each unproven component its share of a round, until none is left or time is up."""
        clock = self._clock
        seconds = max(_FIRST_ROUND_SECONDS, clock.seconds_gone())
        while unproven := [part for part in self._parts if not part.search.best.proven]:
            if clock.expired():
                break
            if clock.seconds_left() < seconds * (1 + _ROUND_GROWTH):
                seconds = clock.seconds_left()  # one long round is better than two short ones
            edges = sum(part.search.best.graph.m for part in unproven)
            for part in unproven:
                part.search.go_on(clock.lasting(seconds * part.search.best.graph.m / edges))
                self._position[part.nodes] = part.search.best.position
            seconds *= _ROUND_GROWTH

    def _add_component(self, component: int) -> _Part:
        nodes = slice(self._first_node[component], self._first_node[component + 1])
        graph, edges = _component_graph(self._graph, nodes)
        return self._add_part(graph, nodes, self._cost[edges], component)

    def _add_union(self, components: list[int]) -> _Part:
        is_inside = np.isin(self._component, components)[self._graph.src]
        graph, nodes = compact(self._graph, is_inside)
        return self._add_part(graph, nodes, self._cost[is_inside], min(components))

    def _add_part(self, graph: Digraph, nodes: slice | Array, cost: Array, stream: int) -> _Part:
        starts = [ranks(start[nodes]) for start in self._starts]
        rng = np.random.default_rng([self._seed, stream])
        search = ComponentSearch(graph, cost, starts, self._effort, rng, self._progress)
        part = _Part(nodes, search, search.best.value)
        self._parts.append(part)
        return part

    def _bound(self) -> float:
        # Threads add the parts in any order, which must not change the sum's rounding.
        incumbents = [part.search.best for part in self._parts]
        return self._settled_cost + math.fsum(min(best.bound, best.value) for best in incumbents)

    def _totals(self) -> tuple[float, float]:
        """The objective and the bound so far, in the user's units."""
        gained = sum(part.first_value - part.search.best.value for part in self._parts)
        value = self._first_value - gained
        return value * self._cost_unit, self._bound() * self._cost_unit

    def _restrict(self, position: Array) -> Array:
        """An order of the whole graph as an order of the renumbered core."""
        return self._core.restrict(position)[positions(self._new_number)]


def _take_turns(edge_counts: Array) -> list[_Turn]:
    """A turn for each of some graphs, the smallest first.

    Most need far less time than their size would give them, and a few far more. So each may take
    the square root of its share of the edges that are left.
    """
    by_size = np.argsort(edge_counts, kind="stable")
    sizes = edge_counts[by_size]
    edges_left = np.cumsum(sizes[::-1])[::-1]
    shares = np.sqrt(sizes / edges_left)
    return [_Turn(*turn) for turn in zip(by_size.tolist(), shares.tolist(), strict=True)]


def _component_graph(graph: Digraph, nodes: slice) -> tuple[Digraph, slice]:
    """A run of nodes that no edge enters or leaves, as a graph, and the run of its edges."""
    edges = slice(graph.out_ptr[nodes.start], graph.out_ptr[nodes.stop])
    source = graph.src[edges] - nodes.start
    target = graph.dst[edges] - nodes.start
    return digraph(nodes.stop - nodes.start, source, target), edges
