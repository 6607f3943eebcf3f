"""How close an estimated graph is to the true one, by NOTEARS's definitions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.checks import Graph, sources
from loram.graph.objects import as_graph
from loram.graph.truth import with_truth
from loram.result.record import Result


@dataclass(frozen=True)
class Accuracy:
    fdr: float  # reversed and extra edges ÷ estimated edges
    tpr: float  # right edges ÷ true edges
    fpr: float  # reversed and extra edges ÷ (d(d − 1)/2 − true edges)
    shd: int  # extra + missing + reversed, where a reversed edge counts once


def evaluate(estimate: Any, truth: Any) -> Accuracy:
    """Compare two graphs' edges, ignoring weights and self-loops.

    Each may be anything that ``project`` takes, or a ``Result``. Nodes are matched by label when
    both have labels, and otherwise by number.
    """
    found, true = (
        Graph(g.dag, g.labels) if isinstance(g, Result) else as_graph(g, lambda _: None)
        for g in (estimate, truth)
    )
    if found.labels is not None and true.labels is not None:
        found = with_truth(found, true)
        return accuracy(found.adjacency, found.truth)
    if found.adjacency.shape != true.adjacency.shape:
        raise InputError(
            f"the estimate has {found.adjacency.shape[0]} nodes and the true graph "
            f"{true.adjacency.shape[0]}; give both the same nodes, or give both labels"
        )
    return accuracy(found.adjacency, true.adjacency)


def accuracy(estimate: sp.csr_array, truth: sp.csr_array) -> Accuracy:
    n = estimate.shape[0]
    (found, found_pairs), (true, true_pairs) = _edges(estimate), _edges(truth)
    right = np.isin(found, true, assume_unique=True)
    wrong = found[~right]
    reversed_edges = np.isin(wrong % n * n + wrong // n, true, assume_unique=True)
    unmatched = np.setxor1d(found_pairs, true_pairs, assume_unique=True)
    return Accuracy(
        fdr=len(wrong) / max(len(found), 1),
        tpr=int(right.sum()) / max(len(true), 1),
        fpr=len(wrong) / max(n * (n - 1) // 2 - len(true), 1),
        shd=len(unmatched) + int(reversed_edges.sum()),
    )


def _edges(matrix: sp.csr_array) -> tuple[Array, Array]:
    """A number for each edge, and for each pair of nodes joined in either direction."""
    n, src, dst = matrix.shape[0], sources(matrix).astype(np.int64), matrix.indices
    src, dst = src[src != dst], dst[src != dst].astype(np.int64)
    return src * n + dst, np.unique(np.minimum(src, dst) * n + np.maximum(src, dst))
