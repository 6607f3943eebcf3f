"""How close an estimated graph is to the true one.

A batch of graphs is scored at once, as one block-diagonal matrix.
"""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.core.array import Array
from loram.core.digraph import digraph, positions, ranks, strong_components
from loram.core.records import Records
from loram.errors import InputError, warn
from loram.graph.causal_learn import is_causal_learn
from loram.graph.checks import Graph
from loram.graph.edge_list import Warn
from loram.graph.flat import edges_of, matrix_fields
from loram.graph.objects import as_graph
from loram.graph.truth import with_truth
from loram.result.equivalence import compelled_edges
from loram.result.record import Result


@dataclass(frozen=True)
class Accuracy:
    """How close an estimate's edges are to the true ones. The first four are as in NOTEARS.

    An edge is right only if it has the true direction. A share with nothing to divide by is 0.

    Attributes
    ----------
    fdr : float
        The false discovery rate: reversed and extra edges ÷ estimated edges.
    tpr : float
        The true positive rate: right edges ÷ true edges.
    fpr : float
        The false positive rate: reversed and extra edges ÷ (d(d − 1)/2 − true edges), on d nodes.
    shd : int
        The structural Hamming distance: extra + missing + reversed edges.
    f1 : float
        The harmonic mean of precision and recall: 2 × right edges ÷ (estimated + true edges).
    shd_cpdag : int or None
        The pairs of nodes on which the two Markov equivalence classes (CPDAGs) differ. A graph
        that joins a pair both ways is taken to be a CPDAG already, with that edge undirected. It
        is None if either graph has a cycle of one-way edges, and so no class.

    Examples
    --------
    Data cannot tell a chain from its reverse, so the two are in one class:

    >>> import loram
    >>> accuracy = loram.evaluate([("c", "b"), ("b", "a")], [("a", "b"), ("b", "c")])
    >>> accuracy.shd, accuracy.f1, accuracy.shd_cpdag
    (2, 0.0, 0)
    """

    fdr: float
    tpr: float
    fpr: float
    shd: int
    # Programs compare with an Accuracy that they build from the first four fields.
    f1: float = field(default=np.nan, compare=False)
    shd_cpdag: int | None = field(default=None, compare=False)


def evaluate(estimate: Any, truth: Any) -> Accuracy:
    """Compare the edges of two graphs, ignoring weights and self-loops.

    Nodes are matched by label when both graphs have labels, and otherwise by number. An
    undirected edge of a causal-learn graph counts as an edge in each direction.

    Parameters
    ----------
    estimate : Result or graph-like
        A result, or anything that ``project`` takes.
    truth : Result or graph-like
        The true graph, likewise.

    Returns
    -------
    Accuracy
        The measures ``fdr``, ``tpr``, ``fpr``, ``shd``, ``f1`` and ``shd_cpdag``.

    Raises
    ------
    InputError
        If either is no graph, or their nodes cannot be matched.

    Examples
    --------
    >>> import loram
    >>> result = loram.project([("a", "b", 3), ("b", "c", 2), ("c", "a", 1)])
    >>> loram.evaluate(result, [("a", "b"), ("c", "b")])
    Accuracy(fdr=0.5, tpr=0.5, fpr=1.0, shd=1, f1=0.5, shd_cpdag=2)
    """
    found = graph_or_dag(estimate, warn, pdag=is_causal_learn(estimate))
    true = graph_or_dag(truth, warn, pdag=is_causal_learn(truth))
    if found.labels is not None and true.labels is not None:
        found = with_truth(found, true)
        true = Graph(found.truth)
    elif found.adjacency.shape != true.adjacency.shape:
        raise InputError(
            f"the estimate has {found.adjacency.shape[0]} nodes and the true graph "
            f"{true.adjacency.shape[0]}; give both the same nodes, or give both labels"
        )
    record = matrix_fields(found.adjacency) | matrix_fields(true.adjacency, "truth_")
    score = {name: column.item() for name, column in accuracies(Records.of([record])).items()}
    score["shd"] = int(score["shd"])
    score["shd_cpdag"] = None if np.isnan(score["shd_cpdag"]) else int(score["shd_cpdag"])
    return Accuracy(**score)


def graph_or_dag(given: Any, warn: Warn, weight: str | None = None, pdag: bool = False) -> Graph:
    """``as_graph``, where a result stands for its DAG."""
    if isinstance(given, Result):
        return Graph(given.dag, given.labels)
    return as_graph(given, warn, weight, pdag)


def accuracies(records: Records) -> dict[str, Array]:
    """The fields of ``Accuracy`` for each matrix beside its truth; NaN where it has none."""
    has_truth = records.sizes("truth_indptr") > 0
    if not has_truth.any():
        return {each.name: np.full(len(records), np.nan) for each in fields(Accuracy)}
    nodes = records.sizes("indptr") - 1
    owner = np.repeat(np.arange(len(nodes)), nodes)

    def count(edges: sp.sparray) -> Array:
        """How many of these edges each graph has."""
        return np.bincount(owner, edges.sum(axis=1), len(nodes))

    found = _side_by_side(records, "", nodes)
    true = _side_by_side(records, "truth_", nodes)
    wrong = found > true
    extra_or_missing = (found + found.T) != (true + true.T)  # each pair both ways
    found_class, found_is_cyclic = _cpdags(found, owner, len(nodes))
    true_class, true_is_cyclic = _cpdags(true, owner, len(nodes))
    differing = found_class != true_class
    has_classes = ~found_is_cyclic & ~true_is_cyclic

    found_count = count(found)
    true_count = count(true)
    wrong_count = count(wrong)
    right_count = found_count - wrong_count
    absent_count = nodes * (nodes - 1) // 2 - true_count
    scores = {
        "fdr": wrong_count / np.maximum(found_count, 1),
        "tpr": right_count / np.maximum(true_count, 1),
        "fpr": wrong_count / np.maximum(absent_count, 1),
        "shd": count(extra_or_missing) / 2 + count(wrong * true.T),
        "f1": 2 * right_count / np.maximum(found_count + true_count, 1),
        "shd_cpdag": np.where(has_classes, count(differing + differing.T) / 2, np.nan),
    }
    return {name: np.where(has_truth, column, np.nan) for name, column in scores.items()}


def _side_by_side(records: Records, prefix: str, nodes: Array) -> sp.csr_array:
    """The records' matrices as one Boolean matrix, without self-loops."""
    edges = edges_of(records, prefix, nodes)
    size = nodes.sum()
    return sp.csr_array((edges.src != edges.dst, (edges.src, edges.dst)), (size, size)) > 0


def _cpdags(edges: sp.csr_array, owner: Array, graphs: int) -> tuple[sp.csr_array, Array]:
    """The CPDAGs' edges, with undirected ones both ways, and which graphs have a one-way cycle."""
    is_partly_directed = np.bincount(owner, (edges * edges.T).sum(axis=1), graphs) > 0
    g = digraph(len(owner), *(edges > edges.T).nonzero())
    component = strong_components(g)
    is_cyclic = np.bincount(owner[g.src], component[g.src] == component[g.dst], graphs) > 0

    # Components are numbered in topological order. What a cyclic graph gets here is not used.
    position = ranks(component)
    is_compelled = compelled_edges(g, positions(position), position)
    is_reversible = ~is_compelled & ~is_partly_directed[owner[g.src]]
    return edges + sp.csr_array((is_reversible, (g.dst, g.src)), edges.shape), is_cyclic
