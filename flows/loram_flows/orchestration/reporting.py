"""What a flow run tells Prefect: its stages, its progress and its summary."""

import contextvars
import time
from collections.abc import Callable
from typing import Any

from prefect import get_run_logger, task
from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE

from loram_flows.stages.job import Progress
from loram_flows.summary import RunSummary
from loram_storage import open_results

# Whoever calls the flow in this process may listen to its progress too.
listener: contextvars.ContextVar[Progress] = contextvars.ContextVar("listener")
_UPDATE_SECONDS = 5.0
_ARTIFACT_ROWS = 200
_ARTIFACT_COLUMNS = (
    "name status error reused nodes edges removed_cycle lam objective gap seconds shd"
)


def as_task(name: str, step: Callable[[], Any]) -> Any:
    # A closure, since Prefect would walk through a million graphs in a task's arguments.
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(step)()


class Reporter:
    """Progress as an artifact and in the log, every few seconds."""

    def __init__(self) -> None:
        self.artifact: Any = create_progress_artifact(0.0, description="Graphs projected")
        self._listener, self._last = listener.get(None), 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if self._listener:
            self._listener(stage, done, total)
        if done == total or time.monotonic() - self._last > _UPDATE_SECONDS:
            self._last = time.monotonic()
            get_run_logger().info("%s: %d of %d", stage, done, total)
            if stage == "projecting":
                update_progress_artifact(self.artifact, 100 * done / total)


def publish(summary: RunSummary) -> None:
    table = open_results(summary.out, summary.run).summary
    table = table.sort_by([("status", "ascending"), ("removed_share", "descending")])
    rows = table.select(_ARTIFACT_COLUMNS.split()).slice(0, _ARTIFACT_ROWS).to_pylist()
    totals = (
        f"{summary.graphs:,} graphs: {summary.failed:,} failed, {summary.reused:,} reused, "
        f"{summary.new:,} new, {summary.changed:,} changed, {summary.gone:,} gone."
    )
    description = f"{totals} Up to {_ARTIFACT_ROWS} rows: failures, then those that lost most."
    create_table_artifact(rows, key="loram-summary", description=description)
    logger = get_run_logger()
    logger.info("%s Results are in %s", totals, summary.out)
    for remark in summary.remarks:
        logger.warning("%s", remark)
