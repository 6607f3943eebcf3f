"""Solving under ``tiers``, ``forbidden`` and ``pdag``: reduce, solve the plain graphs, restore.

A graph without constraints is its own plain graph, and is restored only if its result has a tie.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from loram.constraints.names import KnowledgeNames
from loram.constraints.reduction import Reduction, reduce_to_plain
from loram.constraints.restore import restore
from loram.constraints.ties import rows_with_ties
from loram.core.array import Array
from loram.core.clock import Clock
from loram.core.records import Records
from loram.graph.checks import Graph, listed_as
from loram.graph.flat import matrix_from
from loram.methods.earlier import Earlier, earlier
from loram.methods.instance import Instance, instance, required_entries
from loram.methods.small import recipe as small
from loram.methods.small.batch import MAX_SIZE
from loram.methods.solve import Task, solve_task
from loram.options.solver import Options, has_constraints, has_knowledge, input_threshold
from loram.result.flat import result_from, result_record
from loram.result.record import Result, edge_fields

Outcome = TypeVar("Outcome")

# Above this many edges, reducing or orienting may take too long to leave Ctrl-C unheard.
_LONG_STEP_EDGES = 50_000


def solve_one(graph: Graph, options: Options, history: bool, start: Result | None) -> Result:
    """The result for one graph of any size. A name that matches no node is passed over."""
    reduction = _interruptibly(graph, lambda: _reduce_one(graph, options))
    task = _interruptibly(graph, lambda: _plain_task(graph, reduction, options))
    earlier_place = None
    if start is not None:
        before = earlier(start, graph, options)
        earlier_place = before.place
        task = task._replace(before=_on_plain_graph(before, reduction))

    return _restored(graph, reduction, solve_task(task, history), options, earlier_place)


def with_ties_settled(graph: Graph, result: Result) -> Result:
    """The result of a graph without constraints, or an equally near one that adds no collider."""
    if not result.optimal or len(rows_with_ties(Records.of([edge_fields(result)]))) == 0:
        return result
    reduction = _interruptibly(graph, lambda: _reduce_one(graph, result.options))
    return _restored(graph, reduction, result, result.options)


def _restored(
    graph: Graph,
    reduction: Reduction,
    plain_result: Result,
    options: Options,
    earlier_place: Array | None = None,
) -> Result:
    def restore_one() -> Records:
        plain_results = Records.of([result_record(plain_result)])
        return restore(reduction, np.array([0]), plain_results, options, earlier_place)

    result = result_from(_interruptibly(graph, restore_one).values, graph.labels, options)
    nodes = len(result.order)
    trials = []
    for trial, traced in zip(result.trials, plain_result.trials, strict=True):
        solution = None if traced.solution is None else traced.solution[:nodes, :nodes]
        trials.append(replace(trial, history=traced.history, solution=solution))
    return replace(result, trials=tuple(trials))


def solve_several(graphs: Sequence[Graph], options: Options) -> dict[int, Result]:
    """The results that the compiled recipe can prove, by their graph's index."""
    tried = [index for index, graph in enumerate(graphs) if small.is_worth_trying(graph, options)]
    if not tried:
        return {}
    records = Records.of([small.matrix_record(graphs[index]) for index in tried])
    ids = None
    if has_knowledge(options):
        names = KnowledgeNames(options)
        ids = np.concatenate([names.in_graph(graphs[index]) for index in tried])
    rows, results = _solve_small(records, options, ids)
    indices = np.array(tried)[rows].tolist()
    return {
        index: result_from(record, graphs[index].labels, options)
        for index, record in zip(indices, results, strict=True)
    }


def solve_stored(graphs: Records, options: Options) -> tuple[Array, Records]:
    """Which of some graphs with labels the compiled recipe can prove, and their results."""
    fits = np.maximum(graphs.sizes("indptr"), graphs.sizes("data")) <= MAX_SIZE
    tried = np.flatnonzero(fits)
    graphs = graphs.take(tried)
    ids = None
    if has_knowledge(options):
        ids = KnowledgeNames(options).in_records(graphs, graphs.sizes("indptr") - 1)
    solved, results = _solve_small(graphs, options, ids)
    return tried[solved], results


def reduced_instance(graph: Graph, options: Options) -> Instance:
    """The instance whose orders are searched for a graph, with the constraints built in.

    The graph's nodes keep their numbers, and the boundary nodes follow them. The edges of those
    are required, and have the entry ``BOUNDARY``.
    """
    reduction = _reduce_one(graph, options)
    task = _plain_task(graph, reduction, options)
    whole = instance(task.graph, task.options, task.required)
    return replace(whole, entry=reduction.entry)


def _solve_small(graphs: Records, options: Options, ids: Array | None) -> tuple[Array, Records]:
    if has_constraints(options):
        reduction = reduce_to_plain(graphs, options, ids)
        plain = reduction.plain_records(graphs)
        solved, results = small.nearest_of_small(
            plain, _for_plain_graphs(options), reduction.required, reduction.cutoff
        )
        return solved, restore(reduction, solved, results, options)

    solved, results = small.nearest_of_small(graphs, options)
    tied = rows_with_ties(results)
    if len(tied) == 0:
        return solved, results
    reduction = reduce_to_plain(graphs.take(solved[tied]), options)
    settled = restore(reduction, np.arange(len(tied)), results.take(tied), options)
    return solved, results.replaced(tied, settled)


def _reduce_one(graph: Graph, options: Options) -> Reduction:
    ids = KnowledgeNames(options).in_graph(graph) if has_knowledge(options) else None
    required = required_entries(graph, options) if options.required else None
    return reduce_to_plain(Records.of([small.matrix_record(graph)]), options, ids, required)


def _plain_task(graph: Graph, reduction: Reduction, options: Options) -> Task:
    record = reduction.plain_records(Records.of([small.matrix_record(graph)])).values
    plain = listed_as(Graph(matrix_from(record)), record["listed"])
    plain_options = replace(_for_plain_graphs(options), min_weight=float(reduction.cutoff[0]))
    return Task(plain, plain_options, reduction.required)


def _for_plain_graphs(options: Options) -> Options:
    """Plain graphs have lost their weak edges, and may have lost their heaviest one too."""
    return replace(
        options,
        threshold=0 if input_threshold(options) else options.threshold,
        required=(),
        forbidden=(),
        forbidden_groups=(),
        tiers=(),
        pdag=False,
    )


def _on_plain_graph(before: Earlier, reduction: Reduction) -> Earlier:
    """A start's decisions for the plain graph, as if it had kept the boundary edges too."""
    added = (0, reduction.plain.node_count - reduction.graphs.node_count)
    edges = len(reduction.entry)
    return Earlier(
        place=np.pad(before.place, added, constant_values=-1),
        lost=np.pad(before.lost, added),
        kept=reduction.by_plain_edge(before.kept, np.ones(edges, bool)),
        cut=reduction.by_plain_edge(before.cut, np.zeros(edges, bool)),
        drift=reduction.by_plain_edge(before.drift, np.zeros(edges)),
    )


def _interruptibly(graph: Graph, step: Callable[[], Outcome]) -> Outcome:
    if graph.adjacency.nnz > _LONG_STEP_EDGES:
        return Clock().run_interruptibly(step)
    return step()
