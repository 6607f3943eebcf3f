"""The Dask cluster of a run: started when first needed, and checked before it gets work."""

import asyncio
import contextlib
import logging
import time
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Client
from distributed.client import ClosedClientError

from loram import InputError
from loram.internal import cleaning_up, described, whole
from loram_flows.clusters import kubernetes, local
from loram_flows.clusters.remote import caller
from loram_flows.errors import ClusterError
from loram_storage.commands import refuse_credentials

WORKER_WAIT = 600  # seconds without any worker after which a run gives up
# What Dask's client raises when its scheduler is gone. A closed client has None in its place.
LOST = (
    OSError,
    RuntimeError,
    CancelledError,
    asyncio.CancelledError,
    ClosedClientError,
    AttributeError,
)
_RENEWALS = 3
_TLS = (
    "check DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY"
)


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
    """Closes only what it opened, and opens it again when it is next used."""

    def __init__(self, venue: Venue, check: bytes) -> None:
        self._venue, self._check = venue, check
        self._opened = contextlib.ExitStack()
        self._client: Client | None = None
        self._ceiling = self._renewals = 0
        self._narrow = False
        self.remarks: list[str] = []

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *error: Any) -> None:
        self._client = None
        self._opened.__exit__(*error)

    @property
    def client(self) -> Client:
        if self._client is None:
            self._client = self._connect()
            _check_workers(self._client, self._check)
        if self._client.status != "running":
            raise ConnectionError("the connection to its scheduler was lost")
        return self._client

    @property
    def shared_cores(self) -> int:
        """How many cores one task may spread over: all of a local cluster's, and else one."""
        venue = self._venue
        return 1 if venue.scheduler or venue.kubernetes else local.worker_count(venue.workers)

    def threads(self) -> int:
        return sum(self.client.nthreads(callback_timeout=_answer_wait()).values())

    def capacity(self) -> int:
        """How many tasks to keep submitted. An adaptive cluster grows only if tasks are waiting."""
        while True:
            try:
                return self.room()
            except LOST as error:
                self.recover(error)

    def room(self) -> int:
        """``capacity``, for a caller that has tasks to resubmit if the cluster is lost."""
        return max(self.threads(), 2 * self._ceiling, 1)

    def recover(self, error: BaseException) -> None:
        """Give up a lost cluster. Only one that the run made on Kubernetes is made anew."""
        if self._venue.kubernetes is None or self._renewals == _RENEWALS:
            place = f" at {self._venue.scheduler}" if self._venue.scheduler else ""
            raise ClusterError(
                f"the Dask cluster{place} failed: {described(error)}; finished batches are kept"
            ) from None
        self._renewals += 1
        self.release()

    def release(self) -> None:
        """Close it. Finished work is worth committing even if that fails."""
        try:
            self.__exit__(None, None, None)
        except ClusterError as error:
            self.remarks.append(str(error))

    def narrow(self, narrow: bool) -> None:
        """Whether a local cluster has a single worker, with all the memory to itself."""
        venue = self._venue
        if narrow != self._narrow and not (venue.scheduler or venue.kubernetes):
            self._narrow = narrow
            if local.worker_count(venue.workers) > 1:
                self.release()

    def was_dismissed(self, worker: str) -> bool:
        """Whether a worker left because it was told to, as in a scale-down, and did not die."""
        client = self.client
        events = client.sync(client.scheduler.events, topic=worker, callback_timeout=_answer_wait())
        return any(
            isinstance(event, dict) and event.get("action") == "closing-worker"
            for _, event in events
        )

    def _connect(self) -> Client:
        venue, enter = self._venue, self._opened.enter_context
        if venue.kubernetes is not None:
            spec = kubernetes.read_spec(venue.kubernetes)
            address, self._ceiling = enter(kubernetes.cluster(spec)), spec.maximum
        else:
            workers = 1 if self._narrow else venue.workers
            address = venue.scheduler or enter(local.local_cluster(workers))
        # A new service may take a while to route to its pod.
        client = _client(address, attempts=4 if venue.kubernetes else 1)
        self._opened.callback(_close, client)
        deadline = time.monotonic() + WORKER_WAIT
        while not client.nthreads(callback_timeout=_answer_wait()):
            if time.monotonic() > deadline:
                raise ClusterError(f"no worker joined {address} in {WORKER_WAIT} seconds")
            time.sleep(0.1)
        return client


def _answer_wait() -> float:
    return 2 * parse_timedelta(dask.config.get("distributed.comm.timeouts.tcp"))


def _client(address: str, attempts: int) -> Client:
    """Certificates for a tls:// address come from Dask's own settings."""
    if address.startswith("tls://") and not dask.config.get("distributed.comm.tls.ca-file"):
        raise ClusterError(f"{address} needs certificates; {_TLS}")
    while True:
        try:
            return Client(address, set_as_default=False)
        except Exception as error:
            attempts -= 1
            if not attempts:
                cause = f" ({described(error.__cause__)})" if error.__cause__ else ""
                hint = _TLS if address.startswith("tls://") else "if it uses TLS, write tls://"
                raise ClusterError(
                    f"cannot reach a Dask scheduler at {address}: {described(error)}{cause}; {hint}"
                ) from None


def _close(client: Client) -> None:
    """A scheduler that does not answer has nothing to release, and the run's error says so."""
    log, quiet = logging.getLogger("distributed.client"), logging.Filter("nothing")
    log.addFilter(quiet)
    with contextlib.suppress(*LOST), cleaning_up(lambda: log.removeFilter(quiet)):
        client.close(timeout=5)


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
