"""The user's YAML file, and the manifests that a run makes of it."""

import json
import re
import uuid
from typing import Any, NamedTuple

import yaml

from loram import InputError
from loram.internal import described
from loram_flows.clusters.kubernetes.api import DASK_API, require_kr8s
from loram_storage.commands import Location

_NAME_LABEL = "dask.org/cluster-name"
_NAME_LENGTH = 27  # with a suffix of ours and the operator's longest, it fits 63 characters
_DNS_LABEL = re.compile("[a-z0-9]([-a-z0-9]*[a-z0-9])?")
_IDLE_TIMEOUT = "DASK_DISTRIBUTED__SCHEDULER__IDLE_TIMEOUT"


class Spec(NamedTuple):
    cluster: dict[str, Any]
    minimum: int
    maximum: int

    @property
    def namespace(self) -> str | None:
        return self.cluster["metadata"].get("namespace") or None

    @property
    def ports(self) -> tuple[int, int]:
        """Where clients reach the scheduler: on its service, and on its pod."""
        scheduler = self.cluster["spec"]["scheduler"]
        port = {port.get("name"): port for port in scheduler["service"]["ports"]}["tcp-comm"]
        named = {
            exposed.get("name"): exposed["containerPort"]
            for container in scheduler["spec"]["containers"]
            for exposed in container.get("ports") or ()
        }
        target = port.get("targetPort", port["port"])
        return port["port"], named[target] if isinstance(target, str) else target


def read_spec(url: str) -> Spec:
    """A YAML file with a DaskCluster, and a DaskAutoscaler for its limits."""
    require_kr8s()
    data = Location.of(url).read()
    if data is None:
        raise InputError(f"{url} does not exist; deploy/kubernetes/cluster.yaml is an example")
    try:
        kinds = {document["kind"]: document for document in yaml.safe_load_all(data) if document}
        cluster = kinds["DaskCluster"]
        replicas = cluster["spec"]["worker"].get("replicas", 1)
        limits = kinds.get("DaskAutoscaler", {"spec": {"minimum": 1, "maximum": replicas}})["spec"]
        spec = Spec(cluster, int(limits["minimum"]), int(limits["maximum"]))
        _ = manifests(spec), spec.ports
    except yaml.YAMLError as error:  # its message would quote the file, which may hold secrets
        mark = getattr(error, "problem_mark", None)
        raise InputError(f"{url} is not YAML (line {mark.line + 1 if mark else 1})") from None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{url} must hold a DaskCluster like that of deploy/kubernetes/cluster.yaml "
            f"({described(error)})"
        ) from None
    if not 1 <= spec.minimum <= spec.maximum:
        raise InputError(f"{url}: the autoscaler needs 1 ≤ minimum ≤ maximum")
    # Both go into URLs, and the operator accepts a cluster with a bad name but never starts it.
    for field, value in ("name", cluster["metadata"]["name"]), ("namespace", spec.namespace):
        if value is not None and not (isinstance(value, str) and _DNS_LABEL.fullmatch(value)):
            raise InputError(
                f"{url}: the DaskCluster's {field} is {value!r}; use lower-case letters and "
                "digits, with hyphens between them"
            )
    return spec


def scheduler_labels(name: str) -> dict[str, str]:
    return {_NAME_LABEL: name, "dask.org/component": "scheduler"}


def manifests(spec: Spec) -> tuple[dict[str, Any], dict[str, Any]]:
    """The cluster under a name of its own, so that no run deletes another's, and its autoscaler."""
    cluster = json.loads(json.dumps(spec.cluster))
    name = f"{cluster['metadata']['name'][:_NAME_LENGTH].rstrip('-')}-{uuid.uuid4().hex[:8]}"
    cluster["metadata"]["name"] = name
    scheduler = cluster["spec"]["scheduler"]
    scheduler["service"].setdefault("selector", {}).update(scheduler_labels(name))
    for container in scheduler["spec"]["containers"]:
        _leave_idleness_to_the_operator(container)
    autoscaler = {
        "apiVersion": DASK_API,
        "kind": "DaskAutoscaler",
        "metadata": {"name": name, "labels": {_NAME_LABEL: name}},
        "spec": {"cluster": name, "minimum": spec.minimum, "maximum": spec.maximum},
    }
    return cluster, autoscaler


def _leave_idleness_to_the_operator(container: dict[str, Any]) -> None:
    """The operator gives a busy scheduler without an idle timeout one of 300 s.

    That scheduler would then end itself long before the cluster's ``idleTimeout``.
    """
    variables = container["env"] = container.get("env") or []
    if all(variable["name"] != _IDLE_TIMEOUT for variable in variables):
        variables.append({"name": _IDLE_TIMEOUT, "value": "10000h"})
