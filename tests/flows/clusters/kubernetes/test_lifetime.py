"""Creating and deleting a cluster on a real control plane, whose pods only pretend to run."""

import asyncio
import os
import signal
import time

import pytest
import trustme

import loram
from loram import InputError
from loram_flows.clusters import kubernetes
from loram_flows.clusters.kubernetes import api, leftovers, retries
from loram_flows.errors import ClusterError
from loram_storage import add_graphs
from tests.flows.clusters.kubernetes.proxy import answer_with_a_page, lose_the_answer, refuse, stall
from tests.flows.clusters.kubernetes.site import IMAGE, NAMESPACE, SPEC
from tests.helpers import free_port, graphs, process, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("site")]
CREATE = "create", "daskclusters"
DELETE = "delete", "daskclusters"


@pytest.fixture
def short_wait(monkeypatch):
    monkeypatch.setenv("LORAM_WORKER_WAIT_SECONDS", "10")


def failure(spec, match):
    """The message with which a cluster fails to start."""
    with pytest.raises(ClusterError, match=match) as caught, kubernetes.cluster(spec):
        pass
    return str(caught.value)


def test_a_pod_makes_a_cluster_in_its_own_namespace_with_its_own_image(site, spec):
    # This quota refuses any pod that lacks one of the four.
    required = "limits.cpu", "limits.memory", "requests.cpu", "requests.memory"
    site.create("resourcequotas", {"hard": dict.fromkeys(required, "1Ti")})
    with kubernetes.cluster(spec) as cluster:
        (scheduler,) = site.dask_pods("scheduler")
        assert cluster.address == f"tcp://{scheduler['status']['podIP']}:8786"
        wait_for(lambda: site.dask_pods("worker"))
        for pod in site.dask_pods():
            assert pod["spec"]["containers"][0]["image"] == f"{IMAGE}:{loram.__version__}"
        (stored,) = site.find("daskclusters", "loram/created-by-run")
        (owner,) = stored["metadata"]["ownerReferences"]
        assert owner["uid"] == site.worker_pod["metadata"]["uid"]
    assert not site.clusters()


def test_a_headless_service_will_do_and_another_image_can_be_named(site, edited, monkeypatch):
    monkeypatch.setenv("LORAM_IMAGE", "from-the-environment")
    changes = {
        "type: ClusterIP": "type: ClusterIP\n      clusterIP: None",
        "- name: worker": "- name: worker\n          image: from-the-file",
    }
    with kubernetes.cluster(kubernetes.read_spec(edited(changes))) as cluster:
        (scheduler,) = site.dask_pods("scheduler")
        (worker,) = wait_for(lambda: site.dask_pods("worker"))
        assert cluster.address == f"tcp://{scheduler['status']['podIP']}:8786"
        assert scheduler["spec"]["containers"][0]["image"] == "from-the-environment"
        assert worker["spec"]["containers"][0]["image"] == "from-the-file"


@pytest.mark.parametrize("named_by", ["file", "kubeconfig"])
def test_a_refusal_names_the_namespace_and_not_the_token(site, edited, monkeypatch, named_by):
    token = (site.account / "token").read_text()
    changes = {}
    if named_by == "file":
        changes = {"  name: loram\n": "  name: loram\n  namespace: other\n"}
    else:
        kubeconfig = site.plane.credentials.kubeconfig("other", site.plane.url, token, "other")
        monkeypatch.setenv("KUBECONFIG", str(kubeconfig))
    spec = kubernetes.read_spec(edited(changes))
    message = failure(spec, "in the Kubernetes namespace other: .*forbidden.*rbac.yaml")
    assert token not in message


def test_a_refused_port_forward_is_reported(site, spec, monkeypatch):
    token = (site.account / "token").read_text()
    kubeconfig = site.plane.credentials.kubeconfig("refused", site.plane.url, token, NAMESPACE)
    monkeypatch.setenv("KUBECONFIG", str(kubeconfig))
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST")
    failure(spec, f"port-forward to pods/.* in the Kubernetes namespace {NAMESPACE}: Forbidden")
    assert not site.clusters()


