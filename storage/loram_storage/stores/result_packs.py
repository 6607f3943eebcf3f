"""Results in packs, each under a key that says what it is the result of."""

import dataclasses
import json
import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from loram import Accuracy, Options, Result, Trial
from loram.graph import Naming
from loram.internal import REASONS, SOLVER_REVISION, Array, Removed
from loram_storage.errors import DamagedError
from loram_storage.io.markers import MARKER
from loram_storage.io.sealed import TEXT, digest
from loram_storage.stores.packs import (
    Pack,
    Record,
    labels_field,
    labels_from,
    matrix_fields,
    matrix_from,
    write_pack,
)
from loram_storage.stores.store import Store, unique_id

# The columns of the arrays `stats` and `trials`, with their types. NaN stands for no value.
STATS: dict[str, type] = {
    "kept": int,
    "removed_cycle": int,
    "removed_weak": int,
    "removed_self_loop": int,
    "removed_share": float,
    "lam": float,
    "objective": float,
    "lower_bound": float,
    "gap": float,
    "optimal": bool,
    "stopped_early": bool,
    "repaired": int,
    "seconds": float,
    "fdr": float,
    "tpr": float,
    "fpr": float,
    "shd": int,
}
TRIALS: dict[str, type] = {
    "lam": float,
    "objective": float,
    "penalised_objective": float,
    "iterations": int,
    "converged": bool,
    "cyclic": bool,
}
COLUMNS = {"stats_columns": list(STATS), "trials_columns": list(TRIALS), "reasons": list(REASONS)}


class Rows(NamedTuple):
    """A pack's part of the summary tables."""

    pack: str
    keys: list[str]
    stats: Array
    trials: Array
    trial_offsets: Array


def options_digest(options: Options) -> str:
    """Options at their defaults are left out, so adding an option invalidates nothing."""
    default = dataclasses.asdict(Options())
    given = {k: v for k, v in dataclasses.asdict(options).items() if v != default[k]}
    if options.required:  # stored nodes are text
        given["required"] = sorted({(str(u), str(v)) for u, v in options.required})
    return digest(json.dumps([SOLVER_REVISION, given], sort_keys=True).encode())


def result_key(graph_digest: str, solver_digest: str) -> str:
    return digest((graph_digest + solver_digest).encode())


def result_record(key: str, result: Result, seconds: float, accuracy: Accuracy | None) -> Record:
    removed = result.removed
    values = {
        **vars(result),
        **{f"removed_{reason}": removed.count(reason) for reason in REASONS},
        **(vars(accuracy) if accuracy else dict.fromkeys(("fdr", "tpr", "fpr", "shd"))),
        "kept": result.dag.nnz,
        "removed_share": _removed_share(result),
        "seconds": seconds,
    }
    trials = [[getattr(trial, name) for name in TRIALS] for trial in result.trials]
    return {
        "key": np.array([key], TEXT),
        "stats": np.array([[values[name] for name in STATS]], np.float64),
        "trials": np.array(trials, np.float64).reshape(-1, len(TRIALS)),
        **matrix_fields(result.dag),
        "order": result.order.astype(np.int32),
        "labels": labels_field(result.labels),
        "removed_source": removed.rows.astype(np.int32),
        "removed_target": removed.cols.astype(np.int32),
        "removed_weight": removed.weights.astype(np.float64),
        "removed_reason": removed._codes,
    }


def result_from(record: Record) -> Result:
    dag, labels = matrix_from(record), labels_from(record)
    assert dag is not None
    stats = _typed(STATS, record["stats"][0])
    gone = (record[f"removed_{part}"] for part in ("source", "target", "weight", "reason"))
    source, target, weight, reason = gone
    return Result(
        dag=dag,
        order=record["order"],
        removed=Removed(source, target, weight, reason, Naming(dag.shape[0], labels)),
        labels=labels,
        trials=tuple(Trial(**_typed(TRIALS, row)) for row in record["trials"]),
        **{f.name: stats[f.name] for f in dataclasses.fields(Result) if f.name in stats},
    )


def write_results(store: Store, records: Sequence[Record]) -> Rows:
    pack = unique_id()
    write_pack(store.pack_location(pack), records, COLUMNS)
    keys, stats, trials = (
        np.concatenate([record[field] for record in records])
        for field in ("key", "stats", "trials")
    )
    offsets = np.cumsum([0, *(len(record["trials"]) for record in records)])
    return Rows(pack, keys.tolist(), stats, trials, offsets)


def reusable(
    store: Store, keys: Collection[str], doomed: Collection[str]
) -> tuple[list[Rows], list[str]]:
    """The newest sound packs that hold any of these keys, and the damage met on the way."""
    wanted, found, damage = set(keys), [], []
    for name in reversed(store.names_in("packs")):
        if not wanted:
            break
        if name in doomed:
            continue
        try:
            if (store.pack_location(name) / MARKER).info() is None:  # never finished
                continue
            pack = Pack(store.pack_location(name))
            held = pack.group["key"].tolist()
            if not wanted.isdisjoint(held):
                pack.group.verify()
                group = pack.group
                found.append(Rows(name, held, group["stats"], group["trials"], pack.span("trials")))
                wanted.difference_update(held)
        except DamagedError as error:
            damage.append(str(error))
    return found, damage


def _typed(columns: dict[str, type], row: Array) -> dict[str, Any]:
    pairs = zip(columns.items(), row.tolist(), strict=True)
    return {name: None if math.isnan(value) else kind(value) for (name, kind), value in pairs}


def _removed_share(result: Result) -> float:
    """The share of the summed magnitudes that was removed, for any reason."""
    gone, kept = np.abs(result.removed.weights), np.abs(result.dag.data)
    if not len(gone):
        return 0.0
    unit = max(gone.max(), kept.max(initial=0))
    lost = (gone / unit).sum()
    return float(lost / (lost + (kept / unit).sum()))
