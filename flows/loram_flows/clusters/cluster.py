"""The Dask cluster of a run: started when first needed, and checked before it gets work."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask
import psutil
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

from loram import InputError
from loram._settings import whole
from loram_flows import _kubernetes
from loram_flows._errors import ClusterError
from loram_flows._remote import caller
from loram_storage._errors import described
from loram_storage._location import refuse_credentials

WORKER_WAIT = 600  # seconds without any worker after which a run gives up

_LOCAL = {
    # The first death comes straight back to us, and we find the graph that caused it.
    "distributed.scheduler.allowed-failures": 0,
    # LocalCluster drops a worker for good if it is down this long after any of its deaths.
    "distributed.deploy.lost-worker-timeout": "10000h",
    # Workers hold no Dask data to spill, and one that pauses would never resume.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # It only times the event loop, and at Dask's 20 ms it takes 2% of a core in each process.
    "distributed.admin.tick.interval": "500ms",
    "distributed.nanny.pre-spawn-environ.OMP_NUM_THREADS": 1,
    "distributed.nanny.pre-spawn-environ.OPENBLAS_NUM_THREADS": 1,
    "distributed.nanny.pre-spawn-environ.MKL_NUM_THREADS": 1,
    # Dask's setting returns memory to the system at every free, which slows small graphs down.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**26,
}


@dataclass(frozen=True)
class Venue:
    """Where to compute. With none of the three, a local cluster with a worker for each core."""

    workers: int | None = None
    scheduler: str | None = None
    kubernetes: str | None = None

    def __post_init__(self) -> None:
        if sum(choice is not None for choice in vars(self).values()) > 1:
            raise InputError("give at most one of workers, scheduler and kubernetes")
        if self.workers is not None:
            whole("workers", self.workers, 1, 4096)
        if self.scheduler is not None:
            refuse_credentials(self.scheduler)
        if self.kubernetes is not None:
            _kubernetes.read_spec(self.kubernetes)


class Cluster:
    """Closes only what it opened."""

    def __init__(self, venue: Venue, check: bytes, cleanup: contextlib.ExitStack) -> None:
        self._venue, self._check, self._cleanup = venue, check, cleanup
        self._client: Client | None = None
        self._ceiling = 0

    @property
    def client(self) -> Client:
        if self._client is None:
            self._client = self._connect()
            _check_workers(self._client, self._check)
        return self._client

    def threads(self) -> int:
        return sum(self.client.nthreads().values())

    def capacity(self) -> int:
        """How many tasks to keep submitted. An adaptive cluster grows only if tasks are waiting."""
        return max(self.threads(), 2 * self._ceiling, 1)

    def _connect(self) -> Client:
        venue, enter = self._venue, self._cleanup.enter_context
        if venue.kubernetes is not None:
            spec = _kubernetes.read_spec(venue.kubernetes)
            address, self._ceiling = enter(_kubernetes.cluster(spec)), spec.maximum
        else:
            address = venue.scheduler or enter(local_cluster(venue.workers))
        try:
            patience = {"timeout": WORKER_WAIT} if venue.kubernetes else {}
            client = Client(address, set_as_default=False, **patience)
        except (OSError, ValueError, RuntimeError) as error:
            raise ClusterError(
                f"cannot reach a Dask scheduler at {address}: {described(error)}"
            ) from None
        self._cleanup.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT)
        except TimeoutError:
            raise ClusterError(f"no worker joined {address} in {WORKER_WAIT} seconds") from None
        return client


@contextlib.contextmanager
def local_cluster(workers: int | None) -> Iterator[str]:
    count = workers or dask.system.CPU_COUNT
    with dask.config.set(_LOCAL):
        cluster = LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            memory_limit=MEMORY_LIMIT // count,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        try:
            yield cluster.scheduler_address
        except BaseException:
            for nanny in cluster.workers.values():  # or each would finish its batch first
                nanny.close_gracefully()  # so that it starts no other
                with contextlib.suppress(psutil.NoSuchProcess):
                    if nanny.pid:
                        psutil.Process(nanny.pid).kill()
            raise
        finally:
            with contextlib.suppress(TimeoutError):  # its workers end with this process anyway
                cluster.close(timeout=30)


def _check_workers(client: Client, check: bytes) -> None:
    call = caller()

    async def attempt() -> Any:
        try:
            return await asyncio.to_thread(call, check)
        except Exception as error:
            return str(error)

    answers = client.run(attempt, on_error="ignore")
    faults = {worker: fault for worker, fault in answers.items() if fault}
    if faults:
        worker = min(faults)
        others = f" ({len(faults)} of {len(answers)} workers are unfit)" if len(faults) > 1 else ""
        raise ClusterError(f"Dask worker {worker}: {faults[worker]}{others}")
