"""Is a graph less cyclic than chance would have it? A Monte Carlo permutation test.

In a shuffled copy of a graph, the two weights of each pair of nodes change places at random. If
the directions were random in the first place, the graph is just one more such copy, and its rank
among them is uniform. Counting the graph itself makes the p-value valid for any number of copies
(Phipson and Smyth, "Permutation p-values should never be zero", 2010).
"""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loram.constraints.union import Union
from loram.core.array import Array
from loram.core.records import Record, Records
from loram.graph.checks import Graph
from loram.graph.flat import matrix_from
from loram.methods.costs import MAX_INTEGRAL_WEIGHT
from loram.methods.small.recipe import nearest_of_small
from loram.methods.solve import Task, solve_task
from loram.options.solver import POWERS, Options
from loram.result.edges import result_edges
from loram.result.record import Result, edge_fields
from loram.result.removed import CYCLE, KEPT

# The copies that are made at a time have about this many edges and nodes.
_SIZE_AT_A_TIME = 1 << 16
# Costs this close are equal: it is the precision to which an optimum is proven.
_TIE = 1e-9


class Chance(NamedTuple):
    null_cut_share: float
    p_value: float


def with_chance(result: Result) -> Result:
    """The result with its test, if its options ask for one."""
    if not result.options.null_samples:
        return result
    return replace(result, **_chance(edge_fields(result), result.options)._asdict())


def chances(results: Records, options: Options) -> dict[str, Array]:
    """The fields of ``Chance`` for each result. They are NaN unless the options ask for them."""
    figures = np.full((len(results), len(Chance._fields)), np.nan)
    for row in range(len(results) if options.null_samples else 0):
        figures[row] = _chance(results[row], options)
    return dict(zip(Chance._fields, figures.T, strict=True))


def _chance(result: Record, options: Options) -> Chance:
    """Solve the shuffled copies of the graph that a result is of."""
    own = Records.of([result])
    edges = _strong_edges(own)
    if len(edges.weight) == 0:
        return Chance(null_cut_share=0.0, p_value=1.0)
    ends = np.minimum(edges.src, edges.dst) * edges.node_count + np.maximum(edges.src, edges.dst)
    _, pair = np.unique(ends, return_inverse=True)  # by edge, the pair of nodes that it joins
    largest = float(np.abs(edges.weight).max())
    # In this unit no square overflows, and whole weights stay whole, which shortens proofs.
    unit = 1.0 if 1 <= largest < MAX_INTEGRAL_WEIGHT else largest
    costs = _costs(edges.weight, unit, options)

    # Any order cuts one edge of a two-way pair, so it pays the lower cost whichever that is. The
    # net graph has one edge for each pair, whose weight is the difference of its costs.
    reverse = edges.find(edges.dst, edges.src)
    excess = costs - np.where(reverse >= 0, costs[reverse], 0)
    unavoidable = np.minimum(costs, costs[reverse])[reverse >= 0].sum() / 2
    net = edges._replace(weight=excess).only(excess > 0)
    net_options = Options(
        method="search", cost="absolute", effort=options.effort, time_limit=options.time_limit
    )

    null_costs = []
    for swaps in _swaps(edges, pair, options):
        # A proven optimum is the same without LoRAM, and quicker to find among the net edges.
        proven, results = nearest_of_small(_copies(net, swaps[:, excess > 0]), net_options)
        null_costs += (unavoidable + _cut_costs(results, 1.0, net_options)).tolist()
        # Any other copy is solved just as the graph was. Otherwise the graph could seem less
        # cyclic merely for having had the better solver.
        for copy in _copies(edges, np.delete(swaps, proven, axis=0)):
            solved = solve_task(Task(Graph(matrix_from(copy)), options))
            null_costs += _cut_costs(Records.of([edge_fields(solved)]), unit, options).tolist()

    (own_cost,) = _cut_costs(own, unit, options)
    as_acyclic = np.count_nonzero(np.array(null_costs) <= own_cost * (1 + _TIE))
    return Chance(
        null_cut_share=float(np.mean(null_costs) / costs.sum()),
        p_value=(1 + int(as_acyclic)) / (options.null_samples + 1),
    )


def _strong_edges(result: Records) -> Union:
    """A result's graph without self-loops and weak edges."""
    edges = result_edges(result)
    graph = Union(edges.first, edges.graph, edges.source, edges.target, edges.weight)
    strong = graph.only((edges.status == KEPT) | (edges.status == CYCLE))
    return strong.only(strong.sorting())


def _swaps(edges: Union, pair: Array, options: Options) -> Iterator[Array]:
    """By copy and edge, whether it is reversed. That depends on graph and seed alone."""
    content = hashlib.sha256(edges.src.tobytes() + edges.dst.tobytes() + edges.weight.tobytes())
    rng = np.random.default_rng([options.seed, int.from_bytes(content.digest()[:16])])
    step = max(1, _SIZE_AT_A_TIME // (len(edges.weight) + edges.node_count))
    for done in range(0, options.null_samples, step):
        count = min(step, options.null_samples - done)
        yield (rng.random((count, pair.max() + 1)) < 0.5)[:, pair]


def _copies(edges: Union, is_reversed: Array) -> Records:
    """A graph for each row of flags."""
    copy, edge = np.indices(is_reversed.shape).reshape(2, -1)
    first_node = np.arange(len(is_reversed) + 1) * edges.node_count
    src = np.where(is_reversed, edges.dst, edges.src).ravel() + first_node[copy]
    dst = np.where(is_reversed, edges.src, edges.dst).ravel() + first_node[copy]
    copies = Union(first_node, copy, src, dst, edges.weight[edge])
    return copies.only(copies.sorting()).matrices()


def _cut_costs(results: Records, unit: float, options: Options) -> Array:
    is_cut = results.values["removed_reason"] == CYCLE
    costs = _costs(results.values["removed_weight"][is_cut], unit, options)
    return np.bincount(results.owners("removed_reason")[is_cut], costs, len(results))


def _costs(weight: Array, unit: float, options: Options) -> Array:
    with np.errstate(under="ignore"):
        return np.asarray((np.abs(weight) / unit) ** POWERS[options.cost])
