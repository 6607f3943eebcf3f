"""The summary and trials tables of a run."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from loram.internal import Array
from loram_storage.stores.result_packs import STATS, TRIALS, Rows
from loram_storage.stores.store import Entry


def run_tables(
    entries: Sequence[Entry], packs: Sequence[Rows], extra: Mapping[str, pa.Array]
) -> tuple[pa.Table, pa.Table]:
    """One summary row for each entry, with the ``extra`` columns, and one trials row a λ."""
    # A last row of NaN, without trials, stands for every failed graph.
    stats = np.concatenate([*(p.stats for p in packs), np.full((1, len(STATS)), np.nan)])
    trials = np.concatenate([*(p.trials for p in packs), np.zeros((0, len(TRIALS)))])
    counts = np.concatenate([*(np.diff(p.trial_offsets) for p in packs), [0]])
    starts = np.cumsum([0, *(len(p.keys) for p in packs)]).tolist()
    base = dict(zip([*(p.pack for p in packs), ""], starts, strict=True))
    row = np.array([base[e.pack] + e.slot for e in entries], np.int64)

    names = pa.array([e.name for e in entries], pa.string())
    summary = {
        "name": names,
        "status": pa.array(["ok" if e.pack else "failed" for e in entries], pa.string()),
        "error": pa.array([e.error or None for e in entries], pa.string()),
        "reused": extra["reused"],
        "nodes": pa.array([e.nodes if e.key else None for e in entries], pa.int64()),
        "edges": pa.array([e.edges if e.key else None for e in entries], pa.int64()),
        **_columns(STATS, stats[row]),
        **extra,
    }
    owner = np.repeat(np.arange(len(row)), counts[row])
    within = np.arange(len(owner)) - (np.cumsum(counts[row]) - counts[row])[owner]
    chosen = trials[(np.cumsum(counts) - counts)[row][owner] + within]
    selected = chosen[:, 0] == stats[row[owner], list(STATS).index("lam")]
    by_trial = {"name": names.take(owner), **_columns(TRIALS, chosen), "selected": selected}
    return pa.table(summary), pa.table(by_trial)


def _columns(kinds: Mapping[str, type], values: Array) -> dict[str, pa.Array]:
    absent = np.isnan(values)
    values = np.where(absent, 0, values)
    return {
        name: pa.array(values[:, i].astype(kind), mask=absent[:, i])
        for i, (name, kind) in enumerate(kinds.items())
    }
