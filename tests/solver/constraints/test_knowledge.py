"""``tiers`` and ``forbidden``."""

import networkx as nx
import numpy as np
import pytest

import loram
from loram.batches import solve_batch
from loram.core.records import Records
from loram.graph.flat import labels_field, matrix_fields
from loram.result.flat import result_from
from tests.helpers import assert_same, edges
from tests.solver.constraints import oracles

pytestmark = pytest.mark.filterwarnings("ignore::loram.LoramWarning")
HEALTH = [("age", "smoking", 3), ("smoking", "cancer", 3), ("cancer", "tar", 2), ("tar", "age", 1)]


@pytest.mark.parametrize("kind", ["equal", "whole", "real", "vast"])
@pytest.mark.parametrize("compiled", [True, False])
def test_against_brute_force(kind, compiled, monkeypatch):
    monkeypatch.setattr("loram.methods.small.recipe.applies", lambda _: compiled)
    rng = np.random.default_rng(len(kind))
    for i in range(30):
        n = rng.integers(2, 8)
        a = oracles.random_matrix(rng, n, kind)
        knowledge = oracles.random_knowledge(rng, n)
        cost = ["squared", "absolute", "count"][i % 3]
        allowed = oracles.allowed_positions(n, knowledge["tiers"])[0]
        may_stay = oracles.pairs(a) - set(knowledge["forbidden"])
        required = [(u, v) for u, v in sorted(may_stay) if allowed[u] < allowed[v]][: i % 2]
        result = loram.project(a, cost=cost, required=required, **knowledge)
        optimum = oracles.optimum(a, required=required, cost=cost, **knowledge)
        assert result.objective == pytest.approx(optimum, rel=1e-9, abs=0)
        assert result.optimal and result.lower_bound == result.objective and result.gap == 0
        assert set(required) <= oracles.pairs(result.dag)
        assert result.dag.nnz + len(result.removed) == np.count_nonzero(a)
        oracles.assert_respects(result, **knowledge)


def test_a_group_is_the_same_as_its_edges():
    rng = np.random.default_rng(0)
    stack = [oracles.random_matrix(rng, 7, "real") for _ in range(10)]
    groups = [([0, 1, 2], [0, 1, 2]), ([2, 3], [5, 6])]
    pairs = [(u, v) for sources, targets in groups for u in sources for v in targets]
    for a, result in zip(stack, loram.project_many(stack, forbidden_groups=groups), strict=True):
        assert_same(result, loram.project(a, forbidden=pairs))
        assert_same(result, loram.project(a, forbidden_groups=groups))


def test_a_path_through_a_free_node_may_not_lead_back():
    result = loram.project(HEALTH[2:], tiers=[["age"], ["cancer"]])
    assert list(result.removed) == [("tar", "age", 1, "forbidden")] and result.objective == 1
    assert list(loram.project(HEALTH, tiers=[["age"], ["cancer"]]).removed) == [
        ("tar", "age", 1, "cycle")
    ]


def test_a_weak_edge_stays_weak_and_the_threshold_is_the_inputs():
    a = [[0, 100, 0], [0, 0, 4], [1, 0, 0]]
    result = loram.project(a, forbidden=[(0, 1), (2, 0)], threshold=0.05)
    assert result.removed.reasons.tolist() == ["forbidden", "weak", "weak"]
    assert result.objective == 100**2


def test_the_bound_holds_where_nothing_is_proven():
    rng = np.random.default_rng(0)
    a = oracles.random_matrix(rng, 150, "real", 0.06)
    tiers = [list(range(20)), list(range(20, 40))]
    result = loram.project(a, effort="fast", tiers=tiers)
    oracles.assert_respects(result, tiers)
    counted = np.isin(result.removed.reasons, ["cycle", "forbidden"])
    assert result.objective == pytest.approx(np.square(result.removed.weights[counted]).sum())
    assert np.square(a[20:40, :20]).sum() < result.lower_bound < result.objective
    assert result.gap == pytest.approx(1 - result.lower_bound / result.objective)
    assert not result.optimal and min(t.objective for t in result.trials) >= result.objective

    # More cuts than share one sweep, each with the reason that is true of it.
    dag = nx.DiGraph(result.dag)
    through_free = [e for e in result.removed if e.reason != "self_loop" and max(e[:2]) >= 40]
    assert len(through_free) > 100
    for edge in through_free:
        assert (edge.reason == "cycle") == nx.has_path(dag, edge.target, edge.source)


@pytest.mark.parametrize("method", ["paper", "notears", "notears-low-rank"])
def test_the_published_methods_respect_the_knowledge(method):
    a = np.array([[0, 2, 0, 0], [0, 0, 2, 0], [0, 0, 0, 1.5], [1, 0, 0, 0]])
    knowledge = {"tiers": [[2], [0]], "forbidden": [(2, 3)]}
    result = loram.project(a, method=method, lambdas=1, history=True, **knowledge)
    assert list(result.order).index(2) < list(result.order).index(0)
    assert (2, 3, 1.5, "forbidden") in list(result.removed) and result.lower_bound is None
    assert all(trial.solution.shape == (4, 4) for trial in result.trials)


def test_huge_whole_weights_are_kept_exactly():
    result = loram.project([[0, 2**60 + 1], [2**61, 0]], tiers=[[0], [1]])
    assert edges(result.dag) == {(0, 1): 2**60 + 1}


