"""Requests to the Kubernetes API: bounded in time, retried when transient, named when they fail."""

import email.utils
import os
import socket
import time
from pathlib import Path
from typing import Any, Self

import yaml

from loram import InputError
from loram.internal import described
from loram_flows.clusters.kubernetes.retries import retrying, status_of
from loram_flows.errors import ClusterError

# An object of the Kubernetes API, such as a pod, as its JSON has it.
Manifest = dict[str, Any]

DASK_API = "kubernetes.dask.org/v1"
# Where Kubernetes mounts a pod's service account.
ACCOUNT = Path("/var/run/secrets/kubernetes.io/serviceaccount")
# Seconds for a request with all its retries. It outlasts a restart of the API server.
PATIENCE = 120.0


def require_kr8s() -> Any:
    """The kr8s module, which only the extra ``kubernetes`` installs."""
    try:
        import kr8s
    except ImportError:
        raise InputError("--kubernetes needs the extra: pip install 'loram[kubernetes]'") from None
    return kr8s


def runs_in_a_pod() -> bool:
    return "KUBERNETES_SERVICE_HOST" in os.environ


class Api:
    """One namespace of a cluster. kr8s finds the credentials and renews them."""

    def __init__(self, client: Any, namespace: str) -> None:
        self._client = client
        self.namespace = namespace
        self._clock_offset = 0.0

    @classmethod
    async def connect(cls, namespace: str | None) -> Self:
        """Connect to that namespace, or else to the kubeconfig's, or else to the pod's own."""
        action = "connect to the Kubernetes API"

        async def attempt() -> Any:
            # kr8s reuses a client that has the same arguments, so KUBECONFIG is one of them.
            kubeconfig = os.environ.get("KUBECONFIG")
            kr8s = require_kr8s()
            return await kr8s.asyncio.api(kubeconfig=kubeconfig, serviceaccount=str(ACCOUNT))

        try:
            client = await retrying(action, attempt, PATIENCE)
        except (ValueError, KeyError) as error:  # kr8s's answer to absent or partial credentials
            raise ClusterError(
                f"could not {action}: {described(error)}; "
                "check KUBECONFIG, or in a pod its service account"
            ) from error
        except yaml.YAMLError:  # its message would quote the file, which holds credentials
            raise ClusterError(f"could not {action}: the kubeconfig is not YAML") from None
        # With a service account kr8s answers "default", whatever the account's namespace is.
        uses_kubeconfig = bool(client.auth.active_context)
        if not namespace and not uses_kubeconfig:
            namespace = _account_namespace()
        return cls(client, namespace or client.namespace)

    def now(self) -> float:
        """The time by the API server's clock, which all runs share, as of its last answer."""
        return time.time() + self._clock_offset

    async def create(self, resource: str, manifest: Manifest) -> None:
        """Create an object. A field that its schema does not know is an error."""
        strict = {"fieldValidation": "Strict"}
        # The name is random, so what already has it came from an attempt whose answer was lost.
        await self._request("POST", resource, "AlreadyExists", json=manifest, params=strict)

    async def annotate(self, resource: str, name: str, annotations: dict[str, str]) -> Manifest:
        """Set these annotations, and return the object as it then is."""
        patch = {"metadata": {"annotations": annotations}}
        headers = {"Content-Type": "application/merge-patch+json"}
        return await self._request("PATCH", f"{resource}/{name}", json=patch, headers=headers)

    async def delete(self, resource: str, name: str, patience: float | None = None) -> None:
        """Delete an object, if it exists, with all that it owns."""
        # By default Kubernetes deletes what an object owns only once the object is gone. The
        # operator's finalizer holds a cluster back, so with the operator down its pods would stay.
        options = {"propagationPolicy": "Foreground"}
        await self._request("DELETE", f"{resource}/{name}", "NotFound", patience, params=options)

    async def find(self, resource: str, *, labels: str = "", fields: str = "") -> list[Manifest]:
        """The objects that match a label selector and a field selector."""
        selectors = {"labelSelector": labels, "fieldSelector": fields}
        listing = await self._request("GET", resource, params=selectors)
        return listing["items"]

    async def own_pod(self) -> Manifest | None:
        """The pod that this process runs in, if that is in this namespace."""
        if not runs_in_a_pod() or _account_namespace() != self.namespace:
            return None
        # A pod's host name is its own name.
        pods = await self.find("pods", fields=f"metadata.name={socket.gethostname()}")
        return pods[0] if pods else None

    def port_forward(self, pod: str, port: int) -> Any:
        """An asynchronous context manager for a websocket to a pod's port."""
        return self._client.open_websocket(
            namespace=self.namespace, url=f"pods/{pod}/portforward", params={"ports": port}
        )

    async def check_port_forward(self, pod: str, port: int) -> None:
        """Raise ``ClusterError`` unless a port-forward to the pod can be opened."""

        async def attempt() -> None:
            async with self.port_forward(pod, port):
                pass

        await retrying(f"port-forward to pods/{pod} {self}", attempt, PATIENCE)

    def __str__(self) -> str:
        return f"in the Kubernetes namespace {self.namespace}"

    async def _request(
        self,
        method: str,
        path: str,
        harmless: str = "",
        patience: float | None = None,
        **content: Any,
    ) -> Manifest:
        """Make a request, with retries. A refusal for the reason ``harmless`` gives nothing."""

        async def attempt() -> Manifest:
            try:
                return await self._send(method, path, **content)
            except Exception as error:
                if harmless and status_of(error).get("reason") == harmless:
                    return {}
                raise

        return await retrying(f"{method} {path} {self}", attempt, patience or PATIENCE)

    async def _send(self, method: str, path: str, **content: Any) -> Manifest:
        version = DASK_API if path.startswith("dask") else "v1"
        request = self._client.call_api(
            method, version=version, namespace=self.namespace, url=path, **content
        )
        async with request as response:
            if "Date" in response.headers:
                server_time = email.utils.parsedate_to_datetime(response.headers["Date"])
                self._clock_offset = server_time.timestamp() - time.time()
            return response.json()


def _account_namespace() -> str | None:
    """The namespace of the pod that this process runs in, if it has a service account."""
    try:
        return (ACCOUNT / "namespace").read_text().strip()
    except FileNotFoundError:
        return None
