"""The best packing that an ascent has passed. Its amounts may overload edges, so it is repaired."""

import numpy as np

from loram.core.array import Array
from loram.core.kernel import kernel
from loram.search.bounds.cycles import Cycles, no_cycles


class BestPacking:
    """The best feasible packing over the rounds of an ascent, and how its total has risen."""

    def __init__(self) -> None:
        self.cycles = no_cycles()
        self.total = 0.0
        self._earlier_totals: list[float] = []

    @property
    def rounds(self) -> int:
        return len(self._earlier_totals)

    def record_round(self, cycles: Cycles, cost: Array) -> None:
        """Repair a copy of the round's packing, and keep it if it is the best."""
        self._earlier_totals.append(self.total)
        repaired = cycles._replace(amount=cycles.amount.copy())
        _repair(repaired, cost - cycles.load(len(cost)))
        total = repaired.amount.sum()
        if total > self.total:
            self.cycles = repaired
            self.total = total

    def has_stalled(self, rounds: int, min_progress: float, target: float) -> bool:
        """Whether the last ``rounds`` gained less than a share of what is left to ``target``."""
        if self.rounds < rounds:
            return False
        return self.total - self._earlier_totals[-rounds] < min_progress * (target - self.total)


@kernel
def _repair(cycles: Cycles, slack: Array) -> None:
    """Lower amounts until no edge is overloaded, then raise each until its cycle has a full edge.

    ``slack`` is each edge's cost less its load.
    """
    for max_change in (0.0, np.inf):
        for cycle in range(len(cycles.amount)):
            start = cycles.ptr[cycle]
            end = cycles.ptr[cycle + 1]
            change = max_change
            for entry in range(start, end):
                change = min(change, slack[cycles.edge[entry]])
            change = max(change, -cycles.amount[cycle])
            cycles.amount[cycle] += change
            for entry in range(start, end):
                slack[cycles.edge[entry]] -= change