@pytest.mark.parametrize(
    ("field", "typo"),
    [("resources:", "resource:"), ("idleTimeout:", "idleTimeOut:"), ("runAsUser:", "runAsUsr:")],
)
def test_a_typo_is_an_error(site, edited, field, typo):
    spec = kubernetes.read_spec(edited({field: typo}))
    failure(spec, f'unknown field "spec.*{typo.rstrip(":")}".*correct the file')
    assert not site.clusters()


@pytest.mark.parametrize(
    ("resource", "rules", "cause"),
    [
        (
            "limitranges",
            {"limits": [{"type": "Container", "max": {"memory": "1Gi"}}]},
            "maximum memory usage per Container is 1Gi",
        ),
        ("resourcequotas", {"hard": {"pods": "1"}}, "exceeded quota"),
    ],
)
def test_a_policy_that_can_never_admit_the_scheduler_fails_the_run(
    site, spec, short_wait, resource, rules, cause
):
    site.create(resource, rules)
    failure(spec, f"was not ready .*FailedCreate: .*{cause}")
    assert not site.clusters()


def test_a_pod_that_the_operator_cannot_create_fails_the_run(edited, short_wait):
    spec = kubernetes.read_spec(edited({"memory: 1Gi}": "memory: 3Gi}"}))
    failure(spec, "the Dask operator reports: .*must be less than or equal to memory")


def test_a_run_says_why_it_waits_for_a_node_and_goes_on_when_one_comes(site, spec, caplog):
    async def add_a_node_once_it_is_logged(pass_on):
        if "FailedScheduling: 0/1 nodes are available: 1 Insuff" in caplog.text:
            await asyncio.to_thread(site.make_room_for, 1)
        return await pass_on()

    site.node.resize(0.5)
    site.proxy.faults["list", "events"] = [add_a_node_once_it_is_logged] * 1000
    with kubernetes.cluster(spec):
        assert caplog.text.count("FailedScheduling") == 1


def test_the_wait_for_a_node_ends_with_its_cause(site, spec, monkeypatch):
    monkeypatch.setenv("LORAM_WORKER_WAIT_SECONDS", "4")
    site.node.resize(0.5)
    failure(spec, "was not ready after 4 seconds .*Insufficient cpu.*LORAM_WORKER_WAIT_SECONDS")


def test_an_absent_operator_is_named_and_holds_no_pods_back(site, spec, monkeypatch):
    running = kubernetes.cluster(spec)
    running.__enter__()
    wait_for(lambda: site.find("daskworkergroups")[0]["metadata"].get("ownerReferences"))
    wait_for(lambda: site.dask_pods("worker"))
    with site.operator_down():
        running.__exit__(None, None, None)
        wait_for(site.has_no_dask_pods, 60)
        monkeypatch.setenv("LORAM_WORKER_WAIT_SECONDS", "1")
        failure(spec, "was not ready .*check .* that the operator runs")


def test_sigterm_deletes_the_cluster_and_the_next_run_deletes_a_killed_ones(
    site, command, tmp_path
):
    site.node.resize(0.5)  # no scheduler starts, so the operator would never end these clusters
    add_graphs(tmp_path / "c", graphs(1))
    run = *command, "run", "c", "--out", "o", "--kubernetes", SPEC
    with process(*run, cwd=tmp_path):
        killed = wait_for(site.clusters)
    long_ago = {"metadata": {"annotations": {"loram/renewed": str(round(time.time() - 100))}}}
    site.plane.request("PATCH", site.path("daskclusters", *killed), long_ago)
    with process(*run, cwd=tmp_path) as driver:
        wait_for(lambda: site.clusters() - killed)
        assert not site.clusters() & killed
        driver.terminate()
        assert driver.wait(120) == 130
    assert not site.clusters()


