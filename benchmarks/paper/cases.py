"""The tables for cases (a) and (b), time against d, and an iteration history."""

import itertools
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import loram
from benchmarks.common import figures, quickest, table, timed
from benchmarks.paper.figures import Lines, Panel, draw
from benchmarks.paper.settings import PUBLISHED_A, PUBLISHED_B, Setting

BASELINES = "notears", "notears-low-rank"
_ENOUGH = 100  # seconds, after which a method takes no further seed


class Score(NamedTuple):
    seconds: float
    tpr: float
    fdr: float
    shds: Sequence[int]  # by seed
    acyclic: float | None = None


_CELLS: dict[str, Callable[[Score], str]] = {
    "SHD, by seed": lambda score: ", ".join(map(str, score.shds)),
    "TPR / FDR": lambda score: f"{score.tpr:.3f} / {score.fdr:.4f}",
    "Seconds": lambda score: f"{score.seconds:.3g}",
    "Acyclic before repair": lambda score: "" if score.acyclic is None else f"{score.acyclic:.0%}",
}


def _score(graphs: Sequence[loram.Graph], method: str, **options: Any) -> Score | None:
    """Means over the graphs; None if a run met its time limit."""
    rows = []
    for graph in graphs:
        clock = quickest if method == "loram" else timed
        result, seconds = clock(loram.project, graph, method=method, **options)
        if result.stopped_early:
            return None
        cyclic = result.repaired or any(t.cyclic for t in result.trials if t.lam == result.lam)
        found = loram.evaluate(result, graph.truth)
        rows.append((seconds, found.tpr, found.fdr, not cyclic, found.shd))
        if sum(row[0] for row in rows) > _ENOUGH:
            break
    seconds, tpr, fdr, acyclic, _ = np.mean(rows, axis=0).tolist()
    score = Score(seconds, tpr, fdr, [row[-1] for row in rows], acyclic)
    print(graphs[0], method, score, file=sys.stderr, flush=True)
    return score


def _published(figures: tuple[tuple[float, ...], ...]) -> dict[str, Score | None]:
    labels = "LoRAM, published", "NOTEARS, published"
    return {k: Score(*row[:3], [int(row[3])]) for k, row in zip(labels, figures, strict=True)}


def _tables(first: str, scores: dict[Any, dict[str, Score | None]]) -> str:
    """One for each measure, with a column for each method that has it."""
    labels = list(dict.fromkeys(label for methods in scores.values() for label in methods))
    text = ""
    for title, show in _CELLS.items():
        cells = {
            key: {label: show(s) if s else "over the limit" for label, s in methods.items()}
            for key, methods in scores.items()
        }
        shown = [label for label in labels if any(row.get(label) for row in cells.values())]
        rows = [(key, *(row.get(label, "–") for label in shown)) for key, row in cells.items()]
        text += f"**{title}**\n\n{table([first, *shown], rows)}\n"
    return text


def case_a(setting: Setting, out: Path) -> str:
    scores = {}
    for sigma in setting.sigmas:
        recipe = {"density": 1e-2, "noise": "gaussian", "noise_scale": sigma}
        seeds = range(first := round(100 * sigma), first + setting.seeds)
        graphs = [loram.generate(500, seed=seed, **recipe) for seed in seeds]
        scores[sigma] = found = _published(PUBLISHED_A[sigma])
        found["paper"], found["loram"] = _score(graphs, "paper"), _score(graphs, "loram")
        found["loram, min_weight=0.4"] = _score(graphs, "loram", min_weight=0.4)
        for method in (m for m, sigmas in setting.case_a_baselines.items() if sigma in sigmas):
            found[method] = _score(graphs, method, time_limit=setting.baseline_seconds)

    worst = max(max(found["loram"].shds) for found in scores.values())
    rows = [("loram's SHD, worst", str(worst))]
    pairs = [
        ours - theirs
        for found in scores.values()
        if found.get("notears")
        for ours, theirs in zip(
            found["loram, min_weight=0.4"].shds, found["notears"].shds, strict=False
        )
    ]
    if pairs:
        what = "SHD with min_weight=0.4 − notears's on the same graph, worst"
        rows.append((what, str(max(pairs))))
    return _tables("σ", scores) + figures(*rows)


def case_b(setting: Setting, out: Path) -> str:
    scores, running = {}, list(BASELINES)
    for d, larger in itertools.zip_longest(setting.sizes, setting.sizes[1:], fillvalue=0):
        graphs = [loram.generate(d, density=1e-3, seed=seed) for seed in range(setting.seeds)]
        scores[d] = found = _published(PUBLISHED_B[d])
        found["paper"], found["loram"] = _score(graphs, "paper"), _score(graphs, "loram")
        for method in list(running):
            found[method] = score = _score(graphs, method, time_limit=setting.baseline_seconds)
            if score is None or score.seconds * (larger / d) ** 2.5 > setting.baseline_seconds:
                running.remove(method)

    lines: Lines = {}
    for label in scores[setting.sizes[0]]:
        sizes = [d for d in scores if scores[d].get(label)]
        lines[label] = sizes, [scores[d][label].seconds for d in sizes]
    draw(out / "time.png", Panel("d", "seconds", lines, "xy"))
    worst = max(max(found["loram"].shds) for found in scores.values())
    rows = [("loram's SHD, worst", str(worst))]
    if slow := scores[400].get("notears"):
        ratio = slow.seconds / scores[400]["loram"].seconds
        rows.append(("notears's time ÷ loram's, d = 400", f"{ratio:,.0f}"))
    return _tables("d", scores) + figures(*rows)


def history(setting: Setting, out: Path) -> str:
    graph = loram.generate(1000, density=1e-3)
    trials = {
        method: loram.project(graph, method=method, lambdas=2, rank=80, history=True).trials[0]
        for method in ("paper", "loram")
    }
    names = {"h": "h", "distance": "‖A − Z‖²", "gradient_norm": "gradient's norm, relative"}
    panels = []
    for field, name in names.items():
        lines = {
            m: (range(1, t.iterations + 1), getattr(t.history, field)) for m, t in trials.items()
        }
        panels.append(Panel("iteration", name, lines, "y"))
    draw(out / "history.png", *panels)
    rows = [
        (m, t.iterations, f"{t.history.h[-1]:.1e}", loram.evaluate(t.solution, graph.truth).shd)
        for m, t in trials.items()
    ]
    return table(["Method", "Iterations", "Final h", "SHD before repair"], rows)
