"""Creating and deleting a cluster through an API server that refuses, throttles and stalls."""

import asyncio
import email.utils
import os
import signal
import time

import pytest
from aiohttp import web

from loram import InputError
from loram_flows.clusters import kubernetes
from loram_flows.clusters.kubernetes import api, lifetime, retries
from loram_flows.clusters.kubernetes.spec import scheduler_labels
from loram_flows.errors import ClusterError
from loram_storage import add_graphs
from tests.flows.clusters.kubernetes.accounts import MANIFESTS, certified, our_rules
from tests.flows.clusters.kubernetes.server import Server, status
from tests.helpers import free_port, graphs, process, wait_for

pytestmark = pytest.mark.usefixtures("in_a_pod")
CREATE, DELETE = ("create", "daskclusters"), ("delete", "daskclusters")
READY = {"conditions": [{"type": "Ready", "status": "True"}], "podIP": "127.0.0.3"}


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(retries, "FIRST_PAUSE", 0.01)
    with Server(tmp_path) as server:
        server.faults["list", "pods"] = [scheduler_appears(server)]
        yield server


def scheduler_appears(server, state=READY, ip="127.0.0.2"):
    async def fault(answer):
        about = server.objects.all("daskclusters")[0]["metadata"]
        item = {"metadata": {"name": "s", "labels": scheduler_labels(about["name"])}}
        server.objects.create("pods", about["namespace"], item | {"status": state})
        server.objects.create("services", about["namespace"], item | {"spec": {"clusterIP": ip}})
        return await answer()

    return fault


def refuse(code, reason="", headers=None):
    async def fault(_):
        return status(code, reason, f"refused with {code}", headers)

    return fault


async def stall(_):
    await asyncio.Event().wait()


async def lose_the_answer(answer):
    await answer()
    await stall(answer)


async def proxy_fails(_):
    return web.Response(status=502, text="<html>")


def spec(**metadata):
    read = kubernetes.read_spec(str(MANIFESTS / "cluster.yaml"))
    read.cluster["metadata"] |= metadata
    return read


def ours(server):
    """Each of a run's objects, with its namespace."""
    return sorted(key[:2] for key in server.objects.live if key[0].startswith("dask"))


def times(server, request):
    return [when for *asked, when in server.asked if tuple(asked) == request]


def failure(match):
    with pytest.raises(ClusterError, match=match) as caught, kubernetes.cluster(spec()):
        pass
    return str(caught.value)


def test_a_pod_uses_its_own_namespace_and_every_permission_of_its_role(server):
    with kubernetes.cluster(spec()) as address:
        assert address == "tcp://127.0.0.2:8786"
        assert ours(server) == [("daskautoscalers", "loram"), ("daskclusters", "loram")]
    assert not ours(server)
    granted = {(v, r) for rule in our_rules() for r in rule["resources"] for v in rule["verbs"]}
    assert {asked[:2] for asked in server.asked} == granted | {("get", "/version")}


@pytest.mark.parametrize("named_by", ["spec", "kubeconfig"])
def test_another_namespace_can_be_named(server, monkeypatch, named_by):
    server.pod.rules = {"other": our_rules()}
    if named_by == "kubeconfig":
        monkeypatch.setenv("KUBECONFIG", server.pod.kubeconfig(server.port, "other"))
    with kubernetes.cluster(spec(namespace="other") if named_by == "spec" else spec()):
        assert {namespace for _, namespace in ours(server)} == {"other"}
    assert not ours(server)


def test_a_headless_service_is_bypassed(server):
    server.faults["list", "pods"] = [scheduler_appears(server, ip="None")]
    with kubernetes.cluster(spec()) as address:
        assert address == "tcp://127.0.0.3:8786"


def test_a_refused_create_is_reported_before_the_refused_delete(server):
    server.pod.rules = {}
    place = r"daskclusters/loram-\w+ in the Kubernetes namespace loram: .*forbidden"
    message = failure(
        f"^could not create {place}.*cleaning up failed too: could not delete {place}"
    )
    assert server.pod.token not in message


def test_the_cluster_is_deleted_when_its_autoscaler_is_refused(server):
    server.faults["create", "daskautoscalers"] = [refuse(422)]
    assert "cleaning up" not in failure("create daskautoscalers/.*refused with 422")
    assert times(server, CREATE) and not ours(server)


def test_the_runs_error_comes_first_and_a_stalled_delete_does_not_stop_the_other(
    server, monkeypatch
):
    monkeypatch.setattr(lifetime, "DELETE_WAIT", 1)
    server.faults[DELETE] = [stall] * 10
    both = "^ours; cleaning up failed too: could not delete daskclusters/.*did not answer"
    with pytest.raises(InputError, match=both), kubernetes.cluster(spec()):
        raise InputError("ours")
    assert ours(server) == [("daskclusters", "loram")]


