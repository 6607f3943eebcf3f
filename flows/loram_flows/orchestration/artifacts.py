"""The tables that a flow run leaves in Prefect's UI.

They are HTML in Markdown artifacts. In a table artifact no name could stay text, since Prefect's
older page renders each cell as Markdown, and its newer one would show the escapes.
"""

import html
from collections.abc import Iterable, Sequence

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
    notable = commands.notable_rows(results, _SUMMARY_ROWS, _SUMMARY_COLUMNS)
    rows = [row.values() for row in notable.to_pylist()]
    description = (
        f"{totals(summary)} Up to {_SUMMARY_ROWS} rows: failures, then those that lost most."
    )
    return _artifact("loram-summary", description, _table(notable.column_names, rows), run)


def changes_table(summary: RunSummary, run: FlowRun) -> ArtifactCreate:
    """A sample of the edges whose status changed."""
    table = _table(_CHANGE_COLUMNS, summary.changed_edges)
    description = (
        "Edges whose status changed since the last run: a sample from the graphs that changed "
        "most. `loram diff` gives them all."
    )
    return _artifact("loram-changes", description, table, run)


def _table(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """One block of HTML. Markdown leaves that as it is, up to the first blank line."""
    lines = ["<table>", "<thead>", _row("th", columns), "</thead>", "<tbody>"]
    lines += [_row("td", row) for row in rows]
    lines += ["</tbody>", "</table>"]
    return "\n".join(lines)


def _row(tag: str, values: Iterable[object]) -> str:
    cells = "".join(f"<{tag}>{_cell(value)}</{tag}>" for value in values)
    return f"<tr>{cells}</tr>"


def _cell(value: object) -> str:
    if value is None:
        return ""
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return " ".join(html.escape(text).splitlines())


def _artifact(key: str, description: str, table: str, run: FlowRun) -> ArtifactCreate:
    # Prefect shows artifacts with one key as versions of each other, so each --name has its own.
    names = Names.of_pool(run.work_pool_name) or Names()
    return ArtifactCreate(
        type="markdown",
        key=names.with_suffix(key),
        description=description,
        data=table,
        flow_run_id=run.id,
    )
