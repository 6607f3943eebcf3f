"""The geometry of the charts about a whole run. ``charts.html`` draws them as SVG."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from loram.internal import Array

_BINS = 20
_AXIS_STEPS = 7
_NEGLIGIBLE_SPREAD = 1e-9
_SMALLEST_ON_LOG_AXIS = 1e-6
_LOG_AXIS_MARGIN = 1.01  # a factor, which gives the bins a width even if all values are equal


class Bar(NamedTuple):
    label: str
    height: float


class Tick(NamedTuple):
    position: float  # from 0 at the left to 1 at the right
    label: str


class BarChart(NamedTuple):
    bars: list[Bar]
    ticks: list[Tick]
    caption: str
    top: str  # what the tallest bar stands for


def short(number: float) -> str:
    """A number in a few characters: in full from 100 to 10^8, and otherwise to three digits."""
    if 100 <= abs(number) < 1e8:
        return f"{number:,.0f}"
    return f"{number:.3g}"


def percent(share: float) -> str:
    """With one decimal, or with two digits if that would say too little."""
    return f"{share:.1%}" if share >= 0.01 or share == 0 else f"{100 * share:.2g}%"


def histogram(values: Array, unit: str, logarithmic: bool = False) -> BarChart | None:
    """A chart of times (``logarithmic``), whole numbers or percentages. None without values."""
    if len(values) == 0:
        return None
    bounds = _bin_bounds(values, logarithmic)
    counts, _ = np.histogram(np.clip(values, bounds[0], bounds[-1]), bounds)
    labels = [f"{short(bound)}{unit}" for bound in bounds]
    bins = zip(itertools.pairwise(labels), counts.tolist(), strict=True)
    return BarChart(
        bars=[Bar(f"{low} to {high}: {count:,}", count) for (low, high), count in bins],
        ticks=[Tick(i / _BINS, labels[i]) for i in (0, _BINS // 2, _BINS)],
        caption=f"median {short(np.median(values))}{unit}, largest {short(values.max())}{unit}",
        top="1 graph" if counts.max() == 1 else f"{counts.max():,} graphs",
    )


def round_axis(low: float, high: float) -> list[float]:
    """A few round numbers at even steps, from at most ``low`` to at least ``high``."""
    if low < high / 3 or high - low <= _NEGLIGIBLE_SPREAD * high:
        low = 0
    high = max(high, _NEGLIGIBLE_SPREAD) if high else 0.01
    power = 10.0 ** math.floor(math.log10((high - low) / _AXIS_STEPS))
    step = min(m * power for m in (1, 2, 5, 10, 20) if m * power * _AXIS_STEPS >= high - low)
    return [step * i for i in range(math.floor(low / step), math.ceil(high / step) + 1)]


def over_time(runs: Sequence[str], values: Sequence[float | None], unit: str) -> BarChart | None:
    """A chart of one figure for each of some runs, oldest first. None if no run has the figure."""
    known = [value for value in values if value is not None]
    if not known:
        return None
    texts = ["none" if value is None else f"{short(value)}{unit}" for value in values]
    nights = zip(runs, texts, values, strict=True)
    return BarChart(
        bars=[Bar(f"{run}: {text}", value or 0) for run, text, value in nights],
        ticks=[Tick(0, _day(runs[0])), Tick(1, _day(runs[-1]))],
        caption=f"now {texts[-1]}, median {short(float(np.median(known)))}{unit}",
        top=f"{short(max(known))}{unit}",
    )


def _day(run: str) -> str:
    """A run's id has its date after its number, as in 00000007-20250131T020000Z-…."""
    date = run.partition("-")[2]
    return f"{date[:4]}-{date[4:6]}-{date[6:8]}"


def _bin_bounds(values: Array, logarithmic: bool) -> Array:
    if logarithmic:
        low = max(values.min(), _SMALLEST_ON_LOG_AXIS) / _LOG_AXIS_MARGIN
        high = max(values.max(), _SMALLEST_ON_LOG_AXIS) * _LOG_AXIS_MARGIN
        return np.geomspace(low, high, _BINS + 1)
    if np.issubdtype(values.dtype, np.signedinteger):
        bin_width = values.max() // _BINS + 1
        return np.arange(_BINS + 1) * bin_width
    return np.linspace(0, round_axis(0, values.max())[-1], _BINS + 1)
