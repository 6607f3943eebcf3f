"""Reading cluster.yaml."""

import pytest

from loram import InputError
from loram_flows.clusters.kubernetes import read_spec
from tests.flows.clusters.kubernetes.site import SPEC


def test_the_shipped_file(spec):
    assert (spec.minimum, spec.maximum, spec.port) == (1, 20, 8786)


def test_without_an_autoscaler_the_replicas_are_the_maximum(tmp_path):
    cluster, _ = SPEC.read_text().split("---")
    (tmp_path / "s.yaml").write_text(cluster.replace("  worker:\n", "  worker:\n    replicas: 7\n"))
    spec = read_spec(str(tmp_path / "s.yaml"))
    assert (spec.minimum, spec.maximum) == (1, 7)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("name: loram\n", "name: My.Cluster\n", "name 'My.Cluster'"),
        ("name: loram\n", "name: loram\n  namespace: a/b\n", "name 'a/b'"),
        ("name: loram\n", "name: loram\n  labels: [a]\n", "metadata.labels .* must be a mapping"),
        ("{name: tcp-comm, port", "{name: comm, port", "a port named tcp-comm"),
        ("targetPort: tcp-comm", "targetPort: comm", "port 'comm', which its pod lacks"),
        ("  worker:\n", "  workers:\n", "spec.worker.spec.containers of DaskCluster is missing"),
        ("kind: DaskAutoscaler", "kind: DaskAutoScaler", "not .*'DaskAutoScaler'"),
        ("kind: DaskAutoscaler", "kind: DaskCluster", "not .'DaskCluster', 'DaskCluster'"),
        ("maximum: 20", "maximum: 20\n  maximun: 5", "unknown field 'maximun'"),
        ("maximum: 20", "maximum: many", "spec.maximum .* must be a whole number"),
        ("minimum: 1", "minimum: 21", "minimum ≤ maximum"),
        ("maximum: 20", "maximum: [", "is not YAML"),
        ("maximum: 20", "maximum: 2024-13-45", "put it in quotes"),
    ],
)
def test_a_file_that_could_not_work_is_refused(edited, old, new, cause):
    with pytest.raises(InputError, match=f"cluster.yaml.*{cause}"):
        read_spec(edited({old: new}))
