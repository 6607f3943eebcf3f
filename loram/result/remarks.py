"""Signs that a graph or an option is not what the user takes it for."""

import warnings

import numpy as np

from loram._errors import LoramWarning
from loram._graph import Graph, sources
from loram._options import Options
from loram._result import Result

WEAK_SHARE = 0.25  # the threshold taking more of the edges than this deserves a warning


def warn(remark: str) -> None:
    """Warn at the line that called the caller."""
    warnings.warn(remark, LoramWarning, stacklevel=3)


def graph_remarks(graph: Graph) -> list[str]:
    matrix = graph.adjacency
    src, dst = sources(matrix), matrix.indices
    if np.count_nonzero(src < dst) != np.count_nonzero(src > dst) or (src == dst).all():
        return []
    mirror = matrix.T.tocsr()
    if not (np.array_equal(mirror.indptr, matrix.indptr) and np.array_equal(mirror.indices, dst)):
        return []
    if np.array_equal(mirror.data, matrix.data):
        return ["the matrix is symmetric, so it gives no direction and any order is as near"]
    if np.isin(matrix.data, (-1, 1, 2)).all() and (matrix.data == -1).any():
        return [
            "the entries look like causal-learn's endpoint marks, not weights; for its matrix G, "
            "(G == -1) & (G.T == 1) holds the directed edges"
        ]
    return []


def result_remarks(result: Result, options: Options) -> list[str]:
    weak, edges = result.removed.count("weak"), result.dag.nnz + len(result.removed)
    if weak <= WEAK_SHARE * edges or not threshold_decides(options):
        return []
    return [
        f"the threshold dropped {weak:,} of {edges:,} edges ({weak / edges:.0%}) as weak; "
        "--threshold 0 (in Python, threshold=0) keeps them"
    ]


def threshold_decides(options: Options) -> bool:
    """Whoever sets ``min_weight`` means to drop weak edges."""
    return options.threshold > 0 and options.min_weight is None
