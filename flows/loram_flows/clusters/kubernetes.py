"""An adaptive cluster from the Dask operator, for the length of one run.

The two custom resources are created with kr8s. dask-kubernetes's KubeCluster would wait without
end for a scheduler that never starts, and leaves the cluster behind when its constructor fails.
"""

import contextlib
import json
import os
import time
import uuid
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from loram import InputError, LoramError
from loram.internal import described
from loram_flows.errors import ClusterError
from loram_storage.commands import Location, retrying

_API = "kubernetes.dask.org/v1"
_NAME_LABEL = "dask.org/cluster-name"
_NAME_LENGTH = 27  # with a suffix of ours and the operator's longest, it fits 63 characters
START_WAIT = 600  # seconds


class Spec(NamedTuple):
    cluster: dict[str, Any]
    minimum: int
    maximum: int


def read_spec(url: str) -> Spec:
    """A YAML file with a DaskCluster, and a DaskAutoscaler for its limits."""
    _kr8s()
    data = Location.of(url).read()
    if data is None:
        raise InputError(f"{url} does not exist; deploy/kubernetes/cluster.yaml is an example")
    try:
        kinds = {document["kind"]: document for document in yaml.safe_load_all(data) if document}
        cluster = kinds["DaskCluster"]
        replicas = cluster["spec"]["worker"].get("replicas", 1)
        limits = kinds.get("DaskAutoscaler", {"spec": {"minimum": 1, "maximum": replicas}})["spec"]
        spec = Spec(cluster, int(limits["minimum"]), int(limits["maximum"]))
        _manifests(spec)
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
    return spec


def _manifests(spec: Spec) -> tuple[dict[str, Any], dict[str, Any]]:
    """The cluster under a name of its own, so that no run deletes another's, and its autoscaler."""
    cluster = json.loads(json.dumps(spec.cluster))
    name = f"{cluster['metadata']['name'][:_NAME_LENGTH].rstrip('-')}-{uuid.uuid4().hex[:8]}"
    cluster["metadata"]["name"] = name
    selector = cluster["spec"]["scheduler"]["service"].setdefault("selector", {})
    selector |= {_NAME_LABEL: name, "dask.org/component": "scheduler"}
    autoscaler = {
        "apiVersion": _API,
        "kind": "DaskAutoscaler",
        "metadata": {"name": name, "labels": {_NAME_LABEL: name}},
        "spec": {"cluster": name, "minimum": spec.minimum, "maximum": spec.maximum},
    }
    return cluster, autoscaler


def _kr8s() -> Any:
    try:
        import kr8s
    except ImportError:
        raise InputError("--kubernetes needs the extra: pip install 'loram[kubernetes]'") from None
    return kr8s


@contextlib.contextmanager
def cluster(spec: Spec) -> Iterator[str]:
    """The scheduler's address. The cluster is deleted however the block ends."""
    kr8s = _kr8s()
    with contextlib.ExitStack() as cleanup:
        try:
            api = kr8s.api()
            namespace = spec.cluster["metadata"].get("namespace") or api.namespace
            for manifest in (manifests := _manifests(spec)):
                kind = kr8s.objects.new_class(manifest["kind"], _API)
                resource = kind(manifest, namespace=namespace, api=api)
                cleanup.callback(_delete, resource)  # first: a create that times out may succeed
                resource.create()
            service = _scheduler_service(api, manifests[0]["metadata"]["name"], namespace)
            port = next(p["port"] for p in service.raw["spec"]["ports"] if p["name"] == "tcp-comm")
            if "KUBERNETES_SERVICE_HOST" in os.environ:  # we run in a pod
                host = service.raw["spec"]["clusterIP"]
                address = f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"
            else:
                forward = service.portforward(port, local_port="auto")
                address = f"tcp://127.0.0.1:{cleanup.enter_context(forward)}"
        except LoramError:
            raise
        except Exception as error:
            raise ClusterError(
                f"could not create the Dask cluster on Kubernetes: {described(error)}; "
                "check the credentials, and that the Dask operator is installed"
            ) from None
        yield address


def _scheduler_service(api: Any, name: str, namespace: str) -> Any:
    deadline = time.monotonic() + START_WAIT
    labels = {_NAME_LABEL: name, "dask.org/component": "scheduler"}
    while time.monotonic() < deadline:
        pods, services = (
            list(api.get(kind, namespace=namespace, label_selector=labels))
            for kind in ("pods", "services")
        )
        conditions = [c for pod in pods for c in pod.raw.get("status", {}).get("conditions", [])]
        if services and any((c["type"], c["status"]) == ("Ready", "True") for c in conditions):
            return services[0]
        time.sleep(1)
    raise ClusterError(
        f"the scheduler of {name} was not ready after {START_WAIT} seconds; check that the Dask "
        "operator runs, and that the image can be pulled"
    )


def _delete(resource: Any) -> None:
    def attempt() -> None:
        with contextlib.suppress(_kr8s().NotFoundError):
            resource.delete()

    retrying("delete", f"{resource.kind} {resource.name}", attempt)
