"""``loram up``: a Prefect server, a process worker and both deployments, on this machine."""

import contextlib
import logging
import signal
import socket
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from prefect.settings import PREFECT_API_URL, temporary_settings

from loram.internal import cleaning_up
from loram_flows.errors import ClusterError
from loram_flows.orchestration import access, liveness, server, settings
from loram_flows.orchestration.deployments import Deployments
from loram_flows.orchestration.health import answering_probes
from loram_flows.orchestration.nights import tend_nights
from loram_flows.orchestration.processes import Service

logger = logging.getLogger(__name__)

# How long the server may take to answer.
_START_SECONDS = 300
# While a server that others run stays away, this is said again so often.
_REMINDER_SECONDS = 60
_RESTART_PAUSE_SECONDS = 5
# A stop takes at most the sum of these two, which leaves a margin within a minute.
_RUN_GRACE_SECONDS = 40
_SERVER_GRACE_SECONDS = 8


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
    tick = liveness.tick()  # refuses a bad setting before anything starts
    with contextlib.ExitStack() as stack:
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        settings.pass_on(settings.NO_USAGE_REPORTS)
        if logger.isEnabledFor(logging.DEBUG):  # -vv reaches the deployed runs too
            settings.pass_on({"PREFECT_LOGGING_LOGGERS_PREFECT_FLOW_RUNS_LEVEL": "DEBUG"})
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        pulse = Path(folder, "pulse")
        stack.enter_context(answering_probes(pulse))
        services: list[Service] = []
        stack.enter_context(cleaning_up(partial(_stop, services)))

        own_server = None
        if api is None:
            _require_free(port)
            stack.enter_context(access.guarding_new_server())
            start = "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)
            own_server = Service(folder, _SERVER_GRACE_SECONDS, *start)
            services.append(own_server)
        _await_server(own_server)
        with server.insisting() as client:
            deployments.refuse_takeover(client)
            deployments.apply(client)

        command = "loram_flows.orchestration.worker", deployments.names.pool, str(pulse)
        worker = Service(folder, _RUN_GRACE_SECONDS, *command)
        services.append(worker)
        while not pulse.exists():
            _supervise(worker, own_server, seconds=0.5)

        ready(server.shown(url), access.password_file(Path(folder)))
        watch = liveness.Watch()
        while True:
            tend_nights(deployments.names, watch)
            _supervise(worker, own_server, seconds=tick)


def _supervise(worker: Service, own_server: Service | None, seconds: float) -> None:
    """Start our server again if it has stopped, raise if the worker has, and then pause."""
    if not worker.is_running():
        raise ClusterError("the Prefect worker stopped; its output above gives the cause")
    if own_server is not None and not own_server.is_running():
        logger.warning("the Prefect server stopped; starting it again")
        own_server.stop()
        time.sleep(_RESTART_PAUSE_SECONDS)
        own_server.start()
    time.sleep(seconds)


def _stop(services: list[Service]) -> None:
    """Stop the run first and the server last, so that the run's final state is recorded."""
    with contextlib.ExitStack() as stack:
        # An impatient second signal would leave processes behind.
        for number in (signal.SIGINT, signal.SIGTERM):
            usual_handler = signal.signal(number, signal.SIG_IGN)
            stack.callback(signal.signal, number, usual_handler)
        for service in services:
            stack.enter_context(cleaning_up(service.stop))


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise ClusterError(
            f"cannot listen on port {port} ({error}); pass --port, or set PREFECT_API_URL to use "
            "a server that is already running"
        ) from None


def _await_server(own_server: Service | None) -> None:
    started = time.monotonic()
    # One that we have just started ourselves is expected to take a while.
    next_reminder: float = 0 if own_server is None else _REMINDER_SECONDS
    while (fault := server.fault()) is not None:
        if own_server is not None and not own_server.is_running():
            raise ClusterError("the Prefect server stopped; its output above gives the cause")
        waited = time.monotonic() - started
        if waited > _START_SECONDS:
            raise ClusterError(f"{server.name()} did not answer in {waited:.0f} seconds ({fault})")
        if waited >= next_reminder:
            logger.warning("cannot reach %s (%s); still trying", server.name(), fault)
            next_reminder = waited + _REMINDER_SECONDS
        time.sleep(0.5)
