"""A packing near the best one, by coordinate ascent on an augmented Lagrangian.

Each edge has a *multiplier*, which tends to its cut in the relaxation, and a *price*: the
multiplier plus a penalty for its overload. Each round adds cycles priced under 1, shifts amounts
from expensive cycles to cheap ones, and moves the multipliers to the prices.

``sweeps.py`` finds those cycles quickly and roughly. On a huge graph there is work for few rounds
of sweeps, so ``meetings.py`` goes first. Exactly shortest cycles come last, where they are
affordable or may bring a proof. Rough cycles can only make the bound weaker, since it is certified
like any other.

The method of multipliers is from Hestenes, "Multiplier and gradient methods" (1969).
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from loram.core.array import Array
from loram.core.clock import Budget, Clock
from loram.core.digraph import positions, stable_argsort
from loram.core.kernel import SLICE, kernel
from loram.search.bounds import meetings, sweeps
from loram.search.bounds.best_packing import BestPacking
from loram.search.bounds.certificate import certify
from loram.search.bounds.cycles import Cycles, cycle_buffer, join_cycles
from loram.search.bounds.shortest_cycles import find_short_cycles, new_workspace
from loram.search.bounds.sweeps import PENALTY, PRICE, ROOTS_PER_SWEEP
from loram.search.orders.incumbent import Incumbent
from loram.search.primitives import aligned_zeros

# An overload of this many times an edge's cost moves its price by 1. Less keeps overloads smaller,
# and makes the amounts move in smaller steps.
_OVERLOAD_PER_PRICE = 2.0
# An edge counts as costing at least this share of the best order, which keeps its penalty finite.
_MIN_COST_SHARE = 1e-12
# Each step of an amount is this much too long, which speeds the ascent. Under 2 it converges.
_OVERSHOOT = 1.5
# Passes over the known cycles between two updates of the multipliers. More settle the amounts
# better, and leave less work for finding cycles.
_PASSES = 4
# Repairing the packing and dropping unused cycles take as long as this many passes.
_OVERHEAD_PASSES = 2
# Progress is judged over this many rounds.
_LOOK_BACK_ROUNDS = 5
# At the end the penalties grow by these factors in turn. That squeezes out the overloads at less
# loss than cutting the amounts would.
_FINAL_PENALTY_GROWTH = (1.0, 1.0, 1.6, 1.6, 1.6, 1.6, 1.6, 1.0)

# Cycles are sought under the prices that a further load would bring, which steers them away from
# cheap edges. That load starts at this many mean costs of a cut edge, and fades by the factor below
# in each round. Fading slowly spreads the cycles better, and finds the last useful ones later.
_FIRST_LOOK_AHEAD = 1.0
_LOOK_AHEAD_FADE = 0.7

# Steps of a sweep, and of a trace, in a unit of work.
_SWEEP_STEPS_PER_WORK = 6
_TRACE_STEPS_PER_WORK = 4
# This many sweeps are made at a time, each with its own table of distances.
_SWEEPS_AT_ONCE = 2
# Below this many edges, a sweep is over before a thread has started.
_THREADED_EDGES = 100_000
# One call of the trace writes about this many entries at most.
_ENTRIES_PER_TRACE = SLICE // 8

# With work for this many rounds over all roots, each backward edge gets one cycle a round.
_AMPLE_ROUNDS = 20
# With less, each sweep is used for more cycles, and for most if this round takes all the work.
_TRIES_WHEN_SHORT = 3
_TRIES_IN_LAST_ROUND = 12

# Meetings take the place of sweeps if there is work for fewer rounds of sweeps than this, and if
# there are so many edges and roots. With fewer of either, sweeps are quicker for each cycle.
_LEAST_SWEPT_ROUNDS = 20
_LEAST_MEETING_EDGES = 700_000
_LEAST_MEETING_ROOTS = 5000
# A search's visits grow with the square root of the number of edges. So a visit counts as this much
# work divided by that root, and a larger graph gets longer searches rather than fewer.
_MEETING_WORK_SCALE = 850
# Cheap cycles become rarer, so in each round a search waits for this many more meetings.
_MEETINGS_PER_ROUND = 4
# Their look ahead starts shorter, or it would hide the long cycles from so few rounds.
_FIRST_MEETING_LOOK_AHEAD = 0.3
_MEETING_LOOK_AHEAD_FADE = 0.85

# Exact searches pay up to this many edges, or where a sweep's bytes are too coarse for cycles of
# this many edges on average. Within the gap below, they may bring a proof.
_EXACT_SEARCH_EDGES = 1000
_LONG_CYCLE_EDGES = 16
NARROW_GAP = 0.06
# A new cycle must be shorter than this under the multipliers, or it would gain next to nothing.
_MAX_CYCLE_LENGTH = 0.99
# Each cycle found lengthens its edges by this. More varies the cycles, and misses some short ones.
_TOLL = 0.02
# Those searches stop when so many rounds have closed less than this share of the gap.
_EXACT_LOOK_BACK_ROUNDS = 15
_EXACT_MIN_PROGRESS = 0.003
# They are slow, so the amounts are settled this often between two of them.
_EXACT_SETTLINGS = 2

# Under a time limit, the rounds take this share of it. The rest is for squeezing out overloads.
_ROUNDS_SHARE = 0.8


def pack_by_prices(
    best: Incumbent, start: Cycles, work: float, min_progress: float, clock: Clock
) -> tuple[Cycles, Array]:
    """Raise the bound, until a few rounds close less than the share ``min_progress`` of the gap.

    Returns the cycles in use, and the multipliers.
    """
    ascent = _Ascent(best, start, work, clock)
    if ascent.is_too_large_to_sweep(work):
        find = _Meetings(ascent).find
        ascent.run_rounds(find, _FIRST_MEETING_LOOK_AHEAD, _MEETING_LOOK_AHEAD_FADE, min_progress)
        ascent.run_rounds(ascent.find_by_sweeps, 0.0, _LOOK_AHEAD_FADE, min_progress)
    else:
        ascent.run_rounds(ascent.find_by_sweeps, _FIRST_LOOK_AHEAD, _LOOK_AHEAD_FADE, min_progress)
    if ascent.exact_search_pays():
        ascent.run_exact_rounds()

    # The squeezing that follows serves the bound alone.
    cycles = ascent.in_graph_terms(ascent.cycles)
    cut = ascent.cut()
    certify(best, ascent.squeezed_packing())
    return cycles, cut


class _Ascent:
    """Cycles and prices. Edges are numbered as in ``layout``, and costs are shares of ``unit``."""

    def __init__(self, best: Incumbent, start: Cycles, work: float, clock: Clock) -> None:
        graph = best.graph
        self._best = best
        self._packing = BestPacking()
        self.unit = best.value
        self._clock = clock
        self.layout = sweeps.lay_out(graph, best.position, positions(best.position))
        # These steps are long on a huge graph. Asking the clock raises another thread's Ctrl-C.
        clock.expired()

        self.cut_edges = np.flatnonzero(self.layout.src > self.layout.dst)
        self.cost = best.cost[self.layout.edge] / self.unit
        self.multiplier = np.zeros(graph.m)
        self._new_number = positions(self.layout.edge)
        self.cycles = self._in_own_terms(start)
        clock.expired()

        penalty = 1 / (_OVERLOAD_PER_PRICE * np.maximum(self.cost, _MIN_COST_SHARE))
        overload = self.cycles.load(graph.m) - self.cost
        self.prices = np.empty((graph.m, 2))
        self.prices[:, PRICE] = overload * penalty
        self.prices[:, PENALTY] = penalty
        self._tables = [
            aligned_zeros(graph.n, ROOTS_PER_SWEEP, np.uint8) for _ in range(_SWEEPS_AT_ONCE)
        ]
        self._roots = np.unique(self.layout.dst[self.cut_edges])
        self.budget = Budget(work, clock.share(_ROUNDS_SHARE))

    def run_rounds(
        self,
        find: Callable[[float], list[Cycles]],
        look_ahead: float,
        fade: float,
        min_progress: float,
    ) -> None:
        """Add the cycles that ``find`` gives for each look ahead, for as long as that pays."""
        look_ahead *= self.cost[self.cut_edges].mean()
        while self.budget.left() and self._should_continue():
            found = find(look_ahead)
            self.cycles = join_cycles(self.cycles, *found)
            self._settle()
            self._packing.record_round(self.cycles, self.cost)
            if any(cycles.size for cycles in found):
                look_ahead *= fade
            elif look_ahead:
                look_ahead = 0.0
            else:
                return
            if self._has_stalled(_LOOK_BACK_ROUNDS, min_progress):
                return

    def exact_search_pays(self) -> bool:
        has_long_cycles = len(self.cycles.edge) >= _LONG_CYCLE_EDGES * self.cycles.size
        is_near = self._packing.total > 1 - NARROW_GAP
        return len(self.cost) <= _EXACT_SEARCH_EDGES or has_long_cycles or is_near

    def run_exact_rounds(self) -> None:
        """Add the shortest cycle through each backward edge in turn, until the bound stalls."""
        graph = self._best.graph
        space = new_workspace(graph)
        pending = self.cut_edges[:0]
        for rounds in itertools.count(1):
            if not self.budget.left() or not self._should_continue():
                return
            if not len(pending):
                pending = self.layout.edge[self.cut_edges].astype(np.int64)
            found = find_short_cycles(graph, space, pending, self.cut(), _MAX_CYCLE_LENGTH, _TOLL)
            pending = pending[found.edges_done :]
            self.budget.spend(found.work)
            self.cycles = join_cycles(self.cycles, self._in_own_terms(found.cycles))
            for _ in range(_EXACT_SETTLINGS):
                self._settle()
            self._packing.record_round(self.cycles, self.cost)
            has_stalled = self._has_stalled(_EXACT_LOOK_BACK_ROUNDS, _EXACT_MIN_PROGRESS)
            if has_stalled and rounds >= _EXACT_LOOK_BACK_ROUNDS:
                return

    def squeezed_packing(self) -> Cycles:
        """End the ascent by squeezing out the overloads, and return the best packing of all."""
        for growth in _FINAL_PENALTY_GROWTH:
            if self._should_continue():
                self._settle(growth)
        self._packing.record_round(self.cycles, self.cost)
        return self.in_graph_terms(self._packing.cycles)

    def cut(self) -> Array:
        """The multipliers by the graph's own numbers."""
        return self.multiplier[self._new_number]

    def in_graph_terms(self, cycles: Cycles) -> Cycles:
        """Cycles with the graph's own numbers and costs."""
        return Cycles(cycles.ptr, self.layout.edge[cycles.edge], cycles.amount * self.unit)

    def is_too_large_to_sweep(self, work: float) -> bool:
        roots = len(self._roots)
        if len(self.cost) < _LEAST_MEETING_EDGES or roots < _LEAST_MEETING_ROOTS:
            return False
        return self._affordable_roots(work) < _LEAST_SWEPT_ROUNDS * roots

    def gain_by_cut_edge(self) -> Array:
        """How much the bound may gain from further cycles through each backward edge."""
        price = np.clip(self.prices[self.cut_edges, PRICE], 0, 1)
        return self.cost[self.cut_edges] * (1 - price)

    def find_by_sweeps(self, look_ahead: float) -> list[Cycles]:
        """One round of sweeps."""
        length = sweeps.byte_lengths(self.prices, look_ahead)
        roots, tries = self._choose_roots()
        buffer = cycle_buffer(tries * sweeps.FAR + min(len(length), _ENTRIES_PER_TRACE))
        tracing = sweeps.Tracing(self.prices, length, look_ahead, tries, buffer)
        batches = np.split(roots, range(ROOTS_PER_SWEEP, len(roots), ROOTS_PER_SWEEP))

        found: list[Cycles] = []
        for first in range(0, len(batches), _SWEEPS_AT_ONCE):
            if not self.budget.left():
                break
            at_once = batches[first : first + _SWEEPS_AT_ONCE]
            self._sweep(at_once, length)
            for batch, distance in zip(at_once, self._tables, strict=False):
                found += self._trace(batch, distance, tracing)
        return found

    def _in_own_terms(self, cycles: Cycles) -> Cycles:
        return Cycles(cycles.ptr, self._new_number[cycles.edge], cycles.amount / self.unit)

    def _should_continue(self) -> bool:
        is_proven = self._best.rules_out(self._packing.total * self.unit)
        return not is_proven and not self._clock.expired()

    def _has_stalled(self, rounds: int, min_progress: float) -> bool:
        return self._packing.has_stalled(rounds, min_progress, self._best.value / self.unit)

    def _settle(self, penalty_growth: float = 1.0) -> None:
        """Shift the amounts, drop the cycles that have none left, and update the multipliers."""
        for _ in range(_PASSES):
            if not self._clock.expired():
                _shift_amounts(self.cycles, self.prices)
        self.budget.spend((_PASSES + _OVERHEAD_PASSES) * len(self.cycles.edge) + len(self.cost))
        self.cycles = self.cycles.select(self.cycles.amount > 0)
        _update_multipliers(self.prices, self.multiplier, penalty_growth)

    def _sweep(self, batches: list[Array], length: Array) -> None:
        """Fill a table with the distances from each batch of roots."""

        def sweep_batch(index: int) -> int:
            return sweeps.sweep(self.layout, length, batches[index], self._tables[index])

        if len(length) >= _THREADED_EDGES:
            steps = self._clock.map(sweep_batch, range(len(batches)))
        else:
            steps = [sweep_batch(index) for index in range(len(batches))]
        self.budget.spend(sum(steps) / _SWEEP_STEPS_PER_WORK)

    def _trace(self, roots: Array, distance: Array, tracing: sweeps.Tracing) -> list[Cycles]:
        """Pack the cycles that a sweep from ``roots`` has found."""
        found = []
        next_edge = 0
        while next_edge >= 0 and self.budget.left():
            count, next_edge, steps = sweeps.trace(self.layout, distance, roots, next_edge, tracing)
            found.append(tracing.found.copy_first(count))
            self.budget.spend(steps / _TRACE_STEPS_PER_WORK)
        return found

    def _affordable_roots(self, work: float) -> int:
        steps_per_sweep = 2 * len(self.cost) + len(self.layout.last_source)
        return ROOTS_PER_SWEEP * (1 + int(work * _SWEEP_STEPS_PER_WORK / steps_per_sweep))

    def _choose_roots(self) -> tuple[Array, int]:
        """The targets of backward edges to sweep from, and the cycles to try for each such edge."""
        roots = self._roots
        affordable_roots = self._affordable_roots(self.budget.left())
        if affordable_roots > _AMPLE_ROUNDS * len(roots):
            return roots, 1

        # Work is short, so it goes to the half of the roots where most is to be gained.
        targets = self.layout.dst[self.cut_edges]
        gain_by_root = np.bincount(targets, self.gain_by_cut_edge())[roots]
        count = min(affordable_roots, max(ROOTS_PER_SWEEP, len(roots) // 2))
        chosen = np.argsort(-gain_by_root, kind="stable")[:count]
        tries = _TRIES_IN_LAST_ROUND if count == affordable_roots else _TRIES_WHEN_SHORT
        return np.sort(roots[chosen]), tries


class _Meetings:
    """The rounds of an ascent that find their cycles by ``meetings.py``."""

    def __init__(self, ascent: _Ascent) -> None:
        self._ascent = ascent
        self._searches = meetings.new_searches(ascent.layout)
        self._work_per_visit = _MEETING_WORK_SCALE / math.sqrt(len(ascent.cost))
        self._wanted = 0

    def find(self, look_ahead: float) -> list[Cycles]:
        """One round, over the half of the backward edges where most is to be gained."""
        ascent = self._ascent
        self._wanted = min(meetings.MAX_MEETINGS, self._wanted + _MEETINGS_PER_ROUND)
        length = self._searches.use_lengths(sweeps.byte_lengths(ascent.prices, look_ahead))
        tries = _TRIES_WHEN_SHORT
        buffer = cycle_buffer(tries * meetings.MAX_CYCLE_EDGES + _ENTRIES_PER_TRACE)
        tracing = sweeps.Tracing(ascent.prices, length, look_ahead, tries, buffer)
        by_gain = ascent.cut_edges[stable_argsort(-ascent.gain_by_cut_edge())]
        pending = by_gain[: len(by_gain) // 2 + 1]

        found = []
        while len(pending) and ascent.budget.left():
            count, edges_done, visits = meetings.pack_meetings(
                ascent.layout, self._searches, pending, self._wanted, tracing
            )
            found.append(buffer.copy_first(count))
            pending = pending[edges_done:]
            ascent.budget.spend(visits * self._work_per_visit)
        return found


@kernel
def _shift_amounts(cycles: Cycles, prices: Array) -> None:
    """Move each cycle's amount towards where its price is 1.

    Indices are cast to unsigned, which spares Numba's check for negative ones.
    """
    for cycle in range(len(cycles.amount)):
        start = np.uint64(cycles.ptr[cycle])
        end = np.uint64(cycles.ptr[cycle + 1])
        shortfall = 1.0
        curvature = 0.0
        for entry in range(start, end):
            edge = np.uint32(cycles.edge[entry])
            shortfall -= max(0.0, prices[edge, PRICE])
            curvature += prices[edge, PENALTY]
        change = max(_OVERSHOOT * shortfall / curvature, -cycles.amount[cycle])
        if change:
            cycles.amount[cycle] += change
            for entry in range(start, end):
                edge = np.uint32(cycles.edge[entry])
                prices[edge, PRICE] += change * prices[edge, PENALTY]


@kernel
def _update_multipliers(prices: Array, multiplier: Array, penalty_growth: float) -> None:
    """A price is the multiplier plus a charge for the overload. Make it the new multiplier."""
    for edge in range(len(multiplier)):
        charge = prices[edge, PRICE] - multiplier[edge]
        multiplier[edge] = min(1.0, max(0.0, prices[edge, PRICE]))
        prices[edge, PRICE] = multiplier[edge] + penalty_growth * charge
        prices[edge, PENALTY] *= penalty_growth
