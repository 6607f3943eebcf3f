"""How a call reaches a worker, and what the worker checks before it runs one.

A call travels as bytes, so the scheduler needs no loram. The bytes only name functions, and hold
none of their code, since code from one minor version of Python crashes another.
"""

import functools
import operator
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Envelope:
    """Wraps each call of a run in the checks that a worker must pass.

    Every call carries them, because on an adaptive cluster workers join at any time.
    """

    pickled_access_check: bytes
    subscription: Subscription

    @classmethod
    def of(cls, check_access: Callable[[], object]) -> "Envelope":
        return cls(pickle.dumps(carrying_options(check_access)), Subscription())

    def checks(self) -> bytes:
        """The argument for ``call_pickled`` that runs the checks alone."""
        call = functools.partial(_check_worker, own_software(), self.pickled_access_check)
        return pickle.dumps(call)

    def around(self, task: Callable[[], Any]) -> bytes:
        """The argument for ``call_pickled`` that runs the checks and then the task."""
        # The task is pickled apart, so that it is not unpickled by a worker that is unfit.
        pickled_task = pickle.dumps(carrying_options(task))
        call = functools.partial(_run_task, self.checks(), self.subscription, pickled_task)
        return pickle.dumps(call)


def _run_task(checks: bytes, subscription: Subscription, task: bytes) -> Any:
    worker = distributed.get_worker()
    fault = call_pickled(checks)
    if fault is not None:
        raise ClusterError(f"Dask worker {worker.address}: {fault}")
    with forwarding(subscription, worker):
        return call_pickled(task)


def _check_worker(drivers_software: str, pickled_access_check: bytes) -> str | None:
    """Why this worker is unfit for the run, or None if it is fit."""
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
