"""``report.html``: one file that works offline."""

import dataclasses
import functools
import json
from importlib import resources

import jinja2
import pyarrow.compute as pc

from loram import Options
from loram.internal import Array
from loram_flows.report import charts, gallery
from loram_flows.report.embedding import Embedded
from loram_flows.report.table import embedded_rows
from loram_storage.pipeline import Run

_FAILURES, _NAMES = 50, 30
_PAGE_BYTES = 4_990_000  # short of 5 MB by more than the words that depend on the table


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
    moved = run.about.get("changes") or {"graphs": []}
    pictured = gallery.gallery(run, [graph["row"] for graph in moved["graphs"]])
    fill = functools.partial(
        _template().render,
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
        moved=moved,
        close_ups=pictured.close_ups,
        opening=set(pictured.opening),
        drawings=pictured.data,
    )

    def page(rows: Embedded) -> bytes:
        return fill(rows=rows).encode(errors="backslashreplace")

    room = _PAGE_BYTES - len(page(Embedded("", False, 0)))
    return page(embedded_rows(summary, pictured.opening, room))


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
