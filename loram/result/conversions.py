"""A DAG as a pandas, NetworkX or igraph object. loram needs none of the three otherwise."""

import importlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import LoramError
from loram.graph.checks import Labels, Naming, sources


def _optional(library: str) -> Any:
    """Import a library, or say how to install it. A broken one keeps its error."""
    try:
        return importlib.import_module(library)
    except ModuleNotFoundError as error:
        if error.name != library:
            raise
        raise LoramError(f"this conversion needs {library}: pip install {library}") from None


def edge_frame(labels: Labels | None, src: Array, dst: Array, **columns: Array) -> Any:
    pandas = _optional("pandas")
    if labels is not None:
        names = pandas.Index(labels, tupleize_cols=False)
        src = names[src]
        dst = names[dst]
    return pandas.DataFrame({"source": src, "target": dst, **columns})


def matrix_frame(matrix: sp.csr_array, labels: Labels | None) -> Any:
    return _optional("pandas").DataFrame(matrix.toarray(), index=labels, columns=labels)


def to_networkx(matrix: sp.csr_array, naming: Naming) -> Any:
    graph = _optional("networkx").DiGraph()
    graph.add_nodes_from(map(naming.name, range(naming.n)))
    source_names = map(naming.name, sources(matrix))
    target_names = map(naming.name, matrix.indices)
    weights = matrix.data.tolist()
    graph.add_weighted_edges_from(zip(source_names, target_names, weights, strict=True))
    return graph


def to_igraph(matrix: sp.csr_array, labels: Labels | None) -> Any:
    ends = np.column_stack([sources(matrix), matrix.indices]).tolist()
    graph = _optional("igraph").Graph(matrix.shape[0], ends, directed=True)
    graph.es["weight"] = matrix.data.tolist()
    if labels is not None:
        graph.vs["name"] = list(labels)
    return graph
