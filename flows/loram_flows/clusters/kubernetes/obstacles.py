"""Why a cluster's pods do not start, in the words of Kubernetes and of the Dask operator."""

import json
import logging
from collections.abc import Iterator

from loram_flows.clusters.kubernetes.api import Api, Manifest
from loram_flows.clusters.kubernetes.manifests import CLUSTER_LABEL

logger = logging.getLogger(__name__)

# A readiness probe fails a few times in every start.
_WARNINGS = "type=Warning,reason!=Unhealthy"
# The operator's framework, kopf, keeps each handler's progress in an annotation with this prefix.
_OPERATOR_PROGRESS = "kopf.zalando.org/dask"


class Obstacles:
    """What has been said of one cluster so far. Only the first message of each kind is kept."""

    def __init__(self, api: Api, cluster_name: str) -> None:
        self._api = api
        self._name = cluster_name
        self._by_reason: dict[str, str] = {}

    def __str__(self) -> str:
        silence = "Kubernetes gives no reason; check the pods' logs, and that the operator runs"
        return "; ".join(list(self._by_reason.values())) or silence

    async def look(self) -> None:
        """Ask Kubernetes, and log what is new."""
        for event in await self._api.find("events", fields=_WARNINGS):
            # Events carry no labels, but every part's name begins with the cluster's.
            if event["involvedObject"].get("name", "").startswith(self._name):
                self._note(event.get("reason", "Warning"), event.get("message", ""))

        selector = f"{CLUSTER_LABEL}={self._name}"
        for pod in await self._api.find("pods", labels=selector):
            for last_words in _crashes(pod):
                self._note("a container crashed", last_words)

        orders = await self._api.find("daskclusters", fields=f"metadata.name={self._name}")
        orders += await self._api.find("daskworkergroups", labels=selector)
        for order in orders:
            for error in _operator_errors(order):
                self._note("the Dask operator reports", error)

    def _note(self, reason: str, message: str) -> None:
        if reason not in self._by_reason:
            self._by_reason[reason] = f"{reason}: {message}"
            logger.warning("%s, %s: %s", self._api, reason, message)


def _crashes(pod: Manifest) -> Iterator[str]:
    """The last line in the log of each container that had to be restarted."""
    for container in pod.get("status", {}).get("containerStatuses", []):
        crash = container.get("lastState", {}).get("terminated", {})
        if crash.get("exitCode"):
            log = crash.get("message") or crash.get("reason", "")
            yield log.strip().rpartition("\n")[2]


def _operator_errors(order: Manifest) -> Iterator[str]:
    """Those that the operator met in its last attempt at a cluster or a worker group."""
    for name, value in order["metadata"].get("annotations", {}).items():
        if name.startswith(_OPERATOR_PROGRESS) and (message := json.loads(value).get("message")):
            yield message
