"""Runs the tolerance loop on a claim, and reads the answer."""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Flags
from engine.context import Context
from engine.models.bates import BatesDynamics
from engine.models.heston import HestonDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.exercise_boundary import exercise_boundary
from engine.options.pde.heston.problem import Problem, dilated, relaxed, set_up
from engine.options.pde.heston.refinement import FIRST_TIME_LEVEL, SPACE_SHARE, PdeRefinement
from engine.options.pde.heston.solution import reader
from engine.options.query import GAMMA, LIMITS, Answer, Query
from engine.solvers.refinement import Assessment, Levels, Limit, refine
from engine.solvers.richardson import extrapolate

_USUAL_WIDTH = 0.05  # of the distribution's peak, below which the same price error means worse Greeks
_SPACE_WORK_SHARE = 0.4
_FIRST_LOOK = 0.3  # of the progress
_HARD_WITHIN = 0.45  # peak widths of the exercise boundary


def value(claim: Claim, model: HestonDynamics | BatesDynamics, query: Query, context: Context) -> Answer:
    problem = dilated(relaxed(set_up(claim, model, query), query), query)
    refinement = PdeRefinement(problem, query, context)
    hard, boundary = _hard_spots(problem, refinement, query)
    if not hard.any():
        return _answer(problem, refinement, query)
    answer = None
    if not hard.all() or query.exercise_boundary or len(query.surface_spots):
        answer = _answer(problem, refinement, replace(query, tolerances=np.where(hard, np.inf, query.tolerances)))
    apart = Query(
        query.spots[hard], query.tolerances[hard], max(query.work_budget - refinement.spent, 0), query.parameters
    )
    problem = replace(dilated(relaxed(set_up(claim, model, apart), apart), apart), boundary=boundary)
    part = context.part(1.0, 0.0) if answer else context.part(_FIRST_LOOK, 1 - _FIRST_LOOK)
    found = _answer(problem, PdeRefinement(problem, apart, part), apart)
    if answer is None:
        return found
    answer.table[hard], answer.errors[hard], answer.limit = found.table, found.errors, answer.limit or found.limit
    return answer


def _first_levels(problem: Problem, query: Query) -> Levels:
    if problem.boundary:
        return problem.tuning.first_at_boundary
    difficulty = problem.difficulty(query)
    return tuple(forecast.level(difficulty) for forecast in problem.tuning.first)


def _hard_spots(problem: Problem, refinement: PdeRefinement, query: Query) -> tuple[Flags, tuple[float, ...]]:
    """The spots next to today's exercise boundary, if the first mesh fails them, and the x of that boundary.

    Their error arises on the spot, so a mesh that is crowded there spares refining everywhere.
    """
    if not problem.constrained:
        return np.zeros(len(query.spots), bool), ()
    levels = _first_levels(problem, query)
    missed = refinement.assess(levels, math.inf).errors > SPACE_SHARE * query.tolerances
    if not missed.any():
        return missed, ()
    first = refinement.solutions(levels)[0]
    near = first.near_boundary(problem.frame.positions(query.spots, 0.0), _HARD_WITHIN)
    hard = near.sum(axis=1) > 0
    return hard & missed[hard].any(), tuple(first.boundary[near.any(axis=0)].tolist())


def _answer(problem: Problem, refinement: PdeRefinement, query: Query) -> Answer:
    claim = problem.claim
    best, limit = _refine(problem, refinement, query, _first_levels(problem, query))
    solutions = refinement.solutions(best.levels)
    finest = solutions[0]
    answer = Answer(
        table=finest.table(query.spots, *solutions[1:]),
        errors=best.errors,
        surface=np.empty((len(query.surface_variances), len(query.surface_spots))),
        unknowns=finest.state[:, 0].size,
        time_steps=finest.steps,
        limit=LIMITS[limit],
    )
    if claim.payoff.slope and not claim.has_barrier and not (claim.dividends and claim.payoff.side < 0):
        np.maximum(answer.table[:, GAMMA], 0.0, out=answer.table[:, GAMMA])  # these prices are convex in the spot
    if answer.surface.size:
        positions, variances = problem.frame.positions(query.surface_spots, 0.0), query.surface_variances
        values = list(map(reader(problem, positions, variances), solutions))
        answer.surface = extrapolate(values[0], values[-1]).T
        answer.surface_error = float(
            refinement.errors(best.levels, positions[None], variances).sum() + best.fixed.max()
        )
    if query.exercise_boundary:
        answer.boundary = exercise_boundary(problem.frame, finest.line.nodes, finest.snapshots)
    return answer


def _refine(
    problem: Problem, refinement: PdeRefinement, query: Query, first_levels: Levels
) -> tuple[Assessment, Limit]:
    budget = query.work_budget
    if not problem.constrained:
        for_greeks = min(max(problem.model.peak_width(problem.claim.expiry) / _USUAL_WIDTH, 0.05), 1.0)
        return refine(refinement, first_levels, for_greeks * query.tolerances, budget)
    # The mesh is settled on few steps, so that the dear solves are made once.
    in_space, _ = refine(refinement, first_levels, SPACE_SHARE * query.tolerances, _SPACE_WORK_SHARE * budget)
    return refine(refinement, (*in_space.levels, FIRST_TIME_LEVEL), query.tolerances, budget)
