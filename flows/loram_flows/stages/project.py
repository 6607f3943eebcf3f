"""Stage 2: cut the graphs into batches, and have the workers solve and store them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from loram import Options
from loram.internal import Array
from loram_flows.clusters.cluster import Cluster
from loram_flows.clusters.dispatch import FATAL, dispatch
from loram_flows.stages.job import Job, Progress
from loram_flows.stages.worker import project_with_threads
from loram_storage.pipeline import BATCH_GRAPHS, Draft

# Work is counted in edges, plus what any graph costs however small.
_OVERHEAD = 60
_LEAST, _MOST = 2_000, 150_000  # in a batch: enough to hide its I/O, and little to lose in a crash
_LARGE = 10_000
_TINY_NODES, _TINY_SHARE = (
    64,
    1 / 64,
)  # the solver has a much faster way with sparse graphs so small


def project(job: Job, todo: pa.Table, draft: Draft, cluster: Cluster, progress: Progress) -> None:
    if not len(todo):
        return
    progress("projecting", done := 0, len(todo))
    nodes, edges = (todo[column].to_numpy() for column in ("nodes", "edges"))
    batches = list(cut_batches(nodes, edges, job.options, cluster.capacity()))
    todo = todo.combine_chunks()
    threads = spare_threads(edges, cluster.shared_cores)

    def payload(rows: Array) -> tuple[pa.Table, int]:
        return todo.take(rows), int(threads[rows].max())

    for rows, outcome in dispatch(cluster, partial(project_with_threads, job), batches, payload):
        draft.add(todo.take(rows), *outcome or ([], {0: FATAL}))
        done += len(rows)
        progress("projecting", done, len(todo))


def spare_threads(edges: Array, cores: int) -> Array:
    """A large graph that is more than a core's share of the run would be left running alone."""
    work = edges + _OVERHEAD
    return np.where(edges >= _LARGE, np.ceil(cores * work / work.sum()), 1).astype(np.int16)


def cut_batches(nodes: Array, edges: Array, options: Options, workers: int) -> Iterator[Array]:
    """Rows: large graphs first, the rest in stored order, which is the quickest to load.

    Batches shrink as the work runs out, so that the workers finish together.
    """
    tiny = (nodes <= _TINY_NODES) & (edges <= 4 * nodes) & (options.method in ("loram", "search"))
    order = np.argsort(np.where(edges >= _LARGE, -edges, 0), kind="stable")
    until = np.cumsum(((edges + _OVERHEAD) * np.where(tiny, _TINY_SHARE, 1))[order])
    least = np.clip(until[-1] / (2 * workers), _LEAST * _TINY_SHARE, _LEAST)
    first = 0
    while first < len(order):
        done = until[first - 1] if first else 0
        room = np.clip((until[-1] - done) / (4 * workers), least, _MOST)
        last = np.clip(
            np.searchsorted(until, done + room, "right"), first + 1, first + BATCH_GRAPHS
        )
        yield order[first:last]
        first = int(last)
