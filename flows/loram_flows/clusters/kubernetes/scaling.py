"""Add and remove workers as the work left demands, and never take one from its batch.

The operator's autoscaler is not used. To shrink a worker group, the operator retires as many
connected workers as the group has pods too many. Where pods are still waiting for a node, those
are the busy ones, and the waiting pods stay. So no group is ever shrunk here: the cluster's own
group holds the minimum, and each further worker has a group to itself, which is deleted whole.
"""

import asyncio
import logging
import math
import time

from distributed.core import rpc

from loram_flows.clusters.kubernetes.api import Api, Manifest
from loram_flows.clusters.kubernetes.manifests import (
    CLUSTER_LABEL,
    GROUP_LABEL,
    worker_group_manifest,
)
from loram_flows.clusters.kubernetes.spec import Spec

logger = logging.getLogger(__name__)

# Seconds for which there must be too many workers before any is removed. A shorter time frees
# nodes sooner, and a longer one keeps the workers from one stage of a run to the next.
SURPLUS_WAIT = 10.0
# Seconds for the scheduler to answer.
_SCHEDULER_WAIT = 30.0


class Scaler:
    """Keeps the number of worker pods between the spec's limits, at a thread for each task left."""

    def __init__(self, api: Api, spec: Spec, cluster: Manifest, uid: str, scheduler: rpc) -> None:
        self._api = api
        self._spec = spec
        self._cluster = cluster
        self._uid = uid
        self._scheduler = scheduler
        self._groups: list[str] = []
        self._threads_per_pod = 1
        self._last_in_balance = time.monotonic()
        self.lacks_workers = True  # whether some that were asked for have not joined

    @property
    def _pods(self) -> int:
        """How many worker pods have been asked for."""
        return self._spec.minimum + len(self._groups)

    async def scale(self, tasks_left: int) -> None:
        """One turn of scaling. Raises ``OSError`` if Dask's scheduler is gone."""
        async with asyncio.timeout(_SCHEDULER_WAIT):
            identity = await self._scheduler.identity(n_workers=-1)
        workers = identity["workers"]
        if workers:
            self._threads_per_pod = max(worker["nthreads"] for worker in workers.values())
        needed = math.ceil(tasks_left / self._threads_per_pod)
        wanted = max(self._spec.minimum, min(needed, self._spec.maximum))

        if self._pods <= wanted:
            await self._grow(wanted)
            self._last_in_balance = time.monotonic()
        elif time.monotonic() - self._last_in_balance >= SURPLUS_WAIT:
            await self._shrink(wanted)
            self._last_in_balance = time.monotonic()
        self.lacks_workers = len(workers) < self._pods

    async def _grow(self, wanted: int) -> None:
        if self._pods < wanted:
            logger.info("scaling up to %d workers", wanted)
        while self._pods < wanted:
            group = worker_group_manifest(self._cluster, self._uid)
            await self._api.create("daskworkergroups", group)
            self._groups.append(group["metadata"]["name"])

    async def _shrink(self, wanted: int) -> None:
        """Remove pods that have not started, and then idle ones, as far as there are too many."""
        selector = f"{CLUSTER_LABEL}={self._cluster['metadata']['name']}"
        running = await self._api.find("pods", labels=selector, fields="status.phase=Running")
        started = {pod["metadata"]["labels"].get(GROUP_LABEL) for pod in running}
        unstarted_first = sorted(self._groups, key=lambda group: group in started)
        for group in unstarted_first:
            if self._pods > wanted and await self._retire(group, has_started=group in started):
                await self._api.delete("daskworkergroups", group)
                self._groups.remove(group)
                logger.info("scaled down to %d workers", self._pods)

    async def _retire(self, group: str, has_started: bool) -> bool:
        """Give an idle group no more tasks, and move its results. Returns whether it may go."""
        async with asyncio.timeout(_SCHEDULER_WAIT):
            identity = await self._scheduler.identity(n_workers=-1)
            tasks = await self._scheduler.processing()
            # The operator names a worker after its group.
            workers = identity["workers"]
            members = [at for at, about in workers.items() if str(about["name"]).startswith(group)]
            if not members:
                # A running pod is about to join, or its worker goes by another name.
                return not has_started
            if any(tasks.get(member) for member in members):
                return False
            await self._scheduler.retire_workers(workers=members, close_workers=False, remove=False)
        return True
