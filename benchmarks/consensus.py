"""The consensus of bootstrapped causal searches, beside the greedy rule and single graphs.

Data are drawn from a random linear Gaussian model, and a DAG is learnt from each of many resamples.
``loram.consensus`` and a greedy rule each make one DAG of those. Every DAG is scored by its
structural Hamming distance (SHD) from the model's own.

python -m benchmarks.consensus
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import loram
from benchmarks.common import table
from loram.internal import Array

NODES = 20
RESAMPLES = 40
SEEDS = 10
SAMPLE_SIZES = 100, 1000
SUPPORTS = 0.5, 0.8

_TIE_BREAK = 1e-6  # the most that is added at random to the gain of a move
_LEAST_GAIN = 1e-4  # hill climbing stops when no move gains this much
_LEAST_VARIANCE = 1e-12  # stands in for the residual variance of a parent, which is zero
_STANDARD_ERRORS = 3  # a slope is significant if it is this many from zero

Search = Callable[[Array, np.random.Generator], Array]  # learns a DAG from a row for each sample


def _toggle_gains(covariance: Array, samples: int, is_parent: Array, node: int) -> Array:
    """For each other node, compute the BIC gained by adding or dropping its edge into ``node``."""
    parents = np.flatnonzero(is_parent)
    precision = np.linalg.inv(covariance[np.ix_(parents, parents)])
    slopes = precision @ covariance[parents]
    residual = covariance - covariance[:, parents] @ slopes
    variance = residual[node, node]

    # A new parent explains some of the residual variance, and a dropped one gives its part back.
    explained = residual[node] ** 2 / np.maximum(np.diag(residual), _LEAST_VARIANCE)
    new_variance = variance - explained
    new_variance[parents] = variance + slopes[:, node] ** 2 / np.diag(precision)
    new_variance[node] = variance

    penalty = np.log(samples) * np.where(is_parent, -1, 1)
    return samples * np.log(variance / new_variance) - penalty


def _move_gains(dag: Array, toggle_gains: Array) -> Array:
    """Stack the gains of toggling each edge and of reversing it, with 0 where a cycle forms."""
    # The inverse is I + A + A² + …, which counts the paths between each two nodes.
    path_counts = np.linalg.inv(np.eye(len(dag)) - dag)
    reaches = path_counts > 0.5
    has_detour = dag.astype(float) @ reaches > 1
    may_toggle = dag | ~reaches.T
    may_reverse = dag & ~has_detour
    reversal_gains = toggle_gains + toggle_gains.T
    return np.stack([toggle_gains * may_toggle, reversal_gains * may_reverse])


def hill_climbing(data: Array, rng: np.random.Generator) -> Array:
    """Keep adding, dropping or reversing the edge that gains most Gaussian BIC.

    Ties are broken at random.
    """
    samples, nodes = data.shape
    covariance = np.cov(data.T)
    dag = np.zeros((nodes, nodes), bool)
    toggle_gains = np.zeros((nodes, nodes))
    changed = list(range(nodes))
    while True:
        for node in changed:
            toggle_gains[:, node] = _toggle_gains(covariance, samples, dag[:, node], node)
        gains = _move_gains(dag, toggle_gains)
        best = np.argmax(gains + _TIE_BREAK * rng.random(gains.shape))
        is_reversal, source, target = np.unravel_index(best, gains.shape)
        if gains[is_reversal, source, target] < _LEAST_GAIN:
            return dag
        dag[source, target] = not dag[source, target]
        dag[target, source] = is_reversal  # only a reversal leaves the opposite edge
        changed = [int(source), int(target)]


def _variance_order(data: Array) -> list[int]:
    """Order the nodes so that each has the least variance, given those before it."""
    residual = np.cov(data.T)
    nodes = len(residual)
    order: list[int] = []
    while len(order) < nodes:
        variances = np.diag(residual)
        remaining = set(range(nodes)) - set(order)
        node = min(remaining, key=variances.__getitem__)
        residual = residual - np.outer(residual[node], residual[node]) / variances[node]
        order.append(node)
    return order


def by_variance(data: Array, _: np.random.Generator) -> Array:
    """Order the nodes by residual variance, and keep the significant slopes."""
    samples, nodes = data.shape
    order = _variance_order(data)
    cholesky = np.linalg.cholesky(np.cov(data.T[order]))
    # Row j of the inverse factor holds j's slopes on the earlier nodes, over its residual's spread.
    squared_slopes = np.linalg.inv(cholesky) ** 2
    precision = np.cumsum(squared_slopes, axis=0) - squared_slopes
    significant = samples * squared_slopes > _STANDARD_ERRORS**2 * precision
    dag = np.zeros((nodes, nodes), bool)
    dag[np.ix_(order, order)] = np.tril(significant, -1).T
    return dag


def greedy(dags: Array, min_support: float) -> Array:
    """Take the admitted edges by falling support, and pass over any that closes a cycle.

    An edge's support is the share of the DAGs that have it. It is admitted if a share of at least
    ``min_support`` join its ends, in either direction. Returns the support of each kept edge.
    """
    joined = dags | dags.transpose(0, 2, 1)
    admitted = joined.mean(axis=0) >= min_support
    support = dags.mean(axis=0) * admitted
    edges = np.argwhere(support).tolist()
    edges.sort(key=lambda edge: -support[*edge])

    kept = np.zeros_like(support)
    reaches = np.eye(len(support), dtype=bool)
    for source, target in edges:
        if not reaches[target, source]:
            kept[source, target] = support[source, target]
            reaches |= np.outer(reaches[:, source], reaches[target])
    return kept


class Outcome(NamedTuple):
    """The scores for one model at one ``min_support``."""

    resample_shd: float  # the mean over the resamples' DAGs
    all_data_shd: int  # of one search on all the data
    greedy_shd: int
    consensus_shd: int
    extra_votes: int  # the support that the consensus keeps beyond the greedy rule's, in resamples
    optimal: bool  # whether it is proven that no DAG keeps more support


def trial(search: Search, samples: int, seed: int) -> dict[float, Outcome]:
    """Draw one model and its data, and return the outcome at each ``min_support``."""
    rng = np.random.default_rng(seed)
    truth = loram.generate(NODES, seed=seed).truth
    assert truth is not None
    noise = rng.normal(size=(samples, NODES))
    data = noise @ np.linalg.inv(np.eye(NODES) - truth.toarray())

    def shd(graph: Array) -> int:
        return loram.evaluate(graph, truth).shd

    dags = np.array([search(rng.choice(data, samples), rng) for _ in range(RESAMPLES)])
    resample_shd = float(np.mean([shd(dag) for dag in dags]))
    all_data_shd = shd(search(data, rng))

    outcomes = {}
    for min_support in SUPPORTS:
        greedy_dag = greedy(dags, min_support)
        consensus = loram.consensus(dags, min_support)
        extra_support = consensus.dag.sum() - greedy_dag.sum()
        outcomes[min_support] = Outcome(
            resample_shd=resample_shd,
            all_data_shd=all_data_shd,
            greedy_shd=shd(greedy_dag),
            consensus_shd=shd(consensus.dag),
            extra_votes=round(extra_support * RESAMPLES),
            optimal=consensus.optimal,
        )
    return outcomes


def _summary_cells(outcomes: list[Outcome]) -> list[object]:
    """Sum up the models of one row: four mean SHDs, and then the counts."""
    mean_shds = [
        np.mean([outcome.resample_shd for outcome in outcomes]),
        np.mean([outcome.all_data_shd for outcome in outcomes]),
        np.mean([outcome.greedy_shd for outcome in outcomes]),
        np.mean([outcome.consensus_shd for outcome in outcomes]),
    ]
    better = sum(outcome.consensus_shd < outcome.greedy_shd for outcome in outcomes)
    same = sum(outcome.consensus_shd == outcome.greedy_shd for outcome in outcomes)
    worse = sum(outcome.consensus_shd > outcome.greedy_shd for outcome in outcomes)
    more_support = sum(outcome.extra_votes > 0 for outcome in outcomes)
    optimal = sum(outcome.optimal for outcome in outcomes)
    shd_cells = [f"{mean:.1f}" for mean in mean_shds]
    return [*shd_cells, f"{better}/{same}/{worse}", more_support, optimal]


def main() -> None:
    rows = []
    for search, samples in itertools.product((hill_climbing, by_variance), SAMPLE_SIZES):
        search_name = search.__name__.replace("_", " ")
        trials = [trial(search, samples, seed) for seed in range(SEEDS)]
        for min_support in SUPPORTS:
            outcomes = [by_support[min_support] for by_support in trials]
            rows.append([search_name, samples, min_support, *_summary_cells(outcomes)])
    header = [
        "Search",
        "Samples",
        "`min_support`",
        "A resample",
        "All the data",
        "Greedy",
        "Consensus",
        "Better/same/worse",
        "More support",
        "Optimal",
    ]
    print(table(header, rows))


if __name__ == "__main__":
    main()
