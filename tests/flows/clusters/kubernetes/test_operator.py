"""The real Dask operator at work on the stand-in, with pods as local processes."""

import asyncio
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from loram_flows.clusters.cluster import Cluster, Venue
from loram_flows.clusters.dispatch import dispatch
from loram_flows.clusters.remote import packed
from loram_storage import add_graphs, open_results
from tests.flows.clusters.kubernetes import accounts, dask_operator
from tests.flows.clusters.kubernetes.node import Node
from tests.flows.clusters.kubernetes.objects import now
from tests.flows.clusters.kubernetes.server import Server
from tests.flows.clusters.kubernetes.work import held
from tests.helpers import ROOT, assert_solved, call, graphs, process, wait_for

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="pods need all of 127.0.0.0/8"),
    pytest.mark.usefixtures("in_a_pod"),
]
SPEC = accounts.MANIFESTS / "cluster.yaml"
NO_COOLDOWN = {"metadata": {"annotations": {"kubernetes.dask.org/cooldown-until": "0"}}}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kubernetes")
    with Server(folder) as server:
        server.node = Node(server.objects, folder)
        asyncio.run_coroutine_threadsafe(server.node.run(), server.loop)
        account = server.account("operator", {None: accounts.operators_rules()})
        command = sys.executable, "-m", dask_operator.__name__
        env = {"KUBECONFIG": account.kubeconfig(server.port)}
        with process(*command, env=env, cwd=ROOT, log=folder / "operator.log"):
            yield server


def gone(server):
    return {key[0] for key in list(server.objects.live)} <= {"events"} and not server.node.alive()


def workers(server):
    pods = server.objects.all("pods")
    return [pod for pod in pods if pod["metadata"]["labels"]["dask.org/component"] == "worker"]


def test_a_run_in_a_pod_solves_its_graphs_and_leaves_nothing(server, command, tmp_path):
    add_graphs(tmp_path / "c", graphs(3))
    done = call(*command, "run", "c", "--out", "o", "--kubernetes", SPEC, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_solved(open_results(tmp_path / "o"), graphs(3))
    wait_for(lambda: gone(server), 60)


def test_batches_survive_a_scale_down_and_evictions_of_their_busy_workers(server, tmp_path):
    """The cluster grows to three pods, one of them Pending, and then has to shrink."""
    two = re.sub("(replicas|minimum): 1", r"\1: 2", SPEC.read_text())
    (tmp_path / "s.yaml").write_text(two.replace("maximum: 20", "maximum: 3"))
    batches = [[f"a{i}", f"b{i}"] for i in range(6)]

    def busy():
        return {path.name.split()[1] for path in tmp_path.glob("a* *")}

    with (
        ThreadPoolExecutor(1) as pool,
        Cluster(Venue(kubernetes=str(tmp_path / "s.yaml")), packed(str)) as cluster,
    ):
        run = pool.submit(list, dispatch(cluster, partial(held, tmp_path), batches))
        try:
            wait_for(lambda: len(busy()) == 2 and len(workers(server)) == 3, 120)
            limit = cluster.client.run_on_scheduler(
                lambda dask_scheduler: dask_scheduler.idle_timeout
            )
            (autoscaler,) = server.objects.all("daskautoscalers")
            server.edit(autoscaler, NO_COOLDOWN | {"spec": {"maximum": 2}})
            wait_for(lambda: len(busy()) == 3 and len(workers(server)) == 2, 120)
            for pod in workers(server):
                server.edit(pod, {"metadata": {"deletionTimestamp": now()}})
            wait_for(lambda: len(busy()) >= 4 or run.done(), 120)
        finally:
            (tmp_path / "go").touch()
        # A batch that counted as killed would have been split.
        assert sorted(run.result(120)) == [(batch, batch) for batch in batches]
    assert limit > 1800, "the operator's idle check has left its own 300 s on the scheduler"
    wait_for(lambda: gone(server), 60)


def test_a_run_outside_the_cluster_outlasts_the_operators_idle_shutdown(
    server, tmp_path, monkeypatch
):
    user = server.account("user", {None: accounts.operators_rules()})
    user.rules["loram"] = [{"apiGroups": [""], "resources": ["pods/portforward"], "verbs": ["get"]}]
    monkeypatch.setenv("KUBECONFIG", user.kubeconfig(server.port))
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST")
    (tmp_path / "go").touch()
    with Cluster(Venue(kubernetes=str(SPEC)), packed(str)) as cluster:
        assert cluster.capacity() == 40
        server.edit(*server.objects.all("daskclusters"), {"spec": {"idleTimeout": 1}})
        wait_for(lambda: gone(server), 120)
        assert list(dispatch(cluster, partial(held, tmp_path), [["a", "b"]])) == [(["a", "b"],) * 2]
    wait_for(lambda: gone(server), 60)
