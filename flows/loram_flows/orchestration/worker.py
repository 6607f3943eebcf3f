"""Prefect's process worker, under a loop of our own.

``prefect worker start`` gives up on a server that stays away, and takes its runs with it. At
SIGTERM it does not wait for them to clean up.
"""

import asyncio
import os
import signal
import time
from collections.abc import Awaitable, Callable

import psutil
from prefect.logging import get_logger
from prefect.settings import get_current_settings
from prefect.workers.process import ProcessWorker

from loram_flows.orchestration import server
from loram_flows.orchestration.liveness import POOL
from loram_flows.orchestration.processes import stop_runs

_REPORT_SECONDS = 5  # to report a run that was stopped too early to report itself


async def _work() -> None:
    stop, settings = asyncio.Event(), get_current_settings().worker
    # The worker creates the pool; `prefect work-pool create` would send the server online.
    async with ProcessWorker(work_pool_name=POOL, limit=1) as worker:
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
        loops = [
            asyncio.create_task(_repeat(worker.sync_with_backend, settings.heartbeat_seconds)),
            asyncio.create_task(_repeat(worker.get_and_submit_flow_runs, settings.query_seconds)),
        ]
        await stop.wait()
        for loop in loops:
            loop.cancel()
        told: set[psutil.Process] = set()
        deadline = time.monotonic() + _REPORT_SECONDS
        while worker.limiter.borrowed_tokens and time.monotonic() < deadline:
            if runs := set(psutil.Process().children()):
                deadline = time.monotonic() + _REPORT_SECONDS
            stop_runs(runs - told)
            told |= runs
            await asyncio.sleep(0.2)
        os._exit(0)  # Prefect's own exit waits for the server, which may be gone


async def _repeat(step: Callable[[], Awaitable[object]], seconds: float) -> None:
    failing = False
    while True:
        try:
            await step()
            failing = False
        except Exception as error:
            if not failing:
                message = "The worker cannot use %s (%s), and keeps trying."
                get_logger("worker").warning(message, server.name(), server.cause(error))
            failing = True
        await asyncio.sleep(seconds)


if __name__ == "__main__":
    asyncio.run(_work())
