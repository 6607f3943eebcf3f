"""Who gets into the clusters that a run creates."""

import os
import ssl
from functools import partial

import httpx
import psutil
import pytest
from distributed import Client, LocalCluster, Security, SpecCluster

from loram import InputError
from loram_flows.clusters.cluster import Cluster
from loram_flows.clusters.dispatch import dispatch
from loram_flows.clusters.privacy import private_arguments
from loram_flows.clusters.spec import ClusterSpec
from tests.flows.clusters import tasks
from tests.flows.clusters.test_any_cluster import cluster_file, needs_jobqueue
from tests.helpers import ROOT

# Its jobs are processes of this machine, started by the same script as on Slurm.
JOB_QUEUE = {
    "cluster_class": "dask_jobqueue.local.LocalCluster",
    "cluster_kwargs": {
        "n_workers": 1,
        "cores": 1,
        "memory": "2GB",
        "scheduler_options": {"host": "127.0.0.1"},
        "worker_extra_args": ["--host", "127.0.0.1"],
    },
}


def listening(process):
    sockets = psutil.Process(process).net_connections()
    return {one.laddr for one in sockets if one.status == psutil.CONN_LISTEN}


def assert_strangers_are_refused(address):
    with pytest.raises(OSError):
        Client(address.replace("tls:", "tcp:"), timeout=0.5, set_as_default=False)
    # This one trusts any server, so it is the cluster that has to refuse.
    trusting = Security.temporary().get_connection_args("client")["ssl_context"]
    trusting.verify_mode = ssl.CERT_NONE
    with pytest.raises(OSError):
        security = type("Trusting", (Security,), {"_get_tls_context": lambda *_: trusting})()
        Client(address, security=security, timeout=0.5, set_as_default=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [None, {"cluster_kwargs": {"n_workers": 1}}, pytest.param(JOB_QUEUE, marks=needs_jobqueue)],
    ids=["local", "file", "job queue"],
)
def test_a_created_cluster_takes_only_the_run_and_shows_other_hosts_nothing(
    content, tmp_path, monkeypatch
):
    monkeypatch.chdir(ROOT)  # from where a job's worker can import the tasks
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    if content is None:
        spec = ClusterSpec(workers=1)
    else:
        spec = ClusterSpec(cluster=cluster_file(tmp_path, **content))
    of_other_tests = listening(os.getpid())
    with Cluster(spec, tasks.has_access) as cluster:
        ((_, worker),) = dispatch(cluster, partial(tasks.nap, 0), [[0]])
        with cluster.client() as client:
            addresses = [client.scheduler.address, *client.nthreads()]
        assert all(address.startswith("tls://") for address in addresses)
        assert_strangers_are_refused(addresses[0])
        opened = (listening(os.getpid()) - of_other_tests) | listening(worker)
        assert {address.ip for address in opened} == {"127.0.0.1"}
        modes = {key.stat().st_mode & 0o777 for key in home.glob(".dask-jobqueue*")}
        assert modes == ({0o600} if content is JOB_QUEUE else set())
        if content is None:
            page = httpx.get(client.dashboard_link.replace("status", "json/identity.json"))
            assert page.status_code == 404
    assert not list(home.glob(".dask-jobqueue*"))


def test_what_a_file_says_of_certificates_and_dashboards_stands():
    given = {"security": None, "protocol": "ucx", "dashboard_address": ":8787"}
    assert private_arguments(LocalCluster, given) == given
    with pytest.raises(InputError, match="ucx has no TLS"):
        private_arguments(LocalCluster, {"protocol": "ucx"})


def test_a_class_gets_only_arguments_that_it_can_use():
    class PassesOn(LocalCluster):
        def __init__(self, size, **rest): ...

    class Fixed(LocalCluster):
        def __init__(self, size): ...

    assert private_arguments(PassesOn, {}).keys() == {"security", "dashboard_address"}
    assert private_arguments(Fixed, {}) == private_arguments(SpecCluster, {}) == {}
