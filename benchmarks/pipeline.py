"""What the pipeline adds to the solver, and how it grows with the number of graphs."""

import contextlib
import multiprocessing
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from distributed import Client

import loram
import loram_flows
from benchmarks.common import figures, table, timed
from loram import warm_up
from loram_flows.clusters.local import local_cluster
from loram_storage import add_graphs, open_corpus, open_results

SPAWN = multiprocessing.get_context("spawn")
ROUNDS = 4  # in turn, since a shared host's speed drifts by more than the pipeline adds


def _graphs(count: int, nodes: range, noise: float) -> Iterator[tuple[str, loram.Graph]]:
    for i in range(count):
        n = nodes[i % len(nodes)]
        recipe = {"noise": "gaussian", "noise_scale": 1, "noise_density": noise / n}
        yield f"graph-{i:06}", loram.generate(n, seed=i, **recipe)


def _solve(graph: loram.Graph) -> float:
    return loram.project(graph, threshold=0).objective


def _bare_pool(corpus: Path) -> float:
    graphs = sorted(open_corpus(corpus).values(), key=lambda graph: -graph.adjacency.nnz)
    with ProcessPoolExecutor(2, SPAWN, initializer=warm_up) as pool:
        list(pool.map(_solve, graphs[:8]))
        return timed(lambda: list(pool.map(_solve, graphs)))[1]


def _drive(corpus: str, out: str, scheduler: str) -> None:
    """Runs as a process of its own, so that its memory is the driver's alone."""
    run = loram_flows.run
    summary, seconds = timed(run, corpus, out, scheduler=scheduler, threshold=0)
    assert summary.failed == 0
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)


def _run(corpus: Path, scheduler: str) -> tuple[float, float]:
    command = [sys.executable, "-m", __spec__.name, corpus, corpus.with_suffix(""), scheduler]
    seconds, peak = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), float(peak)


@contextlib.contextmanager
def _warm_cluster() -> Iterator[str]:
    with local_cluster(2) as scheduler:
        with Client(scheduler) as client:
            client.run(__import__, "loram_flows.stages.worker")
            client.run(warm_up)
        yield scheduler


def _fresh_run(corpus: Path) -> float:
    shutil.rmtree(corpus.with_suffix(""), ignore_errors=True)
    with _warm_cluster() as scheduler:
        return _run(corpus, scheduler)[0]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        mixed, some, many = (folder / f"{name}.zarr" for name in ("mixed", "some", "many"))
        add_graphs(mixed, _graphs(600, range(50, 550, 10), 1.5))
        add_graphs(some, _graphs(10_000, range(10, 30), 1))
        add_graphs(many, _graphs(100_000, range(10, 30), 1))
        pairs = [(_bare_pool(mixed), _fresh_run(mixed)) for _ in range(ROUNDS)]
        bare, ours = (sum(seconds) / ROUNDS for seconds in zip(*pairs, strict=True))
        with _warm_cluster() as scheduler:
            (small, _), (large, peak), (again, _) = (
                _run(corpus, scheduler) for corpus in (some, many, many)
            )
        solving = [
            sum(open_results(folder / name).summary["seconds"].to_pylist())
            for name in ("some", "many")
        ]
        stored = sum(
            f.stat().st_size for f in (folder / "many/dags.zarr").rglob("*") if f.is_file()
        )
        report = (folder / "many/report.html").stat().st_size / 1e6

    rows = [
        ("600 graphs of 50 to 540 nodes, bare pool", f"{bare:.1f}", ""),
        ("The same, loram run", f"{ours:.1f}", ""),
        ("10,000 graphs of 10 to 29 nodes", f"{small:.1f}", f"{solving[0]:.1f}"),
        (
            f"100,000 of them ({stored / 1e6:.0f} MB of results)",
            f"{large:.1f}",
            f"{solving[1]:.1f}",
        ),
        ("The same again, unchanged", f"{again:.1f}", "0"),
    ]
    rounds = ", ".join(f"{run / pool:.2f}" for pool, run in pairs)
    overhead = f"{ours / bare:.2f} (by round: {rounds})"
    print(table(["Run, two workers", "Seconds", "Seconds of solving"], rows))
    print(
        figures(
            ("loram run ÷ bare pool", overhead),
            ("100,000 graphs ÷ 10,000", f"{large / small:.1f}"),
            ("Driver's peak memory", f"{peak:.2f} GB"),
            ("Rerun ÷ first run", f"{again / large:.1%}"),
            ("report.html for 100,000 graphs", f"{report:.1f} MB"),
        )
    )


if __name__ == "__main__":
    _drive(*sys.argv[1:]) if sys.argv[1:] else main()
