"""The time limit."""

import math
from time import monotonic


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
