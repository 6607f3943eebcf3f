"""The search on one strong component: cheapest step first, until the bound meets the order.

``begin`` anneals briefly, packs cycles for a bound, and tries a short branch and cut. Most
components end there. For the others, ``finish`` takes in LoRAM's orders, runs the long search that
``strategy.py`` chooses, and branches again with all the work allowed. ``go_on`` does more of
both, side by side, for as long as its clock says.

Every order that is found is merged into the incumbent, which never gets worse. So any step may be
skipped or cut short, and the answer is still an order with a true bound. Under a time limit,
each step gets a share of the time that is left, so that none can starve those after it.
"""

import functools
import math
import operator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import Digraph, backward
from loram.options.effort import Effort
from loram.search.bounds.cycles import no_cycles
from loram.search.bounds.lower_bound import fills_its_matrix, raise_lower_bound
from loram.search.exact.branch_and_cut import Branch, branch_and_cut
from loram.search.orders import memetic
from loram.search.orders.annealing import anneal, cooling_schedule, temperature_range
from loram.search.orders.balancing import balanced_order
from loram.search.orders.exchange import search_by_exchanges
from loram.search.orders.hierarchy import likeliest_order
from loram.search.orders.incumbent import Incumbent
from loram.search.orders.insertion import make_maximal
from loram.search.orders.values import order_value
from loram.search.progress import Progress
from loram.search.strategy import Strategy, Traits, choose_strategy, find_traits, is_dense


@dataclass(frozen=True)
class _Tuning:
    """The numbers that steer the search.

    A *chill* says where a cooling starts: at the hot temperature, which forgets the order, divided
    by the chill. A low one explores more, and needs more sweeps to settle.
    """

    # A thorough cooling keeps only the outline of its start.
    thorough_chill: float = 2
    # A brief cooling only tidies its start.
    brief_chill: float = 10
    # Brief coolings get the first cooling's sweeps divided by these: the one after the starts are
    # merged, and those of the seeds.
    merged_sweeps_divisor: int = 5
    seed_sweeps_divisor: int = 4
    # Fewer sweeps are not worth the insertions that follow them.
    min_sweeps: int = 5
    # Those insertions take as long as so many sweeps.
    insertion_sweeps: int = 10

    # Reheating cools a very large component again and again, each time from a little lower.
    reheat_sweeps: int = 40
    first_reheat_chill: float = 4.5
    last_reheat_chill: float = 8

    # The first branch and cut gets the work of the last divided by this. More proves more
    # components before the long search, and is wasted on the others.
    first_branching_divisor: int = 10
    # Branching closes a wider gap than this only on a component with as few edges as below.
    max_branching_gap: float = 0.06
    always_branch_edges: int = 300

    # A round of `go_on` is planned for a machine that sweeps so many edges a second. That is more
    # than any does, so each step fills its time.
    edges_swept_a_second: float = 2e8
    # Each packing of cycles gets this many times the work of the one before.
    ascent_growth: int = 2
    # With so few edges, branching raises the bound even where the gap is wide.
    persistent_branch_edges: int = 1500


@dataclass(frozen=True)
class _Shares:
    """Under a time limit: the share of the time that is left which each step may take."""

    first_cooling: float = 0.5
    bound: float = 0.6
    first_branching: float = 0.4
    seed_coolings: float = 0.5
    balancing: float = 0.4
    # Reheating or the long coolings. Exchanges follow.
    long_search: float = 0.85
    # The long search and the exchanges together, where branching or a likelier order may follow.
    search_before_others: float = 0.6
    # Annealing, within a cooling. The rest is for putting edges back.
    annealing: float = 0.7
    # The bound's share of a round of `go_on`, with branching and without.
    proving: float = 0.7
    bounding: float = 0.15


_TUNING = _Tuning()
_SHARES = _Shares()
# The memetic search soon overtakes annealing, so the steps before it get less.
_MEMETIC_SHARES = _Shares(first_cooling=0.08, bound=0.5)


