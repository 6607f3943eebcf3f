"""Matrices whose rows and columns each have labels of their own, one at a time or in stacks."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.core.records import Records, offsets
from loram.errors import InputError, MissingGraph
from loram.graph.checks import (
    Graph,
    Labels,
    Naming,
    check_size,
    first_repeat,
    label_set,
    sorted_csr,
)
from loram.graph.edge_list import Warn
from loram.graph.flat import labels_field

# NumPy's units of time, longest first, and how a label spells each.
_DURATION_UNITS = {"D": "d", "h": "h", "m": "min", "s": "s", "ms": "ms", "us": "us", "ns": "ns"}


@dataclass(frozen=True, eq=False)
class MatchedNodes:
    """A graph's nodes, and which of them each row and each column of its matrix stands for."""

    count: int
    labels: Labels | None
    of_row: Array
    of_column: Array

    @classmethod
    def numbered(cls, count: int) -> "MatchedNodes":
        """The nodes of a square matrix without labels."""
        return cls(count, None, np.arange(count), np.arange(count))

    def transposed(self) -> "MatchedNodes":
        """The same nodes, for the transposed matrix."""
        return replace(self, of_row=self.of_column, of_column=self.of_row)

    def as_text(self) -> "MatchedNodes":
        """The same nodes with labels of text, as files and stores have them."""
        return self if self.labels is None else replace(self, labels=tuple(map(str, self.labels)))


def coordinate_labels(values: Array) -> list[Hashable]:
    """A coordinate's values as plain Python objects. Times and bytes become text."""
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, unit="auto").tolist())
    if values.dtype.kind == "m":
        return _duration_texts(values)
    return [x.decode(errors="replace") if isinstance(x, bytes) else x for x in values.tolist()]


def _duration_texts(durations: Array) -> list[Hashable]:
    """Each in the longest unit that holds it exactly, as ``2h`` or ``90min``, however stored."""
    texts = np.full(len(durations), "NaT", object)
    left = np.flatnonzero(~np.isnat(durations))
    own_unit, _ = np.datetime_data(durations.dtype)
    for unit in (*_DURATION_UNITS, own_unit):
        rounded = durations[left].astype(f"m8[{unit}]")
        is_exact = rounded.astype(durations.dtype) == durations[left]
        counts = rounded[is_exact].astype(np.int64).tolist()
        suffix = _DURATION_UNITS.get(unit, unit)
        texts[left[is_exact]] = [f"{count}{suffix}" for count in counts]
        left = left[~is_exact]
    return list(texts.tolist())


def match_nodes(
    shape: tuple[int, int],
    rows: Sequence[Hashable] | None,
    columns: Sequence[Hashable] | None,
    warn: Warn,
    may_be_apart: bool = False,
) -> MatchedNodes:
    """Match a matrix's rows to its columns by label. The nodes are those that either has.

    The labels 1 and "1" are one. A square whose rows and columns share none is refused, unless they
    ``may_be_apart``.
    """
    check_size(max(shape), 0)
    if rows is None or columns is None:
        if shape[0] != shape[1]:
            raise InputError(
                f"there are {shape[0]:,} sources and {shape[1]:,} targets; give both dimensions "
                "a coordinate, so that they can be matched"
            )
        rows = columns if rows is None else rows
        columns = rows
    if rows is None or columns is None:
        return MatchedNodes.numbered(shape[0])

    rows = list(rows)
    row_of_text = {str(label): label for label in rows}
    columns = [row_of_text.get(str(label), label) for label in columns]
    for labels, size in zip((rows, columns), shape, strict=True):
        if len(labels) != size:
            raise InputError(f"there are {len(labels)} labels for {size} nodes")
        if len(label_set(labels)) == size:
            continue
        repeat = f"two nodes have the label {first_repeat(labels)!r}"
        if rows != columns:
            raise InputError(f"{repeat}, so sources and targets cannot be matched; rename one")
        warn(f"{repeat}, so all go by their numbers")
        return MatchedNodes.numbered(size)
    if rows == columns == list(range(shape[0])):
        return MatchedNodes.numbered(shape[0])

    # The longer list keeps its order, so that a subset of regulators does not reorder the genes.
    both = rows + columns if len(rows) >= len(columns) else columns + rows
    number = {label: node for node, label in enumerate(dict.fromkeys(both))}
    if len(number) == len(both) and len(rows) == len(columns) > 0 and not may_be_apart:
        raise InputError(
            f"the sources (such as {rows[0]!r}) and the targets (such as {columns[0]!r}) share no "
            "label; if they are the same nodes, give them the same labels, and if not, give both "
            "dimensions every node"
        )
    return MatchedNodes(
        count=len(number),
        labels=tuple(number),
        of_row=np.array([number[label] for label in rows], np.int64),
        of_column=np.array([number[label] for label in columns], np.int64),
    )


