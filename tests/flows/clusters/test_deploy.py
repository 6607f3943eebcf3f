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

import loram
from loram_flows.cli.parser import parser
from loram_flows.clusters.kubernetes.spec import manifests, read_spec
from loram_storage import add_graphs, open_results
from tests.helpers import ROOT, assert_solved, call, free_port, graphs, process

MANIFESTS = ROOT / "deploy/kubernetes"
DOCUMENTS = {
    document["kind"]: document
    for path in MANIFESTS.glob("*.yaml")
    for document in yaml.safe_load_all(path.read_text())
}
SERVICES = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
GRAPHS = graphs(3)


def on_loopback(command, port):
    """A container's command, listening on this machine only."""
    swaps = {
        "0.0.0.0": "127.0.0.1",
        "8786": port,
        "0.0.0.0:8787": "127.0.0.1:0",
    }
    swaps["tcp://dask-scheduler:8786"] = f"tcp://127.0.0.1:{port}"
    private = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"] * ("worker" in command)
    return [str(swaps.get(part, part)) for part in command] + private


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


def test_what_a_run_creates_is_valid():
    cluster, autoscaler = manifests(read_spec(str(MANIFESTS / "cluster.yaml")))
    validate(cluster)
    validate(autoscaler)
    name = cluster["metadata"]["name"]
    assert autoscaler["spec"] == {"cluster": name, "minimum": 1, "maximum": 20}


@pytest.mark.skipif(not shutil.which("kubectl"), reason="needs kubectl")
def test_one_setting_names_the_operators_namespace(tmp_path):
    settings = shutil.copytree(MANIFESTS, tmp_path / "k") / "kustomization.yaml"
    settings.write_text(settings.read_text().replace("value: dask-operator", "value: elsewhere"))
    built = call("kubectl", "kustomize", settings.parent).stdout
    assert built.count("kubernetes.io/metadata.name: elsewhere") == 1
    assert "dask-operator" not in built
    for document in yaml.safe_load_all(built):
        validate(document)


def test_the_prefect_workers_commands_are_loram_up():
    (container,) = DOCUMENTS["Deployment"]["spec"]["template"]["spec"]["containers"]
    for command in container["args"], SERVICES["prefect-worker"]["command"]:
        assert parser().parse_args(command[1:]).command == ("runs", "up")
    listed = DOCUMENTS["Kustomization"]["resources"]
    assert all((MANIFESTS / name).exists() for name in listed) and "cluster.yaml" not in listed


def test_the_image_warms_its_kernels_as_a_user():
    text = (ROOT / "deploy/Dockerfile").read_text()
    command = json.loads(re.search(r"USER 10001.*RUN (\[.*?\])\n", text, re.DOTALL)[1])
    assert command[:3] == ["loram-entrypoint", "--warm", "python"]
    # Without the entry point, whose levels would each compile every kernel anew.
    assert call(sys.executable, *command[3:]).returncode == 0


def test_the_image_is_tagged_with_the_version():
    files = [ROOT / "deploy/Dockerfile", *(ROOT / "deploy").rglob("*.yaml")]
    tags = {tag for path in files for tag in re.findall(r"loram:(\d\S*)", path.read_text())}
    assert tags == {loram.__version__}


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
