"""A Dask client for the length of a block, with errors that name the way out."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

import dask
from distributed import Client
from distributed.client import ClosedClientError

from loram.internal import cleaning_up, described
from loram_flows.errors import ClusterError

_CLOSE_SECONDS = 5
_TLS_HINT = (
    "check DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY"
)
_CONNECTION_ERRORS = (OSError, CancelledError, asyncio.CancelledError, ClosedClientError)


class SchedulerLost(Exception):
    """The connection to the scheduler broke. The error that showed it is the ``__cause__``."""


class _Client(Client):
    def __del__(self) -> None:
        """Dask would close it here, under a lock that the start of another client may hold."""


@contextlib.contextmanager
def noticing_loss(client: Client) -> Iterator[None]:
    """Around calls of the client: raise ``SchedulerLost`` if its scheduler is gone."""
    try:
        if client.status != "running":
            raise ConnectionError("the connection to its scheduler was lost")
        yield
    except _CONNECTION_ERRORS as error:
        raise SchedulerLost(described(error)) from error
    except (RuntimeError, AttributeError) as error:
        # A client that closed under the call trips over its own missing parts. From a client
        # that is still running, these errors are bugs.
        if client.status == "running":
            raise
        raise SchedulerLost(described(error)) from error


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Client]:
    """A new client of an address or a cluster object. The cluster stays open after the block."""
    client = _connect(scheduler)
    with cleaning_up(lambda: _close(client)):
        yield client


def _connect(scheduler: Any) -> Client:
    is_address = isinstance(scheduler, str)
    address = scheduler if is_address else scheduler.scheduler_address
    uses_tls = address.startswith("tls://")
    # A cluster object brings its certificates. For an address they come from Dask's settings.
    if is_address and uses_tls and not dask.config.get("distributed.comm.tls.ca-file"):
        raise ClusterError(f"{address} needs certificates; {_TLS_HINT}")
    try:
        return _Client(scheduler, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        cause = f" ({described(error.__cause__)})" if error.__cause__ else ""
        hint = _TLS_HINT if uses_tls else "if it uses TLS, write tls://"
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address}: {described(error)}{cause}; {hint}"
        ) from error


def _close(client: Client) -> None:
    """Close quietly: a scheduler that is gone has nothing to release, and was reported already."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    dask_logger = logging.getLogger("distributed.client")
    dask_logger.addFilter(drop)
    try:
        with contextlib.suppress(*_CONNECTION_ERRORS, RuntimeError):
            client.close(timeout=_CLOSE_SECONDS)
    finally:
        dask_logger.removeFilter(drop)