def test_a_start_stands_where_the_knowledge_allows():
    rng = np.random.default_rng(0)
    a = oracles.random_matrix(rng, 90, "equal", 0.05)
    options = {"tiers": [list(range(10)), list(range(10, 20))], "effort": "fast"}
    first = loram.project(a, **options)
    assert edges(loram.project(a, seed=1, **options).dag) != edges(first.dag)
    assert edges(loram.project(a, seed=1, start=first, **options).dag) == edges(first.dag)
    from_free = loram.project(a, start=loram.project(a, effort="fast"), **options)
    oracles.assert_respects(from_free, options["tiers"])
    assert from_free.lower_bound <= first.objective


@pytest.mark.parametrize("pdag", [False, True])
def test_many_graphs_are_solved_together_as_each_alone(pdag, monkeypatch):
    rng = np.random.default_rng(0)
    graphs = [loram.Graph(oracles.random_pdag(rng, n).round(1)) for n in rng.integers(6, 12, 40)]
    graphs[3] = loram.Graph(graphs[3].adjacency, range(graphs[3].adjacency.shape[0])[::-1])
    graphs[5] = loram.generate(5000)
    options = loram.Options(tiers=[[0, 1], [2], [3, 4]], forbidden=[(5, 0)], pdag=pdag)
    alone = [loram.project(graph, options) for graph in graphs]
    for result, wanted in zip(loram.project_many(graphs, options), alone, strict=True):
        assert_same(result, wanted)
        assert result.new_colliders == wanted.new_colliders

    del graphs[5], alone[5]
    monkeypatch.setattr("loram.batches.solve_one_of_many", None)  # none may leave the compiled path
    no_truth = matrix_fields(None, "truth_")
    records = [
        matrix_fields(graph.adjacency) | no_truth | {"labels": labels_field(graph.labels)}
        for graph in graphs
    ]
    solved = solve_batch(Records.of(records), options, {})
    assert solved.rows.tolist() == list(range(len(graphs)))
    for row, wanted in enumerate(alone):
        result = result_from(solved.results[row], wanted.labels, wanted.options)
        assert_same(result, wanted)
        assert result.new_colliders == wanted.new_colliders


@pytest.mark.parametrize("options", [{"tiers": [[0], [1]]}, {"pdag": True}])
def test_graphs_without_nodes_or_edges(options):
    results = loram.project_many([np.zeros((0, 0)), np.zeros((2, 2)), [[5]]], **options)
    assert [list(result.order) for result in results] == [[], [0, 1], [0]]
    assert loram.project(np.zeros((0, 0)), pdag=True).optimal


def test_a_name_that_matches_no_node():
    with pytest.raises(loram.InputError, match=r"no node 'Age'.*its nodes are 'age', 'smoking'"):
        loram.project(HEALTH, tiers=[["Age"], ["cancer"]])
    with pytest.raises(loram.InputError, match=r"no node '2'.*its nodes are '0', '1'"):
        loram.project([[0, 1], [0, 0]], forbidden=[(0, 2)])
    with pytest.raises(loram.InputError, match="no node 'sex'"):
        loram.consensus([HEALTH], tiers=[["sex"], ["cancer"]])
    with pytest.raises(loram.InputError, match="no graph has a node 'sex', which"):
        loram.project_many([HEALTH[:1], HEALTH[1:2]], tiers=[["age", "sex"], ["cancer"]])
    assert len(loram.project_many([HEALTH[:1], HEALTH[1:2]], tiers=[["age"], ["cancer"]])) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiers": [[1], ["1"]]}, "'1' is in tier 1 and in tier 2"),
        ({"tiers": ["age", "sex"]}, "tier 1 is 'age'"),
        ({"tiers": {("a",), ("b",)}}, "list of tiers in order"),
        ({"tiers": [[["a"]]]}, "must hold names"),
        ({"tiers": [["age", "sex"]]}, "one tier alone rules nothing out"),
        ({"forbidden_groups": [("a", "b")]}, "each a list of nodes"),
        ({"forbidden_groups": [([1], [2])], "required": [(1, 2)]}, "both required and forbidden"),
        ({"forbidden": ["ab"]}, "forbidden must hold"),
        ({"forbidden": [(1, 2)], "required": [("1", "2")]}, "1 → 2 is both required and forbidden"),
        ({"tiers": [["a"], ["b"]], "required": [("b", "a")]}, "requiring b → a leads back"),
        (
            {"tiers": [["a"], ["b"], ["c"]], "required": [("a", "x"), ("c", "x"), ("x", "b")]},
            "requiring (c → x, x → b|x → b, c → x) leads back to an earlier tier",
        ),
    ],
)
def test_knowledge_that_cannot_hold(options, message):
    with pytest.raises(loram.InputError, match=message):
        loram.Options(**options)


def test_a_consensus_respects_the_tiers():
    result = loram.consensus([[("b", "a")], [("b", "a")], [("a", "b")]], tiers=[["a"], ["b"]])
    assert list(result.removed) == [("b", "a", 2 / 3, "forbidden")]
    assert result.optimal and result.objective == result.lower_bound == 2 / 3


@pytest.mark.parametrize("option", ["required", "forbidden"])
def test_a_set_of_two_nodes_is_no_edge(option):
    with pytest.raises(loram.InputError, match=r"must hold \(source, target\) pairs"):
        loram.Options(**{option: [{"a", "b"}]})


@pytest.mark.parametrize("edge", [{"source": "a", "target": "b"}, (("a", ["b"]), "c")])
def test_neither_a_mapping_nor_an_unhashable_end_makes_an_edge(edge):
    with pytest.raises(loram.InputError, match=r"must hold \(source, target\) pairs"):
        loram.Options(forbidden=[edge])
