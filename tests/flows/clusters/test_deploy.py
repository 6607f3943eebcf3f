"""The manifests: valid by the real schemas, and their commands run as local processes."""

import importlib.resources
import json
import re
import shutil
import sys

import jsonschema
import kubernetes_validate
import pytest
import yaml

from loram_flows.cli.parser import parser
from loram_storage import add_graphs, open_results
from tests.flows.clusters.fake_kubernetes import Operator, on_loopback
from tests.helpers import ROOT, assert_solved, call, free_port, graphs, process, wait_for

MANIFESTS = ROOT / "deploy/kubernetes"
DOCUMENTS = {
    document["kind"]: document
    for path in MANIFESTS.glob("*.yaml")
    for document in yaml.safe_load_all(path.read_text())
}
SERVICES = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
GRAPHS = graphs(3)


def strict(schema):
    """The API server prunes unknown fields in silence; here they are errors."""
    if not isinstance(schema, dict):
        return schema
    schema = {key: strict(value) for key, value in schema.items()}
    if schema.get("x-kubernetes-int-or-string"):
        return {"type": ["integer", "string"]}
    closed = schema.get("type") == "object" and "properties" in schema
    return {"additionalProperties": False, **schema} if closed else schema


def validate(document):
    if not document["apiVersion"].startswith("kubernetes.dask.org"):
        return kubernetes_validate.validate(
            document, kubernetes_validate.utils.latest_version(), strict=True
        )
    crds = importlib.resources.files("dask_kubernetes") / "operator/deployment/helm"
    crd = crds / f"dask-kubernetes-operator/crds/{document['kind'].lower()}.yaml"
    definition = yaml.load(crd.read_text(), yaml.CSafeLoader)["spec"]["versions"][0]
    schema = definition["schema"]["openAPIV3Schema"]["properties"]["spec"]
    jsonschema.Draft4Validator(strict(schema)).validate(document["spec"])


@pytest.mark.parametrize("kind", sorted(DOCUMENTS.keys() - {"Kustomization"}))
def test_manifests_are_valid(kind):
    validate(DOCUMENTS[kind])


@pytest.mark.parametrize("kind", ["DaskCluster", "Deployment"])
def test_validation_catches_a_misspelt_field(kind):
    with pytest.raises(Exception, match="runAsUsr"):
        validate(json.loads(json.dumps(DOCUMENTS[kind]).replace("runAsUser", "runAsUsr")))


def test_the_prefect_workers_commands_are_loram_up():
    (container,) = DOCUMENTS["Deployment"]["spec"]["template"]["spec"]["containers"]
    for command in container["args"], SERVICES["prefect-worker"]["command"]:
        assert parser().parse_args(command[1:]).command == ("runs", "up")
    listed = DOCUMENTS["Kustomization"]["resources"]
    assert all((MANIFESTS / name).exists() for name in listed) and "cluster.yaml" not in listed


def test_the_image_warms_its_kernels_as_a_user():
    text = (ROOT / "deploy/Dockerfile").read_text()
    _, *arguments = json.loads(re.search(r"USER 10001.*RUN (\[.*?\])\n", text, re.DOTALL)[1])
    assert call(sys.executable, *arguments).returncode == 0


@pytest.mark.skipif(not shutil.which("docker"), reason="needs Docker's client")
def test_compose_accepts_the_file():
    if call("docker", "compose", "version").returncode:
        pytest.skip("needs Docker's Compose plug-in")
    command = "docker", "compose", "-f", ROOT / "deploy/compose.yaml", "config", "--quiet"
    assert call(*command, env={"LORAM_DATA": "/data"}).returncode == 0


def test_composes_dask_commands_make_a_cluster(tmp_path, cli):
    add_graphs(tmp_path / "c", GRAPHS)
    port = free_port()
    scheduler, worker = (
        process(*on_loopback(SERVICES[name]["command"], port), env=SERVICES[name]["environment"])
        for name in ("dask-scheduler", "dask-worker")
    )
    with scheduler, worker:
        cli("run", tmp_path / "c", "--out", tmp_path / "o", "--scheduler", f"127.0.0.1:{port}")
    assert_solved(open_results(tmp_path / "o"), GRAPHS)


@pytest.fixture
def operator(tmp_path):
    add_graphs(tmp_path / "c", GRAPHS)
    server = Operator()
    config = {
        "current-context": "test",
        "contexts": [
            {"name": "test", "context": {"cluster": "c", "user": "u", "namespace": "loram"}}
        ],
        "clusters": [
            {"name": "c", "cluster": {"server": f"http://127.0.0.1:{server.server_port}"}}
        ],
        "users": [{"name": "u", "user": {"token": "dummy"}}],
    }
    (tmp_path / "kubeconfig").write_text(json.dumps(config))
    env = {"KUBECONFIG": str(tmp_path / "kubeconfig"), "KUBERNETES_SERVICE_HOST": "127.0.0.1"}
    command = "loram", "run", "c", "--out", "o", "--kubernetes", MANIFESTS / "cluster.yaml"
    server.command = command, {"env": env, "cwd": tmp_path}
    with server, server.pods:
        yield server
        server.shutdown()


def test_a_run_creates_an_adaptive_cluster_and_deletes_it(operator, tmp_path):
    command, where = operator.command
    done = call(*command, **where)
    assert done.returncode == 0, done.stderr
    assert_solved(open_results(tmp_path / "o"), GRAPHS)
    cluster, autoscaler = operator.created
    validate(cluster)
    validate(autoscaler)
    assert autoscaler["spec"] == {
        "cluster": cluster["metadata"]["name"],
        "minimum": 1,
        "maximum": 20,
    }
    assert not operator.live
    rules = DOCUMENTS["Role"]["rules"]
    assert operator.asked == {
        (r, v) for rule in rules for r in rule["resources"] for v in rule["verbs"]
    }


def test_the_cluster_is_deleted_after_an_error(operator):
    operator.starts_pods, operator.forbidden = False, {("daskautoscalers", "create")}
    command, where = operator.command
    done = call(*command, **where)
    assert done.returncode == 2 and "forbidden" in done.stderr
    assert operator.created and not operator.live


def test_the_cluster_is_deleted_when_the_run_is_cancelled(operator):
    operator.starts_pods = False
    command, where = operator.command
    with process(*command, **where) as driver:
        wait_for(lambda: ("services", "list") in operator.asked)
        driver.terminate()
        assert driver.wait(120) == 130
    assert operator.created and not operator.live
