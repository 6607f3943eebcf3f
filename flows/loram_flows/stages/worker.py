"""What runs on the Dask workers. Each task may run twice without harm."""

import time
import uuid
from collections.abc import Iterator
from typing import NamedTuple

from loram import Graph, InputError
from loram._metrics import accuracy
from loram._projection import solve
from loram._warm_up import warm_up
from loram_flows._job import Job
from loram_storage._corpus import graph_record
from loram_storage._errors import StoreError, described
from loram_storage._listing import Found
from loram_storage._loading import Loaded, load
from loram_storage._location import Location
from loram_storage._packs import Record, in_packs
from loram_storage._result_packs import (
    Rows,
    options_digest,
    result_key,
    result_record,
    write_results,
)
from loram_storage._results import results_store


class Projected(NamedTuple):
    packs: list[Rows]
    errors: dict[str, str]  # by the graph's digest


def check_access(job: Job, lease: Location) -> None:
    """The driver's lease is unique, so seeing it proves that this is the same store."""
    for source in job.sources:
        if source.info() is None:
            raise StoreError(f"cannot reach {source}; workers need shared storage")
    if lease.info() is None:
        raise StoreError(f"cannot reach {job.out}; workers need shared storage")
    (lease / f".probe-{uuid.uuid4().hex}").write(b"")


def survey(job: Job, batch: list[Found]) -> list[Found]:
    """Read graphs that are not in a corpus, for their digests and sizes."""
    return [found for found, _ in _identified(job, batch)]


def project_batch(job: Job, batch: list[Found]) -> Projected:
    """Read, solve and store some graphs. A bad graph is an error; a failing store raises."""
    warm_up(job.options.method)
    store, solver, errors = results_store(job.out.url), options_digest(job.options), {}

    def records() -> Iterator[Record]:
        for wanted, (found, graph) in zip(batch, _identified(job, batch), strict=True):
            if graph is None or found.digest != wanted.digest:
                errors[wanted.digest] = found.error or f"{found.ref.url} changed during the run"
                continue
            try:
                record = _solved(graph, result_key(found.digest, solver), job)
            except Exception as error:
                errors[found.digest] = described(error)
            else:
                yield record

    packs = [write_results(store, held) for held in in_packs(records(), lambda record: record)]
    return Projected(packs, errors)


def _solved(graph: Graph, key: str, job: Job) -> Record:
    start = time.perf_counter()
    result = solve(graph, job.options)
    seconds = time.perf_counter() - start
    score = None if graph.truth is None else accuracy(result.dag, graph.truth)
    return result_record(key, result, seconds, score)


def _identified(job: Job, batch: list[Found]) -> Iterator[Loaded]:
    for found, graph in load(batch, job.reading):
        if graph is not None and found.ref.kind != "corpus":
            try:
                entry, _ = graph_record(found.name, graph)
                found = found._replace(digest=entry.key, nodes=entry.nodes, edges=entry.edges)
            except InputError as error:
                found, graph = found._replace(error=str(error)), None
        yield Loaded(found, graph)
