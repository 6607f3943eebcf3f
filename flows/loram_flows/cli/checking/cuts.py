"""The edges that ``loram check`` proposes to cut from one graph.

The cheapest cuts need not be the fewest: two light edges may cost less than one heavy edge. Where
a number of cuts is allowed, the graph is therefore solved a second time, by count.
"""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

import loram
from loram import Graph, Options, internal
from loram_flows.cli import inputs

if TYPE_CHECKING:  # These load Numba, which a DAG does without.
    from loram import Margin, Result

logger = logging.getLogger(__name__)

_ROUNDING = 1e-6  # a gap of 0.9999999 edges is one edge


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """Cuts that leave a DAG, and what is known of other sets that would."""

    cuts: list[internal.Cut]
    margins: list[Margin] | None  # one for each cut, if they were asked for
    result: Result
    equal_costs: bool  # every edge costs the same, so the cheapest cuts are also the fewest
    counted: bool  # the fewest cuts were looked for
    fewest_possible: int  # no smaller number of cuts leaves a DAG


def propose(graph: Graph, options: Options, *, fewest: bool, with_margins: bool) -> Proposal:
    """The cheapest cuts of a graph with cycles. With ``fewest``, fewer ones if there are any."""
    cheapest = _solve(graph, options, with_margins)
    if cheapest.counted or not fewest or len(cheapest.cuts) == cheapest.fewest_possible:
        return cheapest
    logger.info("the cheapest cuts are %d edges; looking for fewer", len(cheapest.cuts))
    by_count = _solve(graph, replace(options, cost="count"), with_margins)
    if len(by_count.cuts) < len(cheapest.cuts):
        return by_count
    return replace(cheapest, counted=True, fewest_possible=by_count.fewest_possible)


def _solve(graph: Graph, options: Options, with_margins: bool) -> Proposal:
    if with_margins:
        result, margins = inputs.solve_with_margins(graph, options)
    else:
        result = internal.solve(graph, options)
    cuts = list(internal.cuts(result))
    magnitudes = np.abs(graph.adjacency.data)
    equal_costs = options.cost == "count" or bool(magnitudes.min() == magnitudes.max())

    # Every self-loop must go, and one edge at least if there is any other cycle.
    self_loops = result.removed.count("self_loop")
    others = len(cuts) - self_loops
    fewest_others = min(others, 1)
    if equal_costs and result.optimal:
        fewest_others = others
    elif equal_costs and result.gap is not None and math.isfinite(result.objective):
        # The gap is a share of the objective, and so here a share of the cuts.
        might_be_spared = math.floor(result.gap * others + _ROUNDING)
        fewest_others = max(fewest_others, others - might_be_spared)
    return Proposal(
        cuts=cuts,
        margins=_margin_of_each(cuts, margins) if with_margins else None,
        result=result,
        equal_costs=equal_costs,
        counted=equal_costs,
        fewest_possible=self_loops + fewest_others,
    )


def _margin_of_each(cuts: list[internal.Cut], margins: list[Margin]) -> list[Margin]:
    """The margins in the order of the cuts, with one for each self-loop too."""
    by_edge = {(margin.source, margin.target): margin for margin in margins}
    for source, target, weight, _ in cuts:
        if source == target:  # no DAG can keep it
            by_edge[source, target] = loram.Margin(
                source=source,
                target=target,
                weight=weight,
                margin=math.inf,
                proven=True,
                instead=(),
                restored=(),
                lower_bound=math.inf,
                upper_bound=math.inf,
            )
    return [by_edge[cut.source, cut.target] for cut in cuts]
