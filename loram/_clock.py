"""The time limit."""

import math
import time


class Clock:
    """Tells optional work when to stop, and remembers whether it did."""

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        self.stopped_early = False

    def expired(self) -> bool:
        """Ask only where a yes cuts work short."""
        if time.monotonic() >= self._deadline:
            self.stopped_early = True
        return self.stopped_early
