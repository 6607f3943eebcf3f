"""The time limit."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

_OVERTIME = 5.0  # seconds


class Clock:
    """Tells optional work when to stop, and remembers whether it did."""

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = math.inf if seconds is None else monotonic() + seconds
        self.stopped_early = False

    def expired(self) -> bool:
        """Ask only where a yes cuts work short."""
        if monotonic() >= self._deadline:
            self.stopped_early = True
        return self.stopped_early

    @contextmanager
    def overtime(self) -> Iterator["Clock"]:
        """A clock for work that should finish even after the limit: it runs a little longer."""
        longer = Clock(max(self._deadline - monotonic(), 0) + _OVERTIME)
        yield longer
        self.stopped_early |= longer.stopped_early
