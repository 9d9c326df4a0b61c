"""Runs the tolerance loop on a claim, and reads the answer."""

import numpy as np

from engine.context import Context
from engine.models.levy import LevyDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.exercise_boundary import exercise_boundary
from engine.options.pde.levy.problem import Problem, set_up
from engine.options.pde.levy.refinement import LevyRefinement
from engine.options.query import GAMMA, LIMITS, Answer, Query
from engine.solvers.refinement import Levels, refine
from engine.solvers.richardson import extrapolate

_MANY_PERIODS = 10  # each of which takes its own steps


def value(claim: Claim, model: LevyDynamics, query: Query, context: Context) -> Answer:
    problem = set_up(claim, model, query)
    refinement = LevyRefinement(problem, query, context)
    best, limit = refine(refinement, _first_levels(problem), query.tolerances, query.work_budget)
    solutions = refinement.solutions(best.levels)
    finest = solutions[0]
    table, exercised = finest.table(query.spots, query.parameters)
    half, exercised_on_half = solutions[-1].table(query.spots, query.parameters)
    answer = Answer(
        table=np.where((exercised | exercised_on_half)[:, None], table, extrapolate(table, half)),
        errors=best.errors,
        surface=np.empty((0, 0)),
        unknowns=len(finest.state),
        time_steps=finest.steps,
        limit=LIMITS[limit],
    )
    if claim.payoff.slope and not (claim.has_barrier or claim.dividends):  # then the price is convex in the spot
        answer.table[:, GAMMA] = answer.table[:, GAMMA].clip(0.0)
    if query.exercise_boundary:
        answer.boundary = exercise_boundary(problem.frame, finest.line.nodes, finest.snapshots)
    return answer


def _first_levels(problem: Problem) -> Levels:
    """About what the default tolerance needs."""
    x, time = (4, 3) if problem.rough else (2, 2)
    return (min(x, 3), time - 1) if len(problem.periods) > _MANY_PERIODS else (x, time)
