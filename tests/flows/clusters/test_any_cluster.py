"""Clusters that the user brings: adaptive ones, objects, files, and workers that are unfit."""

import contextlib
import importlib.util
import logging
import os
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask
import psutil
import pytest
import yaml
from distributed import Client, LocalCluster

from loram import InputError
from loram_flows import ClusterError, run
from loram_flows.clusters.cluster import Cluster
from loram_flows.clusters.dispatch import dispatch
from loram_flows.clusters.from_file import read_cluster_file
from loram_flows.clusters.spec import ClusterSpec
from loram_storage import add_graphs, open_results
from tests.flows.clusters import tasks
from tests.helpers import (
    ROOT,
    WITHOUT_LORAM,
    assert_solved,
    call,
    dask_cluster,
    graphs,
    process,
    wait_for,
)

GRAPHS = graphs(4)
ON_LOOPBACK = {
    "threads_per_worker": 1,
    "protocol": "tcp",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
}
QUICK_TO_ADAPT = {"interval": "100ms", "wait_count": 3}
# Not importorskip, since importing the package would change what Ctrl-C does in later tests.
needs_jobqueue = pytest.mark.skipif(
    not importlib.util.find_spec("dask_jobqueue"), reason="needs dask-jobqueue"
)


def outcomes(scheduler, task, batches):
    with Cluster(ClusterSpec(scheduler=scheduler), tasks.has_access) as cluster:
        return [outcome for _, outcome in dispatch(cluster, task, batches)]


@pytest.fixture
def corpus(tmp_path):
    add_graphs(tmp_path / "c.zarr", GRAPHS)
    return tmp_path / "c.zarr"


@pytest.fixture(scope="module")
def threaded():
    """A cluster whose worker is a thread of this process."""
    with LocalCluster(n_workers=1, processes=False, **ON_LOOPBACK) as cluster:
        yield cluster


@pytest.mark.slow
@pytest.mark.parametrize("minimum", [0, 1])
def test_an_adaptive_cluster_grows_with_the_work_and_shrinks_after_it(minimum):
    with LocalCluster(n_workers=0, processes=False, **ON_LOOPBACK) as cluster:
        adaptive = cluster.adapt(minimum=minimum, maximum=3, **QUICK_TO_ADAPT)
        done = outcomes(cluster, partial(tasks.nap, 0.3), [[i] for i in range(40)])
        assert len(done) == 40
        sizes = [step["n"] for _, step in adaptive.log if step["status"] == "up"]
        assert max(sizes) == 3
        wait_for(lambda: len(cluster.scheduler.workers) == minimum, seconds=60)


@pytest.mark.slow
def test_a_client_or_a_cluster_object_is_used_and_left_open(threaded, corpus, tmp_path):
    with Client(threaded, set_as_default=False) as client:
        for name, scheduler in {"by_client": client, "by_cluster": threaded}.items():
            run(corpus, tmp_path / name, scheduler=scheduler)
            assert_solved(open_results(tmp_path / name), GRAPHS)
            assert client.submit(abs, -3).result() == 3


def test_another_object_is_no_scheduler(corpus, tmp_path):
    with pytest.raises(InputError, match=r"distributed\.Client or a Dask cluster, not int"):
        run(corpus, tmp_path / "out", scheduler=8786)


@pytest.mark.parametrize("kind", [AttributeError, RuntimeError, OSError, TypeError])
def test_a_bug_on_a_worker_keeps_its_type_and_its_traceback(threaded, kind):
    with pytest.raises(kind, match="a bug") as raised:
        outcomes(threaded, partial(tasks.fail, kind("a bug")), [[0]])
    frames = traceback.extract_tb(raised.value.__traceback__)
    assert frames[-1].name == "fail"


def test_a_failed_run_leaves_no_task_on_a_client_that_stays_open(threaded):
    with Client(threaded, set_as_default=False) as client:
        with pytest.raises(KeyError):
            outcomes(client, partial(tasks.fail, KeyError()), [[i] for i in range(50)])
        wait_for(lambda: not threaded.scheduler.tasks, seconds=30)