class _Cooling(NamedTuple):
    """One run of annealing."""

    start: Array
    temperature: float
    sweeps: int


class ComponentSearch:
    """The search on one component. ``best`` holds its best order and bound so far."""

    def __init__(
        self,
        graph: Digraph,
        cost: Array,
        starts: list[Array],
        effort: Effort,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self.best = Incumbent(graph, cost, starts[0], on_change=progress.moved)
        self._graph = graph
        self._starts = starts
        self._effort = effort
        self._progress = progress
        self._rng = rng
        self._hot, self._cold = temperature_range(graph, self.best.cost, starts[0])
        self._sweeps = min(effort.sweeps, effort.first_sweeps * graph.n)
        self._is_dense = is_dense(graph, self._sweeps)
        self._shares = _MEMETIC_SHARES if self._is_dense else _SHARES
        self._traits = Traits()
        # Where `go_on` has got to: the work of its last packing, and its open branches.
        self._ascent = effort.ascent
        self._tree = [Branch()]
        # The cycles that gave the bound, from which branching starts.
        self._cycles = no_cycles()
        # How long the first cooling took. With less time than that, reheating only does harm.
        self._cooling_seconds = 0.0

    def begin(self, clock: Clock) -> None:
        """Find a first good order, the bound, and a proof if that comes easily.

        There is a brief cooling and some bound even if the time is up.
        """
        self._progress.stage(self._graph, "annealing a component")
        self._cool_first(clock.share(self._shares.first_cooling))

        for start in self._starts[1:]:
            if self._should_continue(clock):
                self.best.offer(start)
        sweeps = self._effort.first_sweeps // _TUNING.merged_sweeps_divisor
        cooling = self._brief_cooling(self.best.position, sweeps)
        # This runs even if the time is up. Putting edges back into a greedy order at the end of
        # the solve would take longer, and leave a far worse one.
        (position,) = self._anneal_from([cooling], self._rng, clock.overtime())
        self.best.offer(position)

        self._progress.stage(self._graph, "packing cycles for a bound")
        effort = self._effort
        if self._traits.melt and not fills_its_matrix(self._graph):
            effort = effort.beside_a_melt(self._graph.m)
        self._cycles = raise_lower_bound(self.best, effort, clock.share(self._shares.bound))
        work_per_edge = self._effort.simplex // _TUNING.first_branching_divisor
        self._branch(work_per_edge, clock.share(self._shares.first_branching))

    def finish(self, seeds: list[Array], slack: float, clock: Clock) -> Array:
        """Run the long search and the long proof, and return the order to use.

        That is the best one, unless ``slack`` allows a likelier one.
        """
        others_follow = slack or (self._effort.simplex and self._may_be_proven())
        search_clock = clock.share(self._shares.search_before_others) if others_follow else clock
        # The memetic search takes its seeds as they are, since it improves them faster itself.
        population = seeds if self._is_dense else self._anneal_seeds(seeds, search_clock)
        for position in population:
            self.best.offer(position)
        strategy = choose_strategy(self._graph, self.best.cost, self._traits, self._sweeps)
        self._search_at_length(strategy, population, self._rng, search_clock)
        self._branch(self._effort.simplex, clock)

        known_orders = [*self._starts, *seeds]
        return likeliest_order(self.best, known_orders, slack, self._effort, self._rng, clock)

    def go_on(self, clock: Clock) -> None:
        """Raise the bound and search for orders until the clock runs out, on all its threads."""
        sweeps = int(clock.seconds_left() * _TUNING.edges_swept_a_second / self._graph.m)
        strategy = choose_strategy(self._graph, self.best.cost, self._traits, sweeps)
        # Balancing would give the same order again. A population breeds on all idle threads.
        memetic_work = strategy.memetic_work * clock.threads
        strategy = replace(strategy, balancing_rounds=0, memetic_work=memetic_work)
        searches = 1 if memetic_work else clock.threads

        branches = self._may_be_proven() or self._graph.m <= _TUNING.persistent_branch_edges
        share = self._shares.proving if branches else self._shares.bounding
        bound_clock = clock.share(min(1, share * clock.threads))
        tasks = [functools.partial(self._raise_bound_further, branches, bound_clock)]
        for rng in self._rng.spawn(searches):
            tasks.append(functools.partial(self._search_at_length, strategy, [], rng, clock))
        clock.map(operator.call, tasks)

    def _raise_bound_further(self, branches: bool, clock: Clock) -> None:
        """Go on packing cycles with more patience than before, and then branch if so asked."""
        if not self._should_continue(clock):
            return
        self._progress.stage(self._graph, "raising the bound")
        self._ascent *= _TUNING.ascent_growth
        effort = replace(self._effort, ascent=self._ascent)
        packing_clock = clock.share(self._shares.bounding) if branches else clock
        self._cycles = raise_lower_bound(self.best, effort, packing_clock, self._cycles)
        if branches and self._should_continue(clock):
            branch_and_cut(self.best, self._cycles, math.inf, clock, self._tree)

    def _cool_first(self, clock: Clock) -> None:
        """Cool the first start, and learn from that what kind of graph this is."""
        if not self._should_continue(clock):
            return
        graph = self._graph
        cost = self.best.cost
        began = clock.seconds_gone()
        annealed = self._anneal(self._thorough_cooling(self._starts[0]), self._rng, clock)
        maximal = self._made_maximal(annealed, clock)
        saving = 1 - order_value(graph, cost, maximal) / order_value(graph, cost, annealed)
        self._traits = find_traits(graph, cost, self._hot, saving)
        self.best.offer(maximal)
        self._cooling_seconds = clock.seconds_gone() - began

    def _anneal_seeds(self, seeds: list[Array], clock: Clock) -> list[Array]:
        """Anneal the first of ``seeds`` thoroughly and the others briefly."""
        if not seeds or not self._should_continue(clock):
            return []
        coolings = [self._thorough_cooling(seeds[0])]
        sweeps = self._effort.first_sweeps // _TUNING.seed_sweeps_divisor
        if sweeps >= _TUNING.min_sweeps:
            coolings += [self._brief_cooling(seed, sweeps) for seed in seeds[1:]]
        annealed = self._anneal_from(coolings, self._rng, clock.share(self._shares.seed_coolings))
        return annealed + seeds[len(annealed) :]

    def _search_at_length(
        self, strategy: Strategy, population: list[Array], rng: np.random.Generator, clock: Clock
    ) -> None:
        """Run the steps that the strategy has."""
        self._evolve(strategy, population, rng, clock)
        self._balance(strategy, clock.share(self._shares.balancing))
        if not self._cool_slowly(strategy, rng, clock.share(self._shares.long_search)):
            self._reheat(strategy, rng, clock.share(self._shares.long_search))
        self._exchange(strategy, rng, clock)

    def _evolve(
        self, strategy: Strategy, population: list[Array], rng: np.random.Generator, clock: Clock
    ) -> None:
        work = strategy.memetic_work
        if not work or not self._should_continue(clock):
            return
        self._progress.stage(self._graph, "evolving a population of orders")
        seeds = [self.best.position, *population]
        self.best.offer(memetic.evolve(self._graph, self.best.cost, seeds, work, rng, clock))

    def _balance(self, strategy: Strategy, clock: Clock) -> None:
        if not strategy.balancing_rounds or not self._should_continue(clock):
            return
        self._progress.stage(self._graph, "balancing the cycles")
        cuts = int(np.count_nonzero(backward(self._graph, self.best.position)))
        position = balanced_order(self._graph, cuts // strategy.balancing_rounds, clock)
        if position is not None:
            self.best.offer(self._made_maximal(position, clock))

    def _reheat(self, strategy: Strategy, rng: np.random.Generator, clock: Clock) -> None:
        """Cool the best order again and again, for as long as that improves it."""
        rounds = strategy.reheat_sweeps // (_TUNING.reheat_sweeps + _TUNING.insertion_sweeps)
        for chill in np.geomspace(_TUNING.first_reheat_chill, _TUNING.last_reheat_chill, rounds):
            if self.best.proven or clock.lacks(self._cooling_seconds):
                break
            value = self.best.value
            cooling = _Cooling(self.best.position, self._hot / chill, _TUNING.reheat_sweeps)
            (position,) = self._anneal_from([cooling], rng, clock)
            self.best.offer(position)
            if order_value(self._graph, self.best.cost, position) >= value:
                break

    def _cool_slowly(self, strategy: Strategy, rng: np.random.Generator, clock: Clock) -> bool:
        """Returns whether some cooling ended below the best order before it."""
        if not strategy.long_coolings or not self._should_continue(clock):
            return False
        self._progress.stage(self._graph, "annealing slowly")
        temperature = self._traits.melt or self._hot
        cooling = _Cooling(self.best.position, temperature, strategy.long_cooling_sweeps)
        value = self.best.value
        found = self._anneal_from([cooling] * strategy.long_coolings, rng, clock)
        for position in found:
            self.best.offer(position)
        return any(order_value(self._graph, self.best.cost, order) < value for order in found)

    def _exchange(self, strategy: Strategy, rng: np.random.Generator, clock: Clock) -> None:
        work = strategy.exchange_work
        if not work or not self._should_continue(clock):
            return
        self._progress.stage(self._graph, "exchanging cuts")
        search_by_exchanges(self.best, self._hot, work, rng, clock)

    def _branch(self, work_per_edge: int, clock: Clock) -> None:
        """Try for a proof by branch and cut, where that has a chance."""
        if work_per_edge and self._may_be_proven() and self._should_continue(clock):
            self._progress.stage(self._graph, "branch and cut")
            branch_and_cut(self.best, self._cycles, work_per_edge * self._graph.m, clock)

    def _may_be_proven(self) -> bool:
        """Of k cuts, branching seldom makes up for more than √k that the bound lacks."""
        cuts = np.count_nonzero(backward(self._graph, self.best.position))
        gap_is_narrow = self.best.gap < min(_TUNING.max_branching_gap, 1 / math.sqrt(cuts))
        return gap_is_narrow or self._graph.m <= _TUNING.always_branch_edges

    def _should_continue(self, clock: Clock) -> bool:
        return not self.best.proven and not clock.expired()

    def _thorough_cooling(self, start: Array) -> _Cooling:
        return _Cooling(start, self._hot / _TUNING.thorough_chill, self._effort.first_sweeps)

    def _brief_cooling(self, start: Array, sweeps: int) -> _Cooling:
        return _Cooling(start, self._hot / _TUNING.brief_chill, sweeps)

    def _anneal_from(
        self, coolings: list[_Cooling], rng: np.random.Generator, clock: Clock
    ) -> list[Array]:
        """The order that each cooling ends with. They run side by side if threads are idle.

        If time is short, it goes to the first ones.
        """
        streams = rng.spawn(len(coolings))

        def run(index: int) -> Array:
            if clock.expired():
                return coolings[index].start
            return self._made_maximal(self._anneal(coolings[index], streams[index], clock), clock)

        return clock.map(run, range(len(coolings)))

    def _anneal(self, cooling: _Cooling, rng: np.random.Generator, clock: Clock) -> Array:
        schedule = cooling_schedule(cooling.temperature, self._cold, cooling.sweeps)
        own_clock = clock.share(self._shares.annealing)
        return anneal(self._graph, self.best.cost, cooling.start, schedule, rng, own_clock)

    def _made_maximal(self, position: Array, clock: Clock) -> Array:
        """Annealing moves one node at a time. Putting edges back moves many together."""
        work = self._effort.insertion * self._graph.m
        return make_maximal(self._graph, position, self.best.cost, work, clock)
