"""The tables that a flow run leaves in Prefect's UI."""

import math
from typing import Any

from prefect.artifacts import TableArtifact
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.objects import FlowRun

from loram_flows.orchestration.names import Names
from loram_flows.summary import RunSummary
from loram_storage import commands, open_results

_SUMMARY_ROWS = 200
_SUMMARY_COLUMNS = [
    "name",
    "status",
    "error",
    "reused",
    "nodes",
    "edges",
    "removed_cycle",
    "lam",
    "objective",
    "gap",
    "seconds",
    "shd",
]
_CHANGE_COLUMNS = ["graph", "source", "target", "before", "after"]


def totals(summary: RunSummary) -> str:
    """The run's counts, as a sentence."""
    return (
        f"{summary.graphs:,} graphs: {summary.failed:,} failed, {summary.reused:,} reused, "
        f"{summary.new:,} new, {summary.changed:,} changed, {summary.gone:,} gone."
    )


def summary_table(summary: RunSummary, run: FlowRun) -> ArtifactCreate:
    """The graphs that failed, and then those that lost most."""
    results = open_results(summary.out, summary.run)
    rows = commands.notable_rows(results, _SUMMARY_ROWS, _SUMMARY_COLUMNS).to_pylist()
    rows = [{column: _cell(value) for column, value in row.items()} for row in rows]
    description = (
        f"{totals(summary)} Up to {_SUMMARY_ROWS} rows: failures, then those that lost most."
    )
    return _table("loram-summary", description, rows, run)


def changes_table(summary: RunSummary, run: FlowRun) -> ArtifactCreate | None:
    """A sample of the edges whose status changed, if there are any."""
    if not summary.changed_edges:
        return None
    rows = [dict(zip(_CHANGE_COLUMNS, edge, strict=True)) for edge in summary.changed_edges]
    description = (
        "Edges whose status changed since the last run: a sample from the graphs that changed "
        "most. `loram diff` gives them all."
    )
    return _table("loram-changes", description, rows, run)


def _cell(value: Any) -> Any:
    """JSON has no infinity, so that goes as text."""
    is_infinite = isinstance(value, float) and math.isinf(value)
    return str(value) if is_infinite else value


def _table(key: str, description: str, rows: list[dict[str, str]], run: FlowRun) -> ArtifactCreate:
    # Prefect shows artifacts with one key as versions of each other, so each --name has its own.
    names = Names.of_pool(run.work_pool_name) or Names()
    return ArtifactCreate(
        type="table",
        key=names.with_suffix(key),
        description=description,
        data=TableArtifact(table=rows).format(),
        flow_run_id=run.id,
    )
