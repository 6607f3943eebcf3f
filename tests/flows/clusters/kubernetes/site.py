"""The shipped manifests in a namespace of a real control plane, with the real Dask operator."""

import contextlib
import re
import shutil
import signal
import sys

import yaml

from tests.flows.clusters.kubernetes import dask_operator, programs
from tests.flows.clusters.kubernetes.control_plane import ControlPlane
from tests.flows.clusters.kubernetes.node import ROOMY, Node
from tests.flows.clusters.kubernetes.proxy import Proxy
from tests.helpers import ROOT, process, wait_for

MANIFESTS = ROOT / "deploy/kubernetes"
SPEC = MANIFESTS / "cluster.yaml"
# Neither is the kustomization's own, as users will change both.
NAMESPACE = "team"
IMAGE = "registry.test/loram"
# The CPUs that the Prefect worker and Dask's scheduler request together.
BASE_CPUS = 1

_API_GROUPS = {
    "daskautoscalers": "/apis/kubernetes.dask.org/v1",
    "daskclusters": "/apis/kubernetes.dask.org/v1",
    "daskworkergroups": "/apis/kubernetes.dask.org/v1",
    "deployments": "/apis/apps/v1",
}


class Site:
    def __init__(self, plane, node, proxy, operator):
        self.plane = plane
        self.node = node
        self.proxy = proxy
        self._operator = operator
        # What Kubernetes mounts into the Prefect worker's pod.
        self.account = plane.folder / "account"
        self.account.mkdir()
        (self.account / "namespace").write_text(NAMESPACE)
        shutil.copy(plane.folder / "ca.crt", self.account)
        self.renew_token()
        self.worker_pod = wait_for(self._worker_pod)

    def renew_token(self):
        token = self.plane.kubectl("create", "token", "loram", "-n", NAMESPACE).strip()
        (self.account / "token").write_text(token)
        return token

    def path(self, resource, name=""):
        return f"{_API_GROUPS.get(resource, '/api/v1')}/namespaces/{NAMESPACE}/{resource}/{name}"

    def find(self, resource, labels=""):
        return self.plane.request("GET", f"{self.path(resource)}?labelSelector={labels}")["items"]

    def create(self, resource, spec):
        """An object that is deleted after the test, such as a quota."""
        metadata = {"name": "test"}
        self.plane.request("POST", self.path(resource), {"metadata": metadata, "spec": spec})
        if resource == "resourcequotas":  # until its use is counted, it refuses everything
            wait_for(lambda: self.find(resource)[0]["status"].get("used"))

    def clusters(self):
        """The names of the Dask clusters that nobody has deleted."""
        found = [cluster["metadata"] for cluster in self.find("daskclusters")]
        return {metadata["name"] for metadata in found if "deletionTimestamp" not in metadata}

    def dask_pods(self, component=None):
        selector = f"dask.org/component={component}" if component else "dask.org/component"
        return self.find("pods", selector)

    def has_no_dask_pods(self):
        return not self.dask_pods() and not self.node.is_running_anything()

    def make_room_for(self, workers):
        self.node.resize(BASE_CPUS + workers)

    @contextlib.contextmanager
    def operator_down(self):
        self._operator.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._operator.send_signal(signal.SIGCONT)

    def reset(self):
        self.proxy.faults.clear()
        self.proxy.requests.clear()
        for resource in "resourcequotas", "limitranges":
            self.plane.request("DELETE", self.path(resource))
        self.plane.request("DELETE", f"{self.path('daskclusters')}?propagationPolicy=Foreground")
        wait_for(self.has_no_dask_pods)
        for cluster in self.find("daskclusters"):  # the operator can take a minute to let go
            path = self.path("daskclusters", cluster["metadata"]["name"])
            self.plane.patch_if_present(path, {"metadata": {"finalizers": None}})
        self.node.runs_pods = False
        self.node.resize(ROOMY)

    def _worker_pod(self):
        pods = self.find("pods", "app.kubernetes.io/name=loram-prefect-worker")
        return pods[0] if pods else None


@contextlib.contextmanager
def start_site(folder):
    with ControlPlane(folder) as plane, Node(plane) as node, Proxy(plane) as proxy:
        command = sys.executable, "-m", dask_operator.__name__, node.hosts
        env = {"KUBECONFIG": str(_operators_kubeconfig(plane))}
        log = folder / "operator.log"
        with process(*command, env=env, cwd=ROOT, log=log) as operator:
            _apply_manifests(plane)
            wait_for(lambda: "Initial authentication has finished" in log.read_text())
            yield Site(plane, node, proxy, operator)


def _operators_kubeconfig(plane):
    """An account with the ClusterRole of the operator's chart."""
    template = (programs.CHART / "templates/clusterrole.yaml").read_text()
    role = yaml.safe_load(re.sub("{{.*?}}", "", template))
    role["metadata"]["name"] = "operator"
    plane.kubectl("create", "-f", "-", documents=[role])
    plane.kubectl("create", "serviceaccount", "operator")
    binding = "--clusterrole=operator", "--serviceaccount=default:operator"
    plane.kubectl("create", "clusterrolebinding", "operator", *binding)
    token = plane.kubectl("create", "token", "operator").strip()
    return plane.credentials.kubeconfig("operator", plane.url, token)


def _apply_manifests(plane):
    """With the edits that the manual asks for, under the strictest pod security standard."""
    labels = {"pod-security.kubernetes.io/enforce": "restricted"}
    plane.request("POST", "/api/v1/namespaces", {"metadata": {"name": NAMESPACE, "labels": labels}})
    # There is no storage here, so Prefect's server stays Pending, and its CPUs stay free.
    copy = shutil.copytree(MANIFESTS, plane.folder / "manifests")
    text = (copy / "kustomization.yaml").read_text()
    text = text.replace("namespace: loram", f"namespace: {NAMESPACE}")
    text = text.replace("newName: loram", f"newName: {IMAGE}")
    text = text.replace("# components:", "components:")
    (copy / "kustomization.yaml").write_text(text)
    plane.kubectl("apply", "--validate=strict", "-k", copy)
