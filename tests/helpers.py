"""What many tests share: small graphs, comparisons of results, processes and Dask clusters."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

import loram

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

# These do what `dask scheduler` and `dask worker` do, without first importing all Dask's plug-ins.
DASK_SCHEDULER = sys.executable, "-m", "distributed.cli.dask_scheduler"
DASK_WORKER = sys.executable, "-m", "distributed.cli.dask_worker"
NO_DASHBOARD = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def graphs(count, nodes=20, seed=0):
    """Generate noisy DAGs, by their names g0, g1 and so on."""
    recipe = {"noise": "gaussian", "noise_scale": 1, "noise_density": 1.5 / nodes}
    return {f"g{i}": loram.generate(nodes, seed=seed + i, **recipe) for i in range(count)}


def edges(matrix, labels=None):
    """Map each edge (source, target) to its weight. Nodes are numbers, unless they have labels."""
    coo = matrix.tocoo()
    names = labels or range(matrix.shape[0])
    entries = zip(coo.row, coo.col, coo.data, strict=True)
    return {(names[source], names[target]): weight for source, target, weight in entries}


def assert_solved(results, expected, **options):
    """The stored results are exactly what `loram.project` gives for each graph alone."""
    from loram.projection import solve

    assert set(results) == set(expected)
    for name, graph in expected.items():
        assert_same(results[name], solve(graph, loram.Options(**options)))


def assert_same(result, wanted):
    assert edges(result.dag) == edges(wanted.dag)
    assert list(result.order) == list(wanted.order)
    assert list(result.removed) == list(wanted.removed)
    for field in "labels", "objective", "lower_bound", "gap", "optimal", "lam", "trials":
        assert getattr(result, field) == getattr(wanted, field)


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def flip_bit(path, place=0.5):
    """Corrupt one bit of a file. ``place`` is a share of the file's length."""
    data = bytearray(path.read_bytes())
    data[int(place * len(data))] ^= 1
    path.write_bytes(data)


# A Dask preload, after which no module is found under the name loram.
WITHOUT_LORAM = """
import sys
class Absent:
    def find_spec(self, name, *_):
        if name == "loram":
            raise ModuleNotFoundError("No module named 'loram'", name=name)
sys.meta_path.insert(0, Absent())
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(port))) == 0


def wait_for(condition, seconds=240, pause=0.05):
    """Call ``condition`` until it returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while True:
        value = condition()
        if value:
            return value
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)


def environment(extra=None):
    """Copy the environment, with this Python's programs first on the PATH."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return {**os.environ, "PATH": path, **(extra or {})}


def call(*command, env=None, **keywords):
    """Run a command to its end, and capture its output."""
    command = [str(part) for part in command]
    env = environment(env)
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=400, **keywords)


def kill(started):
    """End a process that a test started, with its descendants."""
    if started.poll() is None:
        for member in [started, *psutil.Process(started.pid).children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
    started.wait()


@contextlib.contextmanager
def process(*command, env=None, log=os.devnull, **keywords):
    """Run a command in the background for the length of the block."""
    with open(log, "ab") as output:
        command = [str(part) for part in command]
        started = subprocess.Popen(
            command, env=environment(env), stdout=output, stderr=output, **keywords
        )
    try:
        yield started
    finally:
        kill(started)


@contextlib.contextmanager
def dask_cluster(workers=1, worker_env=None, worker_cwd=ROOT):
    """The address of a scheduler with workers, each in a process of its own."""
    from distributed import Client

    address = f"tcp://127.0.0.1:{free_port()}"
    with contextlib.ExitStack() as stack:
        stack.enter_context(process(*DASK_SCHEDULER, "--host", address, *NO_DASHBOARD))
        for _ in range(workers):
            stack.enter_context(dask_worker(address, env=worker_env, cwd=worker_cwd))
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address


def dask_worker(scheduler, *flags, env=None, cwd=ROOT):
    """A process with one thread for tasks, which can import the tests' modules."""
    alone = "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", *NO_DASHBOARD
    return process(*DASK_WORKER, scheduler, *alone, *flags, env=env, cwd=cwd)


def empty_cluster():
    """A scheduler in this process, for a test that brings its own workers."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