def test_another_runs_cluster_is_deleted_only_after_a_silence(site, spec, monkeypatch):
    def leave(name, labels, silent_for):
        annotations = {"loram/renewed": str(round(time.time() - silent_for))}
        metadata = {"name": name, "labels": labels, "annotations": annotations}
        cluster = spec.cluster | {"metadata": metadata}
        site.plane.request("POST", site.path("daskclusters"), cluster)

    ours = {"loram/created-by-run": "true"}
    leave("silent", ours, silent_for=100)
    leave("alive", ours, silent_for=0)
    leave("not-lorams", {}, silent_for=100)
    monkeypatch.setattr(leftovers, "RENEWAL_INTERVAL", 0.2)
    with kubernetes.cluster(spec) as first, kubernetes.cluster(spec) as second:
        assert site.clusters() == {"alive", "not-lorams", first.name, second.name}
        monkeypatch.setattr(leftovers, "SILENCE", 5)
        wait_for(lambda: "alive" not in site.clusters())
        assert site.clusters() == {"not-lorams", first.name, second.name}


def test_transient_faults_are_retried_and_a_new_token_is_read(site, spec, monkeypatch):
    monkeypatch.setattr(retries, "TIMEOUT", 1)
    for request in ("list", "version"), CREATE, ("list", "pods"), DELETE:
        refusals = [refuse(429), refuse(503), refuse(409)]
        site.proxy.faults[request] = [*refusals, answer_with_a_page, lose_the_answer]
    with kubernetes.cluster(spec):
        assert len(site.clusters()) == 1
        token = site.renew_token()
        site.proxy.faults[DELETE].insert(0, refuse(401))
    assert not site.proxy.faults[CREATE] and not site.proxy.faults[DELETE]
    assert site.proxy.received(*DELETE)[-1].authorization == f"Bearer {token}"
    assert not site.clusters()


def test_retry_after_is_honoured(site, spec):
    site.proxy.faults[CREATE] = [refuse(429, {"Retry-After": "1"}), refuse(422)]
    failure(spec, "refused with 422")
    first, second = site.proxy.received(*CREATE)
    assert second.time - first.time >= 1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (refuse(429, {"Retry-After": "3600"}), "HTTP 429"),
        (refuse(500), "refused with 500"),
        (stall, "did not answer"),
    ],
)
def test_retries_end(site, spec, monkeypatch, fault, cause):
    monkeypatch.setattr(api, "PATIENCE", 2)
    site.proxy.faults[CREATE] = [fault] * 1000
    failure(spec, f"POST daskclusters .*{cause}")


def test_the_runs_own_error_comes_before_a_failed_delete(site, spec):
    site.proxy.faults[DELETE] = [refuse(422)]
    both = "^ours; cleaning up failed too: could not DELETE daskclusters/.*refused with 422"
    with pytest.raises(InputError, match=both), kubernetes.cluster(spec):
        raise InputError("ours")


def test_a_server_that_is_down_or_not_trusted_is_named(site, spec, monkeypatch, tmp_path):
    monkeypatch.setattr(api, "ACCOUNT", tmp_path / "absent")
    failure(spec, "connect to the Kubernetes API: .*valid credentials; check KUBECONFIG")
    monkeypatch.setattr(api, "ACCOUNT", tmp_path)
    (tmp_path / "token").write_text("dummy")
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.crt")
    failure(spec, "connect to the Kubernetes API.*CERTIFICATE_VERIFY_FAILED")
    monkeypatch.setattr(api, "PATIENCE", 2)
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(free_port()))
    failure(spec, "connect to the Kubernetes API: ConnectError")


@pytest.mark.parametrize("request_", [CREATE, DELETE])
def test_a_signal_during_a_request_leaves_nothing_behind(site, spec, request_):
    landed = []

    async def interrupt(pass_on):
        os.kill(os.getpid(), signal.SIGINT)
        await asyncio.sleep(0.3)
        landed.append(await pass_on())
        return landed[0]

    site.proxy.faults[request_] = [lambda pass_on: asyncio.shield(interrupt(pass_on))]
    with pytest.raises(KeyboardInterrupt), kubernetes.cluster(spec):
        pass
    assert landed and not site.clusters()


def test_a_bug_in_a_request_is_neither_retried_nor_renamed(spec, monkeypatch):
    calls = []

    async def faulty(*_, **__):
        calls.append(None)
        raise TypeError("a bug")

    monkeypatch.setattr(api.Api, "_send", faulty)
    with pytest.raises(TypeError, match="a bug"), kubernetes.cluster(spec):
        pass
    assert len(calls) == 1
