"""Run batches on the cluster, and find the one graph that kills its worker.

A batch whose worker died is split, and the pieces run again. A piece of a single graph may only
have shared its worker with the culprit, so it is tried again at the end, while nothing else runs.
A batch whose worker was dismissed, or whose cluster was lost, is merely submitted again.
"""

import logging
import math
import queue
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

from distributed import Future, KilledWorker

from loram import LoramError
from loram_flows.clusters.cluster import Cluster
from loram_flows.clusters.connecting import SchedulerLost
from loram_flows.errors import ClusterError

logger = logging.getLogger(__name__)

T = TypeVar("T")
Smaller = Callable[[Any], list[Any]]

# The error of a graph that kills any worker.
FATAL = "its worker died each time, probably for lack of memory; the next run tries it again"

# Into how many pieces a killed batch is split. More pieces find the culprit in fewer deaths.
_PIECES = 8
# How often a single graph runs alone before it is given up.
_TRIES_ALONE = 2
# After so many workers were shut down under one batch, the cluster is to blame.
_MAX_DISMISSALS = 20
# While no batch finishes, the cluster's workers are counted this often.
_POLL_SECONDS = 2


@dataclass(frozen=True)
class _Batch:
    graphs: Any
    tries_alone: int = 0
    dismissals: int = 0


def in_parts(batch: Any) -> list[Any]:
    """A few slices of anything that has a length, or none if it cannot be divided."""
    size = math.ceil(len(batch) / _PIECES)
    if len(batch) <= 1:
        return []
    return [batch[first : first + size] for first in range(0, len(batch), size)]


def dispatch(
    cluster: Cluster, task: partial[T], batches: Iterable[Any], smaller: Smaller = in_parts
) -> "Dispatcher[T]":
    """Run ``task(batch)`` for each batch, as the result is iterated.

    The iteration gives each batch with its outcome, as they finish. A batch whose worker died
    gives way to the ``smaller`` ones. The outcome is None for one that has none, and that kills
    any worker.
    """
    return Dispatcher(cluster, task, batches, smaller)


class Dispatcher(Generic[T]):
    """The batches of one stage, on their way through the cluster."""

    def __init__(
        self, cluster: Cluster, task: partial[T], batches: Iterable[Any], smaller: Smaller
    ) -> None:
        self._cluster = cluster
        self._task = task
        self._smaller = smaller
        self._waiting: deque[_Batch] = deque(map(_Batch, batches))
        self._suspects: deque[_Batch] = deque()  # single graphs whose worker died
        self._running: dict[Future, _Batch] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._submitted = 0

    def add_first(self, batches: Sequence[Any]) -> None:
        """Queue some batches before all that are waiting, during the iteration too."""
        self._waiting.extendleft(map(_Batch, reversed(batches)))

    def __iter__(self) -> Iterator[tuple[Any, T | None]]:
        try:
            while self._tasks_left():
                try:
                    self._submit_more(window=self._cluster.tend(self._tasks_left()))
                    for future in self._await_finished():
                        yield from self._settle(future)
                except SchedulerLost as loss:
                    self._cluster.recover(loss)
                    for batch in self._running.values():
                        self._requeue(batch)
                    self._running.clear()
        finally:
            # On a client that stays open, the tasks would otherwise go on.
            for future in self._running:
                future.release()
        self._cluster.tend(0)
        self._cluster.use_single_worker(False)

    def _tasks_left(self) -> int:
        return len(self._waiting) + len(self._suspects) + len(self._running)

    def _submit_more(self, window: int) -> None:
        while self._waiting and len(self._running) < window:
            self._submit_next(self._waiting)
        if not self._running:
            is_last_try = self._suspects[0].tries_alone == _TRIES_ALONE
            self._cluster.use_single_worker(is_last_try)
            self._submit_next(self._suspects)

    def _submit_next(self, batches: deque[_Batch]) -> None:
        """The batch leaves its queue only once it is submitted, so a lost cluster loses none."""
        call = partial(self._task, batches[0].graphs)
        key = f"{self._task.func.__name__}-{uuid.uuid4().hex}"
        self._submitted += 1
        future = self._cluster.submit(call, key, priority=-self._submitted)
        self._running[future] = batches.popleft()
        future.add_done_callback(self._finished.put)

    def _await_finished(self) -> list[Future]:
        """The tasks that have finished, after waiting a moment for the first."""
        try:
            futures = [self._finished.get(timeout=_POLL_SECONDS)]
        except queue.Empty:
            return []
        while not self._finished.empty():
            futures.append(self._finished.get())
        # The tasks of a lost cluster report too, after their batches were queued again.
        return [future for future in futures if future in self._running]

    def _settle(self, future: Future) -> Iterator[tuple[Any, T | None]]:
        """Give the batch with its outcome if it has one now, and else queue it again."""
        value, error = self._value_or_error(future)
        was_dismissed = False
        if isinstance(error, KilledWorker):
            was_dismissed = self._cluster.was_dismissed(error.last_worker.address)
        future.release()  # or the scheduler would compute it again when its worker dies
        batch = self._running.pop(future)

        if error is None:
            yield batch.graphs, value
        elif not isinstance(error, KilledWorker | MemoryError):
            self._raise(error)
        elif was_dismissed:
            self._retry_dismissed(batch)
        elif batch.tries_alone == _TRIES_ALONE:
            yield batch.graphs, None
        else:
            self._retry_killed(batch)

    def _value_or_error(self, future: Future) -> tuple[Any, BaseException | None]:
        """Keeps a task's own error apart from an error in fetching its result."""
        with self._cluster.client():
            if future.status != "error":
                try:
                    return future.result(), None
                except KilledWorker as death:
                    # The result was lost with its worker, and so was the second attempt.
                    return None, death
            return None, future.exception().with_traceback(future.traceback())

    def _raise(self, error: BaseException) -> None:
        """End the run with a task's error, as it is and with the worker's traceback."""
        if not isinstance(error, LoramError):
            # It may come from a worker that joined late, and that has no loram or another one.
            self._cluster.refuse_unfit_workers()
        raise error

    def _retry_dismissed(self, batch: _Batch) -> None:
        if batch.dismissals == _MAX_DISMISSALS:
            raise ClusterError(
                f"{_MAX_DISMISSALS} workers in turn were shut down under one batch, so the cluster "
                "never lets it finish; finished batches are kept"
            )
        logger.info("a busy worker was dismissed; its batch runs again")
        self._requeue(replace(batch, dismissals=batch.dismissals + 1))

    def _retry_killed(self, batch: _Batch) -> None:
        parts = self._smaller(batch.graphs)
        if parts:
            logger.info("a worker died under a batch, which runs again in %d part(s)", len(parts))
            self._waiting.extend(map(_Batch, parts))
        else:
            logger.info("a worker died under a single graph, which will be tried alone")
            self._suspects.append(_Batch(batch.graphs, tries_alone=batch.tries_alone + 1))

    def _requeue(self, batch: _Batch) -> None:
        if batch.tries_alone:
            self._suspects.appendleft(batch)
        else:
            self._waiting.appendleft(batch)
