"""The penalised problem min h(X, Y) + ‖A − Z‖²/2λ, which both descents solve."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loram.continuous.acyclicity import acyclicity, affordable_order
from loram.continuous.exact_gradient import Block, blocks
from loram.continuous.masked_product import apply_sigma
from loram.core.array import Array
from loram.core.digraph import Digraph, reverse_edges, strong_components, subgraph
from loram.errors import InputError
from loram.options.solver import Options

NORM = 0.01  # the paper rescales every graph to this Frobenius norm
MAX_FACTOR_ENTRIES = 2**28


class Descent(NamedTuple):
    """Where a descent ended, and with ``history`` (h, distance, gradient norm) at each step."""

    values: Array  # A on the edges, in the units of Problem.target
    iterations: int
    converged: bool
    history: list[tuple[float, float, float]]


@dataclass(frozen=True)
class Problem:
    g: Digraph
    target: Array  # Z on the edges, with largest magnitude 1
    unit: float  # the input's largest magnitude
    scale: float  # takes target to the paper's norm
    rank: int
    gradient: str
    options: Options
    reverse: Array
    blocks: list[Block]  # for the exact gradient
    inside: Array  # which edges lie inside strong components
    cyclic: Digraph  # those edges
    cyclic_reverse: Array
    order: int  # of the series for h

    def terms(self, values: Array, lam: float = math.inf) -> tuple[float, float]:
        """h and ‖A − Z‖² at the paper's scale; given λ, h is only as exact as their sum needs."""
        b, _ = apply_sigma(values[self.inside] * self.scale, self.options.sigma)
        distance = float(np.square(values - self.target).sum()) * self.scale**2
        beside = distance / (2 * lam)
        return acyclicity(self.cyclic, b, self.cyclic_reverse, self.order, beside), distance


def rescaled(g: Digraph, weight: Array, options: Options, *, rank: int, gradient: str) -> Problem:
    """The problem for a graph with edges, given the method's default rank and gradient."""
    gradient = gradient if options.gradient == "auto" else options.gradient
    rank = options.rank or rank
    if g.n * rank > MAX_FACTOR_ENTRIES:
        raise InputError(
            f"nodes × rank is {g.n:,} × {rank}; the limit is {MAX_FACTOR_ENTRIES:,}: "
            "lower rank, or use method 'search'"
        )
    unit = float(np.abs(weight).max())
    target = weight / unit
    component = strong_components(g)
    inside = component[g.src] == component[g.dst]
    reverse = reverse_edges(g)
    cyclic = g if inside.all() else subgraph(g, inside)
    return Problem(
        g=g,
        target=target,
        unit=unit,
        scale=NORM / float(np.sqrt(np.square(target).sum())),
        rank=rank,
        gradient=gradient,
        options=options,
        reverse=reverse,
        blocks=blocks(g) if gradient == "exact" else [],
        inside=inside,
        cyclic=cyclic,
        cyclic_reverse=reverse if cyclic is g else reverse_edges(cyclic),
        order=affordable_order(cyclic),
    )
