"""Solve a component exactly: branch on edges, over a relaxation whose cycles are added lazily.

Solve the relaxation, add the cycles that its cut falls short on, and repeat. If the cut is then
fractional, split the search on one edge: it is either cut or kept. A branch ends when its bound
shows that it holds no better order. The least bound of the branches that are left holds for all.

Adding cycles lazily follows Baharev, Schichl, Neumaier and Achterberg, "An exact method for the
minimum feedback arc set problem" (2021). HiGHS's own integer solver restarts whenever a cycle is
added, and its proofs hold only to its tolerances. So here it only supplies the cycles' amounts, and
``dual_bound`` turns them into the proof.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import backward, is_acyclic, subgraph
from loram.search.bounds.cycles import Cycles
from loram.search.bounds.shortest_cycles import find_short_cycles, new_workspace
from loram.search.exact.relaxation import Relaxation
from loram.search.orders.incumbent import Incumbent

# An edge's cut that is this close to 0 or 1 counts as integral.
_INTEGRALITY_TOLERANCE = 1e-6
# A cycle is added if less than this is cut from it.
_MAX_VIOLATED_LENGTH = 0.9999
# Passes over the backward edges between two solves. Each cycle found lengthens its edges by the
# toll, so that the next pass finds others. More cycles at once mean fewer but larger solves.
_SEPARATION_PASSES = 3
_TOLL = 0.05


class Branch(NamedTuple):
    """The orders that keep some edges and cut some others. The least branch is searched next."""

    level: float = 0.0  # infinite if it could be neither ruled out nor split
    height: int = 0  # minus its depth
    kept: tuple[int, ...] = ()
    cut: tuple[int, ...] = ()
    bound: float = 0.0


def branch_and_cut(
    best: Incumbent, cycles: Cycles, work: float, clock: Clock, tree: list[Branch] | None = None
) -> None:
    """Improve ``best`` and its bound until they meet or the work is spent."""
    with Relaxation(best.graph.m, clock) as relaxation:
        relaxation.set_costs(best.cost, best.value)
        relaxation.add_cycles(cycles)
        BranchAndCut(best, relaxation, must_keep=np.zeros(best.graph.m, bool)).run(work, tree)


class BranchAndCut:
    """A search among the orders that keep the edges flagged in ``must_keep``.

    The relaxation may have served other searches on the same graph, whose cycles still hold.
    """

    def __init__(self, best: Incumbent, relaxation: Relaxation, must_keep: Array) -> None:
        self._must_keep = must_keep
        self._best = best
        self._graph = best.graph
        self._relaxation = relaxation
        self._space = new_workspace(best.graph)

    def run(self, work: float, tree: list[Branch] | None = None) -> None:
        """Improve ``best`` and its bound until they meet, or the work or the time is spent.

        The search goes depth first, which proves soonest. A ``tree`` is a heap of the open branches
        that lasts from call to call. There the least bounds go first, so the bound keeps rising.
        """
        best = self._best
        self._relaxation.work_left = work
        open_branches = [Branch(bound=best.bound)] if tree is None else tree
        abandoned = [branch.bound for branch in open_branches if math.isinf(branch.level)]
        while open_branches and not self._relaxation.is_spent:
            if math.isinf(open_branches[0].level):
                break
            branch = heapq.heappop(open_branches)
            if branch.level > best.bound:
                best.raise_bound(min(best.value, branch.level, *abandoned))
            bound, cut = self._solve_branch(branch)
            if best.rules_out(bound):
                continue

            level = 0.0 if tree is None else best.round_up(bound)
            branch = branch._replace(level=level, bound=bound)
            edge = None if cut is None else self._choose_fractional_edge(cut)
            if edge is not None:
                child = branch._replace(height=branch.height - 1)
                heapq.heappush(open_branches, child._replace(kept=(*branch.kept, edge)))
                heapq.heappush(open_branches, child._replace(cut=(*branch.cut, edge)))
            elif self._relaxation.is_spent:
                heapq.heappush(open_branches, branch)
            else:
                abandoned.append(bound)
                heapq.heappush(open_branches, branch._replace(level=math.inf))

        best.raise_bound(min([best.value, *(branch.bound for branch in open_branches)]))

    def _solve_branch(self, branch: Branch) -> tuple[float, Array | None]:
        """A branch's bound, and its relaxation's cut if that was solved to the end."""
        best = self._best
        low = np.zeros(self._graph.m)
        high = np.where(self._must_keep, 0.0, 1.0)
        low[list(branch.cut)] = 1
        high[list(branch.kept)] = 0
        if not is_acyclic(subgraph(self._graph, high == 0)):
            return math.inf, None
        self._relaxation.set_limits(low, high)

        bound = branch.bound
        while not best.rules_out(bound):
            solution = self._relaxation.solve()
            if solution is None:
                break
            new_bound = dual_bound(solution.packing, best.cost, low, high)
            if best.rules_out(new_bound):
                return new_bound, None
            if new_bound > bound:
                bound = new_bound
                # Dropping cycles only after progress cannot go round in circles.
                self._relaxation.drop_slack_cycles(solution.cut)
            if not self._add_violated_cycles(solution.cut):
                best.offer_rounded(solution.cut, math.inf, Clock())
                return bound, solution.cut
        return bound, None

    def _add_violated_cycles(self, cut: Array) -> bool:
        """Add cycles that the cut falls short on, and say whether there were any."""
        relaxation = self._relaxation
        # Every cycle has a backward edge, so it is enough to look through those.
        backward_edges = np.flatnonzero(backward(self._graph, self._best.position))
        length = cut.copy()
        count_at_start = relaxation.cycles.size
        for _ in range(_SEPARATION_PASSES):
            count_before_pass = relaxation.cycles.size
            pending = backward_edges
            while len(pending) and not relaxation.is_spent:
                found = find_short_cycles(
                    self._graph, self._space, pending, length, _MAX_VIOLATED_LENGTH, _TOLL
                )
                relaxation.add_cycles(found.cycles)
                relaxation.work_left -= found.work
                pending = pending[found.edges_done :]
            if relaxation.cycles.size == count_before_pass:
                break
        return relaxation.cycles.size > count_at_start

    def _choose_fractional_edge(self, cut: Array) -> int | None:
        """The edge to branch on, or None if the cut is integral.

        Fixing an expensive edge that lies on many cycles moves the bound most.
        """
        fraction = np.minimum(cut, 1 - cut)
        if fraction.max() < _INTEGRALITY_TOLERANCE:
            return None
        cycles_through = np.bincount(self._relaxation.cycles.edge, minlength=self._graph.m)
        importance = self._best.cost * np.sqrt(1 + cycles_through)
        score = np.where(fraction < _INTEGRALITY_TOLERANCE, 0, fraction * importance)
        return int(np.argmax(score))


def dual_bound(cycles: Cycles, cost: Array, low: Array, high: Array) -> float:
    """A bound on cuts between ``low`` and ``high``, valid for any amounts that are not negative.

    Overloaded edges are charged for, so the bound does not rest on any solver's tolerances.
    """
    reduced_cost = cost - cycles.load(len(cost))
    cheapest_cut = np.where(reduced_cost > 0, low, high)
    return float(cycles.amount.sum() + (reduced_cost * cheapest_cut).sum())
