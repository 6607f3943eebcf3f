"""From the plain graphs' results to those of the graphs with their constraints.

Each cut gets its reason, the undirected edges get their directions, and the boundary nodes go. The
edges that the knowledge removed beforehand cost the same in every allowed DAG, so their cost is
added to the objective and to the bound alike.
"""

from typing import NamedTuple

import numpy as np

from loram.constraints.colliders import (
    CHOSEN_PARENT,
    GIVEN_PARENT,
    UNDECIDED,
    decided,
    list_new_colliders,
    skeleton_of,
)
from loram.constraints.orientation import orienting_order
from loram.constraints.reduction import BOUNDARY, UNDIRECTED, Reduction
from loram.constraints.ties import orient_ties
from loram.constraints.union import union_of
from loram.core.array import Array
from loram.core.digraph import positions
from loram.core.records import Records, offsets
from loram.methods.small.batch import STATS_ROW, TRIAL_ROW
from loram.options.solver import POWERS, Options, seeks_nearest
from loram.result.places import closes_cycle
from loram.result.removed import CYCLE, FORBIDDEN, KEPT, ORIENTED


class _Solution(NamedTuple):
    """The plain graphs' DAGs. A graph that was not solved keeps no edge."""

    position: Array  # by plain node
    kept: Array  # by plain edge
    weight: Array  # by plain edge: its weight in the DAG


def restore(
    reduction: Reduction,
    solved: Array,
    plain_results: Records,
    options: Options,
    earlier_place: Array | None = None,
) -> Records:
    """The results of the graphs ``solved``, given those of their plain graphs.

    ``earlier_place`` is each node's place in the order of a start, whose orientations then stand
    where they can.
    """
    solution = _solution(reduction, solved, plain_results)
    if seeks_nearest(options) and not options.pdag:
        solution = _with_ties_oriented(reduction, solution, solved, plain_results)
    is_own = reduction.entry != BOUNDARY
    status = reduction.status.copy()
    status[reduction.entry[is_own & ~solution.kept]] = CYCLE
    if not is_own.all():
        status[_cut_for_tiers(reduction, solution)] = FORBIDDEN

    weight = reduction.graphs.weight
    if not seeks_nearest(options):  # the others change the weights that they keep
        weight = weight.astype(np.float64)
        changed = is_own & solution.kept
        weight[reduction.entry[changed]] = solution.weight[changed]

    position = solution.position
    colliders = Records({}, {})
    if options.pdag:
        position, colliders = _orient(reduction, solution, status, earlier_place)
    position = position[reduction.plain_node]
    kept = reduction.graphs.only(status == KEPT)
    if (position[kept.src] >= position[kept.dst]).any():
        raise AssertionError("the oriented DAG failed its check; please report this as a bug")

    results = _dags(reduction, status, weight, position) | colliders
    return results.take(solved) | _figures(reduction, solved, plain_results, options)


def _solution(reduction: Reduction, solved: Array, results: Records) -> _Solution:
    plain = reduction.plain
    dags = union_of(results)
    shift = plain.first_node[solved] - dags.first_node[:-1]  # from the results' numbering
    edges = plain.find(dags.src + shift[dags.owner], dags.dst + shift[dags.owner])
    kept = np.zeros(len(plain.src), bool)
    kept[edges] = True
    weight = np.zeros(len(plain.src))
    weight[edges] = dags.weight

    owner = dags.node_owners()
    nodes_in_order = results.values["order"] + plain.first_node[solved][owner]
    position = np.arange(plain.node_count)
    position[nodes_in_order] = np.arange(dags.node_count) + shift[owner]
    return _Solution(position, kept, weight)


def _with_ties_oriented(
    reduction: Reduction, solution: _Solution, solved: Array, results: Records
) -> _Solution:
    plain = reduction.plain
    is_optimal = np.zeros(plain.graph_count, bool)
    is_optimal[solved] = results.values["stats"].reshape(-1).view(STATS_ROW)["optimal"]
    position = orient_ties(reduction, solution.position, is_optimal)
    is_forward = position[plain.src] < position[plain.dst]
    kept = np.where(is_optimal[plain.owner], is_forward, solution.kept)
    return _Solution(position, kept, plain.weight)


