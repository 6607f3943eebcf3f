"""`loram up` with a server of its own that asks for a password, stopped in every way."""

import contextlib

import psutil
import pytest

from loram_storage import open_results
from tests.flows.orchestration.sites import AUTH, GRAPHS, NEVER, Site, ask_until, export_line
from tests.helpers import assert_solved, call, kill, listens, wait_for

pytestmark = pytest.mark.slow


@contextlib.contextmanager
def up(site, *more_flags):
    flags = "--port", site.port, "--cron", NEVER, *more_flags
    with site.loram("up", *flags, PREFECT_SERVER_API_AUTH_STRING=AUTH) as started:
        started.says("loram is up")
        yield started


def is_gone(member):
    try:
        return member.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_schedule_outlives_sigterm_a_kill_and_its_server(tmp_path):
    site = Site(tmp_path)
    with up(site) as first:
        assert site.api.post("/flows/filter", auth=None).status_code == 401
        assert call("bash", "-c", f"{export_line(first.output())}; prefect flow ls").returncode == 0
        assert not list(tmp_path.glob("home/*password*"))
        site.hold()
        stopped = site.schedule("nightly")
        site.await_hold()
        assert site.state(stopped) == "Running"
        # As earlier versions deployed it.
        limited = f"/deployments/{site.deployment('nightly')['id']}"
        site.api.patch(limited, json={"concurrency_limit": 1}).raise_for_status()
        family = psutil.Process(first.pid).children(recursive=True)
        first.terminate()
        assert first.wait(120) == 0 and not listens(site.port)
        wait_for(lambda: all(map(is_gone, family)), 20)
        assert not list(tmp_path.glob("out/**/leases/*/*"))

    site.hold()
    with up(site) as second:
        assert site.state(stopped) == "Crashed"
        assert site.deployment("nightly")["global_concurrency_limit"] is None
        second.says("crashed; trying again")
        site.await_hold()
        (retry,) = site.runs(state={"type": {"any_": ["RUNNING"]}})
        killed = retry["id"]
        assert retry["deployment_id"] == site.deployment("nightly")["id"]
        week = site.overdue_nights()
        kill(second)

    site.hold()
    with up(site, "--max-failed", 3) as third:
        assert site.end_of(killed) == "Crashed"
        site.await_hold()
        (server,) = (p for p in psutil.Process(third.pid).children() if "server" in p.cmdline())
        server.kill()
        site.gate.unlink()
        third.says("starting it again")
        ask_until(site.answers)
        assert [site.end_of(night) for night in week] == ["Completed"] + 6 * ["Skipped"]
        assert site.api.get(f"/flow_runs/{week[0]}").json()["parameters"]["max_failed"] == 3
        assert site.artifacts(week[0]).keys() == {"progress", "markdown"}
        assert site.artifacts(week[0])["progress"] == 100
        third.says("reporting has caught up")
        results = open_results(tmp_path / "out")
        assert_solved(results, GRAPHS)
        assert 0 < sum(results.summary["reused"].to_pylist()) < len(GRAPHS)

        family = psutil.Process(third.pid).children(recursive=True)
        third.kill()
        wait_for(lambda: all(map(is_gone, family)))
