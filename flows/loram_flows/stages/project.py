"""Stage 2: cut the graphs into batches, and have the workers solve and store them."""

from functools import partial

from loram_flows.clusters.cluster import Cluster
from loram_flows.clusters.dispatch import FATAL, dispatch
from loram_flows.stages.job import Job, Progress
from loram_flows.stages.worker import project_batch
from loram_storage.pipeline import BATCH_GRAPHS, Draft, Found

# Work is counted in edges, plus what any graph costs however small.
_OVERHEAD = 60
_LEAST, _MOST = 2_000, 150_000  # in a batch: enough to hide its I/O, and little to lose in a crash
_LARGE = 10_000


def project(
    job: Job, todo: list[Found], draft: Draft, cluster: Cluster, progress: Progress
) -> None:
    if not todo:
        return
    progress("projecting", done := 0, len(todo))
    batches = cut_batches(todo, cluster.capacity())
    for batch, outcome in dispatch(cluster, partial(project_batch, job), batches):
        draft.add(*outcome or ([], {batch[0].digest: FATAL}))
        done += len(batch)
        progress("projecting", done, len(todo))


def cut_batches(graphs: list[Found], workers: int) -> list[list[Found]]:
    """Large graphs first, the rest in stored order which is the quickest to load.

    Batches shrink as the work runs out, so that the workers finish together.
    """
    ordered = sorted(graphs, key=lambda found: -found.edges if found.edges >= _LARGE else 0)
    left = sum(found.edges + _OVERHEAD for found in ordered)
    batches: list[list[Found]] = []
    room = 0.0
    for found in ordered:
        work = found.edges + _OVERHEAD
        if work > room or len(batches[-1]) == BATCH_GRAPHS:
            batches.append([])
            room = min(max(left / (4 * workers), _LEAST), _MOST)
        batches[-1].append(found)
        room, left = room - work, left - work
    return batches
