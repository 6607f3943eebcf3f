"""``Result``: what a projection returns."""

import importlib
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.core.records import Record, Records
from loram.errors import InputError, LoramError
from loram.graph.checks import Graph, Labels, Naming, sources
from loram.graph.flat import matrix_fields
from loram.options.solver import Options
from loram.result import display, paths
from loram.result.applying import EdgeFilter, without_removed
from loram.result.edges import result_edges
from loram.result.places import node_places
from loram.result.removed import CYCLE, KEPT, SELF_LOOP, WEAK, Removed
from loram.result.shares import cycle_shares


class History(NamedTuple):
    """One value an iteration, with the weights rescaled to the paper's norm of 0.01."""

    h: Array  # the measure of cycles, tr exp σ(A) − d
    distance: Array  # ‖A − Z‖²
    gradient_norm: Array  # relative to the first iteration's


class Collider(NamedTuple):
    """``parent → child ← other_parent`` with no edge between the parents, by name."""

    parent: Hashable
    child: Hashable
    other_parent: Hashable


@dataclass(frozen=True)
class Trial:
    """LoRAM's run for one value of the penalty parameter λ.

    Attributes
    ----------
    lam : float
        The value of λ.
    objective : float
        The objective of the DAG that was made from this run's solution, before any refinement.
    penalised_objective : float
        What LoRAM minimises, h + ‖A − Z‖²/2λ, at the paper's scale.
    iterations : int
        The number of steps of the descent.
    converged : bool
        Whether the descent met its stopping rule before its limit of steps.
    cyclic : bool
        Whether the solution still had cycles after the threshold, before any repair.
    history : History or None
        With ``project(..., history=True)``, the arrays ``h``, ``distance`` and ``gradient_norm``,
        with one value an iteration.
    solution : scipy.sparse.csr_array or None
        With ``project(..., history=True)``, the solution after the threshold, in the input's units.

    Examples
    --------
    >>> import loram
    >>> result = loram.project([[0, 2], [1, 0]], lambdas=(1, 5))
    >>> [(trial.lam, trial.objective) for trial in result.trials]
    [(1.0, 1.0), (5.0, 1.0)]
    """

    lam: float
    objective: float
    penalised_objective: float
    iterations: int
    converged: bool
    cyclic: bool
    history: History | None = None
    solution: sp.csr_array | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A DAG, what was removed to get it, and how far from the best it can be.

    In a notebook it shows itself as a summary with its heaviest cuts.

    Attributes
    ----------
    dag : scipy.sparse.csr_array
        The kept edges, checked to be acyclic.
    order : numpy.ndarray
        The node numbers in an order in which every edge of ``dag`` runs from earlier to later.
    removed : Removed
        The other edges, as a sequence of ``(source, target, weight, reason)``.
    labels : tuple or None
        The nodes' names, if the input had any.
    objective : float
        The summed cost of the edges that were removed for cycles or as forbidden.
    lower_bound : float or None
        No DAG has a lower objective. None for the methods that prove no bound.
    gap : float or None
        ``(objective - lower_bound) / objective``.
    optimal : bool
        Whether the DAG is proven to be the nearest, to one part in 10⁹.
    lam : float or None
        The selected λ, or None if LoRAM did not run.
    trials : tuple of Trial
        LoRAM's run for each λ.
    stopped_early : bool
        Whether ``time_limit`` or Ctrl-C cut the work short.
    repaired : int
        How many edges were cut because ``paper`` or a NOTEARS method left cycles.
    new_colliders : tuple of Collider
        With ``pdag``, each ``(parent, child, other_parent)`` whose parents are not joined, and of
        whose two edges the input had at least one undirected. It is empty whenever the undirected
        edges can be oriented without one.
    null_cut_share : float or None
        With ``null_samples``, the mean ``cut_share`` of the copies with shuffled directions.
    p_value : float or None
        With ``null_samples``, one plus the copies that are at most as cyclic as the graph, over
        one plus all the copies.
    options : Options
        The options under which it was found.

    Examples
    --------
    >>> import loram
    >>> result = loram.project([("a", "b", 3), ("b", "c", 2), ("c", "a", 1)])
    >>> result
    <Result: 3 nodes, kept 2 of 3 edges, objective 1, optimal>
    >>> [result.labels[node] for node in result.order]
    ['a', 'b', 'c']
    """

    dag: sp.csr_array
    order: Array
    removed: Removed
    labels: Labels | None
    objective: float
    lower_bound: float | None
    gap: float | None
    optimal: bool
    lam: float | None
    trials: tuple[Trial, ...]
    stopped_early: bool
    repaired: int
    options: Options
    new_colliders: tuple[Collider, ...] = ()
    null_cut_share: float | None = None
    p_value: float | None = None
    # The weights that the DAG's edges had in the input, if the method changed them.
    _input_data: Array | None = None

    def cycle(self, source: Hashable, target: Hashable) -> list[Hashable]:
        """Find a shortest cycle that an edge would close in the DAG.

        Parameters
        ----------
        source, target : hashable
            The ends of the edge, by label, or by number where there are no labels.

        Returns
        -------
        list
            The nodes ``[source, target, ..., source]``.

        Raises
        ------
        InputError
            If a node is not in the graph, or the edge would close no cycle.

        Examples
        --------
        >>> import loram
        >>> result = loram.project([("a", "b", 3), ("b", "c", 2), ("c", "a", 1)])
        >>> result.cycle("c", "a")
        ['c', 'a', 'b', 'c']
        """
        ends = []
        for name in source, target:
            node = self._naming.find(name)
            if node is None:
                raise InputError(f"the graph has no node {name!r}")
            ends.append(np.array([node]))
        (cycle,) = paths.closed_cycles(self.dag, self._position, *ends)
        if not cycle:
            raise InputError(f"the edge {source} → {target} would close no cycle")
        return [self._naming.name(node) for node in cycle]

    @cached_property
    def levels(self) -> Array:
        """By node number, the most edges on a path to it from a node without incoming ones.

        Examples
        --------
        >>> import loram
        >>> loram.project([("a", "b"), ("b", "c"), ("a", "c"), ("a", "d")]).levels.tolist()
        [0, 1, 2, 1]
        """
        return paths.longest_distances(self.dag.indptr, self.dag.indices, self.order)

    @property
    def earliest(self) -> Array:
        """By node number, the first place, from 0, that it can have in an order of this DAG.

        Unlike a place in ``order``, it does not depend on how the nodes were listed.

        Examples
        --------
        >>> import loram
        >>> loram.project([("a", "b"), ("b", "c"), ("a", "d")]).earliest.tolist()
        [0, 1, 2, 1]
        """
        return self._places["earliest"]

    @property
    def latest(self) -> Array:
        """By node number, the last place, from 0, that it can have in an order of this DAG.

        Examples
        --------
        >>> import loram
        >>> loram.project([("a", "b"), ("b", "c"), ("a", "d")]).latest.tolist()
        [0, 2, 3, 3]
        """
        return self._places["latest"]

    @property
    def cut_share(self) -> float:
        """How cyclic the graph is: the cost of its cuts over the cost of all its edges.

        Self-loops and weak edges count in neither, and an undirected edge counts once.

        Examples
        --------
        >>> import loram
        >>> loram.project([("a", "b", 2), ("b", "c", 1), ("c", "a", 1)], cost="absolute").cut_share
        0.25
        """
        return float(self._shares["cut_share"][0])

    @property
    def reciprocal_share(self) -> float:
        """The part of ``cut_share`` that any DAG must lose: the cheaper edge of each two-way pair.

        Examples
        --------
        >>> import loram
        >>> loram.project([("a", "b", 2), ("b", "a", 1)]).reciprocal_share
        0.2
        """
        return float(self._shares["reciprocal_share"][0])

    def apply(self, graph: Any) -> Any:
        """Copy the object that was projected, without the removed edges.

        An edge of weight zero stays only if it agrees with ``order``.

        Parameters
        ----------
        graph : graph-like
            What was given to ``project``. It is not changed.

        Returns
        -------
        graph-like
            An object of the same type. A table keeps its other rows, with their index and columns,
            and a NetworkX or igraph graph its attributes. An iterator or ``G.edges`` gives a list.

        Raises
        ------
        InputError
            If the graph has a node that the result lacks, or is a table or ``DataArray`` of edge
            marks.

        Examples
        --------
        >>> import loram
        >>> imports = {"app": ["db"], "db": ["log"], "log": ["app"]}
        >>> loram.project(imports).apply(imports)
        {'app': ['db'], 'db': ['log'], 'log': []}
        """

        def is_kept(src: Array, dst: Array) -> Array:
            return statuses(self, src, dst) == KEPT

        # Edge marks are read as edges of weight 1, which some methods shrink if they keep them.
        may_be_of_marks = bool((self.removed.weights == 1).all() and (self.dag.data > 0).all())
        return without_removed(graph, EdgeFilter(self._naming, is_kept, may_be_of_marks))

    def to_pandas(self, what: Literal["edges", "matrix", "removed"] = "edges") -> Any:
        """Give the DAG, or the removed edges, as a table under the nodes' labels.

        Parameters
        ----------
        what : {'edges', 'matrix', 'removed'}, default 'edges'
            The DAG as an edge list, the DAG as a matrix, or the removed edges with their reasons.

        Returns
        -------
        pandas.DataFrame
            An edge list has the columns ``source``, ``target`` and ``weight``.

        Raises
        ------
        LoramError
            If pandas is not installed, or ``what`` is none of the three.

        Examples
        --------
        >>> import loram
        >>> loram.project([("a", "b", 2), ("b", "a", 1)]).to_pandas("removed")
          source target  weight reason
        0      b      a     1.0  cycle
        """
        pandas = _optional("pandas")
        if what == "matrix":
            return pandas.DataFrame(self.dag.toarray(), index=self.labels, columns=self.labels)
        if what == "edges":
            src, dst = sources(self.dag), self.dag.indices
            columns = {"weight": self.dag.data}
        elif what == "removed":
            src, dst = self.removed.rows, self.removed.cols
            columns = {"weight": self.removed.weights, "reason": self.removed.reasons}
        else:
            raise InputError(f"what must be one of edges, matrix, removed, not {what!r}")
        if self.labels is not None:
            names = pandas.Index(self.labels, tupleize_cols=False)
            src, dst = names[src], names[dst]
        return pandas.DataFrame({"source": src, "target": dst, **columns})

    def to_networkx(self) -> Any:
        """Give the DAG as a NetworkX graph.

        Returns
        -------
        networkx.DiGraph
            It has every node under its label, and a ``weight`` on each edge.

        Raises
        ------
        LoramError
            If NetworkX is not installed.

        Examples
        --------
        >>> import loram
        >>> dag = loram.project([("a", "b", 2), ("b", "a", 1)]).to_networkx()
        >>> list(dag.edges(data="weight"))
        [('a', 'b', 2.0)]
        """
        graph = _optional("networkx").DiGraph()
        graph.add_nodes_from(map(self._naming.name, range(self._naming.n)))
        ends = (map(self._naming.name, nodes) for nodes in (sources(self.dag), self.dag.indices))
        graph.add_weighted_edges_from(zip(*ends, self.dag.data.tolist(), strict=True))
        return graph

    def to_igraph(self) -> Any:
        """Give the DAG as an igraph graph.

        Returns
        -------
        igraph.Graph
            It has a ``weight`` on each edge and, where there are labels, a ``name`` on each vertex.

        Raises
        ------
        LoramError
            If igraph is not installed.

        Examples
        --------
        >>> import loram
        >>> dag = loram.project([("a", "b", 2), ("b", "a", 1)]).to_igraph()
        >>> dag.vs["name"], dag.get_edgelist()
        (['a', 'b'], [(0, 1)])
        """
        ends = np.column_stack([sources(self.dag), self.dag.indices]).tolist()
        graph = _optional("igraph").Graph(self._naming.n, ends, directed=True)
        graph.es["weight"] = self.dag.data.tolist()
        if self.labels is not None:
            graph.vs["name"] = list(self.labels)
        return graph

    @cached_property
    def _places(self) -> dict[str, Array]:
        return node_places(Records.of([edge_fields(self)]))

    @cached_property
    def _shares(self) -> dict[str, Array]:
        return cycle_shares(result_edges(Records.of([edge_fields(self)])), self.options.cost)

    @cached_property
    def _position(self) -> Array:
        """Each node's place in ``order``."""
        return np.argsort(self.order)

    @cached_property
    def _naming(self) -> Naming:
        return Naming(self.dag.shape[0], self.labels)

    def _summary(self) -> str:
        parts = [
            f"{self.dag.shape[0]:,} nodes",
            f"kept {self.dag.nnz:,} of {self.dag.nnz + len(self.removed):,} edges",
            f"objective {self.objective:.6g}",
        ]
        if self.gap is not None:
            parts.append("optimal" if self.optimal else f"gap {self.gap:.2%}")
        if self.p_value is not None:
            parts.append(f"p {self.p_value:.3g}")
        if self.stopped_early:
            parts.append("stopped early")
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"<Result: {self._summary()}>"

    def _repr_html_(self) -> str:
        lines = [f"Result: {self._summary()}", f"Removed: {self.removed._counts_text()}"]
        rows = [
            (str(cut.source), str(cut.target), cut.weight, display.cycle_text(cut.cycle))
            for cut in cuts(self, display.MAX_ROWS)
        ]
        total = len(_cut_positions(self.removed))
        return display.html(lines, ("source", "target", "weight", "cycle"), rows, total)


