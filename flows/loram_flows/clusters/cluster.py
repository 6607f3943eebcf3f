"""The Dask cluster of a run: started when first needed, and checked before it gets work."""

import asyncio
import contextlib
from dataclasses import dataclass
from typing import Any

from distributed import Client

from loram import InputError
from loram.internal import described, whole
from loram_flows.clusters import kubernetes
from loram_flows.clusters.local import local_cluster
from loram_flows.clusters.remote import caller
from loram_flows.errors import ClusterError
from loram_storage.commands import refuse_credentials

WORKER_WAIT = 600  # seconds without any worker after which a run gives up


@dataclass(frozen=True)
class Venue:
    """Where to compute. With none of the three, a local cluster with a worker for each core."""

    workers: int | None = None
    scheduler: str | None = None
    kubernetes: str | None = None

    def __post_init__(self) -> None:
        if sum(choice is not None for choice in vars(self).values()) > 1:
            raise InputError("give at most one of workers, scheduler and kubernetes")
        if self.workers is not None:
            whole("workers", self.workers, 1, 4096)
        if self.scheduler is not None:
            refuse_credentials(self.scheduler)
        if self.kubernetes is not None:
            kubernetes.read_spec(self.kubernetes)


class Cluster:
    """Closes only what it opened."""

    def __init__(self, venue: Venue, check: bytes, cleanup: contextlib.ExitStack) -> None:
        self._venue, self._check, self._cleanup = venue, check, cleanup
        self._client: Client | None = None
        self._ceiling = 0

    @property
    def client(self) -> Client:
        if self._client is None:
            self._client = self._connect()
            _check_workers(self._client, self._check)
        return self._client

    def threads(self) -> int:
        return sum(self.client.nthreads().values())

    def capacity(self) -> int:
        """How many tasks to keep submitted. An adaptive cluster grows only if tasks are waiting."""
        return max(self.threads(), 2 * self._ceiling, 1)

    def _connect(self) -> Client:
        venue, enter = self._venue, self._cleanup.enter_context
        if venue.kubernetes is not None:
            spec = kubernetes.read_spec(venue.kubernetes)
            address, self._ceiling = enter(kubernetes.cluster(spec)), spec.maximum
        else:
            address = venue.scheduler or enter(local_cluster(venue.workers))
        try:
            patience = {"timeout": WORKER_WAIT} if venue.kubernetes else {}
            client = Client(address, set_as_default=False, **patience)
        except (OSError, ValueError, RuntimeError) as error:
            raise ClusterError(
                f"cannot reach a Dask scheduler at {address}: {described(error)}"
            ) from None
        self._cleanup.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT)
        except TimeoutError:
            raise ClusterError(f"no worker joined {address} in {WORKER_WAIT} seconds") from None
        return client


def _check_workers(client: Client, check: bytes) -> None:
    call = caller()

    async def attempt() -> Any:
        try:
            return await asyncio.to_thread(call, check)
        except Exception as error:
            return str(error)

    answers = client.run(attempt, on_error="ignore")
    faults = {worker: fault for worker, fault in answers.items() if fault}
    if faults:
        worker = min(faults)
        others = f" ({len(faults)} of {len(answers)} workers are unfit)" if len(faults) > 1 else ""
        raise ClusterError(f"Dask worker {worker}: {faults[worker]}{others}")
