"""Accuracy and rank of LoRAM's own solution against r, in case (b) with d = 500."""

from pathlib import Path

import numpy as np

import loram
from benchmarks.common import table
from benchmarks.paper.figures import Lines, Panel, draw
from benchmarks.paper.settings import Setting

DENSITIES = 1e-3, 5e-3, 1e-2


def own_solution(graph: loram.Graph, **options: object) -> object:
    """After the threshold, before any repair or finish."""
    result = loram.project(graph, history=True, **options)
    return next(trial.solution for trial in result.trials if trial.lam == result.lam)


def run(setting: Setting, out: Path) -> str:
    panels: dict[str, Lines] = {"TPR": {}, "FDR": {}, "rank ÷ true rank": {}}
    rows = []
    for density in DENSITIES:
        graph = loram.generate(500, density=density)
        true_rank = np.linalg.matrix_rank(graph.truth.toarray())
        for method in "paper", "loram":
            found = [own_solution(graph, method=method, rank=r, lambdas=5) for r in setting.ranks]
            scores = [loram.evaluate(solution, graph.truth) for solution in found]
            ranks = [np.linalg.matrix_rank(solution.toarray()) / true_rank for solution in found]
            values = [s.tpr for s in scores], [s.fdr for s in scores], ranks
            for lines, y in zip(panels.values(), values, strict=True):
                lines[f"{method}, ρ = {density}"] = setting.ranks, y
            rows.append((density, method, *(score.shd for score in scores)))
    draw(out / "ranks.png", *(Panel("r", name, lines) for name, lines in panels.items()))
    return table(["ρ", "Method", *(f"SHD, r = {r}" for r in setting.ranks)], rows)
