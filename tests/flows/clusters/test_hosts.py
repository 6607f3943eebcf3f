"""Nights with the driver, the scheduler, two workers and S3 each on a host of its own."""

import contextlib
import sys
import time
from types import SimpleNamespace

import pytest

import loram
from loram_storage import add_graphs, open_results
from tests.flows.clusters.network import network
from tests.flows.stages import saboteur
from tests.helpers import assert_solved, call, graphs, process, wait_for

GRAPHS = graphs(60) | {"last": loram.generate(saboteur.WAITS)}
CORPUS = "s3://graphs/c.zarr"


@pytest.fixture
def site(tmp_path):
    add_graphs(tmp_path / "c.zarr", GRAPHS)
    hosts = network("driver", "scheduler", "one", "two", "store")
    with hosts as net, contextlib.ExitStack() as stack:
        scheduler, mark = f"tcp://{net.address['scheduler']}:8786", tmp_path / "mark"
        env = {
            "AWS_ENDPOINT_URL": f"http://{net.address['store']}:9000",
            "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",  # the least that Dask allows
            "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s",
            "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0",
        }

        def start(host, *command, **more):
            log = tmp_path / f"{host}.log"
            return stack.enter_context(process(*net.on(host), *command, env=env | more, log=log))

        def s3(statement):
            script = f"import s3fs; fs = s3fs.S3FileSystem(); {statement}"
            return call(*net.on("driver"), sys.executable, "-c", script, env=env, cwd=tmp_path)

        def results():
            assert s3("fs.get('graphs/out', 'out', recursive=True)").returncode == 0
            return open_results(tmp_path / "out")

        def night(*venue):
            return start("driver", "loram", "run", CORPUS, "--out", "s3://graphs/out", *venue)

        start("store", "moto_server", "-H", net.address["store"], "-p", 9000)
        start("scheduler", "dask", "scheduler", "--host", scheduler, "--no-dashboard")
        upload = "fs.mkdirs('graphs', True); fs.put('c.zarr', 'graphs/c.zarr', recursive=True)"
        wait_for(lambda: s3(upload).returncode == 0)
        for host in "one", "two":
            worker = "dask", "worker", scheduler, "--name", host, "--nthreads", 1, "--no-nanny"
            start(host, *worker, "--no-dashboard", **saboteur.environment(mark))
        for host in "one", "two":
            wait_for(lambda host=host: "Registered to" in (tmp_path / f"{host}.log").read_text())
        driver = night("--scheduler", scheduler)
        wait_for(lambda: saboteur.waiters(mark) or driver.poll() is not None)
        log = (tmp_path / "driver.log").read_text
        assert driver.poll() is None, log()
        yield SimpleNamespace(
            net=net, driver=driver, mark=mark, log=log, night=night, results=results, s3=s3
        )


def test_a_lost_worker_and_half_a_minute_without_the_store_change_nothing(site):
    site.net.cut(saboteur.waiters(site.mark)[0])
    wait_for(lambda: saboteur.waiters(site.mark)[1:] or site.driver.poll() is not None)
    site.net.cut("store")
    site.mark.with_suffix(".go").touch()
    time.sleep(30)
    assert site.driver.poll() is None, site.log()
    site.net.mend("store")
    assert site.driver.wait(240) == 0, site.log()
    assert_solved(site.results(), GRAPHS)


def test_a_lost_scheduler_ends_the_run_and_the_next_reuses_its_work(site):
    finished = "assert fs.glob('graphs/out/dags.zarr/packs/*/zarr.json')"
    wait_for(lambda: site.s3(finished).returncode == 0)
    site.net.cut("scheduler")
    assert site.driver.wait(180) == 2
    assert "the Dask cluster at tcp://" in site.log() and "Traceback" not in site.log(), site.log()
    assert site.night("--workers", 1).wait(240) == 0, site.log()
    results = site.results()
    assert_solved(results, GRAPHS)
    assert 0 < sum(results.summary["reused"].to_pylist()) < len(GRAPHS)
