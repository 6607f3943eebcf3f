"""Deployed runs with one output take turns, and nights do not queue.

Prefect's concurrency limits cannot do this. A killed run keeps its slot, and the engine ends a
healthy run whose slot it cannot renew, as after any restart of the server.
"""

import threading
import time
import uuid
from datetime import UTC, datetime
from typing import Any

from prefect.client.schemas.objects import FlowRun, State
from prefect.logging.loggers import flow_run_logger
from prefect.states import Cancelled

from loram_flows.orchestration import server
from loram_flows.orchestration.liveness import Census, Watch, find, tick

_NIGHTLY = "nightly"
_TRIES = 3


def await_turn(run: FlowRun) -> State[Any] | None:
    """Wait for the runs ahead of this one. Returns its final state if it is a night to skip."""
    watch, failures, logger = Watch(), 0, flow_run_logger(run)
    waiting = False
    while True:
        try:
            with server.connected() as client:
                census = watch.sweep(client)
                ahead = [other for other in census.going if _is_ahead(other, run)]
                alive = [other for other in census.alive if other in ahead]
                if last := _covering(client, run, alive):
                    return _skipped(last)
            if not ahead:
                return None
            if not waiting:
                logger.info("Waiting for the run %s, which has the same output.", ahead[0].name)
            waiting = True
        except server.FAULTS as error:
            watch, failures = Watch(), failures + 1
            if not waiting and failures >= _TRIES:  # an overlap wastes work, but harms no store
                logger.warning("Starting without a look at other runs (%s).", server.cause(error))
                return None
        time.sleep(tick())


def keep_order(stop: threading.Event) -> None:
    """Mark dead runs, and skip nights as they fall due rather than when a worker is free."""
    watch = Watch()
    due: set[uuid.UUID] = set()
    while not stop.is_set():
        try:
            with server.connected() as client:
                due = _skip_nights(client, watch.sweep(client), due)
        except server.FAULTS:  # the worker logs the outage
            watch = Watch()
        stop.wait(tick())


def _skip_nights(client: server.Client, census: Census, due: set[uuid.UUID]) -> set[uuid.UUID]:
    """Only a sign of life from after a night fell due skips it, hence ``due`` from last time."""
    runs = find(client, "SCHEDULED", expected_start_time={"before_": datetime.now(UTC)})
    for run in runs:
        if run.id in due and (last := _covering(client, run, census.alive)):
            client.set_flow_run_state(run.id, _skipped(last))
    return {run.id for run in runs}


def _covering(client: server.Client, run: FlowRun, alive: list[FlowRun]) -> FlowRun | None:
    """If this is a night: another that is going, or that ended after this one fell due."""
    retried = run.run_count > (1 if run.state and run.state.is_running() else 0)
    if retried or not run.deployment_id:
        return None
    if client.read_deployment(run.deployment_id).name != _NIGHTLY:
        return None
    ended = find(
        client,
        "COMPLETED",
        "FAILED",
        deployment_id={"any_": [run.deployment_id]},
        end_time={"after_": run.expected_start_time},
    )
    nights = (other for other in alive + ended if other.deployment_id == run.deployment_id)
    return next((other for other in nights if _shares_output(other, run)), None)


def _is_ahead(other: FlowRun, run: FlowRun) -> bool:
    if not (other.deployment_id and other.state and run.state and _shares_output(other, run)):
        return False
    earlier = (other.state.timestamp, other.id) < (run.state.timestamp, run.id)
    return earlier and not other.state.is_pending()


def _shares_output(other: FlowRun, run: FlowRun) -> bool:
    return other.id != run.id and other.parameters.get("out") == run.parameters.get("out")


def _skipped(last: FlowRun) -> State[Any]:
    message = f"The nightly run {last.name} had not ended when this one fell due."
    return Cancelled(name="Skipped", message=message)
