"""A server that somebody else runs: it asks for a password, and it goes away."""

import contextlib
import contextvars
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime, timedelta

import pytest
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.schedules import CronSchedule
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Cancelling, Completed, Crashed, Running

from loram_flows import ClusterError
from loram_flows.flow import project_graphs
from loram_flows.orchestration import liveness, server
from loram_flows.orchestration.deployments import Deployments
from loram_flows.orchestration.names import Names
from loram_flows.orchestration.nights import retry_crashed_night
from loram_flows.orchestration.turns import await_turn
from loram_storage import open_results
from tests.flows.orchestration.sites import AUTH, GRAPHS, NEVER, PASSWORD, Site
from tests.helpers import assert_solved, free_port, kill, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Site(tmp_path_factory.mktemp("site")), stack


@pytest.fixture
def site(shared):
    site, stack = shared
    if not site.answers():
        site.server = stack.enter_context(site.serving())
    return site


@pytest.mark.parametrize(("command", "given"), [("run", ""), ("up", f"{AUTH}-not")])
def test_bad_credentials_are_named_but_not_shown(site, command, given):
    env = {"PREFECT_API_AUTH_STRING": given} if given else {}
    with site.loram(command, PREFECT_API_URL=site.url, **env) as refused:
        assert refused.wait(120) == 2
        output = refused.output()
        assert "Traceback" not in output and PASSWORD not in output
        line = output.splitlines()[-1]  # old releases of zarr cause a warning before it
        assert (
            "refused our credentials" in line
            and "PREFECT_API_AUTH_STRING" in line
            and site.url in line
        )


def test_parameters_that_are_too_large_are_refused_in_the_servers_words(site):
    forbidden = [[f"gene{i}", f"gene{j}"] for i in range(200) for j in range(200)]
    deployments = Deployments(
        flow=project_graphs,
        names=Names("large"),
        parameters={"options": {"forbidden": forbidden}},
        schedule=CronSchedule(cron=NEVER),
    )
    too_large = pytest.raises(ClusterError, match=r"524,?288 bytes")
    with site.client(), too_large as refusal, server.insisting() as client:
        deployments.apply(client)
    assert len(str(refusal.value)) < 1000


def test_a_password_in_the_address_is_not_shown():
    assert server.shown(f"at http://{AUTH}@@host/api") == "at http://host/api"
    assert PASSWORD not in server.cause(OSError(AUTH))


def test_a_run_is_dead_only_after_silence_at_a_server_that_answers(site, monkeypatch):
    monkeypatch.setenv("LORAM_SILENCE_SECONDS", "1")
    watch = liveness.Watch()

    def sweep(times=1):
        for _ in range(times):
            time.sleep(0.2)  # the most that one sweep counts, so five make up the silence
            liveness.beat(client, here)
            census = watch.sweep(client)
        return census

    with site.client() as client:
        here, elsewhere, unlabelled = (
            client.create_flow_run(project_graphs, state=Running()).id for _ in range(3)
        )
        liveness.beat(client, elsewhere)
        assert {run.id for run in sweep(4).alive} == {here}
        with (
            temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api"}),
            server.connected() as away,
            pytest.raises(server.FAULTS),
        ):
            watch.sweep(away)
        sweep(4)
        liveness.beat(client, elsewhere)
        assert {run.id for run in sweep().alive} == {here, elsewhere}
        sweep(7)
        states = [site.state(run) for run in (here, elsewhere, unlabelled)]
        assert states == ["Running", "Crashed", "Running"]
        liveness.beat(client, elsewhere)
        assert site.state(elsewhere) == "Running"


