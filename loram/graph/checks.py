"""``Graph``, and the checks that every input passes to become one."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError, MissingGraph

MAX_NODES = 50_000_000
MAX_EDGES = 50_000_000
# Up to this many edges, a graph remembers the order in which they were listed, to settle ties.
MAX_LISTED = 4096
# Up to this many nodes, ``csr`` copies a blank matrix. It keeps one for each size.
_MAX_BLANK_NODES = 256
MAX_EXACT_INTEGER = 2**53  # float64 rounds those above

Labels = tuple[Hashable, ...]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Graph:
    """A square matrix of finite weights, with its nodes' names and its true DAG where known.

    Files and corpora give these. Make one yourself to put labels on a matrix, or to store a truth
    beside it. The matrices are copied, without explicit zeros or repeated entries.

    Parameters
    ----------
    adjacency : array_like or scipy.sparse matrix
        The weights. Entry ``[i, j]`` is the edge i → j, and zero means no edge.
    labels : sequence of hashable, optional
        A distinct name for each node. Without them, nodes go by number.
    truth : array_like or scipy.sparse matrix, optional
        The true graph on the same nodes, against which a run measures its accuracy.

    Attributes
    ----------
    adjacency : scipy.sparse.csr_array
        The weights.
    labels : tuple or None
        The nodes' names.
    truth : scipy.sparse.csr_array or None
        The true graph.

    Raises
    ------
    InputError
        If a matrix is not square, a weight is not finite, or the labels or the truth do not fit.

    Examples
    --------
    >>> import loram
    >>> graph = loram.Graph([[0, 2], [1, 0]], labels=["rain", "mud"])
    >>> graph
    <Graph: 2 nodes, 2 edges>
    >>> loram.project(graph).removed[0]
    RemovedEdge(source='mud', target='rain', weight=1.0, reason='cycle')
    """

    adjacency: sp.csr_array
    labels: Labels | None
    truth: sp.csr_array | None
    # Each entry's rank in the edge list that it came from. None stands for the matrix's own order.
    _listed: Array | None

    def __init__(
        self, adjacency: Any, labels: Sequence[Hashable] | None = None, truth: Any = None
    ) -> None:
        if not isinstance(labels, Iterable | None):
            raise InputError(f"labels must be a name for each node, not {labels!r}")
        names = None if labels is None else tuple(labels)
        matrix = _checked_matrix(adjacency, names)
        if names is not None and len(label_set(names)) < len(names):
            raise InputError(f"two nodes have the label {first_repeat(names)!r}")
        if truth is not None:
            truth = _checked_matrix(truth, None)
            if truth.shape != matrix.shape:
                raise InputError(
                    f"the true graph has {truth.shape[0]} nodes and the graph {matrix.shape[0]}"
                )
        # The class is frozen, so plain assignment is refused.
        vars(self).update(adjacency=matrix, labels=names, truth=truth, _listed=None)

    def __repr__(self) -> str:
        known = ", with truth" if self.truth is not None else ""
        return f"<Graph: {self.adjacency.shape[0]:,} nodes, {self.adjacency.nnz:,} edges{known}>"


def listed_as(graph: Graph, places: Array | None) -> Graph:
    """Note on a new graph where each of its entries stood in a list. That settles ties."""
    if places is None or len(places) > MAX_LISTED:
        return graph
    is_in_matrix_order = (places[1:] >= places[:-1]).all()
    if not is_in_matrix_order:
        ranks = np.argsort(np.argsort(places)).astype(np.int32)
        object.__setattr__(graph, "_listed", ranks)
    return graph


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
        labels = self.labels or ()
        by_text: dict[Hashable, int] = {str(label): node for node, label in enumerate(labels)}
        by_label = {label: node for node, label in enumerate(labels)}
        return by_text | by_label


def label_set(labels: Sequence[Hashable]) -> set[Hashable]:
    """The distinct labels. One that is unhashable, such as a list, is refused."""
    try:
        return set(labels)
    except TypeError as error:
        raise InputError(f"a node's name must be hashable: {error}") from None


def first_repeat(items: Sequence[Hashable]) -> Hashable:
    """The first item that equals an earlier one, or None."""
    seen = set()
    for item in items:
        if item in seen:
            return item
        seen.add(item)
    return None


def check_size(nodes: int, edges: int) -> None:
    """Refuse a graph that is too large, before any memory is taken for it."""
    if nodes > MAX_NODES:
        raise InputError(f"the graph has {nodes:,} nodes; the limit is {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"the graph has {edges:,} edges; the limit is {MAX_EDGES:,}")


def sources(matrix: sp.csr_array) -> Array:
    """The row of each stored entry."""
    indptr = matrix.indptr
    return np.arange(len(indptr) - 1, dtype=np.int32).repeat(indptr[1:] - indptr[:-1])


def sorted_csr(n: int, src: Array, dst: Array, weight: Array) -> sp.csr_array:
    """The matrix of edges that are already distinct and sorted."""
    indptr = np.searchsorted(src, np.arange(n + 1)).astype(np.int32)
    return csr(indptr, dst.astype(np.int32, copy=False), weight)


def csr(indptr: Array, indices: Array, data: Array) -> sp.csr_array:
    """The square matrix of these arrays. SciPy's constructor takes longer than a small solve."""
    n = len(indptr) - 1
    if n > _MAX_BLANK_NODES:
        return sp.csr_array((data, indices, indptr), shape=(n, n))
    matrix = object.__new__(sp.csr_array)
    vars(matrix).update(vars(_blank(n)))  # what ``copy.copy`` does, in a fraction of its time
    matrix.indptr = indptr
    matrix.indices = indices
    matrix.data = data
    return matrix


