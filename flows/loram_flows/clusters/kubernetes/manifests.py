"""The objects that a run creates: its DaskCluster, and a group for each worker that it adds."""

import copy
import os
import uuid

import loram
from loram_flows.clusters.kubernetes.api import DASK_API, Manifest
from loram_flows.clusters.kubernetes.spec import Spec

# The operator's labels.
CLUSTER_LABEL = "dask.org/cluster-name"
COMPONENT_LABEL = "dask.org/component"
GROUP_LABEL = "dask.org/workergroup-name"
# Ours, on what a run creates. Nothing without it is ever taken for a leftover.
RUN_LABEL = "loram/created-by-run"

# With a suffix of ours and the operator's longest, a name of this length fits 63 characters.
_NAME_LENGTH = 27
_IDLE_TIMEOUT = "DASK_DISTRIBUTED__SCHEDULER__IDLE_TIMEOUT"
# Tools that put a sidecar first in a pod name the main container in this annotation.
_MAIN_CONTAINER = "kubectl.kubernetes.io/default-container"


def cluster_manifest(spec: Spec, own_pod: Manifest | None) -> Manifest:
    """The user's cluster under a name of its own, so that no run deletes another's."""
    cluster = copy.deepcopy(spec.cluster)
    metadata = cluster["metadata"]
    stem = metadata["name"][:_NAME_LENGTH].rstrip("-")
    metadata["name"] = f"{stem}-{uuid.uuid4().hex[:8]}"
    metadata["labels"] = (metadata.get("labels") or {}) | {RUN_LABEL: "true"}
    if own_pod is not None:
        owner = own_pod["metadata"]
        metadata["ownerReferences"] = [_reference("v1", "Pod", owner["name"], owner["uid"])]

    scheduler = cluster["spec"]["scheduler"]
    selector = {CLUSTER_LABEL: metadata["name"], COMPONENT_LABEL: "scheduler"}
    scheduler["service"]["selector"] = (scheduler["service"].get("selector") or {}) | selector
    for container in scheduler["spec"]["containers"]:
        _leave_idleness_to_the_operator(container)

    worker = cluster["spec"]["worker"]
    worker["replicas"] = spec.minimum
    _complete_pod(scheduler["spec"], own_pod)
    _complete_pod(worker["spec"], own_pod)
    return cluster


def worker_group_manifest(cluster: Manifest, cluster_uid: str) -> Manifest:
    """A group of one more worker, for a cluster that has been created with that uid."""
    name = cluster["metadata"]["name"]
    labels = {CLUSTER_LABEL: name, COMPONENT_LABEL: "workergroup"}
    return {
        "apiVersion": DASK_API,
        "kind": "DaskWorkerGroup",
        "metadata": {
            "name": f"{name}-{uuid.uuid4().hex[:7]}",
            "labels": cluster["metadata"]["labels"] | labels,
            "annotations": cluster["metadata"].get("annotations", {}),
            "ownerReferences": [_reference(DASK_API, "DaskCluster", name, cluster_uid)],
        },
        "spec": {"cluster": name, "worker": cluster["spec"]["worker"] | {"replicas": 1}},
    }


def _reference(api_version: str, kind: str, name: str, uid: str) -> Manifest:
    """A reference to an owner. Kubernetes deletes an object once its owner is gone."""
    return {"apiVersion": api_version, "kind": kind, "name": name, "uid": uid}


def _complete_pod(pod: Manifest, own_pod: Manifest | None) -> None:
    """Give the run's own image to containers that name none, and have a crash tell its cause."""
    for container in pod["containers"]:
        container.setdefault("terminationMessagePolicy", "FallbackToLogsOnError")
        if "image" in container:
            continue
        container["image"] = os.environ.get("LORAM_IMAGE") or _image_of(own_pod)
        if own_pod is not None:
            pod.setdefault("imagePullSecrets", own_pod["spec"].get("imagePullSecrets", []))


def _image_of(pod: Manifest | None) -> str:
    if pod is None:
        return f"loram:{loram.__version__}"
    containers = pod["spec"]["containers"]
    images = {container["name"]: container["image"] for container in containers}
    main = pod["metadata"].get("annotations", {}).get(_MAIN_CONTAINER)
    return images.get(main, containers[0]["image"])


def _leave_idleness_to_the_operator(container: Manifest) -> None:
    """The operator gives a busy scheduler without an idle timeout one of 300 s.

    That scheduler would then end itself long before the cluster's ``idleTimeout``.
    """
    variables = container.get("env") or []
    if all(variable.get("name") != _IDLE_TIMEOUT for variable in variables):
        container["env"] = [*variables, {"name": _IDLE_TIMEOUT, "value": "10000h"}]
