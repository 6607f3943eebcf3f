"""``loram up``: a Prefect server, a process worker and both deployments, on this machine."""

import contextlib
import contextvars
import os
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
from prefect.client.schemas.schedules import CronSchedule
from prefect.logging import get_logger
from prefect.settings import PREFECT_API_URL, temporary_settings

from loram import InputError
from loram.internal import cleaning_up
from loram_flows.errors import ClusterError
from loram_flows.orchestration import liveness, server, settings
from loram_flows.orchestration.processes import Service, stop_runs
from loram_flows.orchestration.turns import keep_order

_START_WAIT = 300  # seconds
_RESTART_PAUSE = 5
# A stop takes at most their sum, which leaves a margin within a minute.
_RUN_GRACE, _SWEEP_GRACE, _SERVER_GRACE = 40, 5, 8


def deployments(parameters: dict[str, Any], cron: str | None, timezone: str | None) -> str:
    """``deploy/prefect.yaml`` with these parameters and this schedule."""
    packaged = Path(__file__).with_name("prefect.yaml")
    path = packaged if packaged.exists() else Path(__file__).parents[3] / "deploy" / "prefect.yaml"
    project = yaml.safe_load(path.read_text(encoding="utf-8"))
    for deployment in project["deployments"]:
        deployment["parameters"] = parameters
        for schedule in deployment["schedules"]:
            schedule["cron"] = cron or schedule["cron"]
            schedule["timezone"] = timezone or schedule["timezone"]
            _check_schedule(schedule["cron"], schedule["timezone"])
    if "{{" in repr(parameters):
        raise InputError("Prefect would read {{ in a path or an option as a template; rename it")
    return yaml.safe_dump(project)


def _check_schedule(cron: str, timezone: str) -> None:
    try:
        CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f"--cron {cron!r} in --timezone {timezone!r} is no schedule; an example is "
            "--cron '0 2 * * *' --timezone Europe/Paris"
        ) from None


def serve(project: str, port: int, api: str | None, ready: Callable[[str], None]) -> None:
    """Serve until interrupted. With ``api``, join that server instead of starting one."""
    url = api or f"http://127.0.0.1:{port}/api"
    liveness.silence()  # refuses a bad setting before anything starts
    os.environ.update(settings.QUIET | os.environ | {"PREFECT_API_URL": url})
    with contextlib.ExitStack() as stack:
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        Path(folder, "prefect.yaml").write_text(project, encoding="utf-8")
        services: dict[str, Service] = {}
        stack.enter_context(cleaning_up(lambda: _stop(services)))
        if api is None:
            _require_free(port)
            stack.enter_context(settings.own_credentials())
            address = "--host", "127.0.0.1", "--port", str(port)
            services["server"] = Service(folder, "prefect", "server", "start", *address)
        _wait(server.name(), services, server.fault)
        services["worker"] = Service(folder, "loram_flows.orchestration.worker")
        _wait("the work pool", services, _pool_fault)
        deploy = Service(folder, "prefect", "--no-prompt", "deploy", "--all")
        with cleaning_up(lambda: deploy.stop(0)):
            if deploy.process.wait():
                raise ClusterError("prefect deploy failed; its output above gives the cause")
        stop = threading.Event()
        stack.callback(stop.set)
        _in_background(lambda: keep_order(stop))
        ready(server.shown(url))
        _supervise(services)


def _supervise(services: dict[str, Service]) -> None:
    while True:
        _require_alive({"worker": services["worker"]})
        if (own := services.get("server")) and not own.is_running():
            get_logger("loram").warning("The Prefect server stopped; starting it again.")
            own.stop(0)
            time.sleep(_RESTART_PAUSE)
            own.start()
        time.sleep(1)


def _stop(services: dict[str, Service]) -> None:
    """The run first and the server last, so that the run's final state is recorded."""
    with contextlib.ExitStack() as stack:
        # An impatient second signal would leave processes behind.
        for number in signal.SIGINT, signal.SIGTERM:
            stack.callback(signal.signal, number, signal.signal(number, signal.SIG_IGN))
        if own := services.get("server"):
            stack.enter_context(cleaning_up(lambda: own.stop(_SERVER_GRACE)))
        if worker := services.get("worker"):
            if not worker.is_running():
                stop_runs(worker.children)
            worker.stop(_RUN_GRACE)
            _in_background(_sweep).join(_SWEEP_GRACE)


def _sweep() -> None:
    with contextlib.suppress(*server.FAULTS), server.connected() as client:
        liveness.Watch().sweep(client)


def _in_background(step: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=contextvars.copy_context().run, args=(step,), daemon=True)
    thread.start()
    return thread


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise ClusterError(
            f"cannot listen on port {port} ({error}); pass --port, or set PREFECT_API_URL to use "
            "a server that is already running"
        ) from None


def _require_alive(services: dict[str, Service]) -> None:
    for name, service in services.items():
        if not service.is_running():
            raise ClusterError(f"the Prefect {name} stopped; its output above gives the cause")


def _pool_fault() -> str | None:
    try:
        with server.connected() as client:
            return None if client.read_work_pool(liveness.POOL).base_job_template else "no template"
    except server.FAULTS as error:
        return server.cause(error)


def _wait(what: str, services: dict[str, Service], fault: Callable[[], str | None]) -> None:
    deadline = time.monotonic() + _START_WAIT
    while cause := fault():
        _require_alive(services)
        if time.monotonic() > deadline:
            raise ClusterError(f"{what} did not answer in {_START_WAIT} seconds ({cause})")
        time.sleep(0.5)
