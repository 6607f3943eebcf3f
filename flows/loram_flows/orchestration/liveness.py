"""Which flow runs are alive. Prefect leaves a run Running for ever if its worker dies with it.

A run keeps a label on the server, its beat, which changes every few seconds. Others count for how
long it stands still while the server answers. So no two clocks are compared, and an outage is no
evidence.
"""

import time
import uuid
from dataclasses import dataclass, field

from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Crashed, Running

from loram_flows.environment import seconds_from_environment
from loram_flows.orchestration.names import FLOW, Names
from loram_flows.orchestration.server import Client

_BEAT_LABEL = "loram.beat"
# On a night that replaces one that crashed: 2 for the second attempt, and so on.
ATTEMPT_LABEL = "loram.attempt"

_DIED = "The run's process is gone, as after a kill or a power cut. Finished batches are kept."
_WAS_CANCELLED = "The run was cancelled. Finished batches are kept."

_DEFAULT_SILENCE_SECONDS = 90
_BEATS_PER_SILENCE = 10
_MAX_TICK_SECONDS = 5.0
# A run that is still starting gives no beats, and may be silent this many times as long.
_STARTING_PATIENCE = 5


def silence() -> float:
    """After how many seconds without a beat a run is dead."""
    return seconds_from_environment("LORAM_SILENCE_SECONDS", _DEFAULT_SILENCE_SECONDS)


def tick() -> float:
    """The seconds between two beats, and between two looks at them."""
    return min(_MAX_TICK_SECONDS, silence() / _BEATS_PER_SILENCE)


def beat(client: Client, run_id: uuid.UUID) -> None:
    """Give a sign of life for the run that this process is executing."""
    run = client.read_flow_run(run_id)
    if run.state and run.state.message == _DIED:
        # It was taken for dead while it was cut off from the server.
        client.set_flow_run_state(run_id, Running(message="The run is back."), force=True)
    client.update_flow_run_labels(run_id, {_BEAT_LABEL: uuid.uuid4().hex})


def find_runs(client: Client, *states: str, **conditions: object) -> list[FlowRun]:
    """The flow's earliest 200 runs in these types of state, under a ``FlowRunFilter``'s terms."""
    run_filter = {"state": {"type": {"any_": states}}, **conditions}
    return client.read_flow_runs(
        flow_filter=FlowFilter.model_validate({"name": {"any_": [FLOW]}}),
        flow_run_filter=FlowRunFilter.model_validate(run_filter),
        sort=FlowRunSort.EXPECTED_START_TIME_ASC,
    )


@dataclass(frozen=True)
class Census:
    """What one sweep found."""

    going: list[FlowRun] = field(default_factory=list)  # not known to be dead
    alive: list[FlowRun] = field(default_factory=list)  # known to have lived since the last sweep


class Watch:
    """Follows the runs' signs of life from one sweep to the next."""

    def __init__(self) -> None:
        # For how many seconds each run has been seen with its present sign of life.
        self._quiet: dict[tuple[uuid.UUID, object], float] = {}
        self._last_sweep = time.monotonic()

    def sweep(self, client: Client) -> Census:
        """Give each dead run a final state, and return the others."""
        # If this sweep fails, the counts start again: the runs may have lost the server too.
        quiet_before = self._quiet
        self._quiet = {}
        seen_before = {run_id for run_id, _ in quiet_before}
        # At most two ticks, so that a pause of this process does not count as a run's silence.
        elapsed = min(time.monotonic() - self._last_sweep, 2 * tick())
        self._last_sweep = time.monotonic()

        census = Census()
        for run in find_runs(client, "PENDING", "RUNNING", "CANCELLING"):
            # A pending run's label is that of an earlier attempt.
            beats = _BEAT_LABEL in run.labels and run.state_type != StateType.PENDING
            if not beats and Names.of_pool(run.work_pool_name) is None:
                continue  # it is not in our charge
            sign = run.id, run.labels[_BEAT_LABEL] if beats else run.state_id
            has_moved = sign not in quiet_before
            self._quiet[sign] = 0.0 if has_moved else quiet_before[sign] + elapsed

            if self._quiet[sign] > silence() * (1 if beats else _STARTING_PATIENCE):
                # Not forced, so that the server refuses it if the run has just ended by itself.
                client.set_flow_run_state(run.id, _final_state(run))
                continue
            census.going.append(run)
            if beats and has_moved and run.id in seen_before:
                census.alive.append(run)
        return census


def _final_state(run: FlowRun) -> State[object]:
    if run.state_type == StateType.CANCELLING:
        return Cancelled(message=_WAS_CANCELLED)
    return Crashed(message=_DIED)
