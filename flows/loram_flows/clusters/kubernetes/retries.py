"""Which failures of a request pass by themselves, and what to say of the others."""

import asyncio
import contextlib
import email.utils
import random
import ssl
import time
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, TypeVar

from loram.internal import described
from loram_flows.errors import ClusterError

T = TypeVar("T")

TIMEOUT = 35.0  # seconds for one attempt; an admission webhook may take 30
FIRST_PAUSE = 0.5
_TRANSIENT = {408, 409, 429, 500, 502, 503, 504}  # 409: two creates raced for one quota
_ADVICE = {
    401: "check the credentials",
    403: "a run needs the Role in deploy/kubernetes/rbac.yaml, and pods/portforward from outside",
    404: "check that the namespace exists, and that the Dask operator is installed",
}


async def retrying(action: str, attempt: Callable[[], Awaitable[T]], patience: float) -> T:
    deadline, pause = time.monotonic() + patience, FIRST_PAUSE
    cause: Exception = TimeoutError()
    while True:
        try:
            async with asyncio.timeout(min(TIMEOUT, patience / 2, deadline - time.monotonic())):
                return await attempt()
        except Exception as error:
            if not isinstance(error, TimeoutError):  # the deadline cuts the last attempt short
                cause = error
            wait = max(_retry_after(error), pause * random.uniform(0.5, 1))
            if not _transient(error) or time.monotonic() + wait >= deadline:
                raise ClusterError(f"could not {action}: {_explained(cause)}") from None
        await asyncio.sleep(wait)
        pause = min(2 * pause, patience / 8)


@contextlib.contextmanager
def accepting(code: int, reason: str | None = None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if _code(error) != code or reason not in (None, _status(error).get("reason")):
            raise


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _response(error: Exception) -> Any:
    responses = (getattr(cause, "response", None) for cause in _causes(error))
    return next((response for response in responses if response is not None), None)


def _code(error: Exception) -> int:
    return getattr(_response(error), "status_code", 0)


def _status(error: Exception) -> dict[str, Any]:
    """The server's Status object. A proxy in between answers with anything."""
    try:
        return dict(_response(error).json())
    except (ValueError, TypeError, RuntimeError):  # the last: a websocket's refusal is not read
        return {}


def _transient(error: Exception) -> bool:
    import httpx

    if _code(error):
        return _code(error) in _TRANSIENT
    if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in _causes(error)):
        return False
    broken = TimeoutError, ConnectionError, ssl.SSLError, httpx.TransportError
    return any(isinstance(cause, broken) for cause in _causes(error))


def _retry_after(error: Exception) -> float:
    """In seconds. The header is a number of them, or a date."""
    value = _response(error).headers.get("Retry-After", "0") if _code(error) else "0"
    try:
        if value.isdecimal():
            return float(value)
        return email.utils.parsedate_to_datetime(value).timestamp() - time.time()
    except ValueError:
        return 0


def _explained(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "the API server did not answer in time"
    if not (code := _code(error)):
        return f"{described(error)}; check KUBECONFIG, or in a pod its service account"
    message = _status(error).get("message") or _response(error).reason_phrase
    advice = f"; {_ADVICE[code]}" if code in _ADVICE else ""
    return described(ClusterError(f"{message} (HTTP {code}){advice}"))