@pytest.mark.parametrize("asked", [("get", "/version"), CREATE, ("list", "services"), DELETE])
def test_transient_faults_are_retried(server, monkeypatch, asked):
    monkeypatch.setattr(retries, "TIMEOUT", 0.5)
    server.faults[asked] = [refuse(429), refuse(503), refuse(409), proxy_fails, lose_the_answer]
    with kubernetes.cluster(spec()):
        assert len(ours(server)) == 2
    assert not server.faults[asked] and not ours(server)


@pytest.mark.parametrize("dated", [False, True])
def test_retry_after_is_honoured(server, dated):
    until = int(time.time()) + 2
    value = email.utils.formatdate(until, usegmt=True) if dated else "1"
    server.faults[CREATE] = [refuse(429, headers={"Retry-After": value})]
    with kubernetes.cluster(spec()):
        first, second = times(server, CREATE)
        assert time.time() >= until if dated else second - first >= 1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (refuse(429, headers={"Retry-After": "3600"}), "HTTP 429"),
        (refuse(500), "refused with 500"),
        (stall, "did not answer"),
    ],
)
def test_retries_end(server, monkeypatch, fault, cause):
    monkeypatch.setattr(api, "PATIENCE", 2)
    server.faults[CREATE] = [fault] * 1000
    failure(f"create daskclusters/.*{cause}")
    assert not ours(server)


def test_a_server_that_is_down_or_not_trusted_is_named(server, monkeypatch, tmp_path):
    (server.pod.folder / "ca.crt").write_bytes(certified(tmp_path)[1])
    failure("connect to the Kubernetes API.*CERTIFICATE_VERIFY_FAILED")
    monkeypatch.setattr(api, "PATIENCE", 2)
    monkeypatch.setattr(api, "ACCOUNT", server.account("other", {}).folder)
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(free_port()))
    failure("connect to the Kubernetes API: ConnectError")


def test_a_refused_port_forward_is_reported_at_once(server, monkeypatch):
    monkeypatch.setenv("KUBECONFIG", server.pod.kubeconfig(server.port))
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST")
    failure("port-forward to pods/s in the Kubernetes namespace loram: Forbidden")
    assert len(times(server, ("get", "pods"))) == 1 and not ours(server)


def test_a_token_that_was_rotated_during_the_run_is_read_again(server):
    with kubernetes.cluster(spec()):
        server.pod.rotate()
    assert not ours(server)


def test_a_scheduler_that_never_starts_is_explained(server, monkeypatch):
    monkeypatch.setattr(lifetime, "START_WAIT", 0)
    server.faults.clear()
    failure("namespace loram was not ready.*check that the Dask operator runs")
    stuck = {"containerStatuses": [{"state": {"waiting": {"reason": "ImagePullBackOff"}}}]}
    server.faults["list", "pods"] = [scheduler_appears(server, stuck)]
    failure("ImagePullBackOff")
    assert not ours(server)


@pytest.mark.parametrize("asked", [CREATE, DELETE])
def test_a_signal_during_a_request_leaves_nothing_behind(server, asked):
    landed = []

    async def interrupt(answer):
        os.kill(os.getpid(), signal.SIGINT)
        await asyncio.sleep(0.3)
        landed.append(await answer())
        return landed[0]

    server.faults[asked] = [lambda answer: asyncio.shield(interrupt(answer))]
    with pytest.raises(KeyboardInterrupt), kubernetes.cluster(spec()):
        pass
    assert landed and not ours(server)


def test_sigterm_deletes_the_cluster(server, command, tmp_path):
    server.faults.clear()
    add_graphs(tmp_path / "c", graphs(1))
    run = "run", "c", "--out", "o", "--kubernetes", MANIFESTS / "cluster.yaml"
    with process(*command, *run, cwd=tmp_path) as driver:
        wait_for(lambda: times(server, ("list", "services")) or driver.poll() is not None)
        assert len(ours(server)) == 2
        driver.terminate()
        assert driver.wait(120) == 130
    assert not ours(server)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("name: loram\n", "name: My.Cluster\n", "name is 'My.Cluster'"),
        ("name: loram\n", "name: loram\n  namespace: a/b\n", "namespace is 'a/b'"),
        ("{name: tcp-comm, port", "{name: comm, port", "tcp-comm"),
    ],
)
def test_a_spec_that_could_not_start_is_refused(tmp_path, old, new, cause):
    (tmp_path / "s.yaml").write_text((MANIFESTS / "cluster.yaml").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        kubernetes.read_spec(str(tmp_path / "s.yaml"))
