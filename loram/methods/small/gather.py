"""From a solved batch to result records, with the fields of ``result/flat.py``."""

from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.kernel import kernel
from loram.core.records import Records
from loram.methods.small.batch import Batch, node_count, outgoing
from loram.result.flat import RESULT_STATS, TRIAL_COLUMNS
from loram.result.record import KEPT


class _Starts(NamedTuple):
    """Where each result starts in each kind of field, and where the last one ends."""

    trials: Array
    indptr: Array
    kept: Array
    order: Array
    removed: Array


class _Fields(NamedTuple):
    """The results end to end, in arrays that may be longer than they need."""

    stats: Array
    trials: Array
    indptr: Array
    indices: Array
    data: Array
    order: Array
    removed_source: Array
    removed_target: Array
    removed_weight: Array
    removed_reason: Array


def gather(batch: Batch, solved: Array) -> Records:
    """The results of the graphs ``solved``."""
    starts, fields = _copy_out(batch, solved)
    starts_by_field = {
        "stats": np.arange(len(solved) + 1),
        "trials": starts.trials,
        "indptr": starts.indptr,
        "indices": starts.kept,
        "data": starts.kept,
        "order": starts.order,
        "removed_source": starts.removed,
        "removed_target": starts.removed,
        "removed_weight": starts.removed,
        "removed_reason": starts.removed,
    }
    values = {name: getattr(fields, name)[: ends[-1]] for name, ends in starts_by_field.items()}
    values["stats"] = values["stats"].view(np.float64).reshape(-1, len(RESULT_STATS))
    values["trials"] = values["trials"].view(np.float64).reshape(-1, len(TRIAL_COLUMNS))
    return Records(values, starts_by_field)


@kernel
def _copy_out(batch: Batch, solved: Array) -> tuple[_Starts, _Fields]:
    count = len(solved)
    entries = len(batch.data)
    lambda_count = batch.trials.shape[1]
    starts = _Starts(
        trials=np.zeros(count + 1, np.int64),
        indptr=np.zeros(count + 1, np.int64),
        kept=np.zeros(count + 1, np.int64),
        order=np.zeros(count + 1, np.int64),
        removed=np.zeros(count + 1, np.int64),
    )
    fields = _Fields(
        stats=np.empty(count, batch.stats.dtype),
        trials=np.empty(count * lambda_count, batch.trials.dtype),
        indptr=np.zeros(len(batch.indptr), np.int32),
        indices=np.empty(entries, np.int32),
        data=np.empty(entries),
        order=np.empty(len(batch.indptr), np.int32),
        removed_source=np.empty(entries, np.int32),
        removed_target=np.empty(entries, np.int32),
        removed_weight=np.empty(entries),
        removed_reason=np.empty(entries, np.uint8),
    )
    trials = 0
    kept = 0
    removed = 0
    for result, graph in enumerate(solved):
        fields.stats[result] = batch.stats[graph]
        if not np.isnan(batch.stats[graph]["lam"]):
            for index in range(lambda_count):
                fields.trials[trials] = batch.trials[graph, index]
                trials += 1

        first_node = batch.first_node[graph]
        first_entry = batch.first_entry[graph]
        n = node_count(batch, graph)
        for node in range(n):
            for entry in outgoing(batch.indptr, first_node, first_entry, node):
                if batch.status[entry] == KEPT:
                    fields.indices[kept] = batch.indices[entry]
                    fields.data[kept] = batch.data[entry]
                    kept += 1
                else:
                    fields.removed_source[removed] = node
                    fields.removed_target[removed] = batch.indices[entry]
                    fields.removed_weight[removed] = batch.data[entry]
                    fields.removed_reason[removed] = batch.status[entry]
                    removed += 1
            fields.indptr[starts.indptr[result] + node + 1] = kept - starts.kept[result]
            fields.order[starts.order[result] + node] = batch.order[first_node + node]

        starts.trials[result + 1] = trials
        starts.indptr[result + 1] = starts.indptr[result] + n + 1
        starts.kept[result + 1] = kept
        starts.order[result + 1] = starts.order[result] + n
        starts.removed[result + 1] = removed
    return starts, fields
