"""Graphs as records of flat arrays.

A graph's record has its matrix in SciPy's CSR form, as ``indptr``, ``indices`` and ``data``. It may
have its truth in the same three fields with the prefix ``truth_``, its ``labels``, and in
``listed`` the order in which its edges were listed. What a graph lacks is an empty field.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.core.records import Record, Records, offsets
from loram.graph.checks import Graph, Labels, csr, listed_as

TEXT = np.dtypes.StringDType()
_MATRIX_FIELDS = {"indptr": "<i4", "indices": "<i4", "data": "<f8"}  # with their types
_NOT_LISTED = np.zeros(0, np.int32)


class Edges(NamedTuple):
    """The edges of many matrices, as those of one block-diagonal matrix."""

    graph: Array  # which matrix each edge is of
    src: Array
    dst: Array
    first: Array  # each graph's first node, and the number of all the nodes


def matrix_fields(matrix: sp.csr_array | None, prefix: str = "") -> Record:
    record = {}
    for name, dtype in _MATRIX_FIELDS.items():
        values = () if matrix is None else getattr(matrix, name)
        record[prefix + name] = np.asarray(values, dtype)
    return record


def matrix_from(record: Record, prefix: str = "") -> sp.csr_array | None:
    indptr = record[prefix + "indptr"]
    if not len(indptr):
        return None
    return csr(indptr, record[prefix + "indices"], record[prefix + "data"])


def labels_field(labels: Labels | None) -> Array:
    return np.array([str(label) for label in labels or ()], TEXT)


def labels_from(record: Record) -> Labels | None:
    return tuple(record["labels"].tolist()) or None


def graph_from(record: Record) -> Graph:
    graph = Graph(matrix_from(record), labels_from(record), matrix_from(record, "truth_"))
    listed = record.get("listed", _NOT_LISTED)
    return listed_as(graph, listed if len(listed) else None)


def listed_field(graph: Graph) -> Record:
    return {"listed": _NOT_LISTED if graph._listed is None else graph._listed}


def edges_of(records: Records, prefix: str = "", nodes: Array | None = None) -> Edges:
    """``nodes`` gives each graph's size, where some records may lack the matrix."""
    if nodes is None:
        nodes = records.sizes(prefix + "indptr") - 1
    first = offsets(nodes)
    degree, row_owner = _row_degrees(records, prefix)
    # A row's place among the joined indptr arrays, less its matrix's start, is its node.
    shift = first[:-1] - records.starts[prefix + "indptr"][:-1]
    row_node = np.arange(len(degree)) + shift[row_owner]
    graph = records.owners(prefix + "indices")
    src = np.repeat(row_node, degree)
    dst = records.values[prefix + "indices"] + first[graph]
    return Edges(graph, src, dst, first)


def _row_degrees(records: Records, prefix: str) -> tuple[Array, Array]:
    """For each step along the joined indptr arrays, the edges in that row, and its matrix."""
    # From one matrix to the next indptr falls back to zero, which is a step without edges.
    degree = np.maximum(np.diff(records.values[prefix + "indptr"]), 0)
    return degree, records.owners(prefix + "indptr")[:-1]


def is_sound(records: Records, prefix: str = "") -> bool:
    """Whether the matrices are as ``Graph`` leaves them. Kernels trust that."""
    nodes = np.maximum(records.sizes("indptr") - 1, 0)
    counts = records.sizes(prefix + "indices")
    is_present = records.sizes(prefix + "indptr") > 0
    fits = records.sizes(prefix + "indptr") == nodes + 1
    if prefix:
        fits |= ~is_present  # a truth may be absent
    else:
        fits &= (records.sizes("listed") == 0) | (records.sizes("listed") == counts)
    fits &= records.sizes(prefix + "data") == counts
    # Each indptr runs from zero to its number of edges. After a fall, it would rise by more.
    indptr = records.values[prefix + "indptr"]
    starts = records.starts[prefix + "indptr"]
    fits[is_present] &= indptr[starts[:-1][is_present]] == 0
    fits[is_present] &= indptr[starts[1:][is_present] - 1] == counts[is_present]
    degree, row_owner = _row_degrees(records, prefix)
    if not fits.all() or (np.bincount(row_owner, degree, len(counts)) != counts).any():
        return False

    edges = edges_of(records, prefix, nodes)
    is_inside = (edges.first[edges.graph] <= edges.dst) & (edges.dst < edges.first[edges.graph + 1])
    is_sorted_and_distinct = np.diff(edges.src * edges.first[-1] + edges.dst) > 0
    weights = records.values[prefix + "data"]
    is_weight = np.isfinite(weights) & (weights != 0)
    return bool(is_inside.all() and is_sorted_and_distinct.all() and is_weight.all())
