"""How close an estimated graph is to the true one.

A batch of graphs is scored at once, as one block-diagonal graph. Each edge is then one integer, and
the measures are operations on sorted sets of them.
"""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph, digraph, positions, ranks, strong_components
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
    graphs = _SideBySide(nodes)
    found = graphs.edges(records, "", has_truth)
    true = graphs.edges(records, "truth_", has_truth)

    wrong = found[~np.isin(found, true, assume_unique=True)]
    turned = wrong[np.isin(graphs.reversed(wrong), true, assume_unique=True)]
    extra_or_missing = np.setxor1d(graphs.pairs(found), graphs.pairs(true), assume_unique=True)
    found_count = graphs.count(found)
    true_count = graphs.count(true)
    wrong_count = graphs.count(wrong)
    right_count = found_count - wrong_count
    absent_count = nodes * (nodes - 1) // 2 - true_count
    scores = {
        "fdr": wrong_count / np.maximum(found_count, 1),
        "tpr": right_count / np.maximum(true_count, 1),
        "fpr": wrong_count / np.maximum(absent_count, 1),
        "shd": graphs.count(extra_or_missing) + graphs.count(turned),
        "f1": 2 * right_count / np.maximum(found_count + true_count, 1),
        "shd_cpdag": _class_distances(graphs, found, true),
    }
    return {name: np.where(has_truth, column, np.nan) for name, column in scores.items()}


class _SideBySide:
    """Graphs side by side. An edge is ``source * size + target``, in their common numbering."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes
        self.size = max(int(nodes.sum()), 1)
        self._graph_of_node = np.repeat(np.arange(len(nodes)), nodes)

    def edges(self, records: Records, prefix: str, chosen: Array) -> Array:
        """The edges of the chosen graphs, sorted, and without self-loops."""
        edges = edges_of(records, prefix, self.nodes)
        wanted = (edges.src != edges.dst) & chosen[edges.graph]
        return edges.src[wanted] * self.size + edges.dst[wanted]

    def graph_of(self, edges: Array) -> Array:
        return self._graph_of_node[edges // self.size]

    def count(self, edges: Array) -> Array:
        """How many of these edges each graph has."""
        return np.bincount(self.graph_of(edges), minlength=len(self.nodes))

    def reversed(self, edges: Array) -> Array:
        src, dst = np.divmod(edges, self.size)
        return dst * self.size + src

    def pairs(self, edges: Array) -> Array:
        """The pairs of nodes that these edges join in either direction, each once."""
        pairs = np.sort(np.minimum(edges, self.reversed(edges)))
        return pairs[np.diff(pairs, prepend=-1) > 0]  # several times as fast as np.unique

    def digraph(self, edges: Array) -> Digraph:
        return digraph(self.size, *np.divmod(edges, self.size))


def _class_distances(graphs: _SideBySide, found: Array, true: Array) -> Array:
    """Each graph's SHD between the two CPDAGs, or NaN if either does not exist."""
    if not len(found) and not len(true):
        return np.zeros(len(graphs.nodes))
    found_class, found_is_cyclic = _cpdags(graphs, found)
    true_class, true_is_cyclic = _cpdags(graphs, true)
    differing = graphs.pairs(np.setxor1d(found_class, true_class, assume_unique=True))
    return np.where(found_is_cyclic | true_is_cyclic, np.nan, graphs.count(differing))


def _cpdags(graphs: _SideBySide, edges: Array) -> tuple[Array, Array]:
    """The CPDAGs' edges, with undirected ones both ways, and which graphs have a one-way cycle."""
    is_two_way = np.isin(graphs.reversed(edges), edges, assume_unique=True)
    is_partly_directed = graphs.count(edges[is_two_way]) > 0
    one_way = edges[~is_two_way]
    g = graphs.digraph(one_way)
    component = strong_components(g)
    is_cyclic = graphs.count(one_way[component[g.src] == component[g.dst]]) > 0

    # Components are numbered in topological order. What a cyclic graph gets here is not used.
    position = ranks(component)
    is_compelled = compelled_edges(g, positions(position), position)
    is_reversible = ~is_compelled & ~is_partly_directed[graphs.graph_of(one_way)]
    return np.concatenate([edges, graphs.reversed(one_way[is_reversible])]), is_cyclic
