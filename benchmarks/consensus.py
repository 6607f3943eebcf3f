"""The consensus of bootstrapped causal searches, beside the greedy rule and single graphs.

python -m benchmarks.consensus
"""

import itertools
from collections.abc import Callable

import numpy as np

import loram
from benchmarks.common import table
from loram.internal import Array

NODES, RESAMPLES, SEEDS, SUPPORTS = 20, 40, 10, (0.5, 0.8)


def hill_climbing(data: Array, rng: np.random.Generator) -> Array:
    """Add, drop or reverse the edge that gains most Gaussian BIC. Ties fall at random."""
    (samples, d), covariance = data.shape, np.cov(data.T)
    dag, gain = np.zeros((d, d), bool), np.zeros((d, d))  # gain: of switching an entry

    def score(node: int) -> None:
        parents = np.flatnonzero(dag[:, node])
        precision = np.linalg.inv(covariance[np.ix_(parents, parents)])
        slopes = precision @ covariance[parents]
        rest = covariance - covariance[:, parents] @ slopes
        variance = rest[node, node] - rest[node] ** 2 / np.maximum(np.diag(rest), 1e-12)
        variance[parents] = rest[node, node] + slopes[:, node] ** 2 / np.diag(precision)
        variance[node] = rest[node, node]
        penalty = np.log(samples) * np.where(dag[:, node], -1, 1)
        gain[:, node] = samples * np.log(rest[node, node] / variance) - penalty

    changed = list(range(d))
    while True:
        for node in changed:
            score(node)
        reach = np.linalg.inv(np.eye(d) - dag) > 0.5  # it counts the paths
        detour = dag.astype(float) @ reach > 1
        moves = np.stack([gain * (dag | ~reach.T), (gain + gain.T) * (dag & ~detour)])
        best = np.argmax(moves + 1e-6 * rng.random(moves.shape))
        reverse, u, v = np.unravel_index(best, moves.shape)
        if moves[reverse, u, v] < 1e-4:
            return dag
        dag[u, v], dag[v, u], changed = ~dag[u, v], reverse, [int(u), int(v)]


def by_variance(data: Array, _: np.random.Generator) -> Array:
    """Order by residual variance, and keep the slopes beyond three standard errors."""
    (samples, d), residual = data.shape, np.cov(data.T)
    order: list[int] = []
    while len(order) < d:
        node = min(set(range(d)) - set(order), key=np.diag(residual).__getitem__)
        residual = residual - np.outer(residual[node], residual[node]) / residual[node, node]
        order.append(node)
    # Row j of the inverse factor holds j's slopes on the earlier nodes, over its residual's spread.
    inverse = np.linalg.inv(np.linalg.cholesky(np.cov(data.T[order])))
    precision = np.cumsum(inverse**2, axis=0) - inverse**2
    dag = np.zeros((d, d), bool)
    dag[np.ix_(order, order)] = np.tril(samples * inverse**2 > 9 * precision, -1).T
    return dag


def greedy(dags: Array, min_support: float) -> Array:
    """Take the admitted edges by falling support, and pass over any that closes a cycle."""
    support = dags.mean(axis=0) * ((dags | dags.transpose(0, 2, 1)).mean(axis=0) >= min_support)
    kept, reach = np.zeros_like(support), np.eye(len(support), dtype=bool)
    for u, v in sorted(np.argwhere(support).tolist(), key=lambda edge: -support[*edge]):
        if not reach[v, u]:
            kept[u, v] = support[u, v]
            reach |= np.outer(reach[:, u], reach[v])
    return kept


def trial(search: Callable[..., Array], samples: int, seed: int) -> list[list[float]]:
    """For each support: four SHDs, the support kept beyond the greedy rule's, and the proof."""
    rng, truth = np.random.default_rng(seed), loram.generate(NODES, seed=seed).truth
    assert truth is not None
    data = rng.normal(size=(samples, NODES)) @ np.linalg.inv(np.eye(NODES) - truth.toarray())
    dags = np.array([search(rng.choice(data, samples), rng) for _ in range(RESAMPLES)])

    def shd(graph: Array) -> int:
        return loram.evaluate(graph, truth).shd

    singles, rows = [float(np.mean([shd(dag) for dag in dags])), shd(search(data, rng))], []
    for min_support in SUPPORTS:
        rival, ours = greedy(dags, min_support), loram.consensus(dags, min_support)
        more = round((ours.dag.sum() - rival.sum()) * RESAMPLES)
        rows.append([*singles, shd(rival), shd(ours.dag), more, ours.optimal])
    return rows


def main() -> None:
    rows = []
    for search, samples in itertools.product((hill_climbing, by_variance), (100, 1000)):
        trials = np.array([trial(search, samples, seed) for seed in range(SEEDS)])
        for min_support, found in zip(SUPPORTS, trials.transpose(1, 2, 0), strict=True):
            *_, rival, ours, more, optimal = found
            record = (ours < rival).sum(), (ours == rival).sum(), (ours > rival).sum()
            setting = search.__name__.replace("_", " "), samples, min_support
            means = (f"{mean:.1f}" for mean in found[:4].mean(axis=1))
            counts = "/".join(map(str, record)), (more > 0).sum(), int(optimal.sum())
            rows.append([*setting, *means, *counts])
    header = "Search", "Samples", "`min_support`", "A resample", "All the data", "Greedy"
    print(table([*header, "Consensus", "Better/same/worse", "More support", "Optimal"], rows))


if __name__ == "__main__":
    main()
