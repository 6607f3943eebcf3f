"""Among equally cheap DAGs, one that adds no collider."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import loram
from loram.constraints.cpdag import invented_colliders
from loram.core.records import Records
from loram.result.flat import result_record
from tests.helpers import assert_same
from tests.solver.constraints import oracles


def chordal_graph(rng, n):
    """Each node joins a part of a clique. Its class is that of the DAGs without a collider."""
    cliques = [[0]]
    graph = nx.Graph()
    for node in range(1, n):
        clique = cliques[rng.integers(len(cliques))]
        neighbours = clique[-rng.integers(1, 4) :]
        graph.add_edges_from((node, other) for other in neighbours)
        cliques.append([*neighbours, node])
    return nx.to_scipy_sparse_array(graph, nodelist=rng.permutation(n).tolist())


@pytest.mark.parametrize("nodes", [30, 3000])
@pytest.mark.parametrize(
    "options", [{}, {"effort": "fast"}, {"method": "search"}, {"time_limit": 1e-6}]
)
def test_a_cpdag_keeps_its_class(nodes, options):
    cpdag = chordal_graph(np.random.default_rng(nodes), nodes)
    result = loram.project(cpdag, **options)
    assert result.dag.nnz == result.objective == cpdag.nnz / 2
    assert not oracles.colliders(oracles.pairs(result.dag))
    assert set(result.removed.reasons) == {"cycle"}


def test_it_does_so_from_a_start_and_under_tiers():
    rng = np.random.default_rng(0)
    cpdag = chordal_graph(rng, 30)
    start = loram.project(sp.triu(cpdag))
    assert oracles.colliders(oracles.pairs(start.dag))
    for options in {"start": start}, {"tiers": [[7], [3]]}:
        result = loram.project(cpdag, **options)
        assert not oracles.colliders(oracles.pairs(result.dag))


def test_graphs_that_need_a_collider_do_not_disturb_the_others_in_a_batch():
    rng = np.random.default_rng(0)
    square = nx.to_scipy_sparse_array(nx.cycle_graph(4))
    graphs = [graph for n in range(5, 15) for graph in (chordal_graph(rng, n), square)]
    for options in {}, {"tiers": [[0], [2]]}:
        for graph, result in zip(graphs, loram.project_many(graphs, **options), strict=True):
            assert_same(result, loram.project(graph, **options))
            assert len(oracles.colliders(oracles.pairs(result.dag))) == (graph is square)


def test_ties_cost_nothing_and_leave_no_needless_cut():
    rng = np.random.default_rng(0)
    stack = [oracles.random_pdag(rng, n).round() for n in rng.integers(3, 8, 60)]
    for a, result in zip(stack, loram.project_many(stack), strict=True):
        assert result.optimal and result.objective == oracles.optimum(a)
        assert result.objective == np.square(result.removed.weights).sum()
        oracles.assert_respects(result)


def test_only_colliders_that_no_orientation_avoids_count_as_invented():
    square = nx.to_scipy_sparse_array(nx.cycle_graph(4))
    graphs = [square, chordal_graph(np.random.default_rng(0), 9), [[0, 2], [1, 0]]]
    results = Records.of([result_record(result) for result in loram.project_many(graphs)])
    assert invented_colliders(results).tolist() == [1, 0, 0]
