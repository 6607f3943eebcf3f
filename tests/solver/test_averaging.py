import itertools
import tracemalloc

import networkx as nx
import numpy as np
import pytest

import loram
from loram import Graph, InputError, LoramWarning
from loram.graph import tally
from tests.solver.constraints import oracles
from tests.solver.search.cases import POWERS

AB, BA = [("a", "b")], [("b", "a")]


def supports(result):
    return {(u, v): w for u, v, w in result.to_networkx().edges(data="weight")}


@pytest.mark.parametrize("seed", range(12))
def test_it_keeps_the_most_support_of_any_order(seed, monkeypatch):
    monkeypatch.setattr(tally, "_WAITING", 50)
    rng, share = np.random.default_rng(seed), (0, 0.5, 0.7)[seed % 3]
    stack = rng.normal(size=(7, 6, 6)) * (rng.random((7, 6, 6)) < 0.4)
    has = stack != 0
    support = has.mean(axis=0) * ((has | has.transpose(0, 2, 1)).mean(axis=0) >= share)
    best = max(np.triu(support[np.ix_(o, o)], 1).sum() for o in itertools.permutations(range(6)))
    result = loram.consensus(stack, share)
    whole, gone = result.dag.toarray(), result.removed
    whole[gone.rows, gone.cols] = gone.weights
    assert (whole == support).all() and result.dag.sum() == pytest.approx(best)
    assert result.objective == pytest.approx(support.sum() - np.trace(support) - best)
    assert result.optimal and result.lower_bound == result.objective and not gone.count("weak")
    assert all(result.objective <= t.objective + 1e-9 <= support.sum() for t in result.trials)


@pytest.mark.parametrize("cost", ["squared", "absolute", "count"])
@pytest.mark.parametrize("options", [{}, {"min_weight": 0.5}, {"threshold": 0.3}])
def test_weighted_it_is_nearest_to_all_the_graphs_together(cost, options):
    rng = np.random.default_rng(0)
    stack = rng.normal(size=(5, 6, 6)) * (rng.random((5, 6, 6)) < 0.4) * (1 - np.eye(6))
    size = np.abs(stack)
    relative = options.get("threshold", 0) * size.max(axis=(1, 2), keepdims=True)
    is_strong = size > np.maximum(relative, options.get("min_weight", 0))
    summed = np.where(is_strong, size ** POWERS[cost], 0).sum(axis=0)
    result = loram.consensus(stack, weighted=True, cost=cost, **options)
    assert result.objective == pytest.approx(oracles.optimum(summed, cost="absolute"))
    assert result.optimal and result.dag.sum() + result.objective == pytest.approx(summed.sum())


def test_dense_estimates_are_refused_unless_weighted():
    rng = np.random.default_rng(0)
    stack = np.tril(np.ones((6, 6)), -1) + rng.normal(0, 0.1, (20, 6, 6))
    nearly_dense = stack * (rng.random(stack.shape) < 0.98)
    for graphs in stack, nearly_dense:
        with pytest.raises(InputError, match=r"support cannot decide.*weighted=True"):
            loram.consensus(graphs)
        assert list(loram.consensus(graphs, weighted=True).order) == [5, 4, 3, 2, 1, 0]


def test_a_pair_is_admitted_by_both_directions_and_once_a_graph():
    result = loram.consensus([AB, AB, BA, [], [], []])
    assert supports(result) == {("a", "b"): 2 / 6}
    assert list(result.removed) == [("b", "a", 1 / 6, "cycle")]
    assert not supports(loram.consensus([[("a", "b", 2), ("b", "a", 1)], [], []]))


@pytest.mark.parametrize(("count", "total", "share"), [(3, 10, 0.1 + 0.2), (7, 100, 0.07)])
def test_a_share_that_just_reaches_min_support(count, total, share):
    assert supports(loram.consensus([AB] * count + [[]] * (total - count), share))
    assert not supports(loram.consensus([AB] * (count - 1) + [[]] * (total - count + 1), share))


def test_results_give_their_kept_edges_and_all_their_nodes():
    result = loram.project([("a", "b", 2), ("b", "a", 1), ("c", "c", 1)])
    found = loram.consensus({"x": result, "y": AB}, 0)
    assert (supports(found), found.labels, len(found.removed)) == ({AB[0]: 1}, tuple("abc"), 0)


def test_the_order_of_the_graphs_has_no_say():
    graphs = [nx.DiGraph([(10, 9)]), [("9", "x")], [("x", "10")]]
    found = [loram.consensus(iter(order), 0) for order in itertools.permutations(graphs)]
    assert {result.labels for result in found} == {(9, 10, "x")}
    assert len({tuple(result.removed) for result in found}) == 1 == len(found[0].removed)
    assert loram.consensus([BA, BA]).labels == ("b", "a")


def test_required_edges_stay():
    assert supports(loram.consensus([AB, AB, BA], required=BA)) == {BA[0]: 1 / 3}


def test_graphs_of_different_sizes_are_remarked_on():
    with pytest.warns(LoramWarning, match="from 2 to 3 nodes"):
        assert loram.consensus([np.eye(2, k=1), np.eye(3, k=1)], 1).dag.nnz == 1


def test_memory_does_not_follow_the_number_of_graphs(monkeypatch):
    monkeypatch.setattr(tally, "_WAITING", 1000)
    graph, counts = Graph(np.tri(40)), tally.Tally()
    tracemalloc.start()
    for name in range(500):
        counts.add(name, graph, None, [])
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 500 * graph.adjacency.nnz and set(counts.admitted(1)[0].adjacency.data) == {500}


@pytest.mark.parametrize(
    ("graphs", "options", "message"),
    [
        ([], {}, "no graphs"),
        ([AB, np.eye(2)], {}, "graph 0 has labels and graph 1 has none"),
        ({"x": np.eye(2), "y": AB}, {}, "graph 'y' has labels and graph 'x' has none"),
        ([AB, np.ones((2, 5))], {}, "graph 1: .*square"),
        ([Graph(np.eye(2), [7, "7"])], {}, "graph 0: two of its labels are '7'"),
        (np.eye(3), {}, "not one ndarray"),
        (AB, {}, "not one list"),
        (nx.DiGraph(AB), {}, "not one DiGraph"),
        ("results", {}, "open_results"),
        ([AB], {"min_support": 50}, "min_support must be"),
        ([AB], {"min_support": float("nan")}, "min_support must be"),
        ([AB], {"threshold": 0.1}, "need --weighted"),
        ([AB], {"min_weight": 0.1}, "need --weighted"),
        ([AB], {"cost": "squared"}, "need --weighted"),
        ([AB], {"slack": 0.1}, "leave slack out"),
        ([AB], {"method": "paper"}, "needs method"),
        ([AB, [], []], {"required": AB}, "that min_support admits"),
    ],
)
def test_bad_input(graphs, options, message):
    with pytest.raises(InputError, match=message):
        loram.consensus(graphs, **options)
