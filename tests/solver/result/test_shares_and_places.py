"""The figures that can be compared across graphs, against their definitions."""

import itertools

import networkx as nx
import numpy as np
import pytest

import loram
from loram.core.digraph import digraph
from loram.core.records import Records
from loram.result.edges import result_edges
from loram.result.flat import result_from, result_record
from loram.result.places import closes_cycle, node_places
from loram.result.shares import cycle_shares
from tests.solver.search.cases import POWERS


def random_matrix(seed, nodes=7, density=0.5):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(nodes, nodes)) * (rng.random((nodes, nodes)) < density)


@pytest.mark.parametrize(
    "options",
    [{}, {"cost": "absolute"}, {"cost": "count"}, {"min_weight": 0.5}, {"method": "paper"}],
    ids=str,
)
def test_shares_follow_their_definitions(options):
    matrices = [random_matrix(seed) for seed in range(4)]
    results = loram.project_many(matrices, **options)
    for matrix, result in zip(matrices, results, strict=True):
        cost = np.abs(matrix) ** POWERS[result.options.cost] * (matrix != 0)
        for source, target, _, reason in result.removed:
            if reason != "cycle":
                cost[source, target] = 0
        stored = result_from(result_record(result), None, result.options)
        for each in result, stored:
            assert each.cut_share == pytest.approx(result.objective / cost.sum())
            assert each.reciprocal_share == pytest.approx(
                np.minimum(cost, cost.T).sum() / 2 / cost.sum()
            )

    batch = Records.joined([Records.of([result_record(result)]) for result in results])
    for name, values in cycle_shares(result_edges(batch), results[0].options.cost).items():
        assert values == pytest.approx([getattr(result, name) for result in results])


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_shares_ignore_the_scale_and_the_diagonal(scale):
    result = loram.project(np.array([[1e100, 2], [1, 0]]) * scale)
    assert (result.cut_share, result.reciprocal_share) == pytest.approx((0.2, 0.2))


def test_what_is_no_cut_has_no_share():
    forbidden = loram.project([[0, 2], [1, 0]], forbidden=[(0, 1)])
    undirected = loram.project([[0, 1], [1, 0]], pdag=True)
    for result in forbidden, undirected, loram.project(np.zeros((3, 3))):
        assert (result.cut_share, result.reciprocal_share) == (0, 0)


def test_places_are_the_extremes_over_all_orders():
    for seed in range(4):
        result = loram.project(random_matrix(seed, nodes=6, density=0.25))
        src, dst = result.dag.nonzero()
        places = np.array(list(itertools.permutations(range(6))))
        places = places[(places[:, src] < places[:, dst]).all(axis=1)]
        assert result.earliest.tolist() == places.min(axis=0).tolist()
        assert result.latest.tolist() == places.max(axis=0).tolist()


def test_places_of_a_batch_of_small_and_large_graphs():
    results = [
        loram.project(np.triu(random_matrix(0, nodes, 3 / max(nodes, 1)), 1).T)
        for nodes in (5, 1100, 0, 70, 1, 520)
    ]
    places = node_places(Records.of([result_record(result) for result in results]))
    wanted = {name: [] for name in places}
    for result in results:
        dag = result.to_networkx()
        wanted["position"] += np.argsort(result.order).tolist()
        wanted["level"] += result.levels.tolist()
        wanted["earliest"] += [len(nx.ancestors(dag, node)) for node in dag]
        wanted["latest"] += [len(dag) - 1 - len(nx.descendants(dag, node)) for node in dag]
    assert {name: values.tolist() for name, values in places.items()} == wanted


def test_the_edges_that_close_a_cycle_are_those_of_networkx_over_several_passes():
    rng = np.random.default_rng(0)
    position = rng.permutation(300)
    src, dst = np.nonzero((rng.random((300, 300)) < 0.03) & (position[:, None] < position))
    dag = nx.DiGraph(zip(src.tolist(), dst.tolist(), strict=True))
    dag.add_nodes_from(range(300))
    tails, heads = rng.integers(300, size=(2, 3000))
    closes = closes_cycle(digraph(300, src, dst), position, tails, heads)
    assert closes.tolist() == [nx.has_path(dag, v, u) for u, v in zip(tails, heads, strict=True)]
