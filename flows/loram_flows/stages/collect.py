"""Stage 3: the tables and the report, and the commit that makes the run visible."""

import dataclasses
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from loram import __version__
from loram._projection import SOLVER_REVISION
from loram._remarks import WEAK_SHARE, threshold_decides
from loram_flows._job import Job
from loram_flows._plan import Plan
from loram_flows._report import render
from loram_flows._worker import Projected
from loram_storage import DamagedError
from loram_storage._results import SUMMARY, SUMMARY_CSV, TRIALS, commit_run, run_catalogs
from loram_storage._store import Catalog, Entry, Store
from loram_storage._summary import run_tables
from loram_storage._writers.tables import as_csv, as_parquet

_LISTED = 20  # remarks of one kind; the summary table has them all


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """A finished run, in numbers. ``loram_storage.open_results(out)`` has the rest."""

    out: str
    run: str
    graphs: int
    failed: int
    reused: int
    optimal: int
    new: int
    changed: int
    gone: int
    seconds: float
    remarks: tuple[str, ...]


def collect(job: Job, plan: Plan, projected: Projected, store: Store, started: float) -> RunSummary:
    packs = [*reversed(plan.reused), *projected.packs]
    place = {key: (rows.pack, slot) for rows in packs for slot, key in enumerate(rows.keys)}
    entries = [
        Entry(f.name, key, *place[key], f.nodes, f.edges)
        if key in place
        else Entry(f.name, key, "", 0, f.nodes, f.edges, f.error or projected.errors[f.digest])
        for f, key in zip(plan.graphs, plan.keys, strict=True)
    ]
    remarks = [f"recomputed results, since {fault}" for fault in plan.damage[:_LISTED]]
    previous = _previous(store, remarks)
    before = {entry.name: entry.key for entry in previous.entries} if previous else {}
    changes = [
        "new" if e.name not in before else "unchanged" if before[e.name] == e.key else "changed"
        for e in entries
    ]
    old_packs = {rows.pack for rows in plan.reused}
    extra = {
        "reused": pa.array([entry.pack in old_packs for entry in entries], pa.bool_()),
        "change": pa.array(changes, pa.string()),
        "source": pa.array([found.ref.url for found in plan.graphs], pa.string()),
        "remarks": pa.array([found.remarks or None for found in plan.graphs], pa.string()),
    }
    summary, trials = run_tables(entries, packs, extra)
    remarks += _remarks(job, plan, summary)

    attributes: dict[str, Any] = {
        "loram": __version__,
        "solver_revision": SOLVER_REVISION,
        "sources": [source.url for source in job.sources],
        "options": dataclasses.asdict(job.options),
        "seconds": round(time.time() - started, 3),
        "finished": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "previous": previous and previous.id,
        "remarks": remarks,
    }
    gone = sorted(before.keys() - {entry.name for entry in entries})
    catalog = Catalog(store.next_id(), entries, attributes, gone)
    tables = {
        SUMMARY: as_parquet(summary),
        SUMMARY_CSV: as_csv(summary, job.reading.escape),
        TRIALS: as_parquet(trials),
    }
    commit_run(store, catalog, tables, render(store, catalog, summary))
    counts = Counter(changes)
    return RunSummary(
        out=job.out.url,
        run=catalog.id,
        graphs=len(entries),
        failed=sum(not entry.pack for entry in entries),
        reused=summary["reused"].combine_chunks().true_count,
        optimal=summary["optimal"].combine_chunks().true_count,
        new=counts["new"],
        changed=counts["changed"],
        gone=len(gone),
        seconds=time.time() - started,
        remarks=tuple(remarks),
    )


def _previous(store: Store, remarks: list[str]) -> Catalog | None:
    for name in reversed(run_catalogs(store).values()):
        try:
            return store.catalog(name)
        except DamagedError as error:
            remarks.append(f"could not compare with run {name}, since {error}")
    return None


def _remarks(job: Job, plan: Plan, summary: pa.Table) -> list[str]:
    skipped = [f"skipped {what}: {why}" for what, why in plan.skipped]
    read = [f"{f.name}: {line}" for f in plan.graphs for line in f.remarks.splitlines()]
    remarks = [*_abridged(skipped, "skipped"), *_abridged(read, "in the summary's remarks column")]
    weak = pc.greater(summary["removed_weak"], pc.multiply(summary["edges"], WEAK_SHARE))
    if threshold_decides(job.options) and len(names := summary["name"].filter(weak)):
        remarks.append(
            f"the threshold dropped over a quarter of the edges of {len(names):,} graph(s), such "
            f"as {names[0].as_py()}; --threshold 0 keeps them"
        )
    return remarks


def _abridged(lines: list[str], rest: str) -> list[str]:
    more = [f"and {len(lines) - _LISTED:,} more {rest}"] if len(lines) > _LISTED else []
    return lines[:_LISTED] + more
