"""Stage 1: identify the graphs, and set aside those whose results are already stored."""

from functools import partial

import pyarrow as pa

from loram_flows.clusters.cluster import Cluster
from loram_flows.clusters.dispatch import FATAL, dispatch
from loram_flows.stages.job import Job, Progress
from loram_flows.stages.worker import survey
from loram_storage.pipeline import Draft, Found, Listing

_SURVEY_BATCH = 256


def plan(
    job: Job, listing: Listing, draft: Draft, cluster: Cluster, progress: Progress
) -> pa.Table:
    """The graphs to solve."""
    unknown = [found for found in listing.found if not found.is_read]
    surveyed = _surveyed(job, unknown, cluster, progress) if unknown else []
    return draft.missing(listing, surveyed, job.force)


def _surveyed(job: Job, unknown: list[Found], cluster: Cluster, progress: Progress) -> list[Found]:
    """Have the workers read the files and foreign stores that are new or have been touched."""
    progress("reading", 0, len(unknown))
    size = min(_SURVEY_BATCH, -(-len(unknown) // (4 * cluster.capacity())))
    batches = [unknown[i : i + size] for i in range(0, len(unknown), size)]
    read: list[Found] = []
    done = 0
    for batch, outcome in dispatch(cluster, partial(survey, job), batches):
        read += [batch[0]._replace(error=FATAL, origin="")] if outcome is None else outcome
        done += len(batch)
        progress("reading", done, len(unknown))
    return read
