"""How cyclic the graphs of each group are, from one pass over the summary and one to bin it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import Array
from loram_flows.report.charts import Tick, round_axis, short
from loram_storage.pipeline import ReportedRun, group_texts

MAX_GROUPS = 24  # the first ones to occur are shown
SIGNIFICANCE = 0.05

_BINS = 40
_SHARES = ("cut_share", "reciprocal_share", "null_cut_share")


@dataclass
class Group:
    """The solved graphs that have one value of the coordinate."""

    value: str
    graphs: int = 0
    beyond_chance: int = 0  # the graphs whose p-value is at most SIGNIFICANCE
    sums: dict[str, float] = field(default_factory=dict)  # of each share that the run has
    bins: dict[str, Array] = field(default_factory=dict)

    def name(self, by: str | None) -> str:
        """A bare number would be taken for a figure, so it follows its coordinate's name."""
        if by is None:
            return "All graphs"
        if self.value.lstrip("-").replace(".", "", 1).isdigit():
            return f"{by} {self.value}"
        return self.value or f"no {by}"

    def mean(self, share: str) -> float:
        return self.sums[share] / self.graphs


class Groups(NamedTuple):
    shown: list[Group]
    ticks: list[Tick]  # of the axis that they share


def groups_of(run: ReportedRun) -> Groups:
    groups: dict[str, Group] = {}
    least = 1.0
    most = 0.0
    for value, rows in _solved_by_group(run):
        group = groups.setdefault(value, Group(value))
        group.graphs += len(rows)
        group.beyond_chance += int((rows["p_value"].to_numpy() <= SIGNIFICANCE).sum())
        for share, values in _shares(rows):
            group.sums[share] = group.sums.get(share, 0) + float(values.sum())
            least = min(least, values.min())
            most = max(most, values.max())

    marks = round_axis(min(least, most), most)
    low, high = marks[0], marks[-1]
    for value, rows in _solved_by_group(run):
        for share, values in _shares(rows):
            counts, _ = np.histogram(np.clip(values, low, high), _BINS, (low, high))
            groups[value].bins[share] = groups[value].bins.get(share, 0) + counts
    ticks = [Tick((mark - low) / (high - low), f"{short(100 * mark)}%") for mark in marks]
    return Groups(list(groups.values()), ticks)


def outline(counts: Array) -> str:
    """The SVG path of a histogram in the unit square, with its tallest bar at full height."""
    least_height = 0.08  # so that a bar of one graph shows beside one of thousands
    heights = np.where(counts > 0, np.maximum(counts / counts.max(), least_height), 0)
    steps = [f"V{1 - height:.3f}H{end / _BINS:.4f}" for end, height in enumerate(heights, start=1)]
    return f"M0 1{''.join(steps)}V1"


def _solved_by_group(run: ReportedRun) -> Iterator[tuple[str, pa.Table]]:
    """Some solved graphs at a time with their group's value, for the first few groups."""
    by = run.scope.by
    column = run.summary.coordinates.get(by or "")
    columns = [*_SHARES, "p_value", "kept"]
    values: dict[str, None] = {}
    for part in run.summary.parts([*columns, *filter(None, [column])]):
        part = part.filter(part["kept"].is_valid())
        texts = group_texts({by: part[column]} if by and column else {}, by, len(part))
        for value in pc.unique(texts)[:MAX_GROUPS].to_pylist():
            if len(values) < MAX_GROUPS:
                values.setdefault(value)
        for value in values:
            rows = part.filter(pc.equal(texts, value))
            if len(rows):
                yield value, rows


def _shares(rows: pa.Table) -> Iterator[tuple[str, Array]]:
    for share in _SHARES:
        if rows[share].null_count == 0:
            yield share, rows[share].to_numpy()
