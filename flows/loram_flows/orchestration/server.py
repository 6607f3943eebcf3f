"""Talking to Prefect's server without depending on it."""

import contextlib
import contextvars
import json
import queue
import re
import threading
from collections.abc import Callable, Iterator

import httpx
import pydantic
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.events.worker import EventsWorker
from prefect.exceptions import ObjectNotFound, PrefectException
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, get_current_settings, temporary_settings

from loram_flows.errors import ClusterError

Client = SyncPrefectClient
# What a request raises when the server is away or refuses it. A proxy in front of a server that is
# down may answer with a page, or with JSON of its own.
FAULTS = (
    httpx.HTTPError,
    PrefectException,
    OSError,
    json.JSONDecodeError,
    pydantic.ValidationError,
)
_TIMEOUT_SECONDS = 10.0
# The server understood the request, and will refuse it again.
_LASTING_STATUSES = (400, 409, 413, 422)
_COMPLAINT_CHARACTERS = 300  # a refusal goes on to quote the whole request
_UNAUTHORISED_STATUSES = (401, 403)
# A password may hold a slash. But digits and a slash after the colon are a port and then a path.
_CREDENTIALS = re.compile(r"(?<=://)([^/\s]*:(?!\d+/)\S*|[^/\s]*)@")


@contextlib.contextmanager
def connected() -> Iterator[Client]:
    """A client of the configured server. It retries once, for the 503 of a busy SQLite."""
    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}), _client() as client:
        yield client


@contextlib.contextmanager
def insisting() -> Iterator[Client]:
    """A client for what cannot be done without. It retries as Prefect does, for over a minute."""
    try:
        with _client() as client:
            yield client
    except FAULTS as error:
        message = f"{name()} failed ({cause(error)})"
        if isinstance(error, httpx.HTTPStatusError) and is_lasting(error):
            message += f": {error.response.text[:_COMPLAINT_CHARACTERS]}"
        raise ClusterError(message) from error


def in_background(step: Callable[[], None]) -> threading.Thread:
    """Start a thread that has this one's Prefect settings, which live in its context."""
    thread = threading.Thread(target=contextvars.copy_context().run, args=(step,), daemon=True)
    thread.start()
    return thread


def drop_waiting_events() -> None:
    """Forget the events that have not been sent. At exit, Prefect would try each for seconds."""
    # The queue is private. If a later Prefect keeps them elsewhere, the exit is only slower.
    waiting = getattr(EventsWorker.instance(), "_queue", None)
    with contextlib.suppress(queue.Empty):
        while waiting is not None:
            waiting.get_nowait()


def shown(text: str) -> str:
    """The text without the user and password of any URL in it."""
    return _CREDENTIALS.sub("", text)


def cause(error: BaseException) -> str:
    """Why a request failed. The error's own text may quote credentials, so it is left out."""
    status = _status(error)
    return f"HTTP {status}" if status else type(error).__name__


def is_lasting(error: BaseException) -> bool:
    """Whether the server is there, and would refuse the same request again."""
    return isinstance(error, ObjectNotFound) or _status(error) in _LASTING_STATUSES


def fault() -> str | None:
    """Why the server does not answer, if so. Raises if it refuses our credentials."""
    try:
        with connected() as client:
            client.read_flows(limit=1)  # /health answers without credentials
    except FAULTS as error:
        if _status(error) in _UNAUTHORISED_STATUSES:
            raise ClusterError(
                f"{name()} refused our credentials ({cause(error)}); set PREFECT_API_AUTH_STRING "
                "to its user:password, or PREFECT_API_KEY for Prefect Cloud"
            ) from None
        return cause(error)
    return None


def name() -> str:
    """The words for the server in a message."""
    url = get_current_settings().api.url
    return f"the Prefect server at {shown(url)}" if url else "the Prefect server"


def _client() -> Client:
    return get_client(sync_client=True, httpx_settings={"timeout": _TIMEOUT_SECONDS})


def _status(error: BaseException) -> int | None:
    return error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
