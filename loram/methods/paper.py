"""Method ``paper``: the published recipe, on the whole graph.

For each λ it runs the accelerated descent and applies the hard threshold, and it selects the λ with
the lowest penalised objective (Dong and Sebag, arXiv 2204.04644). The paper stops there, with a
matrix that may have cycles; ``repair.py`` makes it a DAG. Nothing here proves a bound.
"""

import logging
from dataclasses import replace

import numpy as np

from loram.continuous.accelerated_descent import accelerated_descent, papers_rank
from loram.continuous.problem import rescaled
from loram.continuous.trials import hard_threshold, trial_record
from loram.core.clock import Clock
from loram.core.digraph import is_acyclic, subgraph
from loram.methods.answer import Answer
from loram.methods.instance import Instance
from loram.methods.repair import repair

logger = logging.getLogger(__name__)


def paper(whole: Instance, clock: Clock, history: bool) -> Answer:
    if whole.g.m == 0:
        return repair(whole, whole.weight, clock)
    rank = papers_rank(whole.g.n)
    problem = rescaled(whole.g, whole.weight, whole.options, rank=rank, gradient="approximate")
    trials = []
    answers = []
    for lam in whole.options.lambdas:
        descent = accelerated_descent(problem, lam, clock, history)
        thresholded = hard_threshold(problem, descent, whole.solution_cutoff)
        weight = thresholded * problem.unit
        answer = repair(whole, weight, clock)
        is_kept = np.isin(whole.entry, answer.kept, assume_unique=True)
        cyclic = not is_acyclic(subgraph(whole.g, thresholded != 0))
        trial = replace(
            trial_record(problem, descent, lam, cyclic),
            objective=whole.objective(whole.strong & ~is_kept),
            solution=whole.matrix(weight) if history else None,
        )
        logger.info("λ = %g: %d iterations, objective %.6g", lam, trial.iterations, trial.objective)
        trials.append(trial)
        answers.append(answer)
        if clock.stopped_early:
            break
    selected = min(range(len(trials)), key=lambda index: trials[index].penalised_objective)
    return answers[selected]._replace(lam=trials[selected].lam, trials=tuple(trials))
