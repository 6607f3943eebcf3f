"""What runs on the Dask workers. Each task may run twice without harm."""

from dataclasses import replace

import pyarrow as pa

from loram.internal import accuracies, harmless, losses, solve_batch
from loram_flows.stages.job import Job
from loram_storage.pipeline import Found, Written


def check_access(job: Job, token: str) -> None:
    job.sources.check_access()
    job.output.check_access(token)


def survey(job: Job, batch: list[Found]) -> list[Found]:
    """Read graphs that are not in a corpus, for their digests and sizes."""
    return job.sources.survey(batch)


def project_with_threads(job: Job, work: tuple[pa.Table, int]) -> tuple[Written, dict[int, str]]:
    batch, threads = work
    options = replace(job.options, threads=min(max(threads, job.options.threads), 1024))
    return project_batch(replace(job, output=replace(job.output, options=options)), batch)


def project_batch(job: Job, batch: pa.Table) -> tuple[Written, dict[int, str]]:
    """Load, solve and store some graphs. A bad one's row has an error; a failing store raises."""
    rows, graphs, errors = job.sources.load(batch)
    if graphs is None:
        return [], errors
    starts = job.output.starts(batch.take(rows))
    solved = solve_batch(graphs, job.options, starts)
    errors |= {int(rows[row]): error for row, error in solved.errors.items()}
    if not len(solved.rows):
        return [], errors
    labels = graphs.only("labels").take(solved.rows)
    truth = graphs.only("truth_indptr", "truth_indices").take(solved.rows)
    measures = losses(solved.results) | accuracies(solved.results | truth)
    measures["seconds"] = solved.seconds
    measures["weak_off_cycle"] = harmless(solved.results, job.options.min_weight)
    return job.output.write(batch, rows[solved.rows], solved.results | labels, measures), errors
