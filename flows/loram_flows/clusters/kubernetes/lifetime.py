"""Create a run's cluster, look after it while the run lasts, and delete it again.

Requests run on a thread of their own, where a signal cannot cut one short.
"""

import asyncio
import contextlib
import functools
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

from distributed.comm import unparse_host_port
from distributed.core import rpc

from loram.internal import cleaning_up
from loram_flows.clusters.kubernetes import leftovers
from loram_flows.clusters.kubernetes.api import Api, Manifest, runs_in_a_pod
from loram_flows.clusters.kubernetes.manifests import (
    CLUSTER_LABEL,
    COMPONENT_LABEL,
    cluster_manifest,
)
from loram_flows.clusters.kubernetes.obstacles import Obstacles
from loram_flows.clusters.kubernetes.scaling import Scaler
from loram_flows.clusters.kubernetes.spec import Spec
from loram_flows.clusters.kubernetes.tunnel import tunnel
from loram_flows.clusters.waiting import HOW_TO_WAIT_LONGER, wait_limit
from loram_flows.errors import ClusterError

logger = logging.getLogger(__name__)

T = TypeVar("T")

# Seconds between two looks at the cluster. Once it has a scheduler, obstacles are sought less
# often, since some workers may wait for a node throughout the run.
POLL = 1.0
WORKING_POLL = 5.0
# A pod that is being stopped has little time: so many seconds for a create that is still under
# way, and for the delete.
SETTLE_WAIT = 3.0
DELETE_WAIT = 15.0


@contextlib.contextmanager
def cluster(spec: Spec) -> Iterator["RunningCluster"]:
    """A cluster whose scheduler is ready. It is deleted however the block ends."""
    api = _run(Api.connect(spec.namespace))
    running = RunningCluster(api, spec, cluster_manifest(spec, _run(api.own_pod())))
    with cleaning_up(lambda: _finish_despite_a_signal(_start(running.delete()))):
        _run(running.create())
        yield running


