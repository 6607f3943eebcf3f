"""Run batches on the cluster, and find the one graph that kills its worker."""

import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar

from distributed import Future, KilledWorker

from loram_flows.clusters.cluster import LOST, WORKER_WAIT, Cluster
from loram_flows.clusters.remote import caller, packed
from loram_flows.errors import ClusterError

T = TypeVar("T")

FATAL = "its worker died each time, probably for lack of memory; the next run tries it again"
_PIECES = 8  # that a killed batch is split into
_TRIES_ALONE = 2
_DISMISSALS = 20


class _Batch(NamedTuple):
    graphs: Any
    tries_alone: int = 0
    dismissals: int = 0


def dispatch(
    cluster: Cluster,
    task: partial[T],
    batches: list[Any],
    payload: Callable[[Any], Any] = lambda batch: batch,
) -> Iterator[tuple[Any, T | None]]:
    """Each batch with its outcome, as they finish. None is for one graph that kills any worker.

    A batch is any sequence, and ``payload`` makes of it what the task takes.
    A killed batch is split. A single graph may only have shared a worker with the culprit, so it
    is tried again at the end, while nothing else runs. A batch whose worker was dismissed, or whose
    cluster was lost, is merely submitted again.
    """
    waiting, suspects = deque(map(_Batch, batches)), deque[_Batch]()
    running: dict[Future, _Batch] = {}
    call, news, staffed = caller(), threading.Event(), time.monotonic()

    def submit(queue: deque[_Batch]) -> None:
        key = f"{task.func.__name__}-{uuid.uuid4().hex}"
        future = cluster.client.submit(call, packed(task, payload(queue[0].graphs)), key=key)
        running[future] = queue.popleft()
        future.add_done_callback(lambda _: news.set())

    def settle(future: Future) -> Iterator[tuple[Any, T | None]]:
        outcome, dismissed = None, False
        try:
            outcome = future.result()
        except KilledWorker as death:
            dismissed = cluster.was_dismissed(death.last_worker.address)
        except MemoryError:
            pass
        future.release()  # or the scheduler would compute it again when its worker dies
        graphs, tries, dismissals = batch = running.pop(future)
        if dismissed and dismissals == _DISMISSALS:
            raise ClusterError(
                f"{_DISMISSALS} workers in turn were shut down under one batch, so the cluster "
                "never lets it finish; finished batches are kept"
            )
        if dismissed:
            (suspects if tries else waiting).appendleft(batch._replace(dismissals=dismissals + 1))
        elif outcome is not None or tries == _TRIES_ALONE:
            yield graphs, outcome
        elif len(graphs) == 1:
            suspects.append(_Batch(graphs, tries + 1))
        else:
            size = -(-len(graphs) // _PIECES)
            waiting.extend(_Batch(graphs[i : i + size]) for i in range(0, len(graphs), size))

    while waiting or suspects or running:
        try:
            for _ in range(min(len(waiting), cluster.room() - len(running))):
                submit(waiting)
            if not running:
                cluster.narrow(suspects[0].tries_alone == _TRIES_ALONE)
                submit(suspects)
            news.wait(timeout=2)
            news.clear()
            finished = [future for future in running if future.done()]
            if finished or cluster.threads():
                staffed = time.monotonic()
            for future in finished:
                yield from settle(future)
        except LOST as error:
            cluster.recover(error)
            for batch in running.values():
                (suspects if batch.tries_alone else waiting).appendleft(batch)
            running.clear()
            staffed = time.monotonic()
        if time.monotonic() - staffed > WORKER_WAIT:
            raise ClusterError(f"the cluster has had no worker for {WORKER_WAIT} seconds")
    cluster.narrow(False)
