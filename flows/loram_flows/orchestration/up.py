"""``loram up``: a Prefect server, a process worker and both deployments, on this machine."""

import contextlib
import logging
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from prefect.settings import PREFECT_API_URL, temporary_settings

from loram.internal import cleaning_up
from loram_flows.errors import ClusterError
from loram_flows.orchestration import access, liveness, server, settings
from loram_flows.orchestration.deployments import Deployments
from loram_flows.orchestration.health import Health, answering_probes
from loram_flows.orchestration.nights import tend_nights
from loram_flows.orchestration.processes import Service, stop_runs

logger = logging.getLogger(__name__)

# How long the server, and then the work pool, may take to appear.
_START_SECONDS = 300
# While a server that others run stays away, this is said again so often.
_REMINDER_SECONDS = 60
_RESTART_PAUSE_SECONDS = 5
# A stop takes at most the sum of these two, which leaves a margin within a minute.
_RUN_GRACE_SECONDS = 40
_SERVER_GRACE_SECONDS = 8

Services = dict[str, Service]  # the "worker", and the "server" unless others run it


def serve(
    deployments: Deployments, port: int, api: str | None, ready: Callable[[str, Path | None], None]
) -> None:
    """Serve until interrupted.

    Parameters
    ----------
    deployments
        What to deploy.
    port
        Where to start a server on loopback, unless ``api`` is given.
    api
        The address of a server to join.
    ready
        Called once runs can be started, with the server's address and the file of its password.
    """
    url = api or f"http://127.0.0.1:{port}/api"
    liveness.silence()  # refuses a bad setting before anything starts
    services: Services = {}
    with contextlib.ExitStack() as stack:
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        settings.prepare_for_serving()
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        health = Health(folder)
        stack.enter_context(answering_probes(health))
        stack.enter_context(cleaning_up(partial(_stop, services)))

        if api is None:
            _require_free(port)
            stack.enter_context(access.guarding_new_server())
            address = ("--host", "127.0.0.1", "--port", str(port))
            services["server"] = Service(folder, "prefect", "server", "start", *address)
        _wait_for(server.name(), server.fault, services)
        with server.insisting() as client:
            deployments.refuse_takeover(client)

        pool = deployments.names.pool
        services["worker"] = Service(folder, "loram_flows.orchestration.worker", pool, folder)
        _wait_for(f"the work pool {pool}", partial(_pool_fault, pool), services)
        with server.insisting() as client:
            deployments.apply(client)
        health.deployed.touch()  # the worker may now take runs

        stop_tending = threading.Event()
        stack.callback(stop_tending.set)
        server.in_background(partial(tend_nights, deployments.names, stop_tending))
        ready(server.shown(url), access.password_file(Path(folder)))
        _supervise(services)


def _supervise(services: Services) -> None:
    """For ever: start our server again if it stops, and raise if the worker does."""
    while True:
        _require_running(services, "worker")
        own_server = services.get("server")
        if own_server is not None and not own_server.is_running():
            logger.warning("the Prefect server stopped; starting it again")
            own_server.stop(0)
            time.sleep(_RESTART_PAUSE_SECONDS)
            own_server.restart()
        time.sleep(1)


def _stop(services: Services) -> None:
    """Stop the run first and the server last, so that the run's final state is recorded."""
    with contextlib.ExitStack() as stack:
        # An impatient second signal would leave processes behind.
        for number in (signal.SIGINT, signal.SIGTERM):
            usual_handler = signal.signal(number, signal.SIG_IGN)
            stack.callback(signal.signal, number, usual_handler)
        if own_server := services.get("server"):
            stack.enter_context(cleaning_up(partial(own_server.stop, _SERVER_GRACE_SECONDS)))
        if worker := services.get("worker"):
            if not worker.is_running():
                stop_runs(worker.children)  # a worker that is running does this itself
            worker.stop(_RUN_GRACE_SECONDS)


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise ClusterError(
            f"cannot listen on port {port} ({error}); pass --port, or set PREFECT_API_URL to use "
            "a server that is already running"
        ) from None


def _require_running(services: Services, name: str) -> None:
    if not services[name].is_running():
        raise ClusterError(f"the Prefect {name} stopped; its output above gives the cause")


def _pool_fault(pool: str) -> str | None:
    """Why the work pool is not ready, if so."""
    try:
        with server.connected() as client:
            template = client.read_work_pool(pool).base_job_template
    except server.FAULTS as error:
        return server.cause(error)
    return None if template else "it has no job template"


def _wait_for(what: str, find_fault: Callable[[], str | None], services: Services) -> None:
    """Wait until ``find_fault`` finds none."""
    started = time.monotonic()
    # What we have just started ourselves is expected to take a while.
    next_reminder: float = _REMINDER_SECONDS if services else 0
    while (fault := find_fault()) is not None:
        for name in services:
            _require_running(services, name)
        waited = time.monotonic() - started
        if waited > _START_SECONDS:
            raise ClusterError(f"{what} did not answer in {_START_SECONDS} seconds ({fault})")
        if waited >= next_reminder:
            logger.warning("cannot reach %s (%s); still trying", what, fault)
            next_reminder = waited + _REMINDER_SECONDS
        time.sleep(0.5)
