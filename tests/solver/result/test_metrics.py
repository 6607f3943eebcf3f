"""F1 and the SHD between equivalence classes, against brute force and causal-learn."""

import itertools
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest

import loram
from loram.core.records import Records
from loram.graph import matrix_fields
from loram.result.metrics import accuracies


def random_dag(rng, n):
    order = rng.permutation(n)
    return np.triu(rng.random((n, n)) < rng.uniform(0.1, 0.8), 1)[np.ix_(order, order)]


def differing_pairs(one, other):
    differs = one != other
    return int(np.triu(differs | differs.T).sum())


def classes_of_all_dags(n):
    """Every DAG with its CPDAG: the union of the DAGs that share its skeleton and colliders."""
    upper = np.triu_indices(n, 1)
    classes = defaultdict(list)
    for marks in itertools.product((0, 1, -1), repeat=len(upper[0])):
        signs = np.zeros((n, n), int)
        signs[upper] = marks
        dag = (signs - signs.T) > 0
        if np.linalg.matrix_power(dag, n).any():
            continue
        joined = dag | dag.T
        colliders = frozenset(
            (a, c, b)
            for a, b, c in itertools.permutations(range(n), 3)
            if dag[a, c] and dag[b, c] and not joined[a, b]
        )
        classes[joined.tobytes(), colliders].append(dag)
    return [(dag, np.any(dags, axis=0)) for dags in classes.values() for dag in dags]


def scores(pairs):
    records = []
    for estimate, truth in pairs:
        graph = loram.Graph(estimate, truth=truth)
        records.append(matrix_fields(graph.adjacency) | matrix_fields(graph.truth, "truth_"))
    return accuracies(Records.of(records))


def test_every_dag_of_four_nodes_has_the_class_that_brute_force_finds():
    known = classes_of_all_dags(4)
    assert len(known) == 543
    assert not scores(known)["shd_cpdag"].any()  # a CPDAG is compared as it stands
    others = [known[i] for i in np.random.default_rng(0).permutation(len(known))]
    pairs = list(zip(known, others, strict=True))
    found = scores([(dag, other) for (dag, _), (other, _) in pairs])
    wanted = [differing_pairs(cpdag, other) for (_, cpdag), (_, other) in pairs]
    assert found["shd_cpdag"].tolist() == wanted


def test_against_causal_learn():
    from causallearn.graph.Dag import Dag
    from causallearn.graph.GraphNode import GraphNode
    from causallearn.graph.SHD import SHD
    from causallearn.utils.DAG2CPDAG import dag2cpdag

    def cpdag(matrix):
        nodes = [GraphNode(f"X{i}") for i in range(len(matrix))]
        dag = Dag(nodes)
        for u, v in np.argwhere(matrix):
            dag.add_directed_edge(nodes[u], nodes[v])
        return dag2cpdag(dag)

    rng = np.random.default_rng(0)
    for n in rng.integers(2, 12, 40):
        truth = random_dag(rng, n)
        estimate = truth * (rng.random((n, n)) < 0.8) if n % 2 else random_dag(rng, n)
        accuracy = loram.evaluate(estimate, truth)
        assert accuracy.shd_cpdag == SHD(cpdag(truth), cpdag(estimate)).get_shd()
        assert loram.evaluate(cpdag(estimate), cpdag(truth)).shd_cpdag == accuracy.shd_cpdag
        right = (estimate & truth).sum()
        assert accuracy.f1 == 2 * right / max(estimate.sum() + truth.sum(), 1)


def test_a_graph_in_a_batch_scores_as_it_does_alone():
    rng = np.random.default_rng(1)
    pairs = [(random_dag(rng, n), random_dag(rng, n)) for n in rng.integers(0, 9, 30)]
    ring = np.roll(np.eye(3), 1, axis=1)
    pairs[3:3] = [(ring, np.tri(3)), (np.tri(3), None), (np.tri(3), ring)]
    batch = scores(pairs)
    for row, (estimate, truth) in enumerate(pairs):
        for name, column in batch.items():
            alone = None if truth is None else getattr(loram.evaluate(estimate, truth), name)
            assert np.isnan(column[row]) if alone is None else column[row] == alone
    assert np.isnan(batch["shd_cpdag"][3:6]).all()


def test_a_cyclic_graph_has_no_class_but_the_other_measures():
    accuracy = loram.evaluate(nx.cycle_graph(3, nx.DiGraph), nx.path_graph(3, nx.DiGraph))
    assert (accuracy.shd, accuracy.shd_cpdag) == (1, None)
    assert accuracy.f1 == pytest.approx(0.8)
