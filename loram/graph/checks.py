"""``Graph``, and the checks that every input passes to become one."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError

MAX_NODES = 50_000_000
MAX_EDGES = 50_000_000
MAX_LISTED = 4096  # edges, of a graph whose ties are settled
_SMALL_NODES = 256

Labels = tuple[Hashable, ...]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Graph:
    """A square matrix of finite weights, with its nodes' names and its true DAG where known.

    ``adjacency`` and ``truth`` may be NumPy arrays, nested lists or SciPy sparse matrices. They are
    copied into ``csr_array`` form without explicit zeros or repeats.
    """

    adjacency: sp.csr_array
    labels: Labels | None
    truth: sp.csr_array | None
    _listed: Array | None  # each entry's rank in the edge list that it came from, unless the same

    def __init__(
        self, adjacency: Any, labels: Sequence[Hashable] | None = None, truth: Any = None
    ) -> None:
        names = None if labels is None else tuple(labels)
        matrix = _checked(adjacency, names)
        if names is not None and len(set(names)) < len(names):
            raise InputError(f"two nodes have the label {first_repeat(names)!r}")
        if truth is not None:
            truth = _checked(truth, None)
            if truth.shape != matrix.shape:
                raise InputError(
                    f"the true graph has {truth.shape[0]} nodes and the graph {matrix.shape[0]}"
                )
        for name, value in (
            ("adjacency", matrix),
            ("labels", names),
            ("truth", truth),
            ("_listed", None),
        ):
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        known = ", with truth" if self.truth is not None else ""
        return f"<Graph: {self.adjacency.shape[0]:,} nodes, {self.adjacency.nnz:,} edges{known}>"


def listed_as(graph: Graph, places: Array | None) -> Graph:
    """Note on a new graph where each of its entries stood in a list. That settles ties."""
    if places is not None and len(places) <= MAX_LISTED and (places[1:] < places[:-1]).any():
        object.__setattr__(graph, "_listed", np.argsort(np.argsort(places)).astype(np.int32))
    return graph


def transposed(graph: Graph) -> Graph:
    turned = Graph(graph.adjacency.T, graph.labels)
    if graph.labels is None and graph._listed is None:
        return turned
    entry = np.argsort(graph.adjacency.indices, kind="stable")
    return listed_as(turned, entry if graph._listed is None else graph._listed[entry])


@dataclass(frozen=True)
class Naming:
    """Between node numbers and what the user calls the nodes: labels, or else the numbers."""

    n: int
    labels: Labels | None

    def name(self, node: int) -> Hashable:
        return int(node) if self.labels is None else self.labels[node]

    def find(self, name: Hashable) -> int | None:
        """A node's number. The name 7 and the text "7" stand in for each other."""
        if self.labels is not None:
            return self._numbers.get(name, self._numbers.get(str(name)))
        text = str(name)
        return int(text) if text.isdecimal() and int(text) < self.n else None

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        labels = list(enumerate(self.labels or ()))
        return {str(x): i for i, x in labels} | {x: i for i, x in labels}


def first_repeat(items: Sequence[Hashable]) -> Hashable:
    seen = set()
    for item in items:
        if item in seen:
            return item
        seen.add(item)
    return None


