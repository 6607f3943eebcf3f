import itertools
import shutil
import signal
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pyarrow.parquet as pq
import pytest

import loram
from loram_flows import ClusterError, run
from loram_storage import DamagedError, add_graphs, open_results
from loram_storage.io import location
from tests.flows.night import saboteur
from tests.helpers import (
    WITHOUT_LORAM,
    assert_solved,
    call,
    dask_worker,
    empty_cluster,
    flip_bit,
    graphs,
    kill,
    process,
    snapshot,
    wait_for,
)

GRAPHS = graphs(6)


@pytest.fixture
def corpus(tmp_path):
    add_graphs(tmp_path / "c.zarr", GRAPHS)
    return tmp_path / "c.zarr"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def sabotage(tmp_path):
    return saboteur.environment(tmp_path / "mark")


def test_killed_workers_and_the_graphs_that_kill_them(corpus, out, sabotage, scheduler):
    kinds = {"killer": saboteur.ALWAYS_KILLS, "hog": saboteur.EXHAUSTS_MEMORY}
    bad = {name: loram.generate(nodes) for name, nodes in kinds.items()}
    unlucky = {"unlucky": loram.generate(saboteur.KILLS_ONCE)}
    add_graphs(corpus, bad | unlucky)
    done = call("loram", "run", corpus, "--out", out, "--workers", 2, env=sabotage)
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    results = open_results(out)
    assert set(results.failed) == set(bad) and "worker died" in results.failed["killer"]
    assert_solved(results, GRAPHS | unlucky)
    again = run(corpus, out, scheduler=scheduler)
    assert (again.failed, again.reused) == (0, 7)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_is_invisible_and_resumes(corpus, out, sabotage, scheduler, tmp_path, stop):
    first = run(corpus, out, scheduler=scheduler)
    tables = (out / "summary.parquet").read_bytes()
    more = {f"n{name}": g for name, g in graphs(50, nodes=100, seed=100).items()}  # several shares
    more["last"] = loram.generate(saboteur.HANGS)
    add_graphs(corpus, more)
    with process("loram", "run", corpus, "--out", out, "--workers", 1, env=sabotage) as driver:
        wait_for((tmp_path / "mark").exists)
        if stop == signal.SIGKILL:
            kill(driver)
        else:
            driver.send_signal(stop)
            assert driver.wait(120) == 130
    assert open_results(out).run == first.run and (out / "summary.parquet").read_bytes() == tables
    assert 6 < run(corpus, out, scheduler=scheduler).reused < 57
    assert_solved(open_results(out), GRAPHS | more)


def test_a_run_killed_at_any_write_of_the_driver(corpus, out, scheduler, tmp_path, monkeypatch):
    class Killed(BaseException):
        pass

    run(corpus, out, scheduler=scheduler)
    real = location._replacing
    for point in itertools.count(0, 2):
        copy, count = shutil.copytree(out, tmp_path / str(point)), itertools.count(-point)

        def replacing(path, count=count):
            if next(count) >= 0:
                raise Killed
            return real(path)

        with monkeypatch.context() as patch:
            patch.setattr(location, "_replacing", replacing)
            try:
                run(corpus, copy)
                break
            except Killed:
                pass
        assert open_results(copy).summary.num_rows == len(open_results(copy)) == 6
        assert pq.read_table(copy / "summary.parquet").num_rows == 6
        assert run(corpus, copy).reused == 6
    assert point > 14


@pytest.mark.slow
def test_a_full_disk_ends_the_run(corpus, out, sabotage):
    add_graphs(corpus, {"last": loram.generate(saboteur.FILLS_DISK)})
    done = call("loram", "run", corpus, "--out", out, "--workers", 1, env=sabotage)
    assert done.returncode == 2 and "could not write" in done.stderr
    assert "No space left" in done.stderr and "Traceback" not in done.stderr
    assert not (out / "summary.csv").exists()


@pytest.mark.parametrize(
    "damage",
    [flip_bit, lambda chunk: chunk.unlink(), lambda chunk: shutil.rmtree(chunk.parents[1])],
)
def test_a_damaged_result_is_named_and_recomputed(corpus, out, scheduler, cli, damage):
    run(corpus, out, scheduler=scheduler)
    chunk = next(out.glob("dags.zarr/packs/*/data/c.0"))
    damage(chunk)
    with pytest.raises(DamagedError, match=chunk.parents[1].name):
        dict(open_results(out))
    status, _, err = cli("verify", out)
    assert status == 1 and chunk.parents[1].name in err
    assert run(corpus, out, scheduler=scheduler).reused < 6
    assert_solved(open_results(out), GRAPHS)


def test_a_damaged_corpus_fails_its_graphs_only(corpus, out, scheduler):
    chunk = next(corpus.glob("packs/*/data/c.0"))
    add_graphs(corpus, {"sound": loram.generate(9)})
    flip_bit(chunk)
    assert run(corpus, out, scheduler=scheduler).failed == 6
    assert str(chunk) in open_results(out).failed["g0"] and "sound" in open_results(out)


def test_two_runs_share_an_output(corpus, out, scheduler):
    with ThreadPoolExecutor() as pool:
        start = lambda cost: run(corpus, out, scheduler=scheduler, cost=cost)  # noqa: E731
        squared, count = pool.map(start, ["squared", "count"])
    assert_solved(open_results(out, squared.run), GRAPHS)
    assert_solved(open_results(out, count.run), GRAPHS, cost="count")
    assert pq.read_table(out / "summary.parquet") == open_results(out).summary


def test_a_foreign_or_newer_output_is_refused_untouched(corpus, out, cli):
    (out / "dags.zarr").mkdir(parents=True)
    (out / "dags.zarr/zarr.json").write_text(
        '{"attributes":{"format":"loram-results","version":3}}'
    )
    before = snapshot(out.parent)
    for place, message in (out, "upgrade"), (out.parent, "other files"), (corpus, "other files"):
        status, _, err = cli("run", corpus, "--out", place)
        assert status == 2 and message in err
    assert snapshot(out.parent) == before


UNFIT = {
    "cannot run loram": WITHOUT_LORAM,
    "loram 0.0.1 .*, but this run has": "import loram; loram.__version__ = '0.0.1'",
    "cannot reach .*c.zarr": """
        from loram_storage.io.location import Location
        Location.info = lambda self: None
    """,
}


@pytest.mark.slow
@pytest.mark.parametrize("message", UNFIT)
def test_an_unfit_worker_stops_the_run_before_any_work(corpus, out, tmp_path, message):
    (tmp_path / "preload.py").write_text(textwrap.dedent(UNFIT[message]))
    with empty_cluster() as cluster:
        address = cluster.scheduler_address
        with dask_worker(address, "--preload", tmp_path / "preload.py"):
            wait_for(lambda: cluster.scheduler.running)
            with pytest.raises(ClusterError, match=message):
                run(corpus, out, scheduler=address)
    assert not list(out.glob("dags.zarr/packs/*/*"))
