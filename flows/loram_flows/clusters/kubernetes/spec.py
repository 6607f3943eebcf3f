"""The user's YAML file: a DaskCluster, and a DaskAutoscaler for the limits on its workers.

Only what loram itself reads is checked here. The API server checks the rest of the DaskCluster.
"""

import json
import re
from dataclasses import dataclass
from typing import Any

from loram import InputError
from loram_flows.clusters.kubernetes.api import Manifest, require_kr8s
from loram_flows.clusters.yaml_files import yaml_documents

_EXAMPLE = "deploy/kubernetes/cluster.yaml"
_DNS_LABEL = re.compile("[a-z0-9]([-a-z0-9]*[a-z0-9])?")
_CLIENT_PORT = "tcp-comm"  # the operator's name for the port that clients connect to
_TYPE_NAMES = {dict: "a mapping", list: "a list", int: "a whole number", str: "text"}


@dataclass(frozen=True)
class Spec:
    """The cluster that a run creates."""

    cluster: Manifest
    # The fewest and the most worker pods.
    minimum: int
    maximum: int
    port: int  # where clients reach the scheduler on its pod

    @property
    def namespace(self) -> str | None:
        return self.cluster["metadata"].get("namespace") or None


def read_spec(url: str) -> Spec:
    """Read and check the file at a path or URL."""
    require_kr8s()
    documents = yaml_documents(url)
    try:
        return _parse(documents)
    except InputError as error:
        raise InputError(f"{url}: {error}; compare it with {_EXAMPLE}") from None


def _parse(documents: list[Any]) -> Spec:
    kinds = [document.get("kind") if isinstance(document, dict) else None for document in documents]
    if sorted(kinds, key=str) not in (["DaskCluster"], ["DaskAutoscaler", "DaskCluster"]):
        raise InputError(f"it must hold a DaskCluster and at most a DaskAutoscaler, not {kinds}")
    by_kind = dict(zip(kinds, documents, strict=True))
    # The trip through JSON separates the parts that YAML's anchors share.
    cluster = json.loads(json.dumps(by_kind["DaskCluster"], default=str))
    _check_names(cluster)
    for path in "metadata.labels", "metadata.annotations", "spec.scheduler.service.selector":
        _field(cluster, path, dict, default={})
    for component in "scheduler", "worker":
        for container in _mappings(cluster, f"spec.{component}.spec.containers"):
            _mappings(container, "env", default=[])
    if "DaskAutoscaler" in by_kind:
        minimum, maximum = _limits(by_kind["DaskAutoscaler"])
    else:
        maximum = _field(cluster, "spec.worker.replicas", int, default=1)
        minimum = 1
    if not 0 <= minimum <= maximum or maximum < 1:
        raise InputError("the autoscaler needs 0 ≤ minimum ≤ maximum, and a maximum of at least 1")
    return Spec(cluster, minimum, maximum, _client_port(cluster))


def _check_names(cluster: Manifest) -> None:
    """Both go into URLs, and the operator accepts a cluster with a bad name but never starts it."""
    name = _field(cluster, "metadata.name", str)
    namespace = _field(cluster, "metadata.namespace", str, default="")
    for value in name, namespace or "default":
        if not _DNS_LABEL.fullmatch(value):
            raise InputError(f"the name {value!r} must be lower-case letters, digits and hyphens")


def _limits(autoscaler: Manifest) -> tuple[int, int]:
    """Its minimum and maximum. The API server never sees it, so typos are caught here."""
    unknown = autoscaler.keys() - {"apiVersion", "kind", "metadata", "spec"}
    unknown |= _field(autoscaler, "spec", dict).keys() - {"cluster", "minimum", "maximum"}
    if unknown:
        raise InputError(f"the DaskAutoscaler has the unknown field {min(unknown, key=str)!r}")
    return _field(autoscaler, "spec.minimum", int), _field(autoscaler, "spec.maximum", int)


def _client_port(cluster: Manifest) -> int:
    """The port of the scheduler's pod to which its service leads clients."""
    ports = {port.get("name"): port for port in _mappings(cluster, "spec.scheduler.service.ports")}
    if _CLIENT_PORT not in ports:
        raise InputError(f"the scheduler's service needs a port named {_CLIENT_PORT}")
    service_port = _field(ports[_CLIENT_PORT], "port", int)
    target = ports[_CLIENT_PORT].get("targetPort", service_port)
    if isinstance(target, int):
        return target
    for container in _mappings(cluster, "spec.scheduler.spec.containers"):
        for exposed in _mappings(container, "ports", default=[]):
            if exposed.get("name") == target:
                return _field(exposed, "containerPort", int)
    raise InputError(f"the scheduler's service leads to the port {target!r}, which its pod lacks")


def _field(document: Manifest, path: str, kind: type, default: Any = None) -> Any:
    """The value at a dotted path. Without a default it is required."""
    value: Any = document
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    if value is None and default is not None:
        return default
    if type(value) is not kind:
        owner = document.get("kind") or document.get("name") or "an entry"
        fault = "is missing" if value is None else f"must be {_TYPE_NAMES[kind]}"
        raise InputError(f"{path} of {owner} {fault}")
    return value


def _mappings(document: Manifest, path: str, default: Any = None) -> list[Manifest]:
    """The list of mappings at a dotted path."""
    entries = _field(document, path, list, default)
    if not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"each entry of {path} must be a mapping")
    return entries
