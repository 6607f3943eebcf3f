"""How a call reaches a worker, and what the worker checks before it runs one.

A call travels as bytes, so the scheduler needs no loram. The bytes only name functions, and hold
none of their code, since code from one minor version of Python crashes another.
"""

import functools
import operator
import pickle
import sys
from collections.abc import Callable
from typing import Any

import distributed
import toolz

from loram import LoramError, __version__
from loram.internal import SOLVER_REVISION
from loram_flows.clusters import profiler
from loram_flows.clusters.worker_logs import Subscription, forwarding
from loram_flows.errors import ClusterError
from loram_storage.commands import carrying_options

# The function that Dask is given: it unpickles a call, and makes it. A worker dies if it cannot
# load this, so it names nothing that an older Python lacks, as 3.10 lacks `operator.call`.
call_pickled = toolz.compose(operator.methodcaller("__call__"), pickle.loads)

# A worker remembers this many runs whose access check it has passed.
_REMEMBERED_RUNS = 16


def own_software() -> str:
    """What must be equal on the driver and on each worker."""
    major, minor = sys.version_info[:2]
    return f"Python {major}.{minor} and loram {__version__} (solver revision {SOLVER_REVISION})"


def pickled_checks(check_access: Callable[[], object]) -> bytes:
    """A call that returns why a worker is unfit for the run, or None if it is fit."""
    access_check = pickle.dumps(carrying_options(check_access))
    return pickle.dumps(functools.partial(_check_worker, own_software(), access_check))


def pickled_task(checks: bytes, task: Callable[[], Any]) -> bytes:
    """A call that runs the checks and then the task, since workers may join at any time."""
    # The task is pickled apart, so that it is not unpickled by a worker that is unfit.
    sealed_task = pickle.dumps(carrying_options(task))
    return pickle.dumps(functools.partial(_run_task, checks, Subscription(), sealed_task))


def _run_task(checks: bytes, subscription: Subscription, task: bytes) -> Any:
    worker = distributed.get_worker()
    fault = call_pickled(checks)
    if fault is not None:
        raise ClusterError(f"Dask worker {worker.address}: {fault}")
    with forwarding(subscription, worker):
        return call_pickled(task)


def _check_worker(drivers_software: str, pickled_access_check: bytes) -> str | None:
    if own_software() != drivers_software:
        return f"it has {own_software()}, but this run has {drivers_software}; install the same"
    profiler.make_safe()
    try:
        _check_access(pickled_access_check)
    except LoramError as error:
        return str(error)
    return None


@functools.lru_cache(maxsize=_REMEMBERED_RUNS)
def _check_access(pickled_access_check: bytes) -> None:
    call_pickled(pickled_access_check)
