"""From graphs with constraints to plain graphs with required edges, which have the same optimum.

An edge that is forbidden, or that leads straight back to an earlier tier, is in no allowed DAG, so
it is removed first. An undirected edge can follow any order at no cost, so it is set aside.

A path may still lead back through nodes that are in no tier. To stop that, a boundary node is added
between each tier and the next, with required edges into it from all of the one and out of it to all
of the other. An order keeps those edges exactly when it respects the tiers, so the plain graph's
optimum and its bounds are those under the constraints. That takes two edges a node, where joining
the tiers directly would take the product of their sizes.
"""

from typing import NamedTuple

import numpy as np

from loram.constraints.names import NO_TIER, KnowledgeNames
from loram.constraints.union import Union, union_of
from loram.core.array import Array
from loram.core.records import Records, offsets
from loram.methods.instance import CUTOFF_ROUNDING
from loram.methods.small.batch import listing_order
from loram.options.solver import Options, input_threshold
from loram.result.removed import FORBIDDEN, KEPT, ORIENTED, SELF_LOOP, WEAK

UNDIRECTED = KEPT + 1  # a status beside those of a result: the direction is still to be chosen
BOUNDARY = -1  # in place of an entry, for an edge to or from a boundary node


class Reduction(NamedTuple):
    """Some graphs and their plain graphs. An entry is any edge of the former."""

    graphs: Union
    status: Array  # by entry: KEPT if it is in the plain graph, UNDIRECTED, or why it is removed
    two_way: Array  # by entry: it is a direction of an undirected edge, whatever its status
    cutoff: Array  # by graph: magnitudes below it are weak
    plain: Union  # each graph's own nodes come first, and then its boundary nodes
    plain_node: Array  # by node: its number among the plain graphs' nodes
    entry: Array  # by plain edge: its entry, or BOUNDARY
    required: Array  # by plain edge

    def by_plain_edge(self, by_entry: Array, filled: Array) -> Array:
        """``filled``, an array by plain edge, with each entry's value written over it."""
        is_own = self.entry != BOUNDARY
        filled[is_own] = by_entry[self.entry[is_own]]
        return filled

    def plain_records(self, graphs: Records) -> Records:
        """The plain graphs of these, in which the boundary edges count as listed last."""
        listed = listing_order(graphs)
        after_all = len(listed) + np.arange(len(self.entry), dtype=np.float64)
        plain = self.plain.matrices()
        listed = self.by_plain_edge(listed, after_all)
        return plain | Records({"listed": listed}, {"listed": plain.starts["data"]})


def reduce_to_plain(
    records: Records, options: Options, ids: Array | None = None, required: Array | None = None
) -> Reduction:
    """``ids`` are those of ``KnowledgeNames`` by node, and ``required`` has a flag by entry."""
    graphs = union_of(records)
    tier = np.full(graphs.node_count, NO_TIER)
    banned = np.zeros(len(graphs.src), bool)
    if required is None:
        required = np.zeros(len(graphs.src), bool)
    if ids is not None:
        names = KnowledgeNames(options)
        tier = names.tier[ids]
        leads_back = (tier[graphs.dst] != NO_TIER) & (tier[graphs.src] > tier[graphs.dst])
        banned = names.forbidden(graphs, ids) | leads_back

    magnitude = np.abs(graphs.weight.astype(np.float64))
    is_loop = graphs.src == graphs.dst
    largest = graphs.largest(np.where(is_loop, 0, magnitude))
    relative = input_threshold(options) * largest * CUTOFF_ROUNDING
    cutoff = np.maximum(relative, options.min_weight or 0.0)

    # Where an entry has several reasons, the one that is assigned last stands.
    status = np.full(len(magnitude), KEPT, np.uint8)
    status[banned] = FORBIDDEN
    status[(magnitude < cutoff[graphs.owner]) & ~required] = WEAK
    status[is_loop] = SELF_LOOP
    two_way = np.zeros(len(magnitude), bool)
    if options.pdag:
        two_way = _set_undirected_aside(graphs, status, required)

    entries = np.flatnonzero(status == KEPT)
    own = graphs.only(entries)
    plain, plain_node = _with_boundaries(own._replace(weight=own.weight.astype(np.float64)), tier)
    in_order = plain.sorting()
    entry = np.append(entries, np.full(len(in_order) - len(entries), BOUNDARY))[in_order]
    stays = np.append(required, True)[entry]  # BOUNDARY indexes the last
    plain = plain.only(in_order)
    return Reduction(graphs, status, two_way, cutoff, plain, plain_node, entry, stays)


