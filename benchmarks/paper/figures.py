"""Draw line charts side by side in one image."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_PANEL_WIDTH = 3.8  # inches
_PANEL_HEIGHT = 3.2
_LEAST_WIDTH = 1.7  # in panels, which leaves a single panel room for a legend beside it
_TOO_MANY_MARKERS = 20  # a line of this many points is drawn without markers


class Line(NamedTuple):
    x: Sequence[float]
    y: Sequence[float]


Lines = dict[str, Line]  # by the label in the legend


class Panel(NamedTuple):
    """One chart."""

    x_label: str
    y_label: str
    lines: Lines
    log_x: bool = False
    log_y: bool = False


def draw(path: Path, *panels: Panel) -> None:
    """Save the panels as one image, from left to right."""
    width = _PANEL_WIDTH * max(len(panels), _LEAST_WIDTH)
    figure = Figure((width, _PANEL_HEIGHT), layout="constrained")
    grid = figure.subplots(1, len(panels), squeeze=False)
    for axes, panel in zip(grid.flat, panels, strict=True):
        _draw_panel(axes, panel)
        if len(panels) == 1:
            axes.legend(fontsize=7, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        else:
            axes.legend(fontsize=7, frameon=False)
    figure.savefig(path, dpi=110)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for label, line in panel.lines.items():
        is_reference = "exact" in label or "published" in label
        style = "--" if is_reference else "-"
        marker = "." if len(line.x) < _TOO_MANY_MARKERS else ""
        axes.plot(line.x, line.y, style, marker=marker, label=label)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    if panel.log_x:
        axes.set_xscale("log")
    if panel.log_y:
        axes.set_yscale("log")
    axes.spines[["top", "right"]].set_visible(False)
