"""What a projection returns."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Labels, Naming, sources
from loram.result import conversions, paths
from loram.result.applying import applied

REASONS = ("self_loop", "weak", "cycle")
SELF_LOOP, WEAK, CYCLE, KEPT = range(4)


class RemovedEdge(NamedTuple):
    source: Hashable
    target: Hashable
    weight: float
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Removed:
    """The edges that left the graph.

    Iterating gives ``(source, target, weight, reason)`` under the nodes' labels. The arrays
    ``rows``, ``cols``, ``weights`` and ``reasons`` hold the same edges by node number.
    """

    rows: Array
    cols: Array
    weights: Array
    _codes: Array
    _naming: Naming

    @property
    def reasons(self) -> Array:
        return np.array(REASONS)[self._codes]

    def count(self, reason: str) -> int:
        """How many edges left for one reason: ``self_loop``, ``weak`` or ``cycle``."""
        if reason not in REASONS:
            raise InputError(f"reason must be one of {', '.join(REASONS)}, not {reason!r}")
        return int(np.count_nonzero(self._codes == REASONS.index(reason)))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, i: int) -> RemovedEdge:
        name, reason = self._naming.name, REASONS[self._codes[i]]
        return RemovedEdge(name(self.rows[i]), name(self.cols[i]), self.weights[i].item(), reason)

    def __iter__(self) -> Iterator[RemovedEdge]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        counts = np.bincount(self._codes, minlength=len(REASONS))
        parts = (f"{n:,} {reason}" for reason, n in zip(REASONS, counts, strict=True))
        return f"<Removed: {', '.join(parts)}>"


class History(NamedTuple):
    """One value an iteration, with the weights rescaled to the paper's norm of 0.01."""

    h: Array  # tr exp σ(A) − d
    distance: Array  # ‖A − Z‖²
    gradient_norm: Array  # relative to the first iteration's


