"""Graphs as records of flat arrays."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.core.records import Record, Records, offsets
from loram.graph.checks import Graph, Labels, csr, listed_as

TEXT = np.dtypes.StringDType()
_NONE = np.zeros(0, np.int32)


class Edges(NamedTuple):
    """The edges of many matrices, as those of one block-diagonal matrix."""

    graph: Array
    src: Array
    dst: Array
    first: Array  # each graph's first node, and the number of all the nodes


def matrix_fields(matrix: sp.csr_array | None, prefix: str = "") -> Record:
    parts = ((), (), ()) if matrix is None else (matrix.indptr, matrix.indices, matrix.data)
    fields = zip(("indptr", "indices", "data"), parts, ("<i4", "<i4", "<f8"), strict=True)
    return {prefix + name: np.asarray(values, dtype) for name, values, dtype in fields}


def matrix_from(record: Record, prefix: str = "") -> sp.csr_array | None:
    data, indices, indptr = (record[prefix + name] for name in ("data", "indices", "indptr"))
    return csr(indptr, indices, data) if len(indptr) else None


def labels_field(labels: Labels | None) -> Array:
    return np.array([str(label) for label in labels or ()], TEXT)


def labels_from(record: Record) -> Labels | None:
    return tuple(record["labels"].tolist()) or None


def graph_from(record: Record) -> Graph:
    graph = Graph(matrix_from(record), labels_from(record), matrix_from(record, "truth_"))
    listed = record.get("listed")
    return listed_as(graph, listed if listed is not None and len(listed) else None)


def listed_field(graph: Graph) -> Record:
    return {"listed": _NONE if graph._listed is None else graph._listed}


def edges_of(records: Records, prefix: str = "", nodes: Array | None = None) -> Edges:
    """``nodes`` gives each graph's size, where some records may lack the matrix."""
    indptr, starts = records.values[prefix + "indptr"], records.starts[prefix + "indptr"]
    first = offsets(np.diff(starts) - 1 if nodes is None else nodes)
    owner = records.owners(prefix + "indptr")[:-1]
    # From one matrix to the next, indptr falls back to zero.
    degree = np.maximum(np.diff(indptr), 0)
    src = np.repeat(np.arange(len(degree)) + (first[:-1] - starts[:-1])[owner], degree)
    graph = records.owners(prefix + "indices")
    return Edges(graph, src, records.values[prefix + "indices"] + first[graph], first)


def is_sound(records: Records, prefix: str = "") -> bool:
    """Whether the matrices are as ``Graph`` leaves them. Kernels trust that."""
    indptr, starts = records.values[prefix + "indptr"], records.starts[prefix + "indptr"]
    data, count = records.values[prefix + "data"], records.sizes(prefix + "indices")
    present, nodes = starts[1:] > starts[:-1], np.maximum(records.sizes("indptr") - 1, 0)
    rising = np.bincount(
        records.owners(prefix + "indptr")[:-1], np.maximum(np.diff(indptr), 0), len(count)
    )
    if not (
        (present.all() or prefix)
        and (np.diff(starts) == present * (nodes + 1)).all()
        and not indptr[starts[:-1][present]].any()
        and (indptr[starts[1:][present] - 1] == count[present]).all()
        and (rising == count).all()
        and (records.sizes(prefix + "data") == count).all()
        and (prefix or ((listed := records.sizes("listed")) * (listed - count) == 0).all())
    ):
        return False
    graph, src, dst, first = edges_of(records, prefix, nodes)
    inside = (first[graph] <= dst) & (dst < first[graph + 1])
    distinct = np.diff(src * first[-1] + dst) > 0
    return bool(inside.all() and distinct.all() and np.isfinite(data).all() and data.all())
