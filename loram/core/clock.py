"""The time limit of one solve, and the threads that share it."""

import contextvars
import copy
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from time import monotonic
from typing import TypeVar

T = TypeVar("T")
Outcome = TypeVar("Outcome")

_OVERTIME = 5.0  # seconds


class Clock:
    """Tells optional work when to stop, and remembers whether it did."""

    def __init__(self, seconds: float | None = None, threads: int = 1) -> None:
        self._deadline = math.inf if seconds is None else monotonic() + seconds
        self.stopped_early = False
        self._idle = threading.Semaphore(threads - 1) if threads > 1 else None
        self._failures: list[BaseException] = []

    def expired(self) -> bool:
        """Ask only where a yes cuts work short. Once any thread has failed, the others end here."""
        if self._failures:
            raise self._failures[0]
        if monotonic() >= self._deadline:
            self.stopped_early = True
        return self.stopped_early

    @contextmanager
    def overtime(self) -> Iterator["Clock"]:
        """A clock for work that should finish even after the limit: it runs a little longer."""
        longer = copy.copy(self)
        longer._deadline, longer.stopped_early = max(self._deadline, monotonic()) + _OVERTIME, False
        yield longer
        self.stopped_early |= longer.stopped_early

    def aside(self, task: Callable[[], Outcome]) -> Outcome:
        """``task`` on a thread of its own, so that this one hears Ctrl-C during a long step.

        The task then ends when it next asks for the time.
        """
        outcome, context = Future[Outcome](), contextvars.copy_context()

        def work() -> None:
            try:
                outcome.set_result(context.run(task))
            except BaseException as error:
                outcome.set_exception(error)

        try:
            threading.Thread(target=work, daemon=True).start()
            while not wait([outcome], 0.1).done:  # a signal to another thread wakes no wait
                pass
            return outcome.result()
        except BaseException as error:
            self._failures.append(error)
            raise

    def map(self, task: Callable[[T], Outcome], items: Sequence[T]) -> list[Outcome]:
        """``task`` of each item, on as many threads as are idle. Calls may be nested.

        No task may change what another reads, so that the outcome is the same on any number.
        """
        if (idle := self._idle) is None or len(items) < 2:
            return [task(item) for item in items]
        outcomes: dict[int, Outcome] = {}
        todo, helpers = iter(range(len(items))), list[threading.Thread]()

        def work(lead: bool) -> None:
            try:
                for i in todo:
                    while lead and i + len(helpers) + 1 < len(items) and idle.acquire(False):
                        helpers.append(threading.Thread(target=work, args=(False,), daemon=True))
                        helpers[-1].start()
                    if not self._failures:
                        outcomes[i] = task(items[i])
            except BaseException as error:
                self._failures.append(error)
            finally:
                idle.release()  # the lead too, as from now on it only waits

        try:
            work(True)
            for helper in helpers:
                helper.join()
            idle.acquire()
        except BaseException as error:  # Ctrl-C
            self._failures.append(error)
        if self._failures:
            raise self._failures[0]
        return [outcomes[i] for i in range(len(items))]
