"""A cluster of processes on this machine."""

import contextlib
import logging
from collections.abc import Iterator

import dask
import psutil
from distributed import LocalCluster
from distributed.system import MEMORY_LIMIT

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
