"""Gathers what ``page.html`` shows of a run, and fills the template in."""

import functools
from typing import Any, NamedTuple

import jinja2

from loram import Options
from loram.internal import stored_options
from loram_flows.report import charts
from loram_flows.report.gallery import gallery
from loram_flows.report.groups import SIGNIFICANCE, groups_of, outline
from loram_flows.report.shared_nodes import shared_nodes
from loram_flows.report.table import embedded_rows
from loram_storage.pipeline import ReportedRun, Selection, causes

_CAUSES_SHOWN = 30
_NAMES_SHOWN = 30  # of the new graphs, of the changed ones, and of those that are gone


class Named(NamedTuple):
    """Some graphs: how many they are, and the names of the first few."""

    total: int
    names: list[str]


def render(run: ReportedRun) -> bytes:
    """The page of a run."""
    edge_changes = _edge_changes(run)
    pictures = gallery(run, [graph["row"] for graph in edge_changes["graphs"]])
    groups = groups_of(run)
    selections = Selection.of(run.about.get("select", [])), run.scope.selection
    context = {
        "run": run.id,
        "about": run.about,
        "options": _options_worth_showing(run),
        "by": run.scope.by,
        "selections": [str(selection) for selection in selections if selection],
        "is_part": bool(run.scope.selection),
        "graphs": len(run.summary),
        "solved": int(run.totals["graphs"] - run.totals["failed"] - run.totals.get("missing", 0)),
        "total": run.totals,
        "groups": groups,
        "significance": SIGNIFICANCE,
        "shared": shared_nodes(run.tally, groups.shown),
        "share_name": run.share.replace("_", " "),
        "failures": causes(run.summary, "error")[:_CAUSES_SHOWN] if run.totals["failed"] else [],
        "changes": _changes(run),
        "edge_changes": edge_changes,
        "over_time": _over_time(run),
        "solver_charts": _solver_charts(run),
        **_accuracy(run),
        "close_ups": pictures.close_ups,
        "drawn_rows": set(pictures.drawn_rows),
        "drawings": pictures.drawings,
        "rows": embedded_rows(run, pictures.drawn_rows),
    }
    page = _template().render(context)
    return page.encode(errors="backslashreplace")  # a file's name need not be valid Unicode


def _options_worth_showing(run: ReportedRun) -> dict[str, Any]:
    """The method, and the options that differ from their defaults."""
    defaults = stored_options(Options()) | {"method": None}
    options = sorted(stored_options(run.options).items())
    return {name: value for name, value in options if value != defaults[name]}


def _edge_changes(run: ReportedRun) -> dict[str, Any]:
    """The run's comparison with the one before, for the graphs that the report is about."""
    changes = run.about.get("changes") or {"graphs": []}
    graphs = [graph | {"row": run.own_row(graph["row"])} for graph in changes["graphs"]]
    return changes | {"graphs": [graph for graph in graphs if graph["row"] is not None]}


def _changes(run: ReportedRun) -> dict[str, Named]:
    changes = {}
    for change in "new", "changed":
        total = int(run.totals[change])
        rows = run.summary.first_rows("change", change, min(total, _NAMES_SHOWN))
        changes[change] = Named(total, run.summary.take(rows, ["name"])["name"].to_pylist())
    if not run.scope.selection:  # a graph that is gone has no coordinates in this run
        changes["gone"] = Named(run.gone, run.gone_names[:_NAMES_SHOWN])
    return changes


def _over_time(run: ReportedRun) -> dict[str, charts.BarChart]:
    """A chart for each figure of the kept runs up to this one, if there are several."""
    nights = run.about.get("history", [])
    if len(nights) < 2 or run.scope.selection:
        return {}
    runs = [night["run"] for night in nights]

    def chart(figure: str, scale: float = 1, unit: str = "") -> charts.BarChart | None:
        values = [night.get(figure) and scale * night[figure] for night in nights]
        return charts.over_time(runs, values, unit)

    every = {
        "Graphs": chart("graphs"),
        "Failed": chart("failed"),
        "Changed": chart("changed"),
        "Mean cut share": chart("cut_share", 100, "%"),
        "Mean SHD": chart("shd"),
    }
    return {title: chart for title, chart in every.items() if chart}


def _solver_charts(run: ReportedRun) -> dict[str, charts.BarChart]:
    """Where every DAG is proven nearest there is no gap."""
    seconds = run.summary.values("seconds")
    every = {"Time to solve": charts.histogram(seconds, " s", logarithmic=True)}
    if run.totals["optimal"] < len(seconds):
        every["Gap to the lower bound"] = charts.histogram(100 * run.summary.values("gap"), "%")
    return {title: chart for title, chart in every.items() if chart}


def _accuracy(run: ReportedRun) -> dict[str, Any]:
    shd = run.summary.values("shd")  # only a graph with a known truth has one
    return {
        "with_truth": len(shd),
        "recovered_exactly": int((shd == 0).sum()),
        "accuracy": {
            "Structural Hamming distance": charts.histogram(shd, ""),
            "True positive rate": charts.histogram(100 * run.summary.values("tpr"), "%"),
            "False discovery rate": charts.histogram(100 * run.summary.values("fdr"), "%"),
            "False positive rate": charts.histogram(100 * run.summary.values("fpr"), "%"),
        },
    }


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("loram_flows", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = lambda number: f"{int(number):,}"
    environment.filters["short"] = charts.short
    environment.filters["percent"] = charts.percent
    environment.filters["outline"] = outline
    return environment.get_template("page.html")
