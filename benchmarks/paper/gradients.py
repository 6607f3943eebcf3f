"""The error and the time of the paper's approximate gradient, Algorithm 1, beside the exact one."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import quickest, table, timed
from benchmarks.paper.figures import Line, Lines, Panel, draw
from benchmarks.paper.settings import Setting
from loram.continuous.approximate_gradient import add_approximate_gradient
from loram.continuous.exact_gradient import blocks, exact_penalty_gradient
from loram.continuous.masked_product import add_pullback, apply_sigma, masked_product
from loram.core.array import Array
from loram.core.digraph import Digraph, digraph, reverse_edges

RANK = 40

# The error is measured on small graphs, at several norms ‖A‖. Below these densities, such a graph
# has hardly any cycle.
ERROR_NODES = 200
ERROR_DENSITIES = 5e-3, 1e-2, 5e-2
ERROR_SEEDS = 10
NORMS = 1e-3, 1e-2, 1e-1, 1, 10

# The time is measured at the norm to which the paper rescales its input.
TIMED_DENSITIES = 1e-3, 5e-2
TIMED_NORM = 0.01


class Comparison(NamedTuple):
    """The two gradients at one point. The error and the cosine are NaN if either is zero."""

    relative_error: float
    cosine: float
    approximate_seconds: float
    exact_seconds: float


def _random_digraph(nodes: int, density: float, rng: np.random.Generator) -> Digraph:
    count = int(density * nodes * nodes)
    entries = rng.choice(nodes * nodes, count, replace=False)
    sources, targets = np.divmod(np.sort(entries), nodes)
    off_diagonal = sources != targets
    return digraph(nodes, sources[off_diagonal], targets[off_diagonal])


def _random_factors(graph: Digraph, norm: float, rng: np.random.Generator) -> Array:
    """Draw the factors (X, Y), scaled so that their masked product A has the given norm."""
    factors = rng.normal(size=(2, graph.n, RANK))
    drawn_norm = np.linalg.norm(masked_product(graph, *factors))
    return factors * np.sqrt(norm / drawn_norm)


def _compare(nodes: int, density: float, norm: float, seed: int) -> Comparison:
    """Take both gradients of the penalty h at a random point."""
    rng = np.random.default_rng(seed)
    graph = _random_digraph(nodes, density, rng)
    factors = _random_factors(graph, norm, rng)
    reverse = reverse_edges(graph)
    components = blocks(graph, limit=nodes)

    def approximate_gradient() -> Array:
        gradient = np.zeros_like(factors)
        weights = masked_product(graph, *factors)
        add_approximate_gradient(graph, reverse, weights, "abs", factors, gradient)
        return gradient

    def exact_gradient() -> Array:
        gradient = np.zeros_like(factors)
        magnitudes, signs = apply_sigma(masked_product(graph, *factors), "abs")
        by_edge = exact_penalty_gradient(components, magnitudes) * signs
        add_pullback(graph, by_edge, factors, gradient)
        return gradient

    approximate, approximate_seconds = quickest(approximate_gradient)
    exact, exact_seconds = timed(exact_gradient)

    exact_norm = np.linalg.norm(exact)
    approximate_norm = np.linalg.norm(approximate)
    # The exact gradient is zero without a cycle, and the approximate one without a two-cycle.
    if exact_norm * approximate_norm == 0:
        return Comparison(np.nan, np.nan, approximate_seconds, exact_seconds)
    relative_error = np.linalg.norm(approximate - exact) / exact_norm
    cosine = np.vdot(approximate, exact) / exact_norm / approximate_norm
    return Comparison(relative_error, cosine, approximate_seconds, exact_seconds)


def _error_panels() -> list[Panel]:
    """Measure the mean error and the mean cosine against the norm, at each density."""
    error_lines: Lines = {}
    cosine_lines: Lines = {}
    for density in ERROR_DENSITIES:
        errors = []
        cosines = []
        for norm in NORMS:
            points = [_compare(ERROR_NODES, density, norm, seed) for seed in range(ERROR_SEEDS)]
            errors.append(np.nanmean([point.relative_error for point in points]))
            cosines.append(np.nanmean([point.cosine for point in points]))
        label = f"ρ = {density}"
        error_lines[label] = Line(NORMS, errors)
        cosine_lines[label] = Line(NORMS, cosines)
    x_label = f"‖A‖ (d = {ERROR_NODES})"
    return [
        Panel(x_label, "relative error", error_lines, log_x=True, log_y=True),
        Panel(x_label, "cosine", cosine_lines, log_x=True),
    ]


def _time_panel(sizes: tuple[int, ...], by_density: dict[float, list[Comparison]]) -> Panel:
    lines: Lines = {}
    for density, points in by_density.items():
        approximate_seconds = [point.approximate_seconds for point in points]
        exact_seconds = [point.exact_seconds for point in points]
        lines[f"Algorithm 1, ρ = {density}"] = Line(sizes, approximate_seconds)
        lines[f"exact, ρ = {density}"] = Line(sizes, exact_seconds)
    return Panel("d", "seconds", lines, log_x=True, log_y=True)


def run(setting: Setting, out: Path) -> str:
    """Draw ``gradients.png`` in ``out``, and return the table for the largest size."""
    error_panels = _error_panels()
    sizes = setting.gradient_sizes
    by_density = {}
    for density in TIMED_DENSITIES:
        by_density[density] = [_compare(nodes, density, TIMED_NORM, seed=0) for nodes in sizes]
    draw(out / "gradients.png", *error_panels, _time_panel(sizes, by_density))

    rows = []
    for density, points in by_density.items():
        largest = points[-1]
        rows.append(
            (
                sizes[-1],
                density,
                f"{largest.approximate_seconds:.3g}",
                f"{largest.exact_seconds:.3g}",
                f"{largest.cosine:.6f}",
            )
        )
    return table(["d", "ρ", "Algorithm 1, s", "Exact, s", "Cosine"], rows)
