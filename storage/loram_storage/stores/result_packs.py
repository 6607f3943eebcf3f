"""Results in packs, each under a key that says what it is the result of."""

import dataclasses
import json
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from loram import Options, Result
from loram.graph import TEXT, labels_from
from loram.internal import (
    REASONS,
    RESULT_STATS,
    SOLVER_REVISION,
    TRIALS,
    Array,
    Record,
    Records,
    result_from,
)
from loram_storage.io.stamps import digest
from loram_storage.stores.packs import write_pack
from loram_storage.stores.store import Store, unique_id

# The columns of the array `stats`, with their types. NaN stands for no value.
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
    "weak_off_cycle": int,  # not in the packs of 0.1.0
}
COLUMNS = {"stats_columns": list(STATS), "trials_columns": list(TRIALS), "reasons": list(REASONS)}
_OF_RESULT = [list(STATS).index(name) for name in RESULT_STATS]
_SLICE = 1 << 16


class Rows(NamedTuple):
    """Some results' part of the summary tables."""

    pack: str
    slots: Array
    stats: Array
    trials: Array
    trial_counts: Array

    @classmethod
    def of(cls, pack: str, slots: Array, records: Records) -> "Rows":
        held = records.only("stats", "trials").take(slots)
        return cls(pack, slots, held.values["stats"], held.values["trials"], held.sizes("trials"))


def options_digest(options: Options) -> str:
    """Options at their defaults are left out, so adding an option invalidates nothing."""
    default = dataclasses.asdict(Options())
    given = {k: v for k, v in dataclasses.asdict(options).items() if v != default[k]}
    given.pop("threads", None)  # decides nothing
    if options.required:  # stored nodes are text
        given["required"] = sorted({(str(u), str(v)) for u, v in options.required})
    return digest(json.dumps([SOLVER_REVISION, given], sort_keys=True).encode())


def result_keys(graph_digests: pa.Array, solver_digest: str) -> pa.Array:
    """Empty for a graph without a digest."""
    parts = [pa.array([], pa.string())]
    for start in range(0, len(graph_digests), _SLICE):
        graphs = graph_digests[start : start + _SLICE].to_numpy(zero_copy_only=False)
        parts.append(pa.array([g and digest((g + solver_digest).encode()) for g in graphs]))
    return pa.concat_arrays(parts)


def stored_form(keys: pa.Array, results: Records, measures: dict[str, Array]) -> Records:
    """The solver's records with their labels, under keys and with all the columns of ``stats``."""
    columns = measures | dict(zip(RESULT_STATS, results.values["stats"].T, strict=True))
    stats, each = np.column_stack([columns[name] for name in STATS]), np.arange(len(keys) + 1)
    key = Records({"key": np.array(keys.to_pylist(), TEXT)}, {"key": each})
    return key | results | Records({"stats": stats}, {"stats": each})


def write_results(store: Store, records: Records) -> Rows:
    pack = unique_id()
    write_pack(store.pack_location(pack), records, COLUMNS)
    return Rows.of(pack, np.arange(len(records)), records)


def with_every_column(records: Records) -> Records:
    """Results of any release, so that they can share a pack."""
    stats = records.values["stats"]
    padded = np.pad(stats, [(0, 0), (0, len(STATS) - stats.shape[1])], constant_values=np.nan)
    return Records(records.values | {"stats": padded}, records.starts)


def stored_result(record: Record) -> Result:
    return result_from(record | {"stats": record["stats"][:, _OF_RESULT]}, labels_from(record))
