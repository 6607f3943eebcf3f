"""Dask's settings for the clusters that a run creates in its own process."""

DASK_SETTINGS = {
    # The first death of a worker comes straight back to us, and we find the graph that caused it.
    "distributed.scheduler.allowed-failures": 0,
    # Workers hold no Dask data to spill, and one that pauses would never resume.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # A worker's web server listens wherever the worker does, and asks for no certificate.
    "distributed.worker.http.routes": [],
    # On Python 3.11 the profiler can freeze a process; see profiler.py.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # The tick only times the event loop, and at Dask's 20 ms it takes 2% of a core in each process.
    "distributed.admin.tick.interval": "500ms",
    # Dask's default returns memory to the system at every free, which slows small graphs down.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}
