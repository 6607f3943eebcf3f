"""Requests to the Kubernetes API: bounded in time, retried when transient, named when they fail."""

import asyncio
import contextlib
import email.utils
import random
import ssl
import time
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from loram import InputError
from loram.internal import described
from loram_flows.errors import ClusterError

T = TypeVar("T")

DASK_API = "kubernetes.dask.org/v1"
ACCOUNT = Path("/var/run/secrets/kubernetes.io/serviceaccount")
PATIENCE = 120.0  # seconds for a request with all its retries
TIMEOUT = 35.0  # seconds for one attempt; an admission webhook may take 30
FIRST_PAUSE = 0.5
_TRANSIENT = {408, 409, 429, 500, 502, 503, 504}  # 409: two creates raced for one quota
_ADVICE = {
    401: "check the credentials",
    403: "deploy/kubernetes/rbac.yaml lists the permissions that a run needs",
    404: "check that the namespace exists, and that the Dask operator is installed",
}


def require_kr8s() -> Any:
    try:
        import kr8s
    except ImportError:
        raise InputError("--kubernetes needs the extra: pip install 'loram[kubernetes]'") from None
    return kr8s


@dataclass(frozen=True)
class Api:
    """One namespace. kr8s finds the credentials and renews them."""

    client: Any
    namespace: str

    @classmethod
    async def connect(cls, namespace: str | None) -> Self:
        async def attempt() -> Self:
            client = await require_kr8s().asyncio.api(serviceaccount=str(ACCOUNT))
            return cls(client, namespace or _own_namespace(client))

        return await _retrying("connect to the Kubernetes API", attempt, PATIENCE)

    async def create(self, resource: str, manifest: dict[str, Any]) -> None:
        async def attempt() -> None:
            # The name is random, so what already has it came from an attempt whose answer was lost.
            with _accepting(409, "AlreadyExists"):
                await self._send("POST", DASK_API, resource, json=manifest)

        name = manifest["metadata"]["name"]
        await _retrying(self._action("create", f"{resource}/{name}"), attempt, PATIENCE)

    async def delete(self, resource: str, name: str, patience: float) -> None:
        async def attempt() -> None:
            with _accepting(404):
                await self._send("DELETE", DASK_API, f"{resource}/{name}")

        await _retrying(self._action("delete", f"{resource}/{name}"), attempt, patience)

    async def find(self, resource: str, labels: dict[str, str]) -> list[dict[str, Any]]:
        async def attempt() -> list[dict[str, Any]]:
            selector = ",".join(f"{key}={value}" for key, value in labels.items())
            answer = await self._send("GET", "v1", resource, params={"labelSelector": selector})
            return answer.json()["items"]

        return await _retrying(self._action("list", resource), attempt, PATIENCE)

    def _action(self, verb: str, what: str) -> str:
        return f"{verb} {what} in the Kubernetes namespace {self.namespace}"

    async def _send(self, method: str, version: str, url: str, **content: Any) -> Any:
        request = self.client.call_api(
            method, version=version, namespace=self.namespace, url=url, **content
        )
        async with request as response:
            return response


def _own_namespace(client: Any) -> str:
    """With a service account kr8s answers "default", whatever the account's namespace is."""
    if client.auth.active_context:  # of a kubeconfig
        return client.namespace
    return (ACCOUNT / "namespace").read_text().strip()


async def _retrying(action: str, attempt: Callable[[], Awaitable[T]], patience: float) -> T:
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
def _accepting(code: int, reason: str | None = None) -> Iterator[None]:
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
    except (ValueError, TypeError):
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
