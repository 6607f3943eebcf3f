"""A DAG as a pandas, NetworkX or igraph object."""

import importlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import LoramError
from loram.graph.checks import Labels, Naming, sources


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise LoramError(f"this conversion needs {name}: pip install {name}") from None


def edge_frame(labels: Labels | None, src: Array, dst: Array, **columns: Array) -> Any:
    pandas = _library("pandas")
    if labels is not None:
        names = pandas.Index(labels, tupleize_cols=False)
        src, dst = names[src], names[dst]
    return pandas.DataFrame({"source": src, "target": dst, **columns})


def matrix_frame(matrix: sp.csr_array, labels: Labels | None) -> Any:
    return _library("pandas").DataFrame(matrix.toarray(), index=labels, columns=labels)


def to_networkx(matrix: sp.csr_array, naming: Naming) -> Any:
    graph = _library("networkx").DiGraph()
    graph.add_nodes_from(map(naming.name, range(naming.n)))
    ends = map(naming.name, sources(matrix)), map(naming.name, matrix.indices)
    graph.add_weighted_edges_from(zip(*ends, matrix.data.tolist(), strict=True))
    return graph


def to_igraph(matrix: sp.csr_array, labels: Labels | None) -> Any:
    ends = np.column_stack([sources(matrix), matrix.indices]).tolist()
    graph = _library("igraph").Graph(matrix.shape[0], ends, directed=True)
    graph.es["weight"] = matrix.data.tolist()
    if labels is not None:
        graph.vs["name"] = list(labels)
    return graph
