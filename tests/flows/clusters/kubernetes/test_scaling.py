"""Runs on a real control plane, with Dask's scheduler and workers as local processes."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import yaml

from loram_flows.clusters.cluster import Cluster
from loram_flows.clusters.dispatch import dispatch
from loram_flows.clusters.kubernetes import scaling
from loram_flows.clusters.spec import ClusterSpec
from loram_flows.errors import ClusterError
from loram_storage import add_graphs, open_results
from tests.flows.clusters.kubernetes.site import MANIFESTS, NAMESPACE, SPEC
from tests.flows.clusters.kubernetes.work import Gates, held
from tests.helpers import assert_solved, call, graphs, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def running_pods(site):
    site.node.runs_pods = True


def open_cluster(path):
    return Cluster(ClusterSpec(kubernetes=str(path)), partial(str))


@contextlib.contextmanager
def in_the_background(cluster, gates, batches):
    """The future of all the batches' outcomes."""
    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(list, dispatch(cluster, partial(held, gates), batches))
        finally:
            gates.open_all(batches)


def test_a_run_from_no_workers_solves_its_graphs_and_leaves_nothing(
    site, command, edited, tmp_path
):
    def worker_groups():
        return {group["metadata"]["name"] for group in site.find("daskworkergroups")}

    of_earlier_tests = worker_groups()
    add_graphs(tmp_path / "c", graphs(3))
    spec = edited({"minimum: 1": "minimum: 0", "maximum: 20": "maximum: 1"})
    done = call(*command, "run", "c", "--out", "o", "--kubernetes", spec, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_solved(open_results(tmp_path / "o"), graphs(3))
    wait_for(lambda: site.has_no_dask_pods() and worker_groups() <= of_earlier_tests, 60)


def test_with_room_for_3_of_20_only_waiting_and_idle_workers_are_removed(
    site, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(scaling, "SURPLUS_WAIT", 0)
    site.make_room_for(3)
    gates = Gates(tmp_path)
    batches = [[f"a{i}", f"b{i}"] for i in range(30)]

    def pods():
        return len(site.dask_pods("worker"))

    with open_cluster(SPEC) as cluster, in_the_background(cluster, gates, batches) as run:
        wait_for(lambda: len(gates.started()) == 3 and pods() == 20)
        wait_for(lambda: "FailedScheduling: 0/1 nodes are available" in caplog.text)
        holders = gates.started()

        # One worker does all the rest, while two stay busy.
        first, second, _ = holders
        gates.open_all(batch for batch in batches if batch[0] not in (first, second))
        wait_for(lambda: len(gates.started()) == len(batches) and pods() <= 3)
        gates.open_all([[first]])
        wait_for(lambda: pods() <= 2)
        gates.open_all(batches)
        assert sorted(run.result(120)) == sorted((batch, batch) for batch in batches)
        assert gates.attempts() == len(batches), "a batch lost its worker"
        wait_for(lambda: pods() == 1)

    rules = next(
        document["rules"]
        for document in yaml.safe_load_all((MANIFESTS / "rbac.yaml").read_text())
        if document["kind"] == "Role"
    )
    for rule in rules:
        for resource in rule["resources"]:
            unused = [verb for verb in rule["verbs"] if not site.proxy.received(verb, resource)]
            assert not unused, f"the Role grants more than a run needs on {resource}"


def test_a_quota_without_room_for_one_worker_fails_the_run(site, tmp_path, monkeypatch):
    # The Prefect worker's limit is 6Gi, the scheduler's 2Gi and a worker's 4Gi.
    site.create("resourcequotas", {"hard": {"limits.memory": "11Gi"}})
    refused = "no worker for 15 seconds .*exceeded quota: test.*limits.memory=11Gi"
    with pytest.raises(ClusterError, match=refused), open_cluster(SPEC) as cluster:
        cluster.capacity()  # the scheduler gets the usual time to start
        monkeypatch.setenv("LORAM_WORKER_WAIT_SECONDS", "15")
        list(dispatch(cluster, partial(held, Gates(tmp_path)), [["a"]]))


def test_a_run_outside_the_cluster_outlasts_an_eviction_and_the_operators_idle_shutdown(
    site, edited, tmp_path, monkeypatch
):
    kubeconfig = site.plane.credentials.kubeconfig("user", site.plane.url, namespace=NAMESPACE)
    monkeypatch.setenv("KUBECONFIG", str(kubeconfig))
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST")
    gates = Gates(tmp_path)
    batch = ["a", "b"]
    with open_cluster(edited({"maximum: 20": "maximum: 1"})) as cluster:
        with in_the_background(cluster, gates, [batch]) as run:
            wait_for(gates.started)
            (pod,) = site.dask_pods("worker")
            eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": pod["metadata"]}
            site.plane.request(
                "POST", site.path("pods", f"{pod['metadata']['name']}/eviction"), eviction
            )
            wait_for(lambda: gates.attempts() == 2)
        assert run.result() == [(batch, batch)], "a batch that counted as killed would be split"

        with cluster.client() as client:
            limit = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.idle_timeout)
        assert limit > 1800, "the operator's idle check has left its own 300 s on the scheduler"
        (name,) = site.clusters()
        site.plane.request("PATCH", site.path("daskclusters", name), {"spec": {"idleTimeout": 1}})
        wait_for(site.has_no_dask_pods, 120)
        assert list(dispatch(cluster, partial(held, gates), [batch])) == [(batch, batch)]
    assert not site.clusters()