class RunningCluster:
    """One run's cluster. The run uses ``address``, ``tend`` and ``obstacles``."""

    def __init__(self, api: Api, spec: Spec, manifest: Manifest) -> None:
        self._api = api
        self._spec = spec
        self._manifest = manifest
        self._creation: asyncio.Task[None] | None = None
        self._chores: list[asyncio.Task[None]] = []
        self._connections = contextlib.AsyncExitStack()
        self._tasks_left = 0
        self.name: str = manifest["metadata"]["name"]
        self.address = ""
        self.obstacles = Obstacles(api, self.name)

    def tend(self, tasks_left: int) -> None:
        """Say how much work there is to scale for. It does not block, so call it often."""
        self._tasks_left = tasks_left
        for chore in self._chores:
            if chore.done():
                chore.result()  # a chore ends only by an unexpected error, which this raises

    async def create(self) -> None:
        # Leftovers go first, because they may hold the room that this cluster needs.
        await leftovers.remove_leftovers(self._api)
        metadata = self._manifest["metadata"]
        annotations = metadata.get("annotations") or {}
        metadata["annotations"] = annotations | leftovers.sign_of_life(self._api)
        logger.info("creating the Dask cluster %s in %s", self.name, self._api.namespace)
        self._creation = asyncio.create_task(self._api.create("daskclusters", self._manifest))
        await asyncio.shield(self._creation)
        stored = await self._renew()
        self._repeat(self._renew_and_tidy, leftovers.RENEWAL_INTERVAL)

        self.address = await self._reach(await self._wait_for_scheduler())
        scheduler = await self._connections.enter_async_context(rpc(self.address))
        uid = stored["metadata"]["uid"]
        scaler = Scaler(self._api, self._spec, self._manifest, uid, scheduler)

        async def explain_missing_workers() -> None:
            if scaler.lacks_workers:
                await self.obstacles.look()

        self._repeat(lambda: scaler.scale(self._tasks_left), POLL)
        self._repeat(explain_missing_workers, WORKING_POLL)

    async def delete(self) -> None:
        for chore in self._chores:
            chore.cancel()
        await self._connections.aclose()
        if self._creation is None:
            return
        # A create that is still under way could land after the delete. One that failed has raised
        # its error already, and may have made the cluster all the same.
        with contextlib.suppress(ClusterError, TimeoutError):
            await asyncio.wait_for(self._creation, SETTLE_WAIT)
        await self._api.delete("daskclusters", self.name, DELETE_WAIT)
        logger.info("deleted the Dask cluster %s", self.name)

    async def _wait_for_scheduler(self) -> Manifest:
        """Its pod, once that is ready."""
        selector = f"{CLUSTER_LABEL}={self.name},{COMPONENT_LABEL}=scheduler"
        limit = wait_limit()
        started = time.monotonic()
        while time.monotonic() - started <= limit:
            for pod in await self._api.find("pods", labels=selector):
                if _is_ready(pod):
                    logger.info("its scheduler is ready after %.0f s", time.monotonic() - started)
                    return pod
            await self.obstacles.look()
            await asyncio.sleep(POLL)
        raise ClusterError(
            f"the scheduler of {self.name} {self._api} was not ready after {limit:g} seconds "
            f"({self.obstacles}); {HOW_TO_WAIT_LONGER}"
        )

    async def _reach(self, pod: Manifest) -> str:
        """The scheduler's address as seen from here. From outside the cluster it is a tunnel's."""
        if runs_in_a_pod():
            return "tcp://" + unparse_host_port(pod["status"]["podIP"], self._spec.port)
        forward = tunnel(self._api, pod["metadata"]["name"], self._spec.port)
        local_port = await self._connections.enter_async_context(forward)
        return f"tcp://127.0.0.1:{local_port}"

    async def _renew(self) -> Manifest:
        """Give a sign of life. Returns the cluster as the API server has it."""
        sign = leftovers.sign_of_life(self._api)
        return await self._api.annotate("daskclusters", self.name, sign)

    async def _renew_and_tidy(self) -> None:
        await self._renew()
        await leftovers.remove_leftovers(self._api)

    def _repeat(self, step: Callable[[], Awaitable[None]], interval: float) -> None:
        """Take a step at intervals. The run can go on without it, so a failure is a warning."""

        async def chore() -> None:
            is_failing = False
            while True:
                await asyncio.sleep(interval)
                try:
                    await step()
                    is_failing = False
                except ClusterError as error:
                    if not is_failing:
                        logger.warning("the run goes on, but %s", error)
                    is_failing = True
                except OSError as error:  # the run's own client notices a lost scheduler
                    logger.debug("the scheduler did not answer: %r", error)

        self._chores.append(asyncio.create_task(chore()))


def _is_ready(pod: Manifest) -> bool:
    conditions = pod.get("status", {}).get("conditions", [])
    met = {condition["type"] for condition in conditions if condition["status"] == "True"}
    return "Ready" in met and "deletionTimestamp" not in pod["metadata"]


@functools.cache
def _loop() -> asyncio.AbstractEventLoop:
    """One event loop for the process, because kr8s keeps its clients by loop."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="kubernetes", daemon=True).start()
    return loop


def _start(work: Coroutine[Any, Any, T]) -> Future[T]:
    return asyncio.run_coroutine_threadsafe(work, _loop())


def _run(work: Coroutine[Any, Any, T]) -> T:
    """Wait for work on the requests' thread, and cancel it if a signal ends the wait."""
    future = _start(work)
    try:
        return future.result()
    finally:
        future.cancel()


def _finish_despite_a_signal(future: Future[None]) -> None:
    """A signal takes effect once the work has ended; only a second one abandons it."""
    try:
        future.exception()
    except BaseException:
        with cleaning_up(future.result):
            raise
    future.result()
