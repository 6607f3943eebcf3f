"""The Dask cluster of a run: opened when first needed, and checked before it gets work."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Client, Future

from loram.internal import described
from loram_flows.clusters import kubernetes, local, worker_logs
from loram_flows.clusters.connecting import SchedulerLost, connected, noticing_loss
from loram_flows.clusters.from_file import created_cluster, read_cluster_file
from loram_flows.clusters.remote import call_pickled, own_software, pickled_checks, pickled_task
from loram_flows.clusters.spec import ClusterSpec
from loram_flows.clusters.waiting import HOW_TO_WAIT_LONGER, wait_limit
from loram_flows.errors import ClusterError

logger = logging.getLogger(__name__)

# How often a run creates a Kubernetes cluster anew after losing one.
_MAX_RENEWALS = 3
# An adaptive cluster sizes itself by the tasks that its scheduler holds, so a cluster that may
# grow is given this many tasks beyond its threads. More would only cost the scheduler memory.
_BACKLOG = 2000


class Cluster:
    """Closes only what it opened, and opens it again when it is next used.

    Parameters
    ----------
    spec
        Which cluster.
    check_access
        Runs once on each worker, and raises if the worker cannot reach the run's stores.
    """

    def __init__(self, spec: ClusterSpec, check_access: Callable[[], object]) -> None:
        self._spec = spec.within_task()
        self._checks = pickled_checks(check_access)
        self._opened = contextlib.ExitStack()
        self._client: Client | None = None
        self._kubernetes: kubernetes.RunningCluster | None = None
        self._planned_workers = 0  # how many the spec allows, where it says
        self._empty_since: float | None = None
        self._renewals = 0
        self._single_worker = False
        self.warnings: list[str] = []

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *error: Any) -> None:
        self._client = None
        self._kubernetes = None
        self._empty_since = None
        self._opened.__exit__(*error)

    def capacity(self) -> int:
        """For how many tasks at a time the work should be cut, counting workers yet to come."""
        while True:
            try:
                return max(self.threads(), self._planned_workers, 1)
            except SchedulerLost as loss:
                self.recover(loss)

    def threads(self) -> int:
        """How many tasks the workers that have joined can run at once."""
        with self.client() as client:
            threads_by_worker = client.nthreads(callback_timeout=_answer_seconds())
        return sum(threads_by_worker.values())

    def tend(self, tasks_left: int) -> int:
        """Hear how many tasks are waiting or running. Returns how many to keep submitted.

        Raises once there have been tasks and no worker for too long.
        """
        if self._kubernetes is not None:
            self._kubernetes.tend(tasks_left)
        if not tasks_left:
            return 0
        limit = wait_limit()
        threads = self.threads()
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            logger.info("waiting for a worker to join the cluster")
            self._empty_since = time.monotonic()
        elif time.monotonic() - self._empty_since > limit:
            cause = f" ({self._kubernetes.obstacles})" if self._kubernetes else ""
            raise ClusterError(
                f"the cluster has had no worker for {limit:g} seconds{cause}; {HOW_TO_WAIT_LONGER}"
            )
        # Locally no task waits behind a long one, or dies with a worker that never began it.
        return max(threads, 1) if self._spec.is_local else threads + _BACKLOG

    @contextlib.contextmanager
    def client(self) -> Iterator[Client]:
        """The client, for a block that raises ``SchedulerLost`` if the scheduler is gone."""
        if self._client is None:
            self._client = self._open()
            with noticing_loss(self._client):
                worker_logs.subscribe(self._client)
            self.refuse_unfit_workers()
        with noticing_loss(self._client):
            yield self._client

    def submit(self, task: Callable[[], Any], key: str, priority: int) -> Future:
        """Have a worker run the task, once that worker has passed its checks."""
        call = pickled_task(self._checks, task)
        with self.client() as client:
            return client.submit(call_pickled, call, key=key, priority=priority)

    def refuse_unfit_workers(self) -> None:
        """Raise if a worker that has joined has other software, or cannot reach the stores."""
        with self.client() as client:
            # The checks import loram and read from the stores. On a thread, they do not hold up
            # the worker's heartbeat.
            answers = client.run(asyncio.to_thread, call_pickled, self._checks, on_error="return")
        for worker, answer in sorted(answers.items()):
            if answer is None or isinstance(answer, OSError):  # it is fit, or it has just left
                continue
            if isinstance(answer, BaseException):
                answer = f"it cannot run loram ({described(answer)}); it needs {own_software()}"
            raise ClusterError(f"Dask worker {worker}: {answer}")

    def was_dismissed(self, worker: str) -> bool:
        """Whether a worker left because it was told to, as in a scale-down, and did not die."""
        with self.client() as client:
            events = client.sync(
                client.scheduler.events, topic=worker, callback_timeout=_answer_seconds()
            )
        actions = [event.get("action") for _, event in events if isinstance(event, dict)]
        return "closing-worker" in actions

    def use_single_worker(self, single: bool) -> None:
        """Choose whether a local cluster has just one worker, with all the memory to itself."""
        if not self._spec.is_local or single == self._single_worker:
            return
        self._single_worker = single
        if local.worker_count(self._spec.workers) > 1:
            self.release()

    def recover(self, loss: SchedulerLost) -> None:
        """Give up a lost cluster. Only one that the run made on Kubernetes is made anew."""
        if self._spec.kubernetes is None or self._renewals == _MAX_RENEWALS:
            scheduler = self._spec.scheduler
            place = f" at {scheduler}" if isinstance(scheduler, str) else ""
            raise ClusterError(
                f"the Dask cluster{place} failed: {loss}; finished batches are kept"
            ) from loss.__cause__
        logger.warning("the Dask cluster was lost (%s); creating another", loss)
        self._renewals += 1
        self.release()

    def release(self) -> None:
        """Close the cluster. A failure is only a warning, since the finished work still counts."""
        try:
            self.__exit__(None, None, None)
        except ClusterError as error:
            self.warnings.append(str(error))

    def _open(self) -> Client:
        """Connect, and do not wait for workers: an adaptive cluster starts none without tasks."""
        spec = self._spec
        enter = self._opened.enter_context
        if isinstance(spec.scheduler, Client):
            return spec.scheduler
        if spec.scheduler is not None:
            return enter(connected(spec.scheduler))
        if spec.cluster is not None:
            file = read_cluster_file(spec.cluster)
            self._planned_workers = file.planned_workers
            cluster = enter(created_cluster(file))
            return enter(connected(cluster))
        if spec.kubernetes is not None:
            manifest = kubernetes.read_spec(spec.kubernetes)
            self._planned_workers = manifest.maximum
            self._kubernetes = enter(kubernetes.cluster(manifest))
            return enter(connected(self._kubernetes.address))
        workers = 1 if self._single_worker else spec.workers
        cluster = enter(local.local_cluster(workers))
        return enter(connected(cluster))


def _answer_seconds() -> float:
    """How long to wait for the scheduler. Dask's own timeout should come first."""
    return 2 * parse_timedelta(dask.config.get("distributed.comm.timeouts.tcp"))
