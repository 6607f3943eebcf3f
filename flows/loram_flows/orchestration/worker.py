"""Prefect's process worker, under a loop of our own.

``prefect worker start`` gives up on a server that stays away, and takes its runs with it. At
SIGTERM it does not wait for them to clean up.

``loram up`` runs this module with two arguments: the work pool, and the file of its pulse.
"""

import asyncio
import os
import signal
import sys
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

import psutil
from prefect.logging import get_logger
from prefect.settings import get_current_settings
from prefect.workers.process import ProcessWorker

from loram_flows.orchestration import server
from loram_flows.orchestration.health import PULSE_SECONDS
from loram_flows.orchestration.processes import stop_runs

# The time that the worker gets to report a run that was stopped too early to report itself.
_REPORT_SECONDS = 5
_POLL_SECONDS = 0.2
# Another `loram up` that wants this pool waits for a heartbeat, so they come sooner than Prefect's
# usual 30 s. Each is a write, and many more would keep a server's SQLite database locked.
_HEARTBEAT_SECONDS = 10


async def _work(pool: str, pulse: Path) -> None:
    async def show_life() -> None:
        pulse.touch()

    worker = ProcessWorker(
        work_pool_name=pool, limit=1, heartbeat_interval_seconds=_HEARTBEAT_SECONDS
    )
    async with worker:
        stop = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
        query_seconds = get_current_settings().worker.query_seconds
        chores = [
            asyncio.create_task(_repeat(worker.sync_with_backend, _HEARTBEAT_SECONDS)),
            asyncio.create_task(_repeat(worker.get_and_submit_flow_runs, query_seconds)),
            asyncio.create_task(_repeat(show_life, PULSE_SECONDS)),
        ]
        await stop.wait()
        for chore in chores:
            chore.cancel()
        await _stop_own_runs(worker)
        os._exit(0)  # Prefect's own exit waits for the server, which may be gone


async def _stop_own_runs(worker: ProcessWorker) -> None:
    """Ask each run to stop, once, and wait until the worker has reported its end."""
    asked: set[int] = set()
    deadline = time.monotonic() + _REPORT_SECONDS
    while worker.limiter.borrowed_tokens and time.monotonic() < deadline:
        runs = {child.pid for child in psutil.Process().children()}
        if runs:
            deadline = time.monotonic() + _REPORT_SECONDS
        stop_runs(runs - asked)
        asked |= runs
        await asyncio.sleep(_POLL_SECONDS)


async def _repeat(step: Callable[[], Awaitable[object]], seconds: float) -> None:
    """Take the step for ever. Of several failures in a row, the first is logged."""
    logger = get_logger("worker")
    is_failing = False
    while True:
        try:
            await step()
            is_failing = False
        except Exception as error:
            # Ending here would take a run with it, or leave the schedule without a worker.
            if not is_failing:
                message = "The worker cannot use %s (%s), and keeps trying."
                is_bug = not isinstance(error, server.FAULTS)
                logger.warning(message, server.name(), server.cause(error), exc_info=is_bug)
            is_failing = True
        await asyncio.sleep(seconds)


if __name__ == "__main__":
    _, pool_name, pulse_file = sys.argv
    asyncio.run(_work(pool_name, Path(pulse_file)))
