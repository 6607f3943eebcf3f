"""What ``project_xarray`` does with one chunk: from NumPy matrices to the variables' values."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from loram.batches import measures_of, solve_batch
from loram.constraints.colliders import new_collider_warnings
from loram.core.array import Array
from loram.core.records import Records, offsets
from loram.dataset.variables import (
    EDGE_VARIABLES,
    GRAPH_VARIABLES,
    NODE_VARIABLES,
    Encoding,
    StackedResults,
    edge_matrices,
    node_vectors,
)
from loram.errors import InputError, warn
from loram.graph.diagnostics import SharedWarnings
from loram.graph.flat import labels_field, matrix_fields
from loram.graph.labelled import MatchedNodes, is_missing, labelled_records
from loram.graph.members import refuse_first
from loram.graph.objects import graph_of_matrix
from loram.graph.symmetry import doubt_in_memory, has_direction, need_a_look, upheld
from loram.options.solver import Options
from loram.result.flat import result_from

# `weight` is the input itself, and `seconds` would make two calls differ.
COMPUTED = {
    name: encoding
    for name, encoding in (EDGE_VARIABLES | NODE_VARIABLES | GRAPH_VARIABLES).items()
    if name not in ("weight", "seconds")
}
# This is how xarray marks objects as text. It would compute any other text before storing it.
COMPUTED["graph_status"] = Encoding(np.dtype(object, metadata={"element_type": str}), {})

# A chunk is solved in batches of at most this size, which bounds the memory that solving takes.
_BATCH_GRAPHS = 2048
_BATCH_ENTRIES = 1 << 20

NameOf = Callable[[int], str]  # a graph's coordinates as text, from its number in the batch


@dataclass(frozen=True)
class Projector:
    """Projects the chunks of one array. It travels to Dask's workers."""

    options: Options
    nodes: MatchedNodes
    truth_nodes: MatchedNodes | None  # the same nodes, and then those that only the truth has
    label_names: tuple[Hashable, ...]  # of the coordinates that tell the graphs apart
    size: int  # the entries of the whole array

    def __call__(self, weights: Array, *others: Array) -> tuple[Array, ...]:
        """The variables ``COMPUTED``, for matrices along the last two axes.

        ``others`` are the values of ``label_names``, and then any truth. They are broadcast.
        """
        shape = weights.shape[:-2]
        count = math.prod(shape)
        weights = weights.reshape(count, *weights.shape[-2:])
        labels = [np.broadcast_to(each, shape) for each in others[: len(self.label_names)]]
        values = self._missing(count, weights.shape[1:])
        warnings = SharedWarnings()

        def name_of(rows: Array, index: int) -> str:
            place = np.unravel_index(rows[index], shape)
            named = zip(self.label_names, labels, strict=True)
            return ", ".join(f"{name}={each[place]}" for name, each in named)

        present = np.flatnonzero(~is_missing(weights))
        step = max(1, min(_BATCH_GRAPHS, _BATCH_ENTRIES // max(self.nodes.count**2, 1)))
        is_whole = weights.size == self.size and len(present) <= step
        for start in range(0, len(present), step):
            rows = present[start : start + step]
            named = functools.partial(name_of, rows)
            graphs = self._checked_graphs(weights[rows], named, is_whole)
            truth = None
            if self.truth_nodes is not None:
                truth = np.broadcast_to(others[-1], (*shape, *others[-1].shape[-2:]))
                truth = truth[np.unravel_index(rows, shape)] if shape else truth[None]
            for name, part in self._project(graphs, truth, named, warnings).items():
                if name in values:
                    values[name][rows] = part
        for summary in warnings.summaries():
            warn(summary)
        return tuple(each.reshape(shape + each.shape[1:]) for each in values.values())

    def _missing(self, count: int, matrix_shape: tuple[int, ...]) -> dict[str, Array]:
        """The variables of so many graphs that are missing."""
        shapes = dict.fromkeys(EDGE_VARIABLES, matrix_shape)
        shapes |= dict.fromkeys(NODE_VARIABLES, (self.nodes.count,))
        return {
            name: np.full((count, *shapes.get(name, ())), encoding.absent, encoding.dtype)
            for name, encoding in COMPUTED.items()
        } | {"graph_status": np.full(count, "missing", COMPUTED["graph_status"].dtype)}

    def _checked_graphs(self, weights: Array, name_of: NameOf, is_whole: bool) -> Records:
        """The graphs of a batch, with the nodes that only the truth has. Most pass together."""
        every = self.truth_nodes or self.nodes
        nodes = replace(self.nodes, count=every.count, labels=every.labels)
        graphs = labelled_records(weights, nodes)
        alone = np.flatnonzero(need_a_look(graphs))
        records = []
        doubts = {}
        others_pass = len(alone) < len(graphs)
        for row in alone.tolist():
            try:
                graph = graph_of_matrix(weights[row], nodes, None, self.options.pdag, warn)
            except InputError as error:
                raise _refusal(name_of(row), str(error)) from None
            doubt = doubt_in_memory(graph, is_matrix=True, pdag=self.options.pdag)
            if doubt is not None:
                doubts[name_of(row)] = doubt
            others_pass = others_pass or has_direction(graph)
            records.append(matrix_fields(graph.adjacency) | {"labels": labels_field(nodes.labels)})
        refuse_first(upheld(doubts, others_pass, is_whole))
        return graphs.replaced(alone, Records.of(records)) if records else graphs

    def _project(
        self, graphs: Records, truth: Array | None, name_of: NameOf, warnings: SharedWarnings
    ) -> dict[str, Array]:
        """The variables' values for one batch."""
        nodes = self.truth_nodes or self.nodes
        count = len(graphs)
        no_truth = matrix_fields(None, "truth_")
        graphs |= Records(no_truth, dict.fromkeys(no_truth, np.zeros(count + 1, np.int64)))
        solved = solve_batch(graphs, self.options, {})
        for row, error in solved.errors.items():
            raise _refusal(name_of(row), error)

        if truth is not None:
            graphs |= _true_graphs(truth, nodes, name_of)
        result_of = np.argsort(solved.rows)
        figures = {"nodes": np.full(count, nodes.count), "edges": graphs.sizes("data")}
        for name, figure in measures_of(solved, graphs, self.options).items():
            absent = GRAPH_VARIABLES[name].absent
            figures[name] = np.where(np.isnan(figure), absent, figure)[result_of]
        for row in range(count):
            said = []
            if figures["new_colliders"][row]:
                result = result_from(solved.results[result_of[row]], nodes.labels, self.options)
                said = new_collider_warnings(result)
            warnings.add(name_of(row) if said else row, said)

        numbers = np.tile(np.arange(nodes.count), count)
        stack = StackedResults(count, self.nodes, solved.rows, solved.results, numbers)
        return (
            edge_matrices(stack) | node_vectors(stack) | figures | {"graph_status": np.array("ok")}
        )


def _true_graphs(truth: Array, nodes: MatchedNodes, name_of: NameOf) -> Records:
    """The fields of each graph's truth, which are empty where that is missing."""
    missing = is_missing(truth)
    graphs = labelled_records(truth[~missing], replace(nodes, labels=None))
    has_nan = graphs.owners("data")[np.isnan(graphs.values["data"])]
    for row in np.flatnonzero(~missing)[has_nan]:
        raise _refusal(name_of(row), "its truth is NaN in part; use 0 for no edge")
    # A missing truth starts where the next one does.
    among_present = offsets(~missing)
    fields = "indptr", "indices"
    values = {f"truth_{field}": graphs.values[field] for field in fields}
    starts = {f"truth_{field}": graphs.starts[field][among_present] for field in fields}
    return Records(values, starts)


def _refusal(name: str, error: str) -> InputError:
    return InputError(f"the graph at {name}: {error}" if name else error)
