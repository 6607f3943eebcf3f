"""Stage 3: the tables and the report, and the commit that makes the run visible."""

import dataclasses
import time

import pyarrow as pa
import pyarrow.compute as pc

from loram import __version__
from loram.internal import SOLVER_REVISION, WEAK_SHARE, threshold_decides
from loram_flows.report import render
from loram_flows.stages.job import Job
from loram_flows.summary import RunSummary
from loram_storage.pipeline import Draft, Listing

_LISTED = 20  # remarks of one kind; the summary table has them all


def collect(
    job: Job, listing: Listing, draft: Draft, started: float, said: list[str]
) -> RunSummary:
    run = draft.close()
    summary = run.summary
    remarks = [f"recomputed results, since {fault}" for fault in draft.damage[:_LISTED]]
    remarks += [*said, *draft.uncompared, *_remarks(job, listing, summary)]
    about = {
        "loram": __version__,
        "solver_revision": SOLVER_REVISION,
        "sources": list(job.sources.urls),
        "options": dataclasses.asdict(job.options),
        "seconds": round(time.time() - started, 3),
        "finished": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "remarks": remarks,
    }
    draft.commit(run, about, job.sources.reading.escape, render)

    def count(column: str, value: object = True) -> int:
        return int(pc.sum(pc.equal(summary[column], value), min_count=0).as_py())

    return RunSummary(
        out=job.output.url,
        run=run.id,
        graphs=summary.num_rows,
        failed=count("status", "failed"),
        reused=count("reused"),
        optimal=count("optimal"),
        new=count("change", "new"),
        changed=count("change", "changed"),
        gone=len(run.gone),
        with_truth=len(summary) - summary["shd"].null_count,
        mean_shd=pc.mean(summary["shd"]).as_py(),
        seconds=time.time() - started,
        remarks=tuple(remarks),
        changed_edges=tuple(
            (graph["name"], *edge)
            for graph in run.about.get("changes", {}).get("graphs", ())
            for edge in graph["sample"]
        ),
    )


def _remarks(job: Job, listing: Listing, summary: pa.Table) -> list[str]:
    skipped = [f"skipped {what}: {why}" for what, why in listing.skipped]
    said = summary.select(["name", "remarks"]).drop_null().to_pydict().values()
    read = [
        f"{name}: {line}" for name, text in zip(*said, strict=True) for line in text.splitlines()
    ]
    remarks = [*_abridged(skipped, "skipped"), *_abridged(read, "in the summary's remarks column")]
    return remarks + _threshold_remarks(job, summary)


def _threshold_remarks(job: Job, summary: pa.Table) -> list[str]:
    def graphs(chosen: pa.ChunkedArray) -> str:
        names = summary["name"].filter(chosen)
        return f"{len(names):,} graph(s), such as {names[0].as_py()}"

    much = pc.greater(summary["removed_weak"], pc.multiply(summary["edges"], WEAK_SHARE))
    parts, harmless = [], summary["weak_off_cycle"]
    if threshold_decides(job.options) and pc.any(much).as_py():
        parts.append(f"over a quarter of the edges of {graphs(much)}")
    if count := pc.sum(harmless).as_py():
        parts.append(f"{count:,} edge(s) that lay on no cycle in {graphs(pc.greater(harmless, 0))}")
    said = f"the threshold dropped {', and '.join(parts)}; --threshold 0 keeps them"
    return [said] if parts else []


def _abridged(lines: list[str], rest: str) -> list[str]:
    more = [f"and {len(lines) - _LISTED:,} more {rest}"] if len(lines) > _LISTED else []
    return lines[:_LISTED] + more
