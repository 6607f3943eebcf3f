"""A cluster of processes on this machine."""

import contextlib
import logging
import os
import threading
from collections.abc import Iterator

import dask
import psutil
from distributed import LocalCluster, system

from loram.internal import cleaning_up, described
from loram_flows.errors import ClusterError

_WORKER_BYTES = 400 * 2**20  # to start one, with its kernels; the driver needs as much
_FULL = 0.95
_WATCH_SECONDS = 0.2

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


def worker_count(workers: int | None) -> int:
    """By default one for each core, or as many as the memory can start."""
    return workers or max(1, min(dask.system.CPU_COUNT, system.MEMORY_LIMIT // _WORKER_BYTES - 1))


@contextlib.contextmanager
def local_cluster(workers: int | None) -> Iterator[str]:
    with dask.config.set(_LOCAL):
        cluster = _started(worker_count(workers))
        closed = threading.Event()
        threading.Thread(target=_share_memory, args=(cluster, closed), daemon=True).start()

        def close() -> None:
            closed.set()
            with contextlib.suppress(TimeoutError):  # its workers end with this process anyway
                cluster.close(timeout=30)

        with cleaning_up(close):
            try:
                yield cluster.scheduler_address
            except BaseException:
                for nanny in cluster.workers.values():  # or each would finish its batch first
                    nanny.close_gracefully()  # so that it starts no other
                    with contextlib.suppress(psutil.NoSuchProcess):
                        if nanny.pid:
                            psutil.Process(nanny.pid).kill()
                raise


def _started(count: int) -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            memory_limit=0,  # they share the machine's; see below
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    except (OSError, RuntimeError, TypeError) as error:
        cause = described(error.__cause__ or error)
        raise ClusterError(f"could not start a local Dask cluster: {cause}") from None


def _share_memory(cluster: LocalCluster, closed: threading.Event) -> None:
    """Kill the largest worker before the system, which might choose the driver, has to."""
    while not closed.wait(_WATCH_SECONDS):
        with contextlib.suppress(psutil.Error):  # a worker that is just being replaced
            pids = [pid for nanny in list(cluster.workers.values()) if (pid := nanny.pid)]
            used = {pid: _own_bytes(pid) for pid in pids}
            if used and sum(used.values()) + _own_bytes(os.getpid()) > _FULL * system.MEMORY_LIMIT:
                psutil.Process(max(used, key=used.__getitem__)).kill()
                closed.wait(1)  # for its memory to come back


def _own_bytes(pid: int) -> int:
    memory = psutil.Process(pid).memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))
