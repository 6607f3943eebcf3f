"""One LoRAM run's threshold and record."""

import numpy as np

from loram.continuous.problem import Descent, Problem
from loram.core.array import Array
from loram.core.digraph import is_acyclic, subgraph
from loram.result.record import History, Trial


def hard_threshold(problem: Problem, descent: Descent, cutoff: float) -> Array:
    """The solution with zeros below ``cutoff``, which is in the input's units."""
    return np.where(np.abs(descent.values) >= cutoff / problem.unit, descent.values, 0.0)


def trial(problem: Problem, descent: Descent, lam: float, kept: Array) -> Trial:
    """Its ``objective`` is left to the caller, who makes the DAG."""
    h, distance = problem.terms(descent.values, lam)
    return Trial(
        lam=lam,
        objective=np.nan,
        penalised_objective=h + distance / (2 * lam),
        iterations=descent.iterations,
        converged=bool(descent.converged),
        cyclic=not is_acyclic(subgraph(problem.g, kept != 0)),
        history=History(*np.array(descent.history).T) if descent.history else None,
    )
