"""``project``: from a graph to a checked result."""

import contextlib
import functools
import logging
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import scipy.sparse as sp

from loram.chance import with_chance
from loram.constraints import solve as constrained
from loram.constraints.colliders import new_collider_warnings
from loram.constraints.names import require_known_names
from loram.core.clock import Clock, attended
from loram.core.kernel import compiling_ahead
from loram.core.numbering import nearby_order
from loram.errors import InputError, warn
from loram.graph.checks import Graph
from loram.graph.generators import generate
from loram.graph.objects import as_graph, require_direction
from loram.methods.earlier import earlier, was_forced
from loram.methods.instance import instance
from loram.methods.small import long_search
from loram.methods.small import recipe as small
from loram.methods.solve import Task, solve_in_full, solve_task
from loram.options.documentation import lists_options
from loram.options.fields import amended
from loram.options.keywords import OptionKeywords
from loram.options.solver import (
    Options,
    has_constraints,
    require_no_test,
    require_steady_method,
    seeks_nearest,
)
from loram.result.metrics import evaluate
from loram.result.record import Result, with_input_weights

logger = logging.getLogger(__name__)

# Part of every stored result's key. Raise it with any change that can alter a result.
SOLVER_REVISION = 9

_DEFAULTS = Options()
_TWO_CYCLE = [[0, 2.0], [1, 0]]


@lists_options(Options)
def project(
    graph: Any,
    options: Options | None = None,
    *,
    weight: str | None = None,
    start: Result | None = None,
    history: bool = False,
    **changes: Unpack[OptionKeywords],
) -> Result:
    """Find the nearest DAG to a weighted directed graph, with a bound on how near it is.

    The DAG keeps some edges unchanged and removes the rest. It is the very nearest only where
    ``result.optimal`` says so. ``effort="unlimited"`` searches until it is, until ``time_limit``,
    or until Ctrl-C. Without either option, the same call gives the same DAG.

    Parameters
    ----------
    graph : graph-like
        A square NumPy or SciPy matrix whose entry ``[i, j]`` is the edge i → j; a pandas, polars or
        Arrow table; ``(source, target)`` or ``(source, target, weight)`` items in a list, a set or
        an iterator; a dictionary from each node to its successors; a NetworkX, igraph or
        causal-learn graph; an xarray ``DataArray``, whose dimensions' names say which holds the
        sources; or a ``Graph``. It is never changed.
    options : Options, optional
        All the options as one object. Keywords override its fields.
    weight : str, optional
        The column or attribute that holds the weights.
    start : Result, optional
        The result of an earlier graph. Its decisions stand unless changing them pays, or options
        that no longer hold forced them.
    history : bool, default False
        Whether each trial keeps its iterations and LoRAM's own solution.
    **changes
        Any field of ``Options``, such as ``cost="absolute"`` or ``effort="fast"``.

    Returns
    -------
    Result
        The DAG, an order of its nodes, each removed edge with its reason, and the bound.

    Raises
    ------
    InputError
        If the graph or an option cannot be used as given.

    Warns
    -----
    LoramWarning
        With ``pdag``, if the undirected edges cannot be oriented without a new collider.

    See Also
    --------
    project_many : The same for many graphs, and faster for small ones.
    consensus : One DAG from many graphs.

    Examples
    --------
    >>> import loram
    >>> edges = [("a", "b", 3), ("b", "c", 2), ("c", "a", 1)]
    >>> result = loram.project(edges)
    >>> result
    <Result: 3 nodes, kept 2 of 3 edges, objective 1, optimal>
    >>> result.removed[0]
    RemovedEdge(source='c', target='a', weight=1.0, reason='cycle')

    If that edge must stay, the next cheapest goes:

    >>> loram.project(edges, required=[("c", "a")]).removed[0]
    RemovedEdge(source='b', target='c', weight=2.0, reason='cycle')
    """
    options = given_options(options, changes)
    if start is not None:
        require_steady_method(options, "start")
        require_no_test(options, "start")
        if not isinstance(start, Result):
            raise InputError(f"start must be a loram.Result, not {type(start).__name__}")
    result = solve(checked_graph(graph, weight, options), options, history, start)
    for warning in new_collider_warnings(result):
        warn(warning)
    return result


