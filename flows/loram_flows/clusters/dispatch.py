"""Run batches on the cluster, and find the one graph that kills its worker."""

import contextlib
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import NamedTuple, TypeVar

from distributed import Future, KilledWorker

from loram import LoramError
from loram.internal import described
from loram_flows.clusters.cluster import WORKER_WAIT, Cluster
from loram_flows.clusters.remote import caller, packed
from loram_flows.errors import ClusterError
from loram_storage.pipeline import Found

T = TypeVar("T")

FATAL = "its worker died each time, probably for lack of memory; the next run tries it again"
_PIECES = 8  # that a killed batch is split into
_TRIES_ALONE = 2


class _Batch(NamedTuple):
    graphs: list[Found]
    tries_alone: int = 0


def dispatch(
    cluster: Cluster,
    task: partial[T],
    batches: list[list[Found]],
) -> Iterator[tuple[list[Found], T | None]]:
    """Each batch with its outcome, as they finish. None is for one graph that kills any worker.

    A killed batch is split. A single graph may only have shared a worker with the culprit, so it
    is tried again at the end, while nothing else runs.
    """
    waiting, suspects = deque(map(_Batch, batches)), deque[_Batch]()
    running: dict[Future, _Batch] = {}
    call, news, staffed = caller(), threading.Event(), time.monotonic()

    def submit(batch: _Batch) -> None:
        key, payload = f"{task.func.__name__}-{uuid.uuid4().hex}", packed(task, batch.graphs)
        future = cluster.client.submit(call, payload, key=key)
        future.add_done_callback(lambda _: news.set())
        running[future] = batch

    while waiting or suspects or running:
        with _clear_errors():
            for _ in range(min(len(waiting), cluster.capacity() - len(running))):
                submit(waiting.popleft())
            if not running:
                submit(suspects.popleft())
            news.wait(timeout=2)
            news.clear()
            finished = [future for future in running if future.done()]
            if finished or cluster.threads():
                staffed = time.monotonic()
        if time.monotonic() - staffed > WORKER_WAIT:
            raise ClusterError(f"the cluster has had no worker for {WORKER_WAIT} seconds")

        for future in finished:
            graphs, tries = running.pop(future)
            with _clear_errors():
                try:
                    outcome = future.result()
                except (KilledWorker, MemoryError):
                    outcome = None
                future.release()  # or the scheduler would compute it again when its worker dies
            if outcome is not None or tries == _TRIES_ALONE:
                yield graphs, outcome
            elif len(graphs) == 1:
                suspects.append(_Batch(graphs, tries + 1))
            else:
                size = -(-len(graphs) // _PIECES)
                waiting.extend(_Batch(graphs[i : i + size]) for i in range(0, len(graphs), size))


@contextlib.contextmanager
def _clear_errors() -> Iterator[None]:
    try:
        yield
    except LoramError:
        raise
    except (OSError, RuntimeError, CancelledError) as error:
        raise ClusterError(
            f"the Dask cluster failed: {described(error)}; finished batches are kept"
        ) from None
