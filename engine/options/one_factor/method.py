"""Runs the tolerance loop on a line, and reads the answer."""

import numpy as np

from engine.context import Context
from engine.fem.recovery import recover
from engine.models.local_vol import LocalVolDynamics
from engine.options.boundary import exercise_boundary, spots_along_boundary
from engine.options.claim import Claim
from engine.options.one_factor.ladder import LineLadder
from engine.options.one_factor.problem import Problem
from engine.options.query import COLUMNS, LIMITS, RHO, VEGA, Answer, Query
from engine.options.readings import exercise_rows, exercised_today, table_of
from engine.solvers.refinement import refine
from engine.solvers.richardson import extrapolate

_FIRST_LEVELS, _FIRST_LEVELS_WITH_EXERCISE = (1, 3), (2, 3)


def value(claim: Claim, model: LocalVolDynamics, query: Query, context: Context) -> Answer:
    spots = query.spots
    if query.exercise_boundary:
        spots = np.concatenate([spots, spots_along_boundary(claim, model.deviation(claim.expiry))])
    problem = Problem.of(claim, model, query, spots, scales=len(model.kinks) == 0)
    ladder, frame, today = LineLadder(problem, spots, query, context), problem.frame, problem.periods[-1]
    levels = _FIRST_LEVELS_WITH_EXERCISE if problem.constrained else _FIRST_LEVELS
    best, limit = refine(ladder, levels, query.tolerances, query.work_budget)
    line, full, half = ladder.solutions(best.levels)
    own, on_half = (
        recover(
            line.nodes,
            np.column_stack([solved.fields[:, 0], solved.rate, solved.fields[:, 1:]]),
            solved.pinned,
            problem.positions,
            line.degree + 3,
        )
        * frame.numeraire(problem.positions)[:, None]
        for solved in (full, half)
    )
    exercised = exercised_today(frame, today, line.nodes, full.pinned, problem.positions, own[0, :, 0])
    # Greeks jump at the exercise boundary, and gamma's error in time is less than the noise of extrapolating it.
    own[:2, :, :2] = extrapolate(own[:2, :, :2], on_half[:2])
    table = table_of(frame, today, query.spots, own[:, :, 0], own[0, :, 1], query.parameters)
    table[:, RHO], table[:, VEGA], table[:, COLUMNS:] = own[0, :, 2], own[0, :, 3], own[0, :, 3:]
    exercise_rows(table, claim, query.spots, exercised)
    boundary = exercise_boundary(frame, line.nodes, full.snapshots) if query.exercise_boundary else None
    return Answer(table, best.errors, np.empty((0, 0)), 0.0, boundary, len(line.nodes), full.steps, LIMITS[limit])
