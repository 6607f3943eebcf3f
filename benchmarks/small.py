"""Many small graphs, beside igraph's exact solver."""

import argparse
from typing import Any

import igraph
import numpy as np
import scipy.sparse as sp

import loram
from benchmarks.common import table, timed

SIZES = 8, 11, 20, 37, 50
ROUNDS = 3  # in turn, and the best of each counts


def small_graph(rng: np.random.Generator, n: int) -> np.ndarray:
    """1.5 to 3 edges a node, three in ten of them backward, with weights from 0.3 to 2."""
    pairs = np.array(np.triu_indices(n, 1))
    count = min(int(rng.uniform(1.5, 3) * n), pairs.shape[1])
    ends = rng.permutation(n)[pairs[:, rng.choice(pairs.shape[1], count, replace=False)]]
    matrix = np.zeros((n, n))
    matrix[*np.where(rng.random(count) < 0.3, ends[::-1], ends)] = rng.uniform(0.3, 2, count)
    return matrix


def _igraph(lists: list[tuple[int, list[Any], list[float]]]) -> list[float]:
    return [
        sum(cost[e] for e in igraph.Graph(n, ends, directed=True).feedback_arc_set(cost, "ip"))
        for n, ends, cost in lists
    ]


def _read(results: Any) -> list[float]:
    assert all(result.optimal and result.dag.nnz for result in results)
    return [result.objective for result in results]


def _many(graphs: list[Any]) -> list[float]:
    return _read(loram.project_many(graphs, threshold=0))


def _each(graphs: list[Any]) -> list[float]:
    return _read([loram.project(graph, threshold=0) for graph in graphs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", type=int, default=500, help="of each size")
    count, rng, seconds = parser.parse_args().graphs, np.random.default_rng(0), {}
    loram.warm_up()
    for n in SIZES:
        dense = [small_graph(rng, n) for _ in range(count)]
        lists = [(n, np.argwhere(a).tolist(), (a[a != 0] ** 2).tolist()) for a in dense]
        calls = (_igraph, lists), (_many, dense), (_many, list(map(sp.csr_array, dense)))
        runs = [[timed(*call) for call in (*calls, (_each, dense))] for _ in range(ROUNDS)]
        assert all(np.allclose(objectives, runs[0][0][0]) for objectives, _ in runs[0])
        seconds[str(n)] = np.min([[took for _, took in run] for run in runs], axis=0) / count
    seconds["All"] = np.mean(list(seconds.values()), axis=0)
    rows = [
        (n, f"{1e6 * t[0]:.0f}", *(f"{x / t[0]:.2f}" for x in t[1:])) for n, t in seconds.items()
    ]
    header = "`project_many`, dense", "`project_many`, sparse", "`project`, dense"
    print(table(["Nodes", "igraph, µs a graph", *header], rows))


if __name__ == "__main__":
    main()
