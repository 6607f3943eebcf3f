"""``margins``: which cuts are forced, and which could as well be others.

An edge's margin depends only on its strong component, since no cycle leaves one. So each component
is searched alone, by ``search/margins.py``, and a hard one leaves the others' margins proven.

Tiers are required edges through extra nodes, as in ``constraints/reduction.py``, so every way to
keep an edge respects them. Forbidden and undirected edges take no part.
"""

import itertools
import logging
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np

from loram.constraints.colliders import new_collider_warnings
from loram.constraints.reduction import BOUNDARY
from loram.constraints.solve import reduced_instance
from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.digraph import digraph, ranks, strong_components, subgraph
from loram.errors import InputError, warn
from loram.graph.checks import Graph, Naming
from loram.methods.instance import Instance, instance
from loram.options.documentation import lists_options
from loram.options.effort import EFFORTS
from loram.options.keywords import OptionKeywords
from loram.options.solver import POWERS, Options, has_constraints, require_steady_method
from loram.projection import checked_graph, given_options, solve
from loram.result.margin import Edge, Margin
from loram.result.record import Result, statuses
from loram.result.removed import CYCLE, KEPT
from loram.search.margins import MarginSearch

logger = logging.getLogger(__name__)

OnProgress = Callable[[int, int], object]

# The projection may use this share of the time limit, and the margins get all that it leaves.
_PROJECTION_SHARE = 0.5
# Margins are in the objective's own units, so floats must hold the costs and their sums.
_MIN_COST = 1e-290
_MAX_COST = 1e290


class _Component(NamedTuple):
    """A strong component in which some edges are cut."""

    edges: Array  # by edge of the component: its number among the strong edges
    cut_edges: Array  # in the component's own numbers
    search: MarginSearch


@lists_options(Options)
def margins(
    graph: Any,
    options: Options | None = None,
    *,
    weight: str | None = None,
    progress: OnProgress | None = None,
    **changes: Unpack[OptionKeywords],
) -> list[Margin]:
    """For each edge that ``project`` cuts for a cycle, what it would cost to keep it.

    A cut with a margin above 0 is forced: every nearest DAG makes it. A margin of 0 is a tie, and
    another DAG that keeps the edge is just as near.

    Parameters
    ----------
    graph : matrix, table, list of edges, NetworkX or igraph graph, or Graph
        Anything that ``project`` takes.
    options : Options, optional
        As for ``project``, with method ``loram`` or ``search``. ``effort`` limits the work on each
        margin. ``time_limit`` is for the whole call, and the projection gets at most half of it.
    weight : str, optional
        The column or attribute that holds the weights.
    progress : callable, optional
        Called as ``progress(done, total)`` at the start and after each cut.
    **changes
        Any field of ``Options``, which overrides that of ``options``.

    Returns
    -------
    list of Margin
        One for each cut, in the order of ``result.removed``. ``pandas.DataFrame`` takes the list.

    Raises
    ------
    InputError
        For anything that ``project`` refuses, for another method, and for weights whose costs are
        beyond 1e±290.

    Examples
    --------
    >>> import loram
    >>> ring = [("a", "b", 3), ("b", "c", 2), ("c", "a", 1)]
    >>> for cut in loram.margins(ring):
    ...     print(cut.source, cut.target, cut.margin, cut.proven, cut.instead)
    c a 3.0 True (('b', 'c'),)
    >>> loram.margins(ring, cost="count")[0].margin
    0.0
    """
    options = given_options(options, changes)
    checked = checked_graph(graph, weight, options)
    result, found = solve_with_margins(checked, options, progress)
    for warning in new_collider_warnings(result):
        warn(warning)
    return found


def solve_with_margins(
    graph: Graph, options: Options, progress: OnProgress | None = None
) -> tuple[Result, list[Margin]]:
    """The result for a checked graph and the margins of its cuts, without warnings."""
    require_steady_method(options, "margins")
    clock = Clock(options.time_limit, options.threads)
    if options.time_limit is not None:
        options = replace(options, time_limit=_PROJECTION_SHARE * options.time_limit)
    result = solve(graph, options)

    if has_constraints(options):
        whole = reduced_instance(graph, options)
    else:
        whole = instance(graph, options)
    strong = whole.only(whole.strong)
    is_own = strong.entry != BOUNDARY
    status = np.full(strong.g.m, KEPT)
    status[is_own] = statuses(result, strong.g.src[is_own], strong.g.dst[is_own])

    max_saving = 0.0 if result.optimal else result.objective - (result.lower_bound or 0.0)
    components = list(_cut_components(strong, status, max_saving))
    _search(components, options, clock, progress)
    return result, _records(graph, strong, components)