def check_size(nodes: int, edges: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"the graph has {nodes:,} nodes; the limit is {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"the graph has {edges:,} edges; the limit is {MAX_EDGES:,}")


def sources(matrix: sp.csr_array) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def sorted_csr(n: int, src: Array, dst: Array, weight: Array) -> sp.csr_array:
    """The matrix of edges that are already distinct and sorted."""
    indptr = np.searchsorted(src, np.arange(n + 1)).astype(np.int32)
    return csr(indptr, dst.astype(np.int32, copy=False), weight)


def csr(indptr: Array, indices: Array, data: Array) -> sp.csr_array:
    """The square matrix of these arrays. SciPy's constructor takes longer than a small solve."""
    n = len(indptr) - 1
    if n > _SMALL_NODES:
        return sp.csr_array((data, indices, indptr), shape=(n, n))
    matrix = copy.copy(_blank(n))
    matrix.indptr, matrix.indices, matrix.data = indptr, indices, data
    return matrix


@cache
def _blank(n: int) -> sp.csr_array:
    return sp.csr_array((np.zeros(0), np.zeros(0, np.int32), np.zeros(n + 1, np.int32)), (n, n))


def components(n: int, src: Array, dst: Array) -> Array:
    """Each node's strong component, without waiting for any kernel."""
    matrix = sp.csr_array((np.ones(len(src), bool), (src, dst)), shape=(n, n))
    return sp.csgraph.connected_components(matrix, connection="strong")[1]


def is_dag(graph: Graph) -> bool:
    n, src, dst = graph.adjacency.shape[0], sources(graph.adjacency), graph.adjacency.indices
    component = components(n, src, dst)
    return bool((component[src] != component[dst]).all())


def shortest_path(matrix: sp.csr_array, start: int, end: int) -> list[int]:
    """The nodes of a path with fewest edges, or none."""
    _, parent = sp.csgraph.breadth_first_order(matrix, start)
    path = [end]
    while path[-1] != start:
        if parent[path[-1]] < 0:
            return []
        path.append(int(parent[path[-1]]))
    return path[::-1]


def _checked(matrix: Any, labels: Labels | None) -> sp.csr_array:
    sparse = sp.issparse(matrix)
    if not sparse:
        matrix = _dense(matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        edges = "; an edge list needs names, or a table" if matrix.shape[1:] in ((2,), (3,)) else ""
        raise InputError(f"a graph's matrix must be square, not of shape {matrix.shape}{edges}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, not of type {matrix.dtype}")
    n = matrix.shape[0]
    if labels is not None and len(labels) != n:
        raise InputError(f"there are {len(labels)} labels for {n} nodes")
    check_size(n, 0)
    check_size(n, matrix.nnz if sparse else int(np.count_nonzero(matrix)))
    checked = _from_sparse(matrix) if sparse else _from_dense(matrix)
    finite = np.isfinite(checked.data)
    if not finite.all():
        e, naming = int(np.argmin(finite)), Naming(n, labels)
        edge = f"{naming.name(sources(checked)[e])} → {naming.name(checked.indices[e])}"
        value = "NaN" if np.isnan(checked.data[e]) else "infinite"
        raise InputError(f"the weight of {edge} is {value}; use 0 for no edge")
    return checked


def _dense(matrix: Any) -> Array:
    if np.ma.isMaskedArray(matrix):
        return matrix.filled(0)
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise InputError("a graph's matrix must be square, but its rows differ in length") from None
    if array.ndim == 0:
        raise InputError(
            f"cannot take {type(matrix).__name__} as a graph; give a square matrix, a table, a "
            "list of named edges, or a NetworkX or igraph graph (loram_storage.read_graph reads "
            "files)"
        )
    return array.reshape(0, 0) if array.shape == (0,) else array


def _from_dense(matrix: Array) -> sp.csr_array:
    src, dst = np.nonzero(matrix)
    return sorted_csr(len(matrix), src, dst.astype(np.int32), _widened(matrix[src, dst]))


def _from_sparse(matrix: Any) -> sp.csr_array:
    if matrix.format in ("csr", "csc", "bsr"):
        # SciPy trusts these indices, and would write out of bounds on bad ones.
        matrix = matrix.copy()
        try:
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise InputError(f"the sparse matrix is malformed: {error}") from None
    if matrix.format != "csr":
        matrix = matrix.tocoo(copy=True)
    matrix.data = _widened(matrix.data)  # before repeats are summed, which could overflow
    tidy = matrix if isinstance(matrix, sp.csr_array) else sp.csr_array(matrix)
    tidy.sum_duplicates()
    if not tidy.data.all():
        tidy.eliminate_zeros()
    tidy.indices, tidy.indptr = (
        a.astype(np.int32, copy=False) for a in (tidy.indices, tidy.indptr)
    )
    return tidy


def _widened(weight: Array) -> Array:
    """float64, except for integers that it would round."""
    if weight.dtype.kind in "iu" and len(weight):
        largest = max(int(weight.max()), -int(weight.min()))
        if largest > 2**53:
            return weight
    return weight.astype(np.float64, copy=False)
