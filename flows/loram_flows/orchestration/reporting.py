"""What a flow run tells Prefect: its stages, signs of life, progress, tables and end.

A thread of its own sends them, so the work never waits for the server.
"""

import contextlib
import contextvars
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from prefect import get_run_logger, runtime, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.objects import FlowRun

from loram.internal import cleaning_up
from loram_flows.night.job import Progress
from loram_flows.orchestration import artifacts, events, liveness, server
from loram_flows.orchestration.run_log import logging_to_run
from loram_flows.summary import RunSummary

Requests = dict[str, Callable[[server.Client], object]]  # by the words for each in a warning

_PROGRESS_LOG_SECONDS = 5.0
# How long a finished run waits for a server that is away. A deployed run keeps nobody waiting,
# and a run that was told to stop must be gone soon.
_PATIENCE_SECONDS = 15.0
_DEPLOYED_PATIENCE_SECONDS = 24 * 3600.0
_STOPPED_PATIENCE_SECONDS = 2.0


@dataclass
class Listener:
    """Hears the run itself, since Prefect raises instead of returning if its server is gone."""

    progress: Progress = lambda *_: None
    warn: Callable[[str], None] = lambda _: None
    outcome: RunSummary | BaseException | None = None


# Set by whoever calls the flow in this process.
listener: contextvars.ContextVar[Listener] = contextvars.ContextVar("listener")


def as_task(name: str, step: Callable[[], Any]) -> Any:
    """Run a stage as a task. It takes no arguments, since Prefect would walk through them all."""

    @task(name=name, cache_policy=NO_CACHE, persist_result=False)
    def stage() -> Any:
        return step()

    return stage()


class Reporter:
    """Holds each report until the server has taken it."""

    def __init__(self, run: FlowRun, out: str) -> None:
        self._run = run
        self._out = out
        self._deployment: str | None = runtime.deployment.name
        self._logger = get_run_logger()
        self._listener = listener.get(Listener())
        self._summary: RunSummary | None = None
        self._percent = 0.0
        self._progress_logged_at = 0.0
        self._progress_artifact: uuid.UUID | None = None
        self._unsent: Requests = {}  # for when the run has ended
        self._server_is_away = False
        self._run_ended = threading.Event()
        self._abandoned = threading.Event()

    def progress(self, stage: str, done: int, total: int) -> None:
        """Hear how far a stage has come."""
        self._listener.progress(stage, done, total)
        if stage == "projecting" and total:
            self._percent = 100 * done / total
        now = time.monotonic()
        if done == total or now - self._progress_logged_at > _PROGRESS_LOG_SECONDS:
            self._progress_logged_at = now
            self._logger.info("%s: %d of %d", stage, done, total)

    def publish(self, summary: RunSummary) -> None:
        """Hear that the results are stored."""
        self._summary = summary
        self._listener.outcome = summary
        self._percent = 100.0
        self._logger.info("%s Results are in %s", artifacts.totals(summary), summary.out)
        for warning in summary.remarks:
            self._logger.warning("%s", warning)

        table = artifacts.summary_table(summary, self._run)
        self._unsent["the summary table"] = lambda client: client.create_artifact(table)
        if summary.changed_edges:
            changes = artifacts.changes_table(summary, self._run)
            self._unsent["the table of changes"] = lambda client: client.create_artifact(changes)

    @contextlib.contextmanager
    def sending(self) -> Iterator[None]:
        """Report in the background during the block, and wait for the last reports after it."""
        pause = liveness.tick()
        sender = server.in_background(lambda: self._keep_sending(pause))
        patience = _DEPLOYED_PATIENCE_SECONDS if self._run.deployment_id else _PATIENCE_SECONDS
        with cleaning_up(lambda: self._finish(sender, patience)), logging_to_run(self._run.id):
            try:
                yield
            except BaseException as error:
                self._listener.outcome = self._summary or error
                if isinstance(error, Exception):
                    self._add_final_event(error)
                else:  # a signal; Prefect's own event says that the run crashed or was cancelled
                    patience = _STOPPED_PATIENCE_SECONDS
                raise
            if self._summary is not None:  # a night that was skipped has none
                self._add_final_event(error=None)

    def _add_final_event(self, error: Exception | None) -> None:
        event = events.final_event(self._run, self._deployment, self._out, self._summary, error)
        self._unsent["the run's event"] = lambda client: events.send_event(client, event)

    def _finish(self, sender: threading.Thread, patience: float) -> None:
        self._run_ended.set()
        try:
            sender.join(patience)
        finally:
            self._abandoned.set()
            if self._server_is_away or self._unsent:
                server.drop_waiting_events()
                missing = ", ".join(["the progress", *self._unsent])
                self._warn(f"Not reported to Prefect: {missing}, and the latest states and logs.")

    def _keep_sending(self, pause: float) -> None:
        while not self._run_ended.is_set():
            self._send_round({})
            self._run_ended.wait(pause)
        self._send_round(self._unsent)
        while self._server_is_away and not self._abandoned.wait(pause):
            self._send_round(self._unsent)

    def _send_round(self, unsent: Requests) -> None:
        """Send a sign of life and the progress, and then empty ``unsent``."""
        try:
            with server.connected() as client:
                with self._unless_refused("the progress"):
                    liveness.beat(client, self._run.id)
                    self._send_progress(client)
                for what, send in list(unsent.items()):
                    with self._unless_refused(what):
                        send(client)
                    del unsent[what]
        except server.FAULTS as error:
            if not self._server_is_away:
                self._warn(
                    f"Cannot report to {server.name()} ({server.cause(error)}). The run goes on."
                )
            self._server_is_away = True
            return
        if self._server_is_away:
            self._warn("Prefect's server is back, and reporting has caught up, but for some logs.")
        self._server_is_away = False

    def _send_progress(self, client: server.Client) -> None:
        percent = self._percent
        if self._progress_artifact is not None:
            client.update_artifact(self._progress_artifact, ArtifactUpdate(data=percent))
            return
        artifact = ArtifactCreate(
            type="progress", description="Graphs projected", data=percent, flow_run_id=self._run.id
        )
        self._progress_artifact = client.create_artifact(artifact).id

    @contextlib.contextmanager
    def _unless_refused(self, what: str) -> Iterator[None]:
        """Pass over a request that the server would refuse every time."""
        try:
            yield
        except server.FAULTS as error:
            if not server.is_lasting(error):
                raise
            if self._run_ended.is_set():  # or each round would warn of the progress again
                self._warn(f"Not reported to Prefect: {what} ({server.cause(error)}).")

    def _warn(self, message: str) -> None:
        self._logger.warning("%s", message)
        self._listener.warn(message)
