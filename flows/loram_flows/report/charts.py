"""The geometry of the report's charts. The template draws them as SVG."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loram import Result
from loram.graph import sources
from loram.internal import Array

_BINS = 20
_CELLS = 100  # along a matrix's side; more nodes than that share cells


class Bars(NamedTuple):
    bars: list[tuple[str, int]]  # (range, count)
    ticks: list[tuple[float, str]]  # (place from 0 to 1, text)
    caption: str


class Matrix(NamedTuple):
    side: int
    paths: list[tuple[str, float, str]]  # (kept, weak or cycle; opacity; SVG path)


class Trials(NamedTuple):
    points: list[tuple[str, float, bool, str]]  # (λ, height from 0 to 1, selected, value)
    levels: list[tuple[str, float, str]]  # (final or bound, height, text)


def short(number: float) -> str:
    return f"{number:,.0f}" if 100 <= abs(number) < 1e8 else f"{number:.3g}"


def histogram(values: Array, unit: str, logarithmic: bool = False) -> Bars | None:
    if not len(values):
        return None
    low, high = values.min(), values.max()
    if logarithmic:
        edges = np.geomspace(max(low, 1e-6) / 1.01, max(high, 1e-6) * 1.01, _BINS + 1)
    elif values.dtype.kind == "i":
        edges = np.arange(_BINS + 1) * (high // _BINS + 1)
    else:
        edges = np.linspace(0, min(100, _round_up(high)), _BINS + 1)
    heights, _ = np.histogram(np.clip(values, edges[0], edges[-1]), edges)
    labels = [f"{short(edge)}{unit}" for edge in edges]
    return Bars(
        [(f"{labels[i]} to {labels[i + 1]}", int(count)) for i, count in enumerate(heights)],
        [(i / _BINS, labels[i]) for i in (0, _BINS // 2, _BINS)],
        f"median {short(float(np.median(values)))}{unit}, largest {short(high)}{unit}",
    )


def _round_up(number: float) -> float:
    if number <= 0:
        return 1.0
    power = 10.0 ** math.floor(math.log10(number))
    return next(step * power for step in (1, 2, 4, 6, 10) if step * power >= number)


def counts(values: Array, choices: Sequence[float]) -> Bars | None:
    if not len(values):
        return None
    ticks = [((i + 0.5) / len(choices), short(choice)) for i, choice in enumerate(choices)]
    return Bars(
        [(f"λ = {short(choice)}", int((values == choice).sum())) for choice in choices],
        ticks[:: len(ticks) // 8 + 1],
        f"of {len(values):,} graphs that needed LoRAM",
    )


def matrix(result: Result) -> Matrix:
    """Rows and columns in DAG order, so kept edges lie above the diagonal."""
    n, gone = result.dag.shape[0], result.removed
    side = min(n, _CELLS)
    cell = np.argsort(result.order) * side // n
    cycle = gone.reasons == "cycle"
    layers = {
        "weak": (gone.rows[~cycle], gone.cols[~cycle]),
        "kept": (sources(result.dag), result.dag.indices),
        "cycle": (gone.rows[cycle], gone.cols[cycle]),
    }
    density = {
        kind: np.bincount(cell[src] * side + cell[dst], minlength=side * side)
        for kind, (src, dst) in layers.items()
    }
    densest = max(edges.max() for edges in density.values())
    paths = []
    for kind, edges in density.items():
        shade = np.ceil(3 * np.sqrt(edges / densest))
        for level in 1, 2, 3:
            rows, cols = np.divmod(np.flatnonzero(shade == level), side)
            path = "".join(f"M{x} {y}h1v1h-1z" for x, y in zip(cols, rows, strict=True))
            paths += [(kind, 0.25 + level / 4, path)] if path else []
    return Matrix(side, paths)


def trials(result: Result) -> Trials | None:
    values = [trial.objective for trial in result.trials]
    levels = {"final": result.objective}
    if result.lower_bound is not None and not result.optimal:
        levels["bound"] = result.lower_bound
    low, high = min([*values, *levels.values()]), max([*values, *levels.values()])
    if not values or not math.isfinite(high):
        return None

    def height(value: float) -> float:
        return (value - low) / (high - low) if high - low > 1e-9 * high else 0.5

    words = {"final": "optimal" if result.optimal else "result", "bound": "bound"}
    return Trials(
        [
            (short(t.lam), height(t.objective), t.lam == result.lam, short(t.objective))
            for t in result.trials
        ],
        [(kind, height(value), f"{words[kind]} {short(value)}") for kind, value in levels.items()],
    )
