"""Which flow runs are alive. Prefect leaves a run Running for ever if its worker dies with it.

A run keeps two labels on the server: its process, and a beat that changes every few seconds.
Whoever can see that process knows the answer at once. Anyone else counts for how long the beat
stands still while the server answers, so no two clocks are compared, and an outage is no evidence.
"""

import math
import os
import socket
import time
import uuid
from dataclasses import dataclass
from pathlib import Path

from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.states import Cancelled, Crashed, Running

from loram import InputError
from loram_flows.orchestration.server import Client

FLOW, POOL = "loram", "loram"
_BEAT, _PROCESS = "loram.beat", "loram.process"
_DEAD = "The run's process is gone, as after a kill or a power cut. Finished batches are kept."
# A run without labels is still starting, or has only Prefect's heartbeat, every three minutes.
_UNLABELLED = 5
_PAGE = 200


def silence() -> float:
    """After how many seconds without a beat a run is dead."""
    text = os.environ.get("LORAM_SILENCE_SECONDS", "90")
    try:
        if 1 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"LORAM_SILENCE_SECONDS is {text!r}; give a number of seconds, at least 1")


def tick() -> float:
    """Seconds between two beats, and between two looks at them."""
    return min(5.0, silence() / 10)


def beat(client: Client, run_id: uuid.UUID) -> None:
    run = client.read_flow_run(run_id)
    if run.state and run.state.message == _DEAD:  # it was cut off from a server that others reach
        client.set_flow_run_state(run_id, Running(message="The run is back."), force=True)
        run = client.read_flow_run(run_id)
    process = f"{run.run_count} {os.getpid()} {_birth(os.getpid())} {_place()}"
    client.update_flow_run_labels(run_id, {_BEAT: uuid.uuid4().hex, _PROCESS: process})


def find(client: Client, *states: str, **conditions: object) -> list[FlowRun]:
    """The flow's runs in these states."""
    flow = FlowFilter.model_validate({"name": {"any_": [FLOW]}})
    which = FlowRunFilter.model_validate({"state": {"type": {"any_": states}}, **conditions})
    runs: list[FlowRun] = []
    while True:
        page = client.read_flow_runs(flow_filter=flow, flow_run_filter=which, offset=len(runs))
        runs += page
        if len(page) < _PAGE:
            return runs


@dataclass(frozen=True)
class Census:
    going: list[FlowRun]  # not known to be dead
    alive: list[FlowRun]  # those of them known to have lived since the last sweep


class Watch:
    """Remembers each run's last sign of life, and for how long it has not changed."""

    def __init__(self) -> None:
        self._quiet: dict[uuid.UUID, tuple[object, float]] = {}
        self._last = time.monotonic()

    def sweep(self, client: Client) -> Census:
        """Give each dead run a final state."""
        # Forgotten until this sweep succeeds: the runs may not have reached the server either.
        before, self._quiet = self._quiet, {}
        quiet: dict[uuid.UUID, tuple[object, float]] = {}
        step, self._last = min(time.monotonic() - self._last, 2 * tick()), time.monotonic()
        census = Census([], [])
        for run in find(client, "PENDING", "RUNNING", "CANCELLING"):
            process = _process(run)
            sign = run.labels.get(_BEAT) if process else (run.state_id, _heartbeat(client, run))
            last, seconds = before.get(run.id, (sign, -step))
            quiet[run.id] = sign, (seconds + step if sign == last else 0.0)
            limit = silence() if process else _UNLABELLED * silence()
            seen = _is_running(process) if process else None
            ours = bool(process) or run.work_pool_name == POOL
            if seen is False or (seen is None and ours and quiet[run.id][1] > limit):
                # Not forced, so the server refuses it if the run has just ended by itself.
                state = Cancelled if run.state and run.state.is_cancelling() else Crashed
                client.set_flow_run_state(run.id, state(message=_DEAD))
            elif ours:
                census.going.append(run)
                if seen or (process and sign != last):
                    census.alive.append(run)
        self._quiet = quiet
        return census


def _process(run: FlowRun) -> list[str]:
    """Process id, birth and place, unless an earlier attempt at this run left them."""
    attempt, *process = str(run.labels.get(_PROCESS, "")).split(" ", 3)
    current = attempt == str(run.run_count) and run.state and not run.state.is_pending()
    return process if current else []


def _heartbeat(client: Client, run: FlowRun) -> object:
    which = {
        "event": {"name": ["prefect.flow-run.heartbeat"]},
        "resource": {"id": [f"prefect.flow-run.{run.id}"]},
    }
    answer = client.request("POST", "/events/filter", json={"filter": which, "limit": 1})
    return [event["id"] for event in answer.json()["events"]]


def _is_running(process: list[str]) -> bool | None:
    """None if the process cannot be seen from here."""
    pid, birth, place = process
    return _birth(int(pid)) == birth if place and place == _place() else None


def _place() -> str:
    """Equal only where a process id means the same process. A host name is not enough."""
    try:
        if os.readlink("/proc/self") != str(os.getpid()):  # another namespace's /proc
            return ""
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()}/{boot}/{os.readlink('/proc/self/ns/pid')}/{os.getuid()}"
    except OSError:
        return ""


def _birth(pid: int) -> str | None:
    """In clock ticks since the boot, which setting the clock does not move."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return None
    return None if fields[0] == b"Z" else fields[19].decode()
