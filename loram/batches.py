"""Many graphs in one call: as objects for ``project_many``, and as flat arrays for a run.

Both first give their small graphs to the compiled recipe together, and then solve what is left one
graph at a time, as ``project`` would.
"""

import itertools
import logging
import traceback
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np

from loram.chance import chances, with_chance
from loram.constraints import solve as constrained
from loram.constraints.colliders import new_collider_warnings
from loram.constraints.cpdag import invented_colliders
from loram.constraints.names import KnowledgeNames, refuse_unmatched
from loram.core.array import Array
from loram.core.records import Records
from loram.core.working_time import monotonic
from loram.errors import InputError, LoramError, described, warn
from loram.graph.diagnostics import SharedWarnings
from loram.graph.flat import graph_from
from loram.graph.members import is_collection, members_of
from loram.graph.objects import as_graph
from loram.methods.small import recipe as small
from loram.methods.small.batch import MAX_SIZE
from loram.options.documentation import lists_options
from loram.options.keywords import OptionKeywords
from loram.options.solver import Options, require_an_end
from loram.projection import given_options, solve_one_of_many, warm_up_small
from loram.result.flat import RESULT_STATS, result_record
from loram.result.metrics import accuracies
from loram.result.record import Result
from loram.result.shares import losses

logger = logging.getLogger(__name__)

# Graphs that are read before any is solved. More would save little time, and take more memory.
_CHUNK = 256
# A batch whose small graphs have more entries than this would take too long uncompiled.
_MOST_UNCOMPILED_ENTRIES = 500


@lists_options(Options)
def project_many(
    graphs: Iterable[Any],
    options: Options | None = None,
    *,
    weight: str | None = None,
    history: bool = False,
    **changes: Unpack[OptionKeywords],
) -> Sequence[Result]:
    """Find the nearest DAG to each of many graphs.

    Each result is what ``project`` gives for that graph alone, and small graphs take less time. A
    warning is given once for all the graphs that share it.

    Parameters
    ----------
    graphs : iterable, 3-D array, DataArray or table
        Graphs of any kind that ``project`` takes. A table is an edge list with a column ``graph``
        that names each row's graph. In a ``DataArray``, each dimension but the two of the nodes
        counts graphs, and the last of them varies fastest.
    options : Options, optional
        All the options as one object. Keywords override its fields.
    weight : str, optional
        The column or attribute that holds the weights.
    history : bool, default False
        Whether each trial keeps its iterations and LoRAM's own solution.
    **changes
        Any field of ``Options``, such as ``cost="absolute"`` or ``effort="fast"``.

    Returns
    -------
    sequence of Result
        In the order of the graphs. A table's are in the order in which their names first appear.

    Raises
    ------
    InputError
        If a graph or an option cannot be used. The message gives the graph's position from 0, or
        its name in a table. Also if the knowledge names a node that no graph has.

    Examples
    --------
    >>> import loram
    >>> results = loram.project_many([[[0, 2], [1, 0]], [("a", "b"), ("b", "c")]])
    >>> [len(result.removed) for result in results]
    [1, 0]
    """
    options = given_options(options, changes)
    require_an_end(options)
    if isinstance(graphs, Mapping) or not is_collection(graphs):
        raise InputError(
            "project_many takes an iterable of graphs, a 3-D stack, or a table with a column named "
            f"graph, not {type(graphs).__name__}; project takes one graph, and a mapping of graphs "
            "has .values()"
        )
    results: list[Result] = []
    warnings = SharedWarnings()
    names = KnowledgeNames(options)
    unmatched = names.as_text()
    members = members_of(graphs, weight, warn, as_graph, options.pdag)
    while chunk := list(itertools.islice(members, _CHUNK)):
        compiled: dict[int, Result] = {}
        if not history and not options.required:
            compiled = constrained.solve_several([member.graph for member in chunk], options)
        for index, member in enumerate(chunk):
            try:
                result = compiled.get(index) or solve_one_of_many(member.graph, options, history)
            except InputError as error:
                raise InputError(f"graph {member.name!r}: {error}") from None
            results.append(with_chance(result))
            warnings.add(member.name, member.warnings + new_collider_warnings(result))
            if unmatched:
                unmatched &= names.unmatched(names.in_graph(member.graph))
    if results:
        refuse_unmatched(unmatched)
    for summary in warnings.summaries():
        warn(summary)
    return results


class Solved(NamedTuple):
    """The outcome of ``solve_batch``. A row is a graph's position in the batch."""

    rows: Array  # the graphs that have a result, in the order of the results
    results: Records
    seconds: Array  # that each result took
    errors: dict[int, str]  # for the other rows


def solve_batch(graphs: Records, options: Options, starts: Mapping[int, Result]) -> Solved:
    """``solve`` for sound graphs with labels and truth, some with a start.

    No graph's failure is another's. Kernels are compiled or loaded when they are first needed, and
    not in any graph's time.
    """
    rows: list[int] = []
    seconds: list[float] = []
    parts: list[Records] = []
    errors: dict[int, str] = {}

    if small.applies(options) and not options.required:
        fresh = np.setdiff1d(np.arange(len(graphs)), list(starts))
        entries = graphs.sizes("data")[fresh]
        if entries[entries <= MAX_SIZE].sum() > _MOST_UNCOMPILED_ENTRIES:
            # The workers of a machine arrive here together, and so share the compiling.
            warm_up_small(options.method)
        began = monotonic()
        proven, results = constrained.solve_stored(graphs.take(fresh), options)
        elapsed = monotonic() - began
        logger.info("solved %d of %d graphs together in %.2f s", len(proven), len(graphs), elapsed)
        # They were timed together, so each is given a share of the time by its size.
        sizes = entries[proven] + 1
        seconds += (elapsed * sizes / sizes.sum()).tolist()
        rows += fresh[proven].tolist()
        parts.append(results)

    for row in sorted(set(range(len(graphs))) - set(rows)):
        try:
            graph = graph_from(graphs[row])
            began = monotonic()
            result = solve_one_of_many(graph, options, start=starts.get(row))
            parts.append(Records.of([result_record(result)]))
        except Exception as error:
            errors[row] = _failure(row, error)
        else:
            rows.append(row)
            seconds.append(monotonic() - began)
    return Solved(np.array(rows, np.int64), Records.joined(parts), np.array(seconds), errors)


def measures_of(solved: Solved, graphs: Records, options: Options) -> dict[str, Array]:
    """Each figure of ``STATS`` for the results of a batch of graphs. NaN stands for no value."""
    results = solved.results
    truth = graphs.only("truth_indptr", "truth_indices").take(solved.rows)
    return {
        **dict(zip(RESULT_STATS, results.values["stats"].T, strict=True)),
        **losses(results, options),
        **accuracies(results | truth),
        **chances(results, options),
        "seconds": solved.seconds,
        "invented_colliders": invented_colliders(results),
    }


def _failure(row: int, error: Exception) -> str:
    """The error that a graph gets in the summary. An unexpected one is logged, and called a bug."""
    if isinstance(error, LoramError | MemoryError):
        return described(error)
    logger.debug("the traceback for graph %d of the batch", row, exc_info=error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"a bug in loram, not a fault of this graph: {described(error)} "
        f"(in {frame.name}, {Path(frame.filename).name}:{frame.lineno}); "
        "please report it with the traceback, which -vv shows"
    )
