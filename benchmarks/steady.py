"""Nights that start from the last result, beside fresh solves of the same graphs."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import loram
from benchmarks.common import table, timed
from loram_storage import read_graph


def grown(matrix: sp.csr_array, rng: np.random.Generator) -> tuple[sp.csr_array, int]:
    """With 1% more edges, between random nodes and with weights drawn from its own."""
    n, count = matrix.shape[0], max(1, round(matrix.nnz / 100))
    src, dst = np.divmod(rng.choice(n * n, min(n * n, 4 * count + 20), replace=False), n)
    free = np.flatnonzero((src != dst) & (matrix[src, dst] == 0))[:count]
    extra = rng.choice(matrix.data, len(free)), (src[free], dst[free])
    return matrix + sp.csr_array(extra, shape=(n, n)), len(free)


def with_agreeing_edge(matrix: sp.csr_array, result: loram.Result) -> sp.csr_array:
    u = result.order[len(result.order) // 3]
    v = next(v for v in result.order[len(result.order) // 2 :] if not matrix[u, v])
    return matrix + sp.csr_array(([np.median(matrix.data)], ([u], [v])), shape=matrix.shape)


def flips(before: loram.Result, after: loram.Result) -> int:
    """Edges of both graphs that one result keeps and the other does not."""
    old, new = (
        [
            set(zip(*ends, strict=True))
            for ends in (r.dag.nonzero(), (r.removed.rows, r.removed.cols))
        ]
        for r in (before, after)
    )
    return len(old[0] & new[1]) + len(old[1] & new[0])


def _row(path: Path, nights: int, every: int) -> list[str]:
    matrix, rng = read_graph(path).adjacency, np.random.default_rng(0)
    last = loram.project(matrix, threshold=0)
    agreeing = flips(last, loram.project(with_agreeing_edge(matrix, last), threshold=0, start=last))
    rates, unsteady, ratios, times = [], [], [], []
    for night in range(1, nights + 1):
        matrix, added = grown(matrix, rng)
        result, seconds = timed(loram.project, matrix, threshold=0, start=last)
        if night == 1 or night % every == 0:
            fresh, fresh_seconds = timed(loram.project, matrix, threshold=0)
            ratios.append(result.objective / fresh.objective)
            times.append((seconds, fresh_seconds))
            unsteady.append(flips(last, fresh) / added)
        rates.append(flips(last, result) / added)
        last = result
    share = np.divide(*np.sum(times, axis=0))
    flipped = f"{rates[0]:.1f} / {np.mean(rates):.1f} / {max(rates):.1f}"
    objective = f"{ratios[0]:.3f} / {max(ratios):.3f}"
    return [path.stem, str(agreeing), flipped, f"{unsteady[0]:.0f}", objective, f"{share:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+", type=Path)
    parser.add_argument("--nights", type=int, default=30)
    parser.add_argument("--every", type=int, default=10, help="nights between fresh solves")
    args = parser.parse_args()
    warnings.simplefilter("ignore", loram.LoramWarning)
    loram.warm_up()
    header = [
        "Graph",
        "Flips after an agreeing edge",
        "Flips a new edge: first night / mean / worst",
        "The same for a fresh solve",
        "Objective ÷ fresh: first night / worst",
        "Time ÷ fresh",
    ]
    print(table(header, [_row(path, args.nights, args.every) for path in args.graphs]))


if __name__ == "__main__":
    main()