def checked_graph(graph: Any, weight: str | None, options: Options) -> Graph:
    """The one graph of a public call."""
    checked = as_graph(graph, warn, weight, options.pdag)
    require_direction(graph, checked, options.pdag)
    return checked


def given_options(options: Options | None, changes: Mapping[str, Any]) -> Options:
    """The options of a public call, from its ``options`` argument and its keywords."""
    if not isinstance(options, Options | None):
        raise InputError(f"options must be a loram.Options, not {options!r}; or use keywords")
    return amended(options or _DEFAULTS, changes)


def solve(
    graph: Graph, options: Options, history: bool = False, start: Result | None = None
) -> Result:
    """``project`` for a checked graph, without warnings."""
    require_known_names(graph, options)
    with attended() if options.effort == "unlimited" else contextlib.nullcontext():
        result = solve_one_of_many(graph, options, history, start)
    return with_chance(result)


def solve_one_of_many(
    graph: Graph, options: Options, history: bool = False, start: Result | None = None
) -> Result:
    """``solve`` for a graph that may lack some nodes that the knowledge names. It tests nothing."""
    if start is not None and was_forced(start, options):
        logger.info("the start was found under other options; solving afresh")
        start = None
    if has_constraints(options):
        result = constrained.solve_one(graph, options, history, start)
    else:
        before = None if start is None else earlier(start, graph, options)
        result = solve_task(Task(graph, options, before=before), history)
        result = constrained.with_ties_settled(graph, result)
    return result if seeks_nearest(options) else with_input_weights(result, graph)


@compiling_ahead()
def warm_up(method: str = "loram") -> None:
    """Compile the kernels of a method, or load them from the cache, so that no later call waits.

    Without this, small work runs uncompiled, and larger work compiles the kernels that it needs.
    The code is cached on disk for later processes, in ``NUMBA_CACHE_DIR`` if that is set.

    Parameters
    ----------
    method : str, default 'loram'
        The option ``method`` of the later calls.

    Raises
    ------
    InputError
        If there is no such method.

    Examples
    --------
    >>> import loram
    >>> loram.warm_up()
    """
    warm_up_small(method)
    _warm_up_full(method)
    # This graph passes through all the steps of the constraints.
    path_back = Graph([[0, 0, 0], [0, 0, 2], [1, 0, 0]])
    solve(path_back, Options(method="search", tiers=((0,), (1,)), pdag=True))
    solve(path_back, Options(method="search"))
    if method in ("loram", "search"):
        from loram.search.bounds import meetings

        meetings.warm_up()  # only huge graphs need it, and only hard ones the next
        long_search.warm_up()

        # These check a sparse matrix, and follow paths in a result.
        result = project(sp.csr_array(_TWO_CYCLE), amended(_DEFAULTS, {"method": method}))
        _ = result.levels, result.earliest
        result.cycle(1, 0)


@functools.cache
@compiling_ahead()
def warm_up_small(method: str) -> None:
    """Load the kernels of the compiled recipe, which a batch of small graphs is sure to need."""
    options = amended(_DEFAULTS, {"method": method})
    if small.applies(options):
        solve(Graph(_TWO_CYCLE), options)


def _warm_up_full(method: str) -> None:
    """Load the kernels that ``solve_in_full`` and ``evaluate`` may call."""
    logger.info("loading the kernels of method %s, by solving a sample graph", method)
    # This graph is noisy enough to pass through every stage but the two that are called below.
    graph = generate(40, noise="gaussian", noise_scale=2, noise_density=0.3)
    options = Options(method="paper" if method == "paper" else "loram", lambdas=(1,))
    evaluate(solve_in_full(Task(graph, options)), graph.truth)

    # Only large graphs have their nodes renumbered.
    g = instance(graph, _DEFAULTS).g
    nearby_order(g)

    # The sample's optimum is proven before the search would breed orders or exchange cuts.
    if method != "paper":
        from loram.search.orders.exchange import exchange_cuts
        from loram.search.orders.incumbent import Incumbent
        from loram.search.orders.memetic import evolve

        work = 20 * g.n**2
        rng = np.random.default_rng(0)
        position = evolve(g, np.ones(g.m), [], work, rng, Clock())
        exchange_cuts(Incumbent(g, np.ones(g.m), position), 1.0, 1.0, work, rng, Clock())