def _optional(library: str) -> Any:
    """Import a library, or say how to install it. A broken one keeps its error."""
    try:
        return importlib.import_module(library)
    except ModuleNotFoundError as error:
        if error.name != library:
            raise
        raise LoramError(f"this conversion needs {library}: pip install {library}") from None


def edge_fields(result: Result) -> Record:
    """The fields of a result's record that hold its edges and its order."""
    removed = result.removed
    record = {
        **matrix_fields(result.dag),
        "order": result.order.astype(np.int32),
        "removed_source": removed.rows.astype(np.int32),
        "removed_target": removed.cols.astype(np.int32),
        "removed_weight": removed.weights.astype(np.float64),
        "removed_reason": removed._codes,
    }
    if result._input_data is not None:
        record["input_data"] = result._input_data
    return record


def with_input_weights(result: Result, graph: Graph) -> Result:
    """The result of a method that changes weights, with a note of what they were."""
    dag = result.dag
    if not dag.nnz:
        return result
    weights = graph.adjacency[sources(dag), dag.indices]
    return replace(result, _input_data=weights.astype(np.float64))


def statuses(result: Result, src: Array, dst: Array) -> Array:
    """``KEPT`` or a reason, for any edges by node number. The kept ones form no cycle.

    An edge that the solver never saw, such as one of weight zero, is weak if it runs backward.
    """
    position = result._position
    status = np.select([src == dst, position[src] > position[dst]], [SELF_LOOP, WEAK], KEPT)
    removed = result.removed
    if not len(removed):
        return status
    # The removed edges are sorted by (source, target), so a binary search finds them.
    n = len(result.order)
    removed_keys = removed.rows.astype(np.int64) * n + removed.cols
    keys = src.astype(np.int64) * n + dst
    nearest = np.minimum(np.searchsorted(removed_keys, keys), len(removed) - 1)
    return np.where(removed_keys[nearest] == keys, removed._codes[nearest], status)


