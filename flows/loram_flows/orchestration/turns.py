"""Deployed runs with one output take turns, and nights do not queue up.

Prefect's concurrency limits cannot do this. A killed run keeps its slot, and the engine ends a
healthy run whose slot it cannot renew, as after any restart of the server.
"""

import time

from prefect.client.schemas.objects import FlowRun, State
from prefect.logging.loggers import flow_run_logger
from prefect.states import Cancelled

from loram_flows.orchestration import server
from loram_flows.orchestration.liveness import Watch, find_runs, tick
from loram_flows.orchestration.names import SKIPPED, is_nightly


def await_turn(run: FlowRun) -> State[object] | None:
    """Wait for the runs ahead of this one. Returns its final state if it is a night to skip."""
    logger = flow_run_logger(run)
    watch = Watch()
    is_waiting = False
    while True:
        try:
            with server.connected() as client:
                census = watch.sweep(client)
                ahead = [other for other in census.going if _is_ahead(other, run)]
                alive_ahead = [other for other in census.alive if other in ahead]
                covering = _covering_night(client, run, alive_ahead)
        except server.FAULTS as error:
            if not is_waiting:  # an overlap of two runs wastes work, but harms no store
                logger.warning("Starting without a look at other runs (%s).", server.cause(error))
                return None
        else:
            if covering is not None:
                message = f"The nightly run {covering.name} had not ended when this one fell due."
                return Cancelled(name=SKIPPED, message=message)
            if not ahead:
                return None
            if not is_waiting:
                logger.info("Waiting for the run %s, which has the same output.", ahead[0].name)
                is_waiting = True
        time.sleep(tick())


def _is_ahead(other: FlowRun, run: FlowRun) -> bool:
    """Whether the other is a deployed run with the same output that started first."""
    if not other.deployment_id or not _share_output(other, run):
        return False
    if other.state is None or run.state is None or other.state.is_pending():
        return False
    return (other.state.timestamp, other.id) < (run.state.timestamp, run.id)


def _covering_night(client: server.Client, run: FlowRun, alive: list[FlowRun]) -> FlowRun | None:
    """If the run is a night: another one that is going, or that ended after this one fell due."""
    was_retried_by_hand = run.run_count > 1
    if not run.deployment_id or was_retried_by_hand:
        return None
    if not is_nightly(client.read_deployment(run.deployment_id).name):
        return None
    own = {"any_": [run.deployment_id]}
    since_due = {"after_": run.expected_start_time}
    ended = find_runs(client, "COMPLETED", "FAILED", deployment_id=own, end_time=since_due)
    for other in alive + ended:
        if other.deployment_id == run.deployment_id and _share_output(other, run):
            return other
    return None


def _share_output(run: FlowRun, other: FlowRun) -> bool:
    return run.id != other.id and run.parameters.get("out") == other.parameters.get("out")
