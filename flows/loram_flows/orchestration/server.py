"""Talking to Prefect's server without depending on it."""

import contextlib
import queue
import re
from collections.abc import Iterator

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.events.worker import EventsWorker
from prefect.exceptions import ObjectNotFound, PrefectException
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, get_current_settings, temporary_settings

from loram_flows.errors import ClusterError

Client = SyncPrefectClient
# ValueError: a proxy in front of a server that is down may answer with a page instead of JSON.
FAULTS = (httpx.HTTPError, PrefectException, OSError, ValueError)
_TIMEOUT = 10.0  # seconds
_UNTIL_EXIT = contextlib.ExitStack()


@contextlib.contextmanager
def connected() -> Iterator[Client]:
    """A client with one retry, for a busy SQLite's 503. Prefect's five block for over a minute."""
    with (
        temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}),
        get_client(sync_client=True, httpx_settings={"timeout": _TIMEOUT}) as client,
    ):
        yield client


@contextlib.contextmanager
def given_up() -> Iterator[None]:
    """Within this, Prefect's engine does not retry either."""
    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
            yield
    finally:
        # At exit Prefect would try each waiting event for seconds. It has no call to drop them.
        with contextlib.suppress(queue.Empty, AttributeError):
            while True:
                EventsWorker.instance()._queue.get_nowait()


def give_up() -> None:
    """The same, for the rest of a process that runs nothing else."""
    _UNTIL_EXIT.enter_context(given_up())


def shown(text: str) -> str:
    """The text without the user and password of any URL in it."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def cause(error: BaseException) -> str:
    """Not the error's own text, which may quote a URL or a header with credentials."""
    status = _status(error)
    return f"HTTP {status}" if status else type(error).__name__


def is_lasting(error: BaseException) -> bool:
    """Whether the server is there, and would refuse the same request again."""
    return isinstance(error, ObjectNotFound) or _status(error) in (400, 409, 413, 422)


def fault() -> str | None:
    """Why the server does not answer, if so. Raises if it refuses our credentials."""
    try:
        with connected() as client:
            client.read_flows(limit=1)  # /health answers without credentials
    except FAULTS as error:
        if _status(error) in (401, 403):
            raise ClusterError(_refusal(error)) from None
        return cause(error)
    return None


def name() -> str:
    url = get_current_settings().api.url
    return f"the Prefect server at {shown(url)}" if url else "the Prefect server"


def _refusal(error: BaseException) -> str:
    api = get_current_settings().api
    if api.auth_string or api.key:
        setting = "PREFECT_API_AUTH_STRING" if api.auth_string else "PREFECT_API_KEY"
        return f"{name()} refused the credentials in {setting} ({cause(error)}); correct them"
    return (
        f"{name()} asks for credentials ({cause(error)}); set PREFECT_API_AUTH_STRING to its "
        "user:password, or PREFECT_API_KEY for Prefect Cloud"
    )


def _status(error: BaseException) -> int | None:
    return error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
