"""Which failures of a request pass by themselves, and what to say of the others."""

import asyncio
import logging
import ssl
import subprocess
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, TypeVar

import httpx
import tenacity

from loram.internal import described
from loram_flows.errors import ClusterError

logger = logging.getLogger(__name__)

T = TypeVar("T")

# Seconds for one attempt. An admission webhook may take 30.
TIMEOUT = 35.0
# The most seconds before the first retry. That then doubles, up to an eighth of the patience.
FIRST_PAUSE = 0.5

# Besides a server's own errors. A conflict is that of two creates which raced for one quota.
_TRANSIENT_CODES = httpx.codes.REQUEST_TIMEOUT, httpx.codes.CONFLICT, httpx.codes.TOO_MANY_REQUESTS
_BROKEN_CONNECTION = (TimeoutError, ConnectionError, ssl.SSLError, httpx.TransportError)
# The last is a kubeconfig's login command, such as a cloud's, that failed.
_REQUEST_FAILURES = (OSError, httpx.HTTPError, subprocess.CalledProcessError)
_ADVICE: dict[int, str] = {
    httpx.codes.BAD_REQUEST: "; correct the file that --kubernetes names",
    httpx.codes.FORBIDDEN: "; a run needs the Role in rbac.yaml, and pods/portforward from outside",
    httpx.codes.NOT_FOUND: "; check that the namespace exists, and the Dask operator is installed",
}


async def retrying(action: str, attempt: Callable[[], Awaitable[T]], patience: float) -> T:
    """Repeat a request while its failures are transient. None starts after ``patience`` seconds.

    A failure that lasts becomes a ``ClusterError`` that begins "could not ``action``". An error
    that is no failure of a request passes unchanged.
    """
    backoff = tenacity.wait_random_exponential(FIRST_PAUSE, max=patience / 8)

    async def bounded_attempt() -> T:
        # Half the patience at most, so that one stalled attempt leaves time for another.
        async with asyncio.timeout(min(TIMEOUT, patience / 2)):
            return await attempt()

    def pause(state: tenacity.RetryCallState) -> float:
        error: Any = state.outcome and state.outcome.exception()
        logger.info("attempt %d to %s failed: %s", state.attempt_number, action, _explain(error))
        return max(_retry_after(error), backoff(state))

    attempts = tenacity.AsyncRetrying(
        retry=tenacity.retry_if_exception(_is_transient),
        wait=pause,
        stop=tenacity.stop_before_delay(patience),
        reraise=True,
    )
    try:
        return await attempts(bounded_attempt)
    except Exception as error:
        if _response(error) is None and not _is_caused_by(error, _REQUEST_FAILURES):
            raise
        raise ClusterError(f"could not {action}: {_explain(error)}") from error


def status_of(error: Exception) -> dict[str, Any]:
    """The Status object with which the API server refused. A proxy may answer anything else."""
    response = _response(error)
    try:
        return {**response.json()} if response is not None else {}
    except (ValueError, TypeError, httpx.ResponseNotRead):  # a websocket's refusal has no body
        return {}


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error and those that led to it. kr8s wraps httpx's errors, and httpx the system's."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_caused_by(error: Exception, kinds: tuple[type[Exception], ...]) -> bool:
    return any(isinstance(cause, kinds) for cause in _causes(error))


def _response(error: Exception) -> httpx.Response | None:
    """The server's answer, if the request got one."""
    for cause in _causes(error):
        response = getattr(cause, "response", None)
        if isinstance(response, httpx.Response):
            return response
    return None


def _is_transient(error: BaseException) -> bool:
    if not isinstance(error, Exception):  # a cancellation, even one that came during a failure
        return False
    response = _response(error)
    if response is not None:
        return response.is_server_error or response.status_code in _TRANSIENT_CODES
    if _is_caused_by(error, (ssl.SSLCertVerificationError,)):
        return False
    return _is_caused_by(error, _BROKEN_CONNECTION)


def _retry_after(error: Exception) -> float:
    """How many seconds the server asks us to wait."""
    response = _response(error)
    value = "" if response is None else response.headers.get("Retry-After", "")
    return float(value) if value.isdecimal() else 0


def _explain(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "the API server did not answer in time"
    response = _response(error)
    if response is None:
        return f"{described(error)}; check KUBECONFIG, or in a pod its service account"
    message = status_of(error).get("message") or response.reason_phrase
    advice = _ADVICE.get(response.status_code, "")
    text = f"{message} (HTTP {response.status_code}){advice}"
    return described(ClusterError(text))  # on one line, and without credentials
