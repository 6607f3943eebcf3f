"""Requests to the Kubernetes API: bounded in time, retried when transient, named when they fail."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from loram import InputError
from loram_flows.clusters.kubernetes.retries import accepting, retrying

DASK_API = "kubernetes.dask.org/v1"
ACCOUNT = Path("/var/run/secrets/kubernetes.io/serviceaccount")
PATIENCE = 120.0  # seconds for a request with all its retries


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

        return await retrying("connect to the Kubernetes API", attempt, PATIENCE)

    async def create(self, resource: str, manifest: dict[str, Any]) -> None:
        async def attempt() -> None:
            # The name is random, so what already has it came from an attempt whose answer was lost.
            with accepting(409, "AlreadyExists"):
                await self._send("POST", DASK_API, resource, json=manifest)

        name = manifest["metadata"]["name"]
        await retrying(self._action("create", f"{resource}/{name}"), attempt, PATIENCE)

    async def delete(self, resource: str, name: str, patience: float) -> None:
        async def attempt() -> None:
            with accepting(404):
                await self._send("DELETE", DASK_API, f"{resource}/{name}")

        await retrying(self._action("delete", f"{resource}/{name}"), attempt, patience)

    async def find(self, resource: str, labels: dict[str, str]) -> list[dict[str, Any]]:
        async def attempt() -> list[dict[str, Any]]:
            selector = ",".join(f"{key}={value}" for key, value in labels.items())
            answer = await self._send("GET", "v1", resource, params={"labelSelector": selector})
            return answer.json()["items"]

        return await retrying(self._action("list", resource), attempt, PATIENCE)

    def port_forward(self, pod: str, port: int) -> Any:
        """An asynchronous context manager for a websocket."""
        url = f"pods/{pod}/portforward"
        return self.client.open_websocket(namespace=self.namespace, url=url, params={"ports": port})

    async def check_port_forward(self, pod: str, port: int) -> None:
        async def attempt() -> None:
            async with self.port_forward(pod, port):
                pass

        await retrying(self._action("port-forward to", f"pods/{pod}"), attempt, PATIENCE)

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