@dataclass(frozen=True)
class Trial:
    """LoRAM's run for one λ. The last two fields are filled by ``project(..., history=True)``."""

    lam: float
    objective: float  # of the DAG made from this solution, before any refinement
    penalised_objective: float  # h + ‖A − Z‖²/2λ at the paper's scale
    iterations: int
    converged: bool
    cyclic: bool  # after the threshold, before any repair
    history: History | None = None
    solution: sp.csr_array | None = None  # after the threshold, in the input's units


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A DAG, what was removed to get it, and how far from the best it can be.

    ``objective`` sums the cost of the edges removed for cycles, and no DAG can do with less than
    ``lower_bound``. ``gap`` is their difference as a share of ``objective``. Methods that prove no
    bound leave both None.
    """

    dag: sp.csr_array
    order: Array  # node numbers; every edge of dag runs from earlier to later
    removed: Removed
    labels: Labels | None
    objective: float
    lower_bound: float | None
    gap: float | None
    optimal: bool  # proven, to one part in 10⁹
    lam: float | None
    trials: tuple[Trial, ...]
    stopped_early: bool  # by time_limit
    repaired: int  # edges cut from a cyclic output of paper or notears

    def cycle(self, source: Hashable, target: Hashable) -> list[Hashable]:
        """A shortest cycle that this edge would close, as ``[source, target, ..., source]``."""
        naming = self._naming
        u, v = naming.find(source), naming.find(target)
        if u is None or v is None:
            raise InputError(f"the graph has no node {source if u is None else target!r}")
        (cycle,) = paths.closed_cycles(self.dag, self._position, np.array([u]), np.array([v]))
        if not cycle:
            raise InputError(f"the edge {source} → {target} would close no cycle")
        return [naming.name(node) for node in cycle]

    @cached_property
    def levels(self) -> Array:
        """By node number, the most edges on a path to it from a node without incoming ones."""
        return paths.longest_distances(self.dag.indptr, self.dag.indices, self.order)

    def apply(self, graph: Any) -> Any:
        """A copy of the object that was projected, without the removed edges.

        A table keeps its other rows, with their index and columns, and a NetworkX or igraph graph
        its attributes. An edge of weight zero stays only if it agrees with ``order``.
        """
        return applied(graph, self._naming, lambda src, dst: statuses(self, src, dst) == KEPT)

    def to_pandas(self, what: Literal["edges", "matrix", "removed"] = "edges") -> Any:
        """The DAG as an edge list or a labelled matrix, or the removed edges with their reasons."""
        if what == "matrix":
            return conversions.matrix_frame(self.dag, self.labels)
        if what == "edges":
            dag = self.dag
            return conversions.edge_frame(self.labels, sources(dag), dag.indices, weight=dag.data)
        if what == "removed":
            gone = self.removed
            return conversions.edge_frame(
                self.labels, gone.rows, gone.cols, weight=gone.weights, reason=gone.reasons
            )
        raise InputError(f"what must be one of edges, matrix, removed, not {what!r}")

    def to_networkx(self) -> Any:
        """The DAG as a ``networkx.DiGraph`` with a ``weight`` on each edge."""
        return conversions.to_networkx(self.dag, self._naming)

    def to_igraph(self) -> Any:
        """The DAG as an ``igraph.Graph`` with ``weight`` and, where there are labels, ``name``."""
        return conversions.to_igraph(self.dag, self.labels)

    @cached_property
    def _position(self) -> Array:
        return np.argsort(self.order)

    @cached_property
    def _naming(self) -> Naming:
        return Naming(self.dag.shape[0], self.labels)

    def __repr__(self) -> str:
        parts = [
            f"{self.dag.shape[0]:,} nodes",
            f"kept {self.dag.nnz:,} of {self.dag.nnz + len(self.removed):,} edges",
            f"objective {self.objective:.6g}",
        ]
        if self.gap is not None:
            parts.append("optimal" if self.optimal else f"gap {self.gap:.2%}")
        if self.stopped_early:
            parts.append("stopped early")
        return f"<Result: {', '.join(parts)}>"


def statuses(result: Result, src: Array, dst: Array) -> Array:
    """``KEPT`` or a reason, for any edges by node number. The kept ones form no cycle."""
    n, gone, position = len(result.order), result.removed, result._position
    status = np.select([src == dst, position[src] > position[dst]], [SELF_LOOP, WEAK], KEPT)
    if len(gone):
        removed, wanted = gone.rows.astype(np.int64) * n + gone.cols, src.astype(np.int64) * n + dst
        at = np.minimum(np.searchsorted(removed, wanted), len(removed) - 1)
        status = np.where(removed[at] == wanted, gone._codes[at], status)
    return status


class Cut(NamedTuple):
    source: Hashable
    target: Hashable
    weight: float
    cycle: list[Hashable]


def cuts(result: Result, most: int | None = None) -> Iterator[Cut]:
    """The self-loops and the edges cut for cycles, heaviest first, each with a cycle by name."""
    gone, name = result.removed, result._naming.name
    chosen = np.flatnonzero(gone._codes != WEAK)
    chosen = chosen[np.argsort(-np.abs(gone.weights[chosen]), kind="stable")][:most]
    cycles = paths.closed_cycles(result.dag, result._position, gone.rows[chosen], gone.cols[chosen])
    for i, cycle in zip(chosen.tolist(), cycles, strict=True):
        yield Cut(*gone[i][:3], [name(node) for node in cycle])


def with_cuts_reversed(result: Result) -> Result:
    """With the edges cut for cycles in ``dag``, turned round and added to any that are there."""
    gone, n = result.removed, len(result.order)
    turned = (gone._codes == CYCLE) & (result._position[gone.rows] > result._position[gone.cols])
    extra = sp.csr_array((gone.weights[turned], (gone.cols[turned], gone.rows[turned])), (n, n))
    dag = result.dag + extra
    cancelled = (result.dag != 0) > (dag != 0)  # by opposite signs; the kept weight then stands
    return replace(result, dag=(dag + result.dag * cancelled).sorted_indices())