def two_way_entries(graphs: Union) -> tuple[Array, Array]:
    """The entries whose reverse has the same magnitude, and that reverse of each."""
    reverse = graphs.find(graphs.dst, graphs.src)
    magnitude = np.abs(graphs.weight)
    is_paired = (reverse >= 0) & (graphs.src != graphs.dst) & (magnitude == magnitude[reverse])
    entries = np.flatnonzero(is_paired)
    return entries, reverse[entries]


def _set_undirected_aside(graphs: Union, status: Array, required: Array) -> Array:
    """Change the status of the undirected edges' entries, and return a flag for each of those.

    Knowledge that requires one direction or rules one out orients the edge. The other direction
    then goes at no cost, and the edge is solved for like any directed one.
    """
    entries, reverse = two_way_entries(graphs)
    is_open = status[entries] == KEPT
    reverse_is_open = status[reverse] == KEPT
    is_banned = status[entries] == FORBIDDEN
    overruled = reverse_is_open & (is_banned | (is_open & required[reverse]))
    undecided = is_open & reverse_is_open & ~required[entries] & ~required[reverse]
    status[entries[overruled]] = ORIENTED
    status[entries[undecided]] = UNDIRECTED
    two_way = np.zeros(len(status), bool)
    two_way[entries] = True
    return two_way


def _with_boundaries(graphs: Union, tier: Array) -> tuple[Union, Array]:
    """Put a boundary node after each tier that has nodes in a graph, but for the last such tier.

    Returns the graphs with the new edges after their own, and the new number of each old node.
    """
    node_owner = graphs.node_owners()
    tiered = np.flatnonzero(tier != NO_TIER)
    tier_count = tier.max(initial=0) + 1

    # A group is the nodes of one tier in one graph. The groups are sorted by graph and by tier.
    keys, group = np.unique(node_owner[tiered] * tier_count + tier[tiered], return_inverse=True)
    group_owner = keys // tier_count
    has_next = group_owner == np.append(group_owner[1:], -1)
    has_previous = group_owner == np.append(-1, group_owner[:-1])

    added_before = offsets(np.bincount(group_owner[has_next], minlength=graphs.graph_count))
    plain_node = np.arange(graphs.node_count) + added_before[node_owner]
    # A boundary node follows its graph's own nodes, and all the boundary nodes before it.
    boundary_after = graphs.first_node[group_owner + 1] + np.cumsum(has_next) - 1

    enters = has_next[group]
    leaves = has_previous[group]
    owner = np.concatenate([node_owner[tiered[enters]], node_owner[tiered[leaves]]])
    src = np.concatenate([plain_node[tiered[enters]], boundary_after[group[leaves] - 1]])
    dst = np.concatenate([boundary_after[group[enters]], plain_node[tiered[leaves]]])
    # A boundary edge weighs as much as its graph's heaviest. That leaves the scale of the weights
    # as it is, and an unweighted graph unweighted.
    heaviest = graphs.largest(np.abs(graphs.weight))
    plain = Union(
        first_node=graphs.first_node + added_before,
        owner=np.concatenate([graphs.owner, owner]),
        src=np.concatenate([plain_node[graphs.src], src]),
        dst=np.concatenate([plain_node[graphs.dst], dst]),
        weight=np.concatenate([graphs.weight, np.where(heaviest > 0, heaviest, 1.0)[owner]]),
    )
    return plain, plain_node
