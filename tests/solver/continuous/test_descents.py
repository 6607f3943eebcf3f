import numpy as np
import pytest
import scipy.sparse as sp

import loram
from loram.continuous import accelerated_descent, acyclicity, approximate_gradient
from loram.continuous.masked_product import apply_sigma, masked_product
from loram.continuous.problem import rescaled
from loram.methods.instance import instance
from tests import plain


def point(seed, size, **options):
    """A graph with short and long cycles, and factors at which ‖A‖ is ``size``."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(14, 14)) * (rng.random((14, 14)) < 0.3) * (1 - np.eye(14))
    whole = instance(loram.Graph(z), loram.Options(**options))
    problem = rescaled(whole.g, whole.weight, whole.options, rank=5, gradient="approximate")
    z, factors = sp.csr_array(z * 0.01 / np.linalg.norm(z)), rng.normal(size=(2, 14, 5))
    return problem, z, factors * np.sqrt(size / sp.linalg.norm(plain.masked_product(z, *factors)))


def gradient(problem, factors, lam):
    out = np.empty_like(factors)
    accelerated_descent.gradient(problem, factors, lam, out)
    return out


@pytest.mark.parametrize("sigma", ["abs", "square"])
@pytest.mark.parametrize("size", [0.01, 3])
def test_kernels_match_plain_scipy(sigma, size):
    problem, z, factors = point(0, size, sigma=sigma)
    expected = plain.masked_product(z, *factors).data
    np.testing.assert_allclose(masked_product(problem.g, *factors), expected)
    np.testing.assert_allclose(gradient(problem, factors, 2), plain.gradient(z, factors, 2, sigma))


@pytest.mark.parametrize("rank", [3, 8, 13])
def test_any_rank_recovers_case_b(rank):
    graph = loram.generate(200, density=1e-3)
    (trial,) = loram.project(graph, rank=rank, lambdas=2, history=True).trials
    assert loram.evaluate(trial.solution, graph.truth).shd == 0


@pytest.mark.parametrize("sigma", ["abs", "square"])
@pytest.mark.parametrize("seed", range(3))
def test_exact_gradient_matches_finite_differences(sigma, seed):
    problem, z, factors = point(seed, 3, sigma=sigma, gradient="exact")

    def objective(at):
        a = plain.masked_product(z, *at)
        return plain.h(a, sigma) + sp.linalg.norm(a - z) ** 2 / 4

    found = gradient(problem, factors, 2)
    for step in np.random.default_rng(seed).normal(0, 1e-7, (5, *factors.shape)):
        change = (objective(factors + step) - objective(factors - step)) / 2
        assert np.vdot(found, step) == pytest.approx(change, rel=1e-4)


def test_approximate_gradient_is_near_exact_at_the_papers_scale():
    problem, _, factors = point(1, 0.01)
    ours = gradient(problem, factors, np.inf)
    exact = gradient(point(1, 0.01, gradient="exact")[0], factors, np.inf)
    assert np.linalg.norm(ours - exact) < 0.01 * np.linalg.norm(exact)


def test_taylor_order_grows_with_the_norm():
    orders = [approximate_gradient.taylor_order(norm) for norm in (0, 1e-3, 1, 5)]
    assert orders[0] == 1
    assert orders == sorted(set(orders))


@pytest.mark.parametrize("sigma", ["abs", "square"])
def test_h_matches_dense_expm(sigma):
    problem, z, factors = point(2, 3, sigma=sigma)
    a = plain.masked_product(z, *factors)
    found = acyclicity.closed_walks(problem.g, apply_sigma(a.data, sigma)[0], 40, 0.0)
    assert found == pytest.approx(plain.h(a, sigma), rel=1e-9)


def test_h_does_not_cancel_on_a_long_light_cycle():
    whole = instance(loram.Graph(np.roll(np.eye(6), 1, axis=1)), loram.Options())
    problem = rescaled(whole.g, whole.weight, whole.options, rank=2, gradient="approximate")
    assert problem.terms(np.ones(6))[0] == pytest.approx(
        6 * problem.scale**6 / 720, rel=1e-9, abs=0
    )


@pytest.mark.parametrize("nodes", [100, 200, 400, 600, 800, 1000, 1500, 2000])
def test_case_b_is_recovered_before_and_after_the_finish(nodes):
    graph = loram.generate(nodes, density=1e-3, seed=nodes)
    result = loram.project(graph, history=True)
    (chosen,) = (trial for trial in result.trials if trial.lam == result.lam)
    assert loram.evaluate(chosen.solution, graph.truth).shd == 0
    assert loram.evaluate(result.dag, graph.truth).shd == 0
    assert [trial.lam for trial in result.trials] == [1, 2, 3, 4, 5]
    assert chosen.converged and not chosen.cyclic
    assert len(chosen.history.h) == chosen.iterations
    assert chosen.history.h[-1] < 1e-2 * chosen.history.h.max()


def test_paper_selects_by_penalised_objective_and_keeps_its_own_weights():
    graph = loram.generate(200, density=1e-3)
    result = loram.project(graph, method="paper")
    assert result.lam == min(result.trials, key=lambda trial: trial.penalised_objective).lam
    assert loram.evaluate(result, graph.truth).shd <= 1
    assert 0 < abs(result.dag - graph.truth).max() < 0.1
    assert result.lower_bound is None and not result.optimal


def test_paper_counts_the_cycles_that_it_cannot_see():
    result = loram.project(np.roll(np.diag([1, 2, 3]), 1, axis=1), method="paper")
    assert result.repaired == 1 and all(trial.cyclic for trial in result.trials)
    assert list(result.removed) == [(0, 1, 1, "cycle")]


def test_spectral_gradient_sees_long_cycles():
    noisy = loram.generate(600, density=0.01, noise="gaussian", noise_density=0.001).adjacency != 0
    best = {
        kind: min(t.objective for t in loram.project(noisy, gradient=kind, effort="fast").trials)
        for kind in ("spectral", "approximate")
    }
    assert best["spectral"] < 0.85 * best["approximate"]


@pytest.mark.parametrize("method", ["notears", "notears-low-rank"])
def test_baselines_recover_a_small_case_b(method):
    graph = loram.generate(20, density=0.03)
    assert loram.evaluate(loram.project(graph, method=method), graph.truth).shd == 0


def test_the_low_rank_baseline_has_the_rank_that_the_dag_needs():
    chain = sp.eye_array(50, k=1)
    assert loram.evaluate(loram.project(chain, method="notears-low-rank"), chain).shd == 0


def test_notears_soft_thresholds_a_dag():
    result = loram.project([[0, 2, 0.35], [0, 0, -1], [0, 0, 0]], method="notears")
    np.testing.assert_allclose(
        result.dag.toarray(), [[0, 1.9, 0], [0, 0, -0.9], [0, 0, 0]], atol=1e-3
    )


@pytest.mark.parametrize(
    "options", [{"gradient": "exact"}, {"method": "notears"}, {"method": "notears-low-rank"}]
)
def test_dense_methods_refuse_large_graphs(options):
    with pytest.raises(loram.InputError, match=r"up to [12],000 nodes"):
        loram.project(sp.eye_array(2001, k=1) + sp.eye_array(2001, k=-2000), **options)