@pytest.mark.slow
def test_a_worker_s_log_reaches_the_driver_with_its_tracebacks(caplog):
    with dask_cluster(worker_cwd=ROOT) as address, Client(address, set_as_default=False) as client:
        with caplog.at_level(logging.INFO, "loram"):
            outcomes(client, partial(tasks.talk), [["first"]])
            wait_for(lambda: "at work on ['first']" in caplog.text, seconds=30)
        assert "went wrong" not in caplog.text
        with caplog.at_level(logging.DEBUG, "loram"):
            outcomes(client, partial(tasks.talk), [["second"]])
            wait_for(lambda: "KeyError: 'of a worker'" in caplog.text, seconds=30)
        assert caplog.text.count("at work on ['first']") == 1


# Dask and loram both read the version from here.
ANOTHER_PYTHON = """
import sys, loram_flows.clusters.remote
major, minor, *rest = sys.version_info
sys.version_info = (major, minor + 1, *rest)
"""
# As on Python 3.10, where Dask runs and loram cannot be installed.
OLD_PYTHON = WITHOUT_LORAM + 'import _operator; vars(_operator).pop("call", None)'


def assert_worker_is_refused(cluster, message, python=sys.executable, flags=(), **keywords):
    """The worker ends a run that was waiting for it, and one that finds it there."""
    command = python, "-m", "dask", "worker", cluster.scheduler_address, "--host", "127.0.0.1"
    quiet = "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    attempt = partial(outcomes, cluster, partial(tasks.nap, 0), [[0]])
    with ThreadPoolExecutor(1) as thread:
        waiting_run = thread.submit(attempt)
        wait_for(lambda: cluster.scheduler.tasks)
        with process(*command, *quiet, *flags, **keywords):
            with pytest.raises(ClusterError, match=message):
                waiting_run.result(120)
            with pytest.raises(ClusterError, match=message):
                attempt()
    wait_for(lambda: not cluster.scheduler.workers and not cluster.scheduler.tasks)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::distributed.versions.VersionMismatchWarning")
def test_unfit_workers_are_refused_whenever_they_join(tmp_path, monkeypatch):
    monkeypatch.setenv("LORAM_WORKER_WAIT_SECONDS", "60")
    preloads = {
        r"it has Python 3\.\d+ .*, but this run has Python 3\.\d+": ANOTHER_PYTHON,
        "it cannot run loram .*; it needs Python": OLD_PYTHON,
        "cannot reach the corpus": "import os; os.environ['NO_ACCESS'] = '1'",
    }
    with LocalCluster(n_workers=0, processes=False, **ON_LOOPBACK) as cluster:
        for number, (message, preload) in enumerate(preloads.items()):
            script = tmp_path / f"preload_{number}.py"
            script.write_text(preload)
            assert_worker_is_refused(cluster, message, flags=("--preload", script), cwd=ROOT)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::distributed.versions.VersionMismatchWarning")
@pytest.mark.skipif(
    "LORAM_OTHER_PYTHON" not in os.environ,
    reason="needs LORAM_OTHER_PYTHON, the path of another minor version that has Dask",
)
def test_a_worker_on_a_real_other_python_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("LORAM_WORKER_WAIT_SECONDS", "60")
    python = os.environ["LORAM_OTHER_PYTHON"]
    ours = f"{sys.version_info.major}.{sys.version_info.minor}"
    message = f"(this run has|it needs) Python {ours} "
    with LocalCluster(n_workers=0, processes=False, **ON_LOOPBACK) as cluster:
        assert_worker_is_refused(cluster, message, python, cwd=tmp_path)


def test_a_run_gives_up_on_a_cluster_without_workers(monkeypatch):
    monkeypatch.setenv("LORAM_WORKER_WAIT_SECONDS", "1")
    with (
        LocalCluster(n_workers=0, processes=False, **ON_LOOPBACK) as cluster,
        pytest.raises(ClusterError, match="no worker for 1 seconds"),
    ):
        outcomes(cluster, partial(tasks.nap, 0), [[0]])


def cluster_file(folder, **content):
    path = folder / "cluster.yaml"
    path.write_text(yaml.safe_dump({"cluster_class": "distributed.LocalCluster"} | content))
    return path


