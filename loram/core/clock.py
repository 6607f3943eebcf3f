"""The time limit of one solve, its division among the stages, and the threads that share it."""

import contextlib
import contextvars
import copy
import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from typing import TypeVar

from loram.core.working_time import monotonic

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_OVERTIME_SECONDS = 5.0  # how long past the limit work that should finish may run
_POLL_SECONDS = 0.1  # a signal that another thread receives wakes no wait, so waits are short
# A stage's speed is judged once it has used this share of its time. Before that, a pause or the
# loading of a kernel would make it hurry for nothing.
_TRIAL_SHARE = 0.1

# Within `attended`: the event that the user's Ctrl-C sets.
_ctrl_c = contextvars.ContextVar[threading.Event | None]("ctrl_c", default=None)


@contextlib.contextmanager
def attended() -> Iterator[None]:
    """For a search that the user watches, and ends with Ctrl-C.

    That runs out the clocks made in the block, and a second Ctrl-C interrupts as usual.
    """
    pressed = threading.Event()
    usual_handler = signal.getsignal(signal.SIGINT)

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, usual_handler)
        pressed.set()

    with contextlib.ExitStack() as undo:
        undo.callback(_ctrl_c.reset, _ctrl_c.set(pressed))
        # Only the main thread hears signals, and one that the program ignores stays ignored.
        if threading.current_thread() is threading.main_thread() and callable(usual_handler):
            undo.callback(signal.signal, signal.SIGINT, usual_handler)
            signal.signal(signal.SIGINT, stop)
        yield


class Clock:
    """Tells optional work when to stop, and remembers whether it did.

    It also passes on the first failure of any of its threads, Ctrl-C included, to all the others.
    The clocks that ``share`` and ``overtime`` give differ from this one only in their deadline.
    """

    def __init__(self, seconds: float | None = None, threads: int = 1) -> None:
        self._start = monotonic()
        self._deadline = math.inf if seconds is None else self._start + seconds
        self._idle_threads = threading.Semaphore(threads - 1) if threads > 1 else None
        self._failures: list[BaseException] = []
        self._stopped_early = threading.Event()
        self._ctrl_c = _ctrl_c.get()
        self.threads = threads
        self.is_attended = self._ctrl_c is not None

    @property
    def stopped_early(self) -> bool:
        """Whether the limit has cut short any stage of the solve."""
        return self._stopped_early.is_set()

    def cut_short(self) -> None:
        """Take note that a stage does less than it would without the limit."""
        self._stopped_early.set()

    def seconds_gone(self) -> float:
        """The time since the solve began."""
        return monotonic() - self._start

    def seconds_left(self) -> float:
        """The time to the deadline, which is infinite without a limit."""
        if self._ctrl_c is not None and self._ctrl_c.is_set():
            return 0.0
        return max(0.0, self._deadline - monotonic())

    def expired(self) -> bool:
        """Ask only where a yes cuts work short. Once any thread has failed, the others end here."""
        if self._failures:
            raise self._failures[0]
        if self.seconds_left() > 0:
            return False
        self.cut_short()
        return True

    def lacks(self, seconds: float) -> bool:
        """``expired`` for a step that would be of no use with less than so much time."""
        return self._ending_at(self._deadline - seconds).expired()

    def share(self, share: float) -> "Clock":
        """A clock for a stage that starts now, and may take this share of the time that is left.

        What the stage does not use goes to the later ones.
        """
        if math.isinf(self._deadline):
            return self
        return self._ending_at(self._deadline - (1 - share) * self.seconds_left())

    def overtime(self) -> "Clock":
        """A clock for work that should finish even after the limit: it runs a little longer."""
        other = self._ending_at(monotonic() + self.seconds_left() + _OVERTIME_SECONDS)
        other._ctrl_c = None
        return other

    def lasting(self, seconds: float) -> "Clock":
        """A clock for one of many rounds. That it runs out does not count as stopping early."""
        other = self._ending_at(min(self._deadline, monotonic() + seconds))
        other._stopped_early = threading.Event()
        return other

    def _ending_at(self, deadline: float) -> "Clock":
        other = copy.copy(self)
        other._deadline = deadline
        return other

    def run_interruptibly(self, task: Callable[[], Outcome]) -> Outcome:
        """Run ``task`` on a thread of its own, so that this one hears Ctrl-C during a long step.

        After Ctrl-C, the task ends when it next calls ``expired``.
        """
        outcome = Future[Outcome]()
        context = contextvars.copy_context()

        def work() -> None:
            try:
                outcome.set_result(context.run(task))
            except BaseException as error:  # raised again below, with its traceback
                outcome.set_exception(error)

        try:
            threading.Thread(target=work, daemon=True).start()
            while not outcome.done():
                wait([outcome], _POLL_SECONDS)
            return outcome.result()
        except BaseException as error:
            self._failures.append(error)
            raise

    def map(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """``task`` of each item, on as many threads as are idle. Calls may be nested.

        No task may change what another reads, if the outcome is to be the same on any number.

        The calling thread works through the items, and before each one starts a helper for every
        thread that has become idle. A pool would not do, since a nested call could wait for ever on
        threads that wait for it.
        """
        idle = self._idle_threads
        if idle is None or len(items) < 2:
            return [task(item) for item in items]
        unclaimed = iter(range(len(items)))  # shared: each index goes to one thread
        outcomes: dict[int, Outcome] = {}
        helpers: list[threading.Thread] = []

        def work(is_caller: bool) -> None:
            try:
                for index in unclaimed:
                    wanted = len(items) - index - 1 if is_caller else 0
                    while len(helpers) < wanted and idle.acquire(blocking=False):
                        helpers.append(threading.Thread(target=work, args=(False,), daemon=True))
                        helpers[-1].start()
                    if not self._failures:
                        outcomes[index] = task(items[index])
            except BaseException as error:  # raised again below, with its traceback
                self._failures.append(error)
            finally:
                idle.release()

        try:
            work(is_caller=True)
            for helper in helpers:
                helper.join()
            idle.acquire()  # the caller lent its place while it waited
        except BaseException as error:  # Ctrl-C during the wait
            self._failures.append(error)
        if self._failures:
            raise self._failures[0]
        return [outcomes[index] for index in range(len(items))]


class Budget:
    """The work that a stage may still do: its allowance, or as much as it has time for.

    Work that is merely stopped at a deadline may be worth nothing, as is a cooling that is still
    hot. With a budget, a stage learns early that time is short, and fits its plan to it.
    """

    def __init__(self, work: float, clock: Clock) -> None:
        self._allowance = work
        self.spent = 0.0
        self._clock = clock
        self._seconds = clock.seconds_left()

    def spend(self, work: float) -> None:
        self.spent += work

    def left(self) -> float:
        """The work that is left, if the stage goes on at its speed so far."""
        allowed = self._allowance - self.spent
        if allowed <= 0 or self._clock.expired():
            return 0.0
        seconds_left = self._clock.seconds_left()
        if not self.spent or seconds_left >= (1 - _TRIAL_SHARE) * self._seconds:
            return allowed
        affordable = self.spent * seconds_left / (self._seconds - seconds_left)
        if affordable >= allowed:
            return allowed
        self._clock.cut_short()
        return affordable
