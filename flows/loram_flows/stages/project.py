"""Stage 2: cut the graphs into batches, and have the workers solve and store them."""

from loram_flows._cluster import Cluster
from loram_flows._dispatch import FATAL, dispatch
from loram_flows._job import Job, Progress
from loram_flows._plan import Plan
from loram_flows._worker import Projected, project_batch
from loram_storage._listing import Found
from loram_storage._packs import PACK_RECORDS

# Work is counted in edges, plus what any graph costs however small.
_OVERHEAD = 60
_LEAST, _MOST = 2_000, 150_000  # in a batch: enough to hide its I/O, and little to lose in a crash
_LARGE = 10_000


def project(job: Job, plan: Plan, cluster: Cluster, progress: Progress) -> Projected:
    total, done = Projected([], {}), 0
    if not plan.todo:
        return total
    progress("projecting", 0, len(plan.todo))
    batches = cut_batches(plan.todo, cluster.capacity())
    for batch, outcome in dispatch(cluster, project_batch, job, batches):
        packs, errors = outcome or Projected([], {batch[0].digest: FATAL})
        total.packs.extend(packs)
        total.errors.update(errors)
        done += len(batch)
        progress("projecting", done, len(plan.todo))
    return total


def cut_batches(graphs: list[Found], workers: int) -> list[list[Found]]:
    """Large graphs first, the rest in stored order so that a batch reads few packs.

    Batches shrink as the work runs out, so that the workers finish together.
    """
    ordered = sorted(graphs, key=lambda found: -found.edges if found.edges >= _LARGE else 0)
    left = sum(found.edges + _OVERHEAD for found in ordered)
    batches: list[list[Found]] = []
    room = 0.0
    for found in ordered:
        work = found.edges + _OVERHEAD
        if work > room or len(batches[-1]) == PACK_RECORDS:
            batches.append([])
            room = min(max(left / (4 * workers), _LEAST), _MOST)
        batches[-1].append(found)
        room, left = room - work, left - work
    return batches