def _cut_components(strong: Instance, status: Array, max_saving: float) -> Iterator[_Component]:
    """The strong components in which an edge is cut for a cycle, with their searches."""
    graph = strong.g
    position = strong_components(subgraph(graph, status == KEPT))
    component = strong_components(graph)
    on_cycles = np.flatnonzero(component[graph.src] == component[graph.dst])
    on_cycles = on_cycles[np.argsort(component[graph.src[on_cycles]], kind="stable")]
    boundaries = np.flatnonzero(np.diff(component[graph.src[on_cycles]])) + 1

    for edges in np.split(on_cycles, boundaries):
        # Edges that were cut only for leading back to an earlier tier get no margin.
        cut_edges = np.flatnonzero(status[edges] == CYCLE)
        if not len(cut_edges):
            continue
        # Unlike `compact`, this takes only the time of the component's own edges.
        nodes, source = np.unique(graph.src[edges], return_inverse=True)
        part = digraph(len(nodes), source, np.searchsorted(nodes, graph.dst[edges]))
        own_position = ranks(position[nodes])
        search = MarginSearch(part, _costs(strong, edges), own_position, cut_edges, max_saving)
        yield _Component(edges, cut_edges, search)


def _costs(strong: Instance, edges: Array) -> Array:
    """What removing each of these edges adds to the objective; infinity for a required one."""
    weight = strong.weight[edges]
    required = strong.required[edges]
    with np.errstate(over="ignore", under="ignore"):
        cost = np.abs(weight) ** POWERS[strong.options.cost]
    out_of_range = ~required & ((cost < _MIN_COST) | (cost > _MAX_COST))
    if out_of_range.any():
        raise InputError(
            f"margins cannot hold the {strong.options.cost} cost of the weight "
            f"{weight[out_of_range][0]:g}; rescale the weights, or drop tiny ones with min_weight"
        )
    return np.where(required, np.inf, cost)


def _search(
    components: list[_Component], options: Options, clock: Clock, progress: OnProgress | None
) -> None:
    total = sum(len(component.cut_edges) for component in components)
    logger.info("searching for the margins of %d cuts", total)
    done = itertools.count()
    turns = threading.Lock()

    def tell() -> None:
        if progress is not None and total:
            with turns:
                progress(next(done), total)

    tell()
    searches = [component.search for component in components]
    # Every cut should get a first answer, even if the time is up.
    overtime = clock.overtime()
    for search in searches:
        search.estimate(overtime)

    def improve(search: MarginSearch) -> None:
        search.improve(EFFORTS[options.effort], options.seed, clock, tell)

    # Under a time limit, the small components should not wait for a large one.
    clock.map(improve, sorted(searches, key=lambda search: search.graph.m))


def _records(graph: Graph, strong: Instance, components: list[_Component]) -> list[Margin]:
    """The margins under the nodes' names, in the order of the matrix's entries."""
    naming = Naming(graph.adjacency.shape[0], graph.labels)

    def named(edge: int) -> Edge:
        return naming.name(strong.g.src[edge]), naming.name(strong.g.dst[edge])

    by_edge = {}
    for edges, cut_edges, search in components:
        for edge, found in zip(edges[cut_edges].tolist(), search.margins(), strict=True):
            source, target = named(edge)
            restored = np.setdiff1d(edges[found.swap.restored], edge)
            by_edge[edge] = Margin(
                source=source,
                target=target,
                weight=graph.adjacency.data[strong.entry[edge]].item(),
                margin=found.margin,
                proven=found.proven,
                instead=tuple(map(named, np.sort(edges[found.swap.newly_cut]))),
                restored=tuple(map(named, restored)),
                lower_bound=found.lower_bound,
                upper_bound=found.upper_bound,
            )
    records = [by_edge[edge] for edge in sorted(by_edge)]
    proven = sum(margin.proven for margin in records)
    logger.info("%d of %d margins are proven", proven, len(records))
    return records
