"""Runs the method that was asked for, or for `auto` the one that is forecast to cost least."""

import math
from typing import NamedTuple

import numpy as np

from engine.baskets.estimate import roughness
from engine.baskets.problem import Problem
from engine.baskets.refinement import BasketRefinement
from engine.context import Context
from engine.solvers.refinement import Assessment, Levels, Limit, refine

_AXES_SHARE = 0.6  # of the tolerance


class Outcome(NamedTuple):
    refinement: BasketRefinement
    best: Assessment
    limit: Limit


def run(problem: Problem, context: Context) -> Outcome:
    """`auto` never takes `two_scale`: its fine grid is that of `pde`, where jumps cost no more than diffusion."""
    method = problem.solver.method
    budget = problem.solver.work_budget * 1e9
    refinement = BasketRefinement(problem, "pde" if method == "auto" else method, context)
    if method != "auto" or problem.american:
        return _refined(refinement, refinement.first_levels, budget)
    trial = _refined(refinement, refinement.first_levels, 0.0)
    return trial if trial.limit is None else _cheaper(trial, context, budget)


def _cheaper(trial: Outcome, context: Context, budget: float) -> Outcome:
    """Refine the full grid while that is cheaper than any combination. Its errors then forecast both methods."""
    full, problem = trial.refinement, trial.refinement.problem
    combination = BasketRefinement(problem, "combination", context, full.spent)
    first = combination.first_levels
    if roughness(problem, problem.lengths / combination.plan(first).cells).max() >= 1:
        return _refined(full, trial.best.levels, budget)  # a slanted kink that lasts needs all the axes fine at once
    trial = _refined(full, trial.best.levels, min(full.spent + combination.cost(first), budget))
    if trial.limit is None:
        return trial
    wanted, combination.spent = _forecast(trial), full.spent
    start = (*wanted[:-3], *first[-3:])
    if combination.cost(start) >= min(full.cost(wanted) / 2, budget - full.spent):  # its coarse scale may need more
        return _refined(full, trial.best.levels, budget)
    combined = _refined(combination, start, min(full.spent + full.cost(wanted), budget))
    if combined.limit is None:
        return combined
    full.spent = combination.spent
    return min(_refined(full, trial.best.levels, budget), combined, key=lambda outcome: outcome.best.excess(np.ones(1)))


def _refined(refinement: BasketRefinement, levels: Levels, budget: float) -> Outcome:
    return Outcome(refinement, *refine(refinement, levels, np.array([refinement.problem.tolerance]), budget))


def _forecast(trial: Outcome) -> Levels:
    """The levels at which each axis should have an equal share of the tolerance."""
    problem, levels = trial.refinement.problem, list(trial.best.levels)
    count = len(problem.assets)
    for axis in range(count):
        excess = trial.best.by_direction[axis, 0] * count / (_AXES_SHARE * problem.tolerance)
        if excess > 1:
            levels[axis] += math.ceil(math.log(min(excess, 1e30), trial.refinement.gains[axis]))
    return tuple(levels)
