"""``report.html``: one file that works offline."""

import dataclasses
import functools
import json
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pyarrow.compute as pc

from loram import Options, Result
from loram.internal import Array
from loram_flows.report import charts
from loram_flows.report.table import embedded_rows
from loram_storage import DamagedError
from loram_storage.pipeline import Run

_FAILURES, _NAMES, _CLOSE_UPS = 50, 30, 6


def render(run: Run) -> bytes:
    summary = run.summary

    def values(column: str) -> Array:
        return summary[column].drop_null().to_numpy()

    def names(change: str) -> tuple[int, list[str]]:
        chosen = summary["name"].filter(pc.equal(summary["change"], change))
        return len(chosen), chosen[:_NAMES].to_pylist()

    failed = summary.filter(pc.equal(summary["status"], "failed"))
    default = json.loads(json.dumps(dataclasses.asdict(Options())))
    options = json.loads(json.dumps(run.about["options"]))
    page = _template().render(
        run=run.id,
        about=run.about,
        options={k: v for k, v in options.items() if k == "method" or v != default.get(k)},
        graphs=summary.num_rows,
        total={
            column: values(column).sum()
            for column in ("optimal", "reused", "kept", "removed_cycle", "removed_weak", "seconds")
        },
        failed=failed.num_rows,
        failures=failed.select(["name", "error"])[:_FAILURES].to_pylist(),
        changes={
            "new": names("new"),
            "changed": names("changed"),
            "gone": (len(run.gone), run.gone[:_NAMES].to_pylist()),
        },
        distributions={
            "Share of weight removed": charts.histogram(100 * values("removed_share"), "%"),
            "Gap to the lower bound": charts.histogram(100 * values("gap"), "%"),
            "Selected λ": charts.counts(values("lam"), options["lambdas"]),
            "Time to solve": charts.histogram(values("seconds"), " s", logarithmic=True),
        },
        known=len(values("shd")),
        exact=int((values("shd") == 0).sum()),
        accuracy={
            "Structural Hamming distance": charts.histogram(values("shd"), ""),
            "True positive rate": charts.histogram(100 * values("tpr"), "%"),
            "False discovery rate": charts.histogram(100 * values("fdr"), "%"),
            "False positive rate": charts.histogram(100 * values("fpr"), "%"),
        },
        close_ups=_close_ups(run),
        rows=embedded_rows(summary),
    )
    return page.encode(errors="backslashreplace")


def _close_ups(run: Run) -> list[dict[str, Any]]:
    lost = run.summary["removed_share"].fill_null(0).to_numpy()
    found = []
    for i in np.argsort(-lost, kind="stable")[: min(_CLOSE_UPS, np.count_nonzero(lost))]:
        try:
            figures = run.figure(i, "close-up 1", _close_up)
        except DamagedError:  # verify reports it; the rest of the page is still of use
            continue
        row = run.summary.slice(i, 1).to_pylist()[0]
        found.append(row | figures)
    return found


def _close_up(result: Result) -> dict[str, Any]:
    """Runs keep this, so a change in it needs another name above."""
    matrix, trials = charts.matrix(result), charts.trials(result)
    return {"matrix": matrix._asdict(), "trials": trials and trials._asdict()}


@functools.cache
def _template() -> jinja2.Template:
    files = resources.files(__name__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = lambda number: f"{int(number):,}"
    environment.filters["short"] = charts.short
    return environment.get_template("page.html")
