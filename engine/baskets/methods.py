"""Runs the method that was asked for, or for `auto` the one that is forecast to cost least."""

import math
from typing import NamedTuple

import numpy as np

from engine.baskets.ladder import BasketLadder
from engine.baskets.problem import Problem
from engine.context import Context
from engine.solvers.refinement import Assessment, Levels, Limit, refine


class Outcome(NamedTuple):
    ladder: BasketLadder
    best: Assessment
    limit: Limit


def run(problem: Problem, context: Context) -> Outcome:
    budget = problem.solver.work_budget * 1e9
    if problem.solver.method != "auto":
        ladder = BasketLadder(problem, problem.solver.method, context)
        return _refined(ladder, ladder.first_levels, budget)

    # `two_scale` is never the cheapest: its fine grid is that of `pde`, where the jumps cost no more than the rest.
    full = BasketLadder(problem, "pde", context)
    first = full.assess(full.first_levels, math.inf)
    if first.excess(np.array([problem.tolerance])) <= 1 or problem.american:
        return _refined(full, full.first_levels, budget)
    wanted = _forecast(full, first)
    combination = BasketLadder(problem, "combination", context, full.spent)
    start = (*wanted[:-3], *combination.first_levels[-3:])
    if not combination.cost(start) < min(full.cost(wanted), budget - full.spent) or full.is_rough(full.first_levels):
        return _refined(full, full.first_levels, budget)
    combined = _refined(combination, start, min(budget, full.spent + full.cost(wanted)))
    if combined.limit is None:
        return combined
    full.spent = combination.spent
    outcomes = _refined(full, full.first_levels, budget), combined
    return min(outcomes, key=lambda outcome: outcome.best.excess(np.ones(1)))


def _refined(ladder: BasketLadder, levels: Levels, budget: float) -> Outcome:
    return Outcome(ladder, *refine(ladder, levels, np.array([ladder.problem.tolerance]), budget))


def _forecast(ladder: BasketLadder, first: Assessment) -> Levels:
    """The levels at which each axis should have an equal share of the tolerance."""
    count = len(ladder.problem.assets)
    excesses = np.nan_to_num(first.by_direction[:count, 0] * count / (0.6 * ladder.problem.tolerance), nan=1e30)
    rises = np.ceil(np.log(np.clip(excesses, 1, 1e30)) / np.log(ladder.gains[:count]))
    return (*(int(level + rise) for level, rise in zip(first.levels, rises, strict=False)), *first.levels[count:])