def is_missing(matrices: Array) -> Array:
    """Which of some matrices, along the last two axes, have entries that are all NaN."""
    if matrices.dtype.kind != "f" or matrices.size == 0:
        return np.zeros(matrices.shape[:-2], bool)
    return np.asarray(np.isnan(matrices).all(axis=(-2, -1)))


def labelled_graph(
    matrix: Array | sp.coo_array, nodes: MatchedNodes, nan_is_no_edge: bool = False
) -> Graph:
    """The graph of one matrix. NaN on the diagonal is always no edge."""
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, not of type {matrix.dtype}")
    if isinstance(matrix, np.ndarray):
        if is_missing(matrix):
            raise MissingGraph
        check_size(nodes.count, int(np.count_nonzero(matrix)))
        rows, columns = np.nonzero(matrix)
        weight = matrix[rows, columns]
    else:
        rows, columns = matrix.coords
        weight = matrix.data
    src = nodes.of_row[rows]
    dst = nodes.of_column[columns]

    missing = np.isnan(weight)
    off_diagonal = missing & (src != dst)
    if off_diagonal.any() and not nan_is_no_edge:
        first = np.argmax(off_diagonal)
        naming = Naming(nodes.count, nodes.labels)
        raise InputError(
            f"the weight of {naming.name(src[first])} → {naming.name(dst[first])} is NaN; if that "
            "means no edge, pass --nan no-edge (for a DataArray, call .fillna(0))"
        )
    order = np.flatnonzero(~missing)[np.argsort((src * nodes.count + dst)[~missing], stable=True)]
    weight = weight.astype(np.float64) if weight.dtype.kind == "f" else weight  # as from float16
    return Graph(sorted_csr(nodes.count, src[order], dst[order], weight[order]), nodes.labels)


def labelled_records(stack: Array, nodes: MatchedNodes, nan_is_no_edge: bool = False) -> Records:
    """What ``labelled_graph`` makes of each matrix of a 3-D stack, as records of flat arrays.

    The weights are not checked: they may be NaN or infinite, or be rounded to fit a float.
    """
    count = len(stack)
    row_order = np.argsort(nodes.of_row)
    column_order = np.argsort(nodes.of_column)
    if (np.diff(nodes.of_row) < 0).any():
        stack = stack[:, row_order]
    if (np.diff(nodes.of_column) < 0).any():
        stack = stack[:, :, column_order]

    stack = np.ascontiguousarray(stack)
    places = np.flatnonzero(stack != 0)
    weight = stack.ravel()[places].astype(np.float64)
    graph, rows, columns = np.unravel_index(places, stack.shape)
    src = nodes.of_row[row_order][rows]
    dst = nodes.of_column[column_order][columns]

    no_edge = np.isnan(weight)
    if not nan_is_no_edge:
        no_edge &= src == dst
    if no_edge.any():
        graph = graph[~no_edge]
        src = src[~no_edge]
        dst = dst[~no_edge]
        weight = weight[~no_edge]

    degrees = np.bincount(graph * nodes.count + src, minlength=count * nodes.count)
    indptr = np.zeros((count, nodes.count + 1), np.int32)
    indptr[:, 1:] = degrees.reshape(count, nodes.count).cumsum(axis=1)
    edge_starts = offsets(indptr[:, -1])
    labels = labels_field(nodes.labels)
    each = np.arange(count + 1)
    return Records(
        values={
            "indptr": indptr.ravel(),
            "indices": dst.astype(np.int32),
            "data": weight,
            "labels": np.tile(labels, count),
        },
        starts={
            "indptr": each * (nodes.count + 1),
            "indices": edge_starts,
            "data": edge_starts,
            "labels": each * len(labels),
        },
    )