def _cut_for_tiers(reduction: Reduction, solution: _Solution) -> Array:
    """The entries that were cut for a path back to an earlier tier, and close no cycle besides."""
    plain = reduction.plain
    is_own = reduction.entry != BOUNDARY
    cuts = np.flatnonzero(is_own & ~solution.kept)
    own_dag = plain.only(solution.kept & is_own).digraph()
    cuts = cuts[~closes_cycle(own_dag, solution.position, plain.src[cuts], plain.dst[cuts])]
    whole_dag = plain.only(solution.kept).digraph()
    cuts = cuts[closes_cycle(whole_dag, solution.position, plain.src[cuts], plain.dst[cuts])]
    return reduction.entry[cuts]


def _orient(
    reduction: Reduction, solution: _Solution, status: Array, earlier_place: Array | None
) -> tuple[Array, Records]:
    """Settle each undirected entry's status. Returns the plain nodes' order, and the colliders."""
    graphs = reduction.graphs
    src = reduction.plain_node[graphs.src]
    dst = reduction.plain_node[graphs.dst]
    undirected = status == UNDIRECTED
    present = undirected | (status == KEPT)
    role = np.select([undirected, reduction.two_way], [UNDECIDED, CHOSEN_PARENT], GIVEN_PARENT)
    skeleton = skeleton_of(reduction.plain.node_count, src[present], dst[present], role[present])

    # A boundary node is placed as soon as it can be, so that it holds no other node back.
    preference = np.full(reduction.plain.node_count, graphs.node_count)
    preference[reduction.plain_node] = 0 if earlier_place is None else earlier_place
    preferred = positions(np.lexsort((solution.position, preference)))
    directed = reduction.plain.only(solution.kept).digraph()
    position = orienting_order(skeleton, directed, preferred)

    forward = position[src[undirected]] < position[dst[undirected]]
    status[undirected] = np.where(forward, KEPT, ORIENTED)

    colliders = list_new_colliders(decided(skeleton, position))
    owner = reduction.plain.node_owners()[colliders.ravel()]
    nodes = (colliders.ravel() - reduction.plain.first_node[owner]).astype(np.int32)
    starts = offsets(np.bincount(owner, minlength=graphs.graph_count))
    return position, Records({"new_colliders": nodes}, {"new_colliders": starts})


def _dags(reduction: Reduction, status: Array, weight: Array, position: Array) -> Records:
    """Every graph's DAG, order and removed edges, as fields of a result."""
    graphs = reduction.graphs
    is_kept = status == KEPT
    dags = graphs._replace(weight=weight).only(is_kept).matrices()

    node_owner = graphs.node_owners()
    order = np.lexsort((position, node_owner)) - graphs.first_node[node_owner]
    orders = Records({"order": order.astype(np.int32)}, {"order": graphs.first_node})

    removed = graphs.only(~is_kept)
    fields = {
        "removed_source": removed.local(removed.src),
        "removed_target": removed.local(removed.dst),
        "removed_weight": removed.weight,
        "removed_reason": status[~is_kept],
    }
    return dags | orders | Records(fields, dict.fromkeys(fields, removed.edge_starts()))


def _figures(
    reduction: Reduction, solved: Array, plain_results: Records, options: Options
) -> Records:
    """The fields ``stats`` and ``trials``, with the cost of the edges removed beforehand added."""
    figures = plain_results.only("stats", "trials")
    values = {field: rows.copy() for field, rows in figures.values.items()}
    stats = values["stats"].reshape(-1).view(STATS_ROW)
    trials = values["trials"].reshape(-1).view(TRIAL_ROW)
    forbidden = reduction.graphs.only(reduction.status == FORBIDDEN)

    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        loss = np.abs(forbidden.weight.astype(np.float64)) ** POWERS[options.cost]
        fixed = np.bincount(forbidden.owner, loss, forbidden.graph_count)[solved]
        plain_share = stats["objective"] / (stats["objective"] + fixed)
        stats["gap"] *= np.where(plain_share > 0, plain_share, 1)  # 0 ÷ 0 and ∞ ÷ ∞ leave it
        stats["objective"] += fixed
        stats["lower_bound"] += fixed
        trials["objective"] += fixed[figures.owners("trials")]
    return Records(values, figures.starts)
