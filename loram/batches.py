"""Many graphs in one call: as objects for ``project_many``, and as flat arrays for a run."""

import itertools
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.records import Records
from loram.errors import InputError, described, kind_of, warn
from loram.graph.checks import Graph
from loram.graph.flat import graph_from
from loram.graph.objects import as_graph
from loram.graph.remarks import graph_remarks
from loram.methods.small import recipe as small
from loram.options.solver import Options
from loram.projection import (
    given_options,
    is_small,
    solve,
    solve_in_full,
    solver_fields,
    warm_up,
    warm_up_full,
    warm_up_small,
)
from loram.result.flat import result_from, result_record
from loram.result.record import Result
from loram.result.remarks import result_remarks

_CHUNK = 256  # graphs that are read before any is solved


def project_many(
    graphs: Iterable[Any],
    options: Options | None = None,
    *,
    weight: str | None = None,
    history: bool = False,
    **changes: Any,
) -> Sequence[Result]:
    """``project`` for each of some graphs, or of a 3-D stack's matrices, in the same order.

    Each result is what ``project`` gives for that graph alone, and small graphs take less time.
    An error names its graph's position, from 0. A warning is given once for all that share it.
    """
    options = given_options(options, changes)
    one = getattr(graphs, "ndim", 3) == 2 or isinstance(graphs, Graph | str)
    if one or isinstance(graphs, Mapping) or not isinstance(graphs, Iterable):
        raise InputError(
            f"project_many takes an iterable of graphs or a 3-D stack, not "
            f"{type(graphs).__name__}; project takes one graph, and a mapping has .values()"
        )
    results: list[Result] = []
    first: dict[str, tuple[int, str]] = {}
    counts, numbered = Counter[str](), enumerate(graphs)
    # Each is checked, and so copied, before the iterable makes the next.
    while chunk := [_checked(*item, weight) for item in itertools.islice(numbered, _CHUNK)]:
        solved = {} if history or options.required else _solve_small(chunk, options)
        for position, graph, remarks in chunk:
            try:
                result = solved.get(position) or solve(graph, options, history)
            except InputError as error:
                raise InputError(f"graph {position}: {error}") from None
            results.append(result)
            for remark in *remarks, *result_remarks(result, options):
                counts[kind := kind_of(remark)] += 1
                first.setdefault(kind, (position, remark))
    for kind, (position, remark) in first.items():
        warn(f"{counts[kind]:,} of {len(results):,} graphs, such as graph {position}: {remark}")
    return results


class _Checked(NamedTuple):
    position: int
    graph: Graph
    remarks: list[str]


def _checked(position: int, given: Any, weight: str | None) -> _Checked:
    remarks: list[str] = []
    try:
        graph = as_graph(given, remarks.append, weight)
    except InputError as error:
        raise InputError(f"graph {position}: {error}") from None
    return _Checked(position, graph, remarks + graph_remarks(graph))


def _solve_small(chunk: list[_Checked], options: Options) -> dict[int, Result]:
    chunk = [item for item in chunk if is_small(item.graph, options)]
    if not chunk:
        return {}
    rows, results = small.nearest_of_small(
        Records.of([solver_fields(item.graph) for item in chunk]), options
    )
    solved = (chunk[row] for row in rows.tolist())
    return {c.position: result_from(results[i], c.graph.labels) for i, c in enumerate(solved)}


class Solved(NamedTuple):
    rows: Array  # the graphs that have a result, in the order of the results
    results: Records
    seconds: Array
    errors: dict[int, str]  # for the other rows


def solve_batch(graphs: Records, options: Options, starts: Mapping[int, Result]) -> Solved:
    """``solve`` for sound graphs with labels and truth, some with a start.

    No graph's failure is another's. Kernels are compiled or loaded when they are first needed, and
    not in any graph's time.
    """
    rows, parts, seconds, errors = [], [], [], {}
    tried = small.applies(options) and not options.required
    if tried:
        warm_up_small(options.method)
        start = time.perf_counter()
        fresh = np.setdiff1d(np.arange(len(graphs)), list(starts))
        solved, results = small.nearest_of_small(graphs.take(fresh), options)
        solved = fresh[solved]
        share = graphs.sizes("data")[solved] + 1  # they are timed together
        seconds = (share * ((time.perf_counter() - start) / max(share.sum(), 1))).tolist()
        rows, parts = solved.tolist(), [results]
    records = []
    for row in sorted(set(range(len(graphs))) - set(rows)):
        try:
            quick = tried and row not in starts  # the compiled recipe has given it up already
            (warm_up_full if quick else warm_up)(options.method)
            graph, start = graph_from(graphs[row]), time.perf_counter()
            result = (solve_in_full if quick else solve)(graph, options, False, starts.get(row))
            records.append(result_record(result))
        except Exception as error:
            errors[row] = described(error)
        else:
            rows.append(row)
            seconds.append(time.perf_counter() - start)
    parts += [Records.of(records)] if records else []
    return Solved(np.array(rows, np.int64), Records.joined(parts), np.array(seconds), errors)
