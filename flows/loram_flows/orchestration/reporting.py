"""What a flow run tells Prefect: its stages, its progress and its summary.

Requests go out from a thread of their own, so the run never waits for the server.
"""

import contextlib
import contextvars
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from prefect import get_run_logger
from prefect.artifacts import TableArtifact
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.objects import FlowRun

from loram.internal import cleaning_up
from loram_flows.orchestration import liveness, server
from loram_flows.orchestration.tasks import Tasks
from loram_flows.stages.job import Progress
from loram_flows.summary import RunSummary
from loram_storage import open_results

_UPDATE_SECONDS = 5.0
# How long a finished run waits for the server. A deployed one keeps nobody waiting.
_PATIENCE, _DEPLOYED_PATIENCE = 15.0, 24 * 3600.0
_ARTIFACT_ROWS = 200
_ARTIFACT_COLUMNS = (
    "name status error reused nodes edges removed_cycle lam objective gap seconds shd"
)


@dataclass
class Listener:
    """Hears the run itself, since Prefect raises instead of returning if its server is gone."""

    progress: Progress = lambda *_: None
    warn: Callable[[str], None] = lambda _: None
    give_up: Callable[[], object] = lambda: None
    outcome: RunSummary | BaseException | None = None
    unreported: bool = False


# Set by whoever calls the flow in this process.
listener: contextvars.ContextVar[Listener] = contextvars.ContextVar("listener")


class Reporter:
    """Holds the latest of each report until the server has taken it."""

    def __init__(self, run: FlowRun) -> None:
        self._run, self._logger = run, get_run_logger()
        unheard = Listener(give_up=server.give_up) if run.deployment_id else Listener()
        self._listener, self._logged = listener.get(unheard), 0.0
        self.tasks, self._percent = Tasks(), 0.0
        self._artifact: uuid.UUID | None = None
        self._table: ArtifactCreate | None = None
        self._changes: ArtifactCreate | None = None
        self._sent: dict[str, object] = {}
        self._away_since: float | None = None
        self._ending, self._done, self._abandoned = (threading.Event() for _ in range(3))

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._listener.progress(stage, done, total)
        if stage == "projecting" and total:
            self._percent = 100 * done / total
        if done == total or time.monotonic() - self._logged > _UPDATE_SECONDS:
            self._logged = time.monotonic()
            self._logger.info("%s: %d of %d", stage, done, total)

    def publish(self, summary: RunSummary) -> None:
        self._listener.outcome, self._percent = summary, 100.0
        totals = (
            f"{summary.graphs:,} graphs: {summary.failed:,} failed, {summary.reused:,} reused, "
            f"{summary.new:,} new, {summary.changed:,} changed, {summary.gone:,} gone."
        )
        self._logger.info("%s Results are in %s", totals, summary.out)
        for remark in summary.remarks:
            self._logger.warning("%s", remark)
        self._table = _table(summary, totals, self._run.id)
        self._changes = _changes(summary, self._run.id)

    @contextlib.contextmanager
    def sending(self) -> Iterator[None]:
        pause, context = liveness.tick(), contextvars.copy_context()
        thread = threading.Thread(target=context.run, args=(self._keep_sending, pause), daemon=True)
        patience = _DEPLOYED_PATIENCE if self._run.deployment_id else _PATIENCE
        thread.start()
        with cleaning_up(lambda: self._finish(patience)):
            try:
                yield
            except BaseException as error:
                self._listener.outcome = self._listener.outcome or error
                if not isinstance(error, Exception):  # told to stop
                    patience = 2.0
                raise

    def _finish(self, patience: float) -> None:
        self._ending.set()
        try:
            self._done.wait(patience)
        finally:
            self._abandoned.set()
            if not self._done.is_set() and (self._away_since or patience >= _PATIENCE):
                self._listener.unreported = True
                self._listener.give_up()
                missing = ", ".join([*self._unsent(), "the run's final state"])
                self._warn(f"Not reported to Prefect: {missing}, and the latest tasks and logs.")

    def _keep_sending(self, pause: float) -> None:
        while not self._abandoned.is_set():
            last = self._ending.is_set()
            if self._send() and last:
                self._done.set()
                return
            (self._abandoned if last else self._ending).wait(pause)

    def _send(self) -> bool:
        try:
            with server.connected() as client:
                with self._unless_refused("a sign of life"):
                    liveness.beat(client, self._run.id)
                for what, (value, send) in self._unsent().items():
                    with self._unless_refused(what):
                        send(client, value)
                    self._sent[what] = value
        except server.FAULTS as error:
            if self._away_since is None:
                self._away_since = time.monotonic()
                self._warn(
                    f"Cannot report to {server.name()} ({server.cause(error)}). The run goes on; "
                    "its progress, summary and state are not reported until the server is back."
                )
            return False
        if self._away_since is not None:
            seconds, self._away_since = time.monotonic() - self._away_since, None
            self.tasks.send_again()
            self._warn(
                "Prefect's server is back, and reporting has caught up. Its copy of this log may "
                f"lack lines from an outage of about {seconds:.0f} seconds."
            )
        return True

    def _unsent(self) -> dict[str, tuple[Any, Callable[[server.Client, Any], object]]]:
        reports: dict[str, tuple[Any, Callable[[server.Client, Any], object]]] = {
            "the progress": (self._percent, self._send_progress),
            "the summary table": (self._table, server.Client.create_artifact),
            "the table of changes": (self._changes, server.Client.create_artifact),
        }
        return {what: it for what, it in reports.items() if it[0] != self._sent.get(what)}

    def _send_progress(self, client: server.Client, percent: float) -> None:
        if self._artifact:
            client.update_artifact(self._artifact, ArtifactUpdate(data=percent))
        else:
            new = ArtifactCreate(
                type="progress",
                description="Graphs projected",
                data=percent,
                flow_run_id=self._run.id,
            )
            self._artifact = client.create_artifact(new).id

    @contextlib.contextmanager
    def _unless_refused(self, what: str) -> Iterator[None]:
        try:
            yield
        except server.FAULTS as error:
            if not server.is_lasting(error):
                raise
            if self._sent.get(f"refusal of {what}") is None:
                self._sent[f"refusal of {what}"] = True
                self._warn(f"Not reported to Prefect: {what} ({server.cause(error)}).")

    def _warn(self, message: str) -> None:
        self._logger.warning("%s", message)
        self._listener.warn(message)


def _table(summary: RunSummary, totals: str, run: uuid.UUID) -> ArtifactCreate:
    table = open_results(summary.out, summary.run).summary
    table = table.sort_by([("status", "ascending"), ("removed_share", "descending")])
    rows = table.select(_ARTIFACT_COLUMNS.split()).slice(0, _ARTIFACT_ROWS).to_pylist()
    return ArtifactCreate(
        type="table",
        key="loram-summary",
        description=f"{totals} Up to {_ARTIFACT_ROWS} rows: failures, then those that lost most.",
        data=TableArtifact(table=rows).format(),
        flow_run_id=run,
    )


def _changes(summary: RunSummary, run: uuid.UUID) -> ArtifactCreate | None:
    if not summary.changed_edges:
        return None
    columns = "graph", "source", "target", "before", "after"
    rows = [dict(zip(columns, edge, strict=True)) for edge in summary.changed_edges]
    return ArtifactCreate(
        type="table",
        key="loram-changes",
        description=(
            "Edges whose status changed since the last run: a sample from the graphs that changed "
            "most. `loram diff` gives them all."
        ),
        data=TableArtifact(table=rows).format(),
        flow_run_id=run,
    )
