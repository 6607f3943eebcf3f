"""Small graphs end to end in flat arrays, with room for every step's outcome.

An entry is a stored element of a graph's matrix, self-loops and weak edges included. A graph's
cyclic part is its strong edges that lie on a cycle, with their nodes numbered anew.
"""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph, indexed
from loram.core.kernel import lean_step, step
from loram.core.records import Records, spans
from loram.result.flat import RESULT_STATS, TRIAL_COLUMNS

MAX_SIZE = 4096  # nodes, and edges, of a graph that is worth trying

# The rows of a result's fields `stats` and `trials`, with their columns by name.
STATS_ROW = np.dtype([(name, np.float64) for name in RESULT_STATS])
TRIAL_ROW = np.dtype([(name, np.float64) for name in TRIAL_COLUMNS])


class Batch(NamedTuple):
    """The graphs and their results. Arrays by node have one spare place after each graph."""

    first_node: Array  # by graph: where it starts in the arrays by node
    first_entry: Array  # by graph: where it starts in the arrays by entry
    indptr: Array  # by node: its first entry, counted from its graph's first
    indices: Array  # by entry: the target node
    data: Array  # by entry: the weight
    required: Array  # by entry
    listed: Array  # by entry: among equally cheap cuts, those with a low number are kept
    status: Array  # by entry: KEPT, or the reason for its removal
    order: Array  # by node: the graph's nodes in topological order
    stats: Array  # by graph: a STATS_ROW
    trials: Array  # by graph and λ: a TRIAL_ROW
    active: Array  # by graph: it has not been given up


class CyclicParts(NamedTuple):
    """Each graph's cyclic part. In the arrays by edge, it starts where the graph's entries do."""

    node_count: Array  # by graph
    edge_count: Array  # by graph
    cutoff: Array  # by graph: magnitudes below it are weak
    solution_cutoff: Array  # by graph: LoRAM's solution loses its entries below it
    may_tie: Array  # by graph: whether two cuts may well cost the same
    is_proven: Array  # by graph: whether its cut is known to be optimal
    component: Array  # by node of the whole graph: its strong component, in topological order
    number: Array  # by node of the whole graph: its number in the part, or -1
    src: Array  # by edge
    dst: Array  # by edge
    entry: Array  # by edge
    loss: Array  # by edge: what removing it adds to the objective
    cost: Array  # by edge: the same at a scale that floats can hold; infinite if it is required
    ranking: Array  # the edges as last sorted, which is nearly as the next sort wants them
    cut: Array  # by edge: whether the best cut so far has it


def new_batch(graphs: Records, required: Array | None, lambda_count: int) -> Batch:
    """The batch before any step. ``required`` has a flag for each entry."""
    count = len(graphs)
    indptr = graphs.values["indptr"]
    data = graphs.values["data"]
    return Batch(
        first_node=np.ascontiguousarray(graphs.starts["indptr"]),
        first_entry=np.ascontiguousarray(graphs.starts["indices"]),
        indptr=indptr,
        indices=graphs.values["indices"],
        data=data,
        required=np.zeros(len(data), bool) if required is None else required,
        listed=listing_order(graphs),
        status=np.empty(len(data), np.uint8),
        order=np.empty(len(indptr), np.int32),
        stats=np.zeros(count, STATS_ROW),
        trials=np.empty((count, lambda_count), TRIAL_ROW),
        active=np.zeros(count, bool),
    )


def room_for_parts(batch: Batch, min_weight: Array | float) -> CyclicParts:
    """The parts before any step. Each cutoff starts at ``min_weight``, or at its graph's."""
    count = len(batch.active)
    nodes = len(batch.indptr)
    entries = len(batch.data)
    return CyclicParts(
        node_count=np.zeros(count, np.int64),
        edge_count=np.zeros(count, np.int64),
        cutoff=np.full(count, min_weight),
        solution_cutoff=np.empty(count),
        may_tie=np.empty(count, bool),
        is_proven=np.zeros(count, bool),
        component=np.empty(nodes, np.int32),
        number=np.empty(nodes, np.int32),
        src=np.empty(entries, np.int32),
        dst=np.empty(entries, np.int32),
        entry=np.empty(entries, np.int64),
        loss=np.empty(entries),
        cost=np.empty(entries),
        ranking=np.empty(entries, np.int32),
        cut=np.empty(entries, bool),
    )


def listing_order(graphs: Records) -> Array:
    """By entry, a number that rises in the order in which the user listed a graph's edges."""
    listed = np.arange(len(graphs.values["data"]), dtype=np.float64)
    if len(graphs.values.get("listed", ())):
        entries = spans(graphs.starts["data"][:-1], graphs.sizes("listed"))
        listed[entries] = graphs.values["listed"]
    return listed


@lean_step
def node_count(batch: Batch, graph: int) -> int:
    count: int = batch.first_node[graph + 1] - batch.first_node[graph] - 1
    return count


@lean_step
def outgoing(indptr: Array, first_node: int, first_entry: int, node: int) -> range:
    """The entries that leave a node of the graph that starts at these places."""
    row = first_node + node
    return range(first_entry + indptr[row], first_entry + indptr[row + 1])


@step
def cyclic_part(batch: Batch, parts: CyclicParts, graph: int) -> tuple[Digraph, slice]:
    """A graph's cyclic part, and its span in the arrays by edge."""
    start = batch.first_entry[graph]
    span = slice(start, start + parts.edge_count[graph])
    return indexed(parts.node_count[graph], parts.src[span], parts.dst[span]), span
