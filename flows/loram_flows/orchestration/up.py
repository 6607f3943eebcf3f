"""``loram up``: a Prefect server, a process worker and both deployments, on this machine."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import psutil
import yaml

from loram import InputError
from loram_flows.errors import ClusterError
from loram_flows.orchestration.settings import QUIET

POOL = "loram"
_START_WAIT = 300  # seconds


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
    from prefect.client.schemas.schedules import CronSchedule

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
    os.environ.update(QUIET | os.environ | {"PREFECT_API_URL": url})
    with contextlib.ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory())
        Path(folder, "prefect.yaml").write_text(project, encoding="utf-8")
        services: dict[str, subprocess.Popen[bytes]] = {}

        def start(name: str, *arguments: str) -> None:
            services[name] = cleanup.enter_context(_prefect(folder, name, "start", *arguments))

        if api is None:
            _require_free(port)
            start("server", "--host", "127.0.0.1", "--port", str(port))
        _wait("the Prefect server", services, lambda client: client.api_healthcheck() is None)
        # The worker creates the pool; `prefect work-pool create` would send the server online.
        # Its limit of one keeps the two deployments from overlapping each other.
        start(
            "worker",
            "--pool",
            POOL,
            "--type",
            "process",
            "--install-policy",
            "never",
            "--limit",
            "1",
        )
        _wait(
            "the work pool", services, lambda client: client.read_work_pool(POOL).base_job_template
        )
        with _prefect(folder, "--no-prompt", "deploy", "--all") as deploy:
            if deploy.wait():
                raise ClusterError("prefect deploy failed; its output above gives the cause")
        ready(url)
        while True:
            _require_alive(services)
            time.sleep(1)


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise ClusterError(
            f"cannot listen on port {port} ({error}); pass --port, or set PREFECT_API_URL to use "
            "a server that is already running"
        ) from None


@contextlib.contextmanager
def _prefect(folder: str, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    """A Prefect command, which ends with the block, together with all that it started."""
    command = [sys.executable, "-m", "prefect", *arguments]
    process = subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, start_new_session=True
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            family = psutil.Process(process.pid).children(recursive=True)
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(20)
            process.kill()
            for member in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()


def _require_alive(services: dict[str, subprocess.Popen[bytes]]) -> None:
    for name, process in services.items():
        if process.poll() is not None:
            raise ClusterError(f"the Prefect {name} stopped; its output above gives the cause")


def _wait(
    what: str, services: dict[str, subprocess.Popen[bytes]], check: Callable[[Any], Any]
) -> None:
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.exceptions import ObjectNotFound
    from prefect.settings import PREFECT_API_URL, temporary_settings

    deadline = time.monotonic() + _START_WAIT
    with temporary_settings({PREFECT_API_URL: os.environ["PREFECT_API_URL"]}):
        while time.monotonic() < deadline:
            _require_alive(services)
            not_yet = contextlib.suppress(ObjectNotFound, httpx.TransportError)
            with not_yet, get_client(sync_client=True) as client:
                if check(client):
                    return
            time.sleep(0.5)
    raise ClusterError(f"{what} did not answer in {_START_WAIT} seconds")
