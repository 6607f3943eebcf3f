"""How close an estimated graph is to the true one, by NOTEARS's definitions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.core.records import Records
from loram.errors import InputError
from loram.graph.checks import Graph
from loram.graph.flat import edges_of, matrix_fields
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
    scores = accuracies(Records.of([matrix_fields(estimate) | matrix_fields(truth, "truth_")]))
    fdr, tpr, fpr, shd = (float(column[0]) for column in scores.values())
    return Accuracy(fdr, tpr, fpr, int(shd))


def accuracies(records: Records) -> dict[str, Array]:
    """The fields of ``Accuracy`` for each matrix beside its truth; NaN where it has none."""
    n, known = records.sizes("indptr") - 1, records.sizes("truth_indptr") > 0
    size = max(int(n.sum()), 1)
    owner = np.repeat(np.arange(len(n)), n)

    def count(edges: Array) -> Array:
        return np.bincount(owner[edges // size], minlength=len(n))

    def mirrored(edges: Array) -> Array:
        return edges % size * size + edges // size

    def pairs(edges: Array) -> Array:
        """The pairs of nodes that are joined in either direction."""
        both = np.sort(np.minimum(edges, mirrored(edges)))
        return both[np.diff(both, prepend=-1) > 0]

    found, true = (
        (src * size + dst)[(src != dst) & known[graph]]
        for graph, src, dst, _ in (edges_of(records, prefix, n) for prefix in ("", "truth_"))
    )
    wrong = found[~np.isin(found, true, assume_unique=True)]
    turned = wrong[np.isin(mirrored(wrong), true, assume_unique=True)]
    unmatched = np.setxor1d(pairs(found), pairs(true), assume_unique=True)
    estimated, real, mistaken = count(found), count(true), count(wrong)
    scores = {
        "fdr": mistaken / np.maximum(estimated, 1),
        "tpr": (estimated - mistaken) / np.maximum(real, 1),
        "fpr": mistaken / np.maximum(n * (n - 1) // 2 - real, 1),
        "shd": count(unmatched) + count(turned),
    }
    return {name: np.where(known, column, np.nan) for name, column in scores.items()}
