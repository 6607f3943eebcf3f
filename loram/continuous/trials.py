"""What follows a descent: the paper's hard threshold, and the record of that λ's trial."""

import numpy as np

from loram.continuous.problem import Descent, Problem
from loram.core.array import Array
from loram.result.record import History, Trial


def hard_threshold(problem: Problem, descent: Descent, cutoff: float) -> Array:
    """The descent's weights with zeros below ``cutoff``, which is in the input's units."""
    return np.where(np.abs(descent.values) >= cutoff / problem.unit, descent.values, 0.0)


def trial_record(problem: Problem, descent: Descent, lam: float, cyclic: bool) -> Trial:
    """The record of a descent. Its ``objective`` is left to the caller, who makes the DAG."""
    h, distance = problem.terms(descent.values, lam)
    return Trial(
        lam=lam,
        objective=np.nan,
        penalised_objective=h + distance / (2 * lam),
        iterations=descent.iterations,
        converged=bool(descent.converged),
        cyclic=cyclic,
        history=_history(descent),
    )


def _history(descent: Descent) -> History | None:
    if not descent.history:
        return None
    return History(
        h=np.array([progress.h for progress in descent.history]),
        distance=np.array([progress.distance for progress in descent.history]),
        gradient_norm=np.array([progress.gradient_norm for progress in descent.history]),
    )