@pytest.mark.slow
def test_a_cluster_from_a_file_serves_a_run(corpus, tmp_path):
    path = cluster_file(
        tmp_path,
        cluster_kwargs={"n_workers": 0, "processes": False, **ON_LOOPBACK},
        adapt_kwargs={"minimum": 0, "maximum": 2, **QUICK_TO_ADAPT},
    )
    run(corpus, tmp_path / "out", cluster=path)
    assert_solved(open_results(tmp_path / "out"), GRAPHS)


@pytest.mark.slow
@pytest.mark.parametrize("ending", [None, KeyboardInterrupt])
def test_a_cluster_from_a_file_is_closed_however_the_run_ends(tmp_path, ending):
    path = cluster_file(tmp_path, cluster_kwargs={"n_workers": 1, **ON_LOOPBACK})
    with (
        contextlib.suppress(KeyboardInterrupt),
        Cluster(ClusterSpec(cluster=path), tasks.has_access) as cluster,
    ):
        ((_, worker),) = dispatch(cluster, partial(tasks.nap, 0), [[0]])
        assert psutil.pid_exists(worker)
        if ending:
            raise ending
    assert not psutil.pid_exists(worker)
    assert dask.config.get("distributed.scheduler.allowed-failures") > 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"cluster_args": {}}, "unknown key 'cluster_args'"),
        ({"cluster_class": "dask_slurm.Cluster"}, "cannot import the cluster_class"),
        ({"cluster_class": "builtins.print"}, "not a class of Dask clusters"),
        ({"adapt_kwargs": [0, 5]}, "adapt_kwargs must map names to values"),
    ],
)
def test_a_wrong_cluster_file_is_refused_before_anything_is_written(
    corpus, tmp_path, content, message
):
    with pytest.raises(InputError, match=message):
        run(corpus, tmp_path / "out", cluster=cluster_file(tmp_path, **content))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("a.B\ncluster_kwargs: {token: 'hunter2}", r"is not YAML \(line 2\)"),
        ("a.B\ncluster_kwargs: {token: *hunter2}", r"is not YAML \(line 2\)"),
        ("a.B\ncluster_kwargs: {token: 2024-13-45}", "put it in quotes"),
        ("distributed.LocalCluster\ncluster_kwargs: [token: hunter2]", "must map names to values"),
        ("{token: hunter2}", "must be a dotted name"),
    ],
)
def test_the_error_about_a_cluster_file_quotes_no_value(tmp_path, rest, message):
    path = tmp_path / "cluster.yaml"
    path.write_text(f"cluster_class: {rest}")
    with pytest.raises(InputError, match=message) as caught:
        read_cluster_file(path)
    assert "hunter2" not in str(caught.value)


@needs_jobqueue
def test_the_slurm_file_leaves_ctrl_c_as_it_was():
    script = (
        "import signal; from loram_flows.clusters.from_file import read_cluster_file;"
        "before = signal.getsignal(signal.SIGINT); read_cluster_file('deploy/slurm.yaml');"
        "assert signal.getsignal(signal.SIGINT) is before"
    )
    done = call(sys.executable, "-c", script, cwd=ROOT)
    assert done.returncode == 0, done.stderr


@needs_jobqueue
def test_arguments_that_the_class_refuses_are_blamed_on_the_file(corpus, tmp_path):
    path = cluster_file(tmp_path, cluster_class="dask_jobqueue.SLURMCluster")
    with pytest.raises(
        ClusterError, match=r"could not create the cluster of .*cluster\.yaml.*cores"
    ):
        run(corpus, tmp_path / "out", cluster=path)


@needs_jobqueue
def test_the_shipped_slurm_file_makes_a_job_script():
    file = read_cluster_file(ROOT / "deploy/slurm.yaml")
    from dask_jobqueue import slurm

    assert file.cluster_class is slurm.SLURMCluster
    assert file.planned_workers == 20
    script = slurm.SLURMJob("tcp://127.0.0.1:1", name="w", **file.cluster_kwargs).job_script()
    assert "--nthreads 1" in script
    assert "#SBATCH -t 04:00:00" in script