def test_a_cancelled_run_whose_process_is_gone_is_not_called_a_power_cut(site, monkeypatch):
    monkeypatch.setenv("LORAM_SILENCE_SECONDS", "1")
    watch = liveness.Watch()
    with site.client() as client:
        run = client.create_flow_run(project_graphs, state=Running()).id
        liveness.beat(client, run)
        client.set_flow_run_state(run, Cancelling(), force=True)
        wait_for(lambda: run not in [going.id for going in watch.sweep(client).going])
        state = client.read_flow_run(run).state
    assert state.is_cancelled()
    assert state.message.startswith("The run was cancelled")


def test_a_night_that_always_crashes_is_tried_three_times(site):
    names = Names("crashing")
    with site.client() as client:
        schedule = DeploymentScheduleCreate(schedule=CronSchedule(cron=NEVER))
        flow = client.create_flow(project_graphs)
        nightly = client.create_deployment(flow, names.nightly, schedules=[schedule])
        client.create_flow_run_from_deployment(nightly)
        mine = {"deployment_id": {"any_": [nightly]}}
        due = {"expected_start_time": {"before_": datetime.now(UTC) + timedelta(hours=1)}}
        for _ in range(5):
            for run in liveness.find_runs(client, "SCHEDULED", **mine, **due):
                client.set_flow_run_state(run.id, Crashed(), force=True)
            retry_crashed_night(client, names)
            retry_crashed_night(client, names)
        assert len(liveness.find_runs(client, "CRASHED", **mine)) == 3
        assert not liveness.find_runs(client, "SCHEDULED", **mine, **due)


@contextlib.contextmanager
def beating(client, run):
    """The run gives signs of life during the block."""
    ended = threading.Event()

    def keep_beating():
        while not ended.wait(liveness.tick()):
            with contextlib.suppress(*server.FAULTS):  # its database may be locked
                liveness.beat(client, run.id)

    heart = server.in_background(keep_beating)
    try:
        yield
    finally:
        ended.set()
        heart.join()


def test_runs_on_several_workers_take_turns_and_only_a_live_night_skips_one(site, monkeypatch):
    monkeypatch.setenv("LORAM_SILENCE_SECONDS", "10")

    def start(name, out="/turns"):
        run = client.create_flow_run_from_deployment(deployments[name], parameters={"out": out})
        client.set_flow_run_state(run.id, Running(), force=True)
        liveness.beat(client, run.id)
        return client.read_flow_run(run.id)

    with site.client() as client, ThreadPoolExecutor(1) as thread:
        flow = client.create_flow(project_graphs)
        deployments = {n: client.create_deployment(flow, n) for n in ("nightly", "on-demand")}
        dead = start("nightly")
        night = start("nightly")
        with beating(client, night):
            assert await_turn(night) is None and site.state(dead.id) == "Crashed"
            assert await_turn(start("on-demand", out="/another")) is None

            turn = thread.submit(contextvars.copy_context().run, await_turn, start("on-demand"))
            try:
                assert await_turn(start("nightly")).name == "Skipped"
                assert not wait([turn], timeout=2).done
            finally:
                client.set_flow_run_state(night.id, Completed())
        assert turn.result(60) is None


def test_runs_finish_although_the_server_is_gone_for_good(site):
    env = {"PREFECT_API_URL": site.url, "PREFECT_API_AUTH_STRING": AUTH}
    site.hold()
    with site.loram("up", "--cron", NEVER, **env) as up:
        up.says("loram is up")
        site.schedule("nightly")
        site.await_hold()
        with site.loram("run", out="direct", **env) as run:
            wait_for((site.folder / "direct").exists)
            kill(site.server)
            run.says("The run goes on")
            up.says("The run goes on")
            site.gate.unlink()
            assert run.wait(200) == 0, run.output()
            assert "Not reported to Prefect: the progress, the summary table" in run.output()
            assert "Traceback" not in run.output() and "ERROR" not in run.output()
        up.says("Results are in")
        up.terminate()
        assert up.wait(120) == 0
        assert "Not reported to Prefect: the progress, the summary table" in up.output()
    for out in "out", "direct":
        assert_solved(open_results(site.folder / out), GRAPHS)