class Cut(NamedTuple):
    """An edge that was removed for a cycle, with a shortest such cycle, all by name."""

    source: Hashable
    target: Hashable
    weight: float
    cycle: list[Hashable]


def _cut_positions(removed: Removed) -> Array:
    return np.flatnonzero((removed._codes == SELF_LOOP) | (removed._codes == CYCLE))


def cuts(result: Result, most: int | None = None) -> Iterator[Cut]:
    """The self-loops and the edges cut for cycles, heaviest first, each with a cycle by name."""
    all_cuts = result.removed[_cut_positions(result.removed)]
    heaviest_first = np.argsort(-np.abs(all_cuts.weights), kind="stable")
    chosen = all_cuts[heaviest_first[:most]]
    cycles = paths.closed_cycles(result.dag, result._position, chosen.rows, chosen.cols)
    for edge, cycle in zip(chosen, cycles, strict=True):
        names = [result._naming.name(node) for node in cycle]
        yield Cut(edge.source, edge.target, edge.weight, names)


def with_cuts_reversed(result: Result) -> Result:
    """With the edges cut for cycles in ``dag``, turned round and added to any that are there."""
    removed = result.removed
    is_backward = result._position[removed.rows] > result._position[removed.cols]
    turned = removed[(removed._codes == CYCLE) & is_backward]
    extra = sp.csr_array((turned.weights, (turned.cols, turned.rows)), result.dag.shape)
    dag = result.dag + extra
    # Where opposite signs cancel, the edge would vanish, so the kept weight stands.
    cancelled = (result.dag != 0) > (dag != 0)
    dag = dag + result.dag * cancelled
    return replace(result, dag=dag.sorted_indices(), _input_data=None)
