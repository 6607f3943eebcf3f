"""The penalised problem min h(A) + ‖A − Z‖²/2λ over the factors, which both descents solve."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loram.continuous.acyclicity import affordable_walk_length, closed_walks
from loram.continuous.exact_gradient import Block, blocks
from loram.continuous.masked_product import apply_sigma
from loram.core.array import Array
from loram.core.digraph import Digraph, reverse_edges, strong_components, subgraph
from loram.errors import InputError
from loram.options.solver import Options

PAPERS_NORM = 0.01  # the paper rescales every graph to this Frobenius norm
MAX_FACTOR_ENTRIES = 2**28  # nodes × rank; beyond it, the factors alone take gigabytes


class Progress(NamedTuple):
    """A descent after one iteration, at the paper's scale."""

    h: float
    distance: float  # ‖A − Z‖²
    gradient_norm: float  # relative to the first iteration's


class Descent(NamedTuple):
    """Where a descent ended."""

    values: Array  # A on the edges, in the units of Problem.target
    iterations: int
    converged: bool
    history: list[Progress]  # empty unless it was asked for


@dataclass(frozen=True)
class Problem:
    """A graph's weights as a descent's target, with what the gradient and h need of its edges."""

    g: Digraph
    target: Array  # Z on the edges, with largest magnitude 1
    unit: float  # the input's largest magnitude
    scale: float  # takes target to the paper's norm
    rank: int
    gradient: str  # approximate, spectral or exact
    options: Options
    reverse: Array  # by edge: the one in the other direction, or -1
    blocks: list[Block]  # for the exact gradient
    on_cycle: Array  # by edge: whether it lies inside a strong component
    cyclic: Digraph  # those edges
    longest_walk: int  # that the series for h follows

    def terms(self, values: Array, lam: float = math.inf) -> tuple[float, float]:
        """h and ‖A − Z‖² at the paper's scale; given λ, h is only as exact as their sum needs."""
        b, _ = apply_sigma(values[self.on_cycle] * self.scale, self.options.sigma)
        distance = float(np.square(values - self.target).sum()) * self.scale**2
        beside = distance / (2 * lam)
        h = closed_walks(self.cyclic, b, self.longest_walk, beside)
        return h, distance


def rescaled(g: Digraph, weight: Array, options: Options, *, rank: int, gradient: str) -> Problem:
    """The problem for a graph with edges, given the method's default rank and gradient."""
    if options.gradient != "auto":
        gradient = options.gradient
    if options.rank is not None:
        rank = options.rank
    if g.n * rank > MAX_FACTOR_ENTRIES:
        raise InputError(
            f"nodes × rank is {g.n:,} × {rank}; the limit is {MAX_FACTOR_ENTRIES:,}: "
            "lower rank, or use method 'search'"
        )
    unit = float(np.abs(weight).max())
    target = weight / unit
    component = strong_components(g)
    on_cycle = component[g.src] == component[g.dst]
    cyclic = g if on_cycle.all() else subgraph(g, on_cycle)
    return Problem(
        g=g,
        target=target,
        unit=unit,
        scale=PAPERS_NORM / float(np.sqrt(np.square(target).sum())),
        rank=rank,
        gradient=gradient,
        options=options,
        reverse=reverse_edges(g),
        blocks=blocks(g) if gradient == "exact" else [],
        on_cycle=on_cycle,
        cyclic=cyclic,
        longest_walk=affordable_walk_length(cyclic),
    )