@cache
def _blank(n: int) -> sp.csr_array:
    return sp.csr_array((np.zeros(0), np.zeros(0, np.int32), np.zeros(n + 1, np.int32)), (n, n))


def components(n: int, src: Array, dst: Array) -> Array:
    """Each node's strong component, without waiting for any kernel."""
    matrix = sp.csr_array((np.ones(len(src), bool), (src, dst)), shape=(n, n))
    _, component = sp.csgraph.connected_components(matrix, connection="strong")
    return component


def is_dag(graph: Graph) -> bool:
    """Whether the graph has no cycle and no self-loop."""
    src = sources(graph.adjacency)
    dst = graph.adjacency.indices
    component = components(graph.adjacency.shape[0], src, dst)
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


def _checked_matrix(matrix: Any, labels: Labels | None) -> sp.csr_array:
    """A copy in canonical CSR form. The labels serve only for their count and for messages."""
    is_sparse = sp.issparse(matrix)
    if not is_sparse:
        matrix = _as_array(matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        message = f"a graph's matrix must be square, not of shape {matrix.shape}"
        if matrix.shape[1:] in ((2,), (3,)):
            message += "; an edge list needs names or integers as nodes, in a list or a table"
        if matrix.ndim == 1:
            message += "; put records or a Series into a table, with a column for each end"
        raise InputError(message)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, not of type {matrix.dtype}")
    n = matrix.shape[0]
    if labels is not None and len(labels) != n:
        raise InputError(f"there are {len(labels)} labels for {n} nodes")
    check_size(n, 0)  # before the edges are counted, which takes long in a huge array
    check_size(n, matrix.nnz if is_sparse else int(np.count_nonzero(matrix)))
    checked = _from_sparse(matrix) if is_sparse else _from_dense(matrix)

    is_finite = np.isfinite(checked.data)
    if np.count_nonzero(is_finite) == len(is_finite):
        return checked
    if checked.nnz == n**2 and np.isnan(checked.data).all():
        raise MissingGraph
    entry = int(np.argmin(is_finite))
    naming = Naming(n, labels)
    edge = f"{naming.name(sources(checked)[entry])} → {naming.name(checked.indices[entry])}"
    value = "NaN" if np.isnan(checked.data[entry]) else "infinite"
    raise InputError(f"the weight of {edge} is {value}; use 0 for no edge")


def _as_array(matrix: Any) -> Array:
    if np.ma.isMaskedArray(matrix):
        return matrix.filled(0)
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise InputError("a graph's matrix must be square, but its rows differ in length") from None
    if array.ndim == 0:
        raise InputError(
            f"cannot take {type(matrix).__name__} as a graph; give a square matrix, a table, a "
            "list of edges, a dictionary of successors, or a NetworkX or igraph graph "
            "(loram_storage.read_graph reads files)"
        )
    return array.reshape(0, 0) if array.shape == (0,) else array


def _from_dense(matrix: Array) -> sp.csr_array:
    is_edge = matrix != 0  # NumPy searches a mask faster than numbers
    src, dst = np.nonzero(is_edge)
    return sorted_csr(len(matrix), src, dst.astype(np.int32), _widened(matrix[is_edge]))


def _from_sparse(matrix: Any) -> sp.csr_array:
    """SciPy's own copy and check of a small CSR matrix take longer than loram takes to solve it."""
    try:
        if matrix.format in ("csc", "bsr"):
            matrix = matrix.copy()
            matrix.check_format(full_check=True)
            if (matrix.indptr[1:] < matrix.indptr[:-1]).any():  # SciPy passes any that ends in 0
                raise ValueError("its indptr falls")
        if matrix.format != "csr":
            matrix = matrix.tocoo(copy=True)
            matrix.data = _widened(matrix.data)  # before repeats are summed, which could overflow
            matrix = matrix.tocsr()
        indptr = matrix.indptr
        indices = matrix.indices[: indptr[-1]]
        data = matrix.data[: indptr[-1]]
        # SciPy and the kernels trust these, and would write out of bounds on bad ones.
        is_rising = indptr[0] == 0 and not np.count_nonzero(indptr[1:] < indptr[:-1])
        is_whole = len(indptr) - 1 == matrix.shape[0] and indptr[-1] == len(indices) == len(data)
        is_outside = indices.astype(np.uint64) >= matrix.shape[0]  # as a negative one then is
        if not (is_rising and is_whole) or np.count_nonzero(is_outside):
            raise ValueError("its indices do not fit its shape")
    except ValueError as error:
        raise InputError(f"the sparse matrix is malformed: {error}") from None
    tidy = csr(indptr.astype(np.int32), indices.astype(np.int32), _widened(data.copy()))
    tidy.sum_duplicates()
    if np.count_nonzero(tidy.data) < len(tidy.data):
        tidy.eliminate_zeros()
    return tidy


def _widened(weight: Array) -> Array:
    """float64, except for integers that it would round."""
    if weight.dtype.kind in "iu" and len(weight):
        largest = max(int(weight.max()), -int(weight.min()))
        if largest > MAX_EXACT_INTEGER:
            return weight
    return weight.astype(np.float64, copy=False)
