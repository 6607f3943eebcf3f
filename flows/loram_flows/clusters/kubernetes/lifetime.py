"""Create a run's cluster, find its scheduler, and delete it again.

Requests run on a thread of their own, where a signal cannot cut one short.
"""

import asyncio
import contextlib
import functools
import os
import threading
import time
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

from loram.internal import cleaning_up
from loram_flows.clusters.kubernetes.api import Api
from loram_flows.clusters.kubernetes.spec import Spec, manifests, scheduler_labels
from loram_flows.clusters.kubernetes.tunnel import tunnel
from loram_flows.errors import ClusterError

T = TypeVar("T")

START_WAIT = 600.0  # seconds
POLL = 1.0
# A stopped pod has little time: 3 s for a create under way, and 8 s for each delete.
SETTLE_WAIT, DELETE_WAIT = 3.0, 8.0


@contextlib.contextmanager
def cluster(spec: Spec) -> Iterator[str]:
    """The scheduler's address. The cluster is deleted however the block ends."""
    owned = _Owned(_result(Api.connect(spec.namespace)), spec)
    with cleaning_up(lambda: _despite_a_signal(_start(owned.delete()))):
        yield _result(owned.create())


class _Owned:
    """What one run has asked Kubernetes for."""

    def __init__(self, api: Api, spec: Spec) -> None:
        self._api, self._spec = api, spec
        self._cluster, self._autoscaler = manifests(spec)
        self._name = self._cluster["metadata"]["name"]
        # Even a create that failed may have made its object.
        self._creates: dict[str, asyncio.Task[None]] = {}
        self._tunnel = contextlib.AsyncExitStack()

    async def create(self) -> str:
        wanted = {"daskclusters": self._cluster, "daskautoscalers": self._autoscaler}
        for resource, manifest in wanted.items():
            self._creates[resource] = asyncio.create_task(self._api.create(resource, manifest))
            await asyncio.shield(self._creates[resource])
        pod, service = await _ready_scheduler(self._api, self._name)
        service_port, pod_port = self._spec.ports
        if "KUBERNETES_SERVICE_HOST" in os.environ:  # we run in a pod
            host, port = service["spec"]["clusterIP"], service_port
            if host == "None":  # a headless service
                host, port = pod["status"]["podIP"], pod_port
            return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"
        forward = tunnel(self._api, pod["metadata"]["name"], pod_port)
        return f"tcp://127.0.0.1:{await self._tunnel.enter_async_context(forward)}"

    async def delete(self) -> None:
        await self._tunnel.aclose()
        with contextlib.suppress(Exception):  # or a create could land after its delete
            await asyncio.wait_for(asyncio.gather(*self._creates.values()), SETTLE_WAIT)
        failures = []
        for resource in self._creates:
            try:
                await self._api.delete(resource, self._name, DELETE_WAIT)
            except ClusterError as error:
                failures.append(str(error))
        if failures:
            raise ClusterError("; ".join(failures))


async def _ready_scheduler(api: Api, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its pod and its service."""
    deadline, labels = time.monotonic() + START_WAIT, scheduler_labels(name)
    while True:
        pods, services = await api.find("pods", labels), await api.find("services", labels)
        ready = next(filter(_is_ready, pods), None)
        if ready and services:
            return ready, services[0]
        if time.monotonic() > deadline:
            raise ClusterError(
                f"the scheduler of {name} in the Kubernetes namespace {api.namespace} was not "
                f"ready after {START_WAIT:g} seconds: {_obstacle(pods, services)}"
            )
        await asyncio.sleep(POLL)


def _is_ready(pod: dict[str, Any]) -> bool:
    conditions = pod.get("status", {}).get("conditions", [])
    return any((c["type"], c["status"]) == ("Ready", "True") for c in conditions)


def _obstacle(pods: list[dict[str, Any]], services: list[dict[str, Any]]) -> str:
    if not pods or not services:
        missing = "service" if pods else "pod"
        return f"it has no {missing}; check that the Dask operator runs, and the namespace's events"
    status = pods[0].get("status", {})
    waiting = [c.get("state", {}).get("waiting") for c in status.get("containerStatuses", [])]
    unmet = [c for c in status.get("conditions", []) if c["status"] != "True"]
    for state in filter(None, waiting + unmet):
        if "reason" in state:
            return f"its pod reports {state['reason']} ({state.get('message', 'no details')})"
    return "see its pod's log"


@functools.cache
def _loop() -> asyncio.AbstractEventLoop:
    """One for the process, because kr8s keeps its clients by loop."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="kubernetes", daemon=True).start()
    return loop


def _start(work: Coroutine[Any, Any, T]) -> Future[T]:
    return asyncio.run_coroutine_threadsafe(work, _loop())


def _result(work: Coroutine[Any, Any, T]) -> T:
    future = _start(work)
    try:
        return future.result()
    finally:
        future.cancel()


def _despite_a_signal(future: Future[None]) -> None:
    """A signal takes effect once the work has ended; only a second one abandons it."""
    try:
        future.exception()
    except BaseException:
        with cleaning_up(future.result):
            raise
    future.result()
