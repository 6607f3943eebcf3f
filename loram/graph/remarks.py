"""Signs that a graph is not what the user takes it for."""

import numpy as np

from loram.graph.checks import Graph, sources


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
            "(G == -1) & (G.T == 1) holds the directed edges (in files, --entries marks); if it "
            "is an antisymmetric matrix of wins, keep those (--entries positive)"
        ]
    if ((mirror.data == -matrix.data) | (src == dst)).all():
        return [
            "the matrix is antisymmetric, and weights count by magnitude, so it gives no "
            "direction; if its entries are margins, keep the positive ones (in files, "
            "--entries positive)"
        ]
    return []
