"""Results as records of flat arrays.

A result's record has its DAG as a graph's has its matrix, its ``order``, one row of ``stats``, a
row of ``trials`` for each λ, and its removed edges in the fields ``removed_…``. The field
``new_colliders`` has three node numbers for each, and may be absent if there are none. Where a
method changed the weights of the DAG, ``input_data`` has those that its edges had in the input.
"""

import itertools
import math
from operator import attrgetter

import numpy as np

from loram.core.records import Record
from loram.graph.checks import Labels, Naming, csr
from loram.options.solver import Options
from loram.result.record import Collider, Result, Trial, edge_fields
from loram.result.removed import Removed

# The columns of the fields `stats` and `trials`, with their types. NaN stands for no value.
RESULT_STATS: dict[str, type] = {
    "lam": float,
    "objective": float,
    "lower_bound": float,
    "gap": float,
    "optimal": bool,
    "stopped_early": bool,
    "repaired": int,
}
# All the figures of a result: columns of a stored pack's `stats` and of the summary, and variables
# of the dataset. Add a new one at the end, so that the summary's columns keep their places.
STATS: dict[str, type] = {
    "kept": int,
    "removed_cycle": int,
    "removed_weak": int,
    "removed_self_loop": int,
    "removed_share": float,
    **RESULT_STATS,
    "seconds": float,
    "fdr": float,
    "tpr": float,
    "fpr": float,
    "shd": int,
    "weak_off_cycle": int,
    "f1": float,
    "shd_cpdag": int,
    "removed_oriented": int,
    "removed_forbidden": int,
    "new_colliders": int,
    "invented_colliders": int,
    "cut_share": float,
    "reciprocal_share": float,
    "null_cut_share": float,
    "p_value": float,
}
TRIAL_COLUMNS: dict[str, type] = {
    "lam": float,
    "objective": float,
    "penalised_objective": float,
    "iterations": int,
    "converged": bool,
    "cyclic": bool,
}


def result_record(result: Result) -> Record:
    trials = list(map(attrgetter(*TRIAL_COLUMNS), result.trials))
    record = {
        "stats": np.array([attrgetter(*RESULT_STATS)(result)], np.float64),
        "trials": np.array(trials, np.float64).reshape(-1, len(TRIAL_COLUMNS)),
        **edge_fields(result),
    }
    if result.new_colliders:
        names = itertools.chain.from_iterable(result.new_colliders)
        record["new_colliders"] = np.array([result._naming.find(name) for name in names], np.int32)
    return record


def result_from(record: Record, labels: Labels | None, options: Options) -> Result:
    """The result that a record stands for. It takes the record's arrays as they are.

    The columns are spelt out, since loops over them would slow small graphs measurably.
    """
    order = record["order"]
    input_data = record.get("input_data")
    naming = Naming(n=len(order), labels=labels)
    colliders = record["new_colliders"].reshape(-1, 3).tolist() if "new_colliders" in record else []
    trials = [
        Trial(lam, objective, penalised, int(iterations), bool(converged), bool(cyclic))
        for lam, objective, penalised, iterations, converged, cyclic in record["trials"].tolist()
    ]
    removed = Removed(
        rows=record["removed_source"],
        cols=record["removed_target"],
        weights=record["removed_weight"],
        _codes=record["removed_reason"],
        _naming=naming,
    )
    (stats,) = record["stats"].tolist()
    lam, objective, lower_bound, gap, optimal, stopped_early, repaired = stats
    return Result(
        dag=csr(record["indptr"], record["indices"], record["data"]),
        order=order,
        removed=removed,
        labels=labels,
        objective=objective,
        lower_bound=None if math.isnan(lower_bound) else lower_bound,
        gap=None if math.isnan(gap) else gap,
        optimal=bool(optimal),
        lam=None if math.isnan(lam) else lam,
        trials=tuple(trials),
        stopped_early=bool(stopped_early),
        repaired=int(repaired),
        options=options,
        new_colliders=tuple(Collider(*map(naming.name, row)) for row in colliders),
        _input_data=None if input_data is None or not len(input_data) else input_data,
    )
