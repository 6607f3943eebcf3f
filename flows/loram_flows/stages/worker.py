"""What runs on the Dask workers. Each task may run twice without harm."""

import time
from collections.abc import Iterator

from loram import Graph, Options, warm_up
from loram.internal import accuracy, described, solve
from loram_flows.stages.job import Job
from loram_storage.pipeline import Found, Solved, Written


def check_access(job: Job, token: str) -> None:
    job.sources.check_access()
    job.output.check_access(token)


def survey(job: Job, batch: list[Found]) -> list[Found]:
    """Read graphs that are not in a corpus, for their digests and sizes."""
    return [found for found, _ in job.sources.load(batch)]


def project_batch(job: Job, batch: list[Found]) -> tuple[Written, dict[str, str]]:
    """Load, solve and store some graphs. A bad one has an error; a failing store raises."""
    warm_up(job.options.method)
    errors = {}

    def solved() -> Iterator[Solved]:
        for wanted, (found, graph) in zip(batch, job.sources.load(batch), strict=True):
            if graph is None or found.digest != wanted.digest:
                errors[wanted.digest] = found.error or f"{found.ref.url} changed during the run"
                continue
            try:
                outcome = _solved(found.digest, graph, job.options)
            except Exception as error:
                errors[found.digest] = described(error)
            else:
                yield outcome

    return job.output.write(solved()), errors


def _solved(digest: str, graph: Graph, options: Options) -> Solved:
    start = time.perf_counter()
    result = solve(graph, options)
    seconds = time.perf_counter() - start
    score = None if graph.truth is None else accuracy(result.dag, graph.truth)
    return Solved(digest, result, seconds, score)
