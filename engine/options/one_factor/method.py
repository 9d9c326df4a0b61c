"""Runs the tolerance loop on a line, and reads the answer."""

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.jit import kernel
from engine.models.local_vol import LocalVolDynamics
from engine.options.boundary import exercise_boundary, spots_along_boundary
from engine.options.claim import Claim
from engine.options.one_factor.ladder import LineLadder
from engine.options.one_factor.problem import Problem
from engine.options.query import COLUMNS, LIMITS, RHO, VEGA, Answer, Query
from engine.options.readings import exercise_rows, exercised_today, table_of
from engine.solvers.line_bdf import IN_DRIFT, IN_ROOT, RATE, VALUE
from engine.solvers.refinement import refine

_FIRST_LEVELS, _FIRST_LEVELS_WITH_EXERCISE = (1, 3), (2, 3)
_NO_SURFACE = np.empty((0, 0))


def value(claim: Claim, model: LocalVolDynamics, query: Query, context: Context) -> Answer:
    spots = query.spots
    if query.exercise_boundary:
        spots = np.concatenate([spots, spots_along_boundary(claim, model.deviation(claim.expiry))])
    problem = Problem.of(claim, model, query, spots, scales=len(model.kinks) == 0)
    frame, today = problem.frame, problem.periods[-1]
    positions = frame.positions(spots, 0.0) if query.exercise_boundary else problem.positions
    ladder = LineLadder(problem, positions, query, context)
    levels = _FIRST_LEVELS_WITH_EXERCISE if problem.constrained else _FIRST_LEVELS
    best, limit = refine(ladder, levels, query.tolerances, query.work_budget)
    (line, _, pins, snapshots), readings, steps = ladder.found[best.levels]
    own = _extrapolated(readings)
    table = table_of(frame, today, query.spots, own[:3], own[3], query.parameters)
    table[:, RHO], table[:, VEGA] = own[4], own[5]
    if query.parameters:
        table[:, COLUMNS] = own[5]
    if claim.exercisable_now:
        exercised = exercised_today(frame, today, line.nodes, pins[0], problem.positions, readings[0, 0, :, VALUE])
        exercise_rows(table, claim, query.spots, exercised)
    boundary = exercise_boundary(frame, line.nodes, snapshots) if query.exercise_boundary else None
    return Answer(table, best.errors, _NO_SURFACE, 0.0, boundary, len(line.nodes), steps, LIMITS[limit])


@kernel
def _extrapolated(readings: Floats) -> Floats:
    """(6, spots): w, its two derivatives in x, and those in the time to expiry, the rate and the volatility.

    Gamma's error in time is less than the noise of extrapolating it, and only the first solve has tangents.
    """
    own = np.empty((6, readings.shape[2]))
    for spot in range(readings.shape[2]):
        for row, order, column in ((0, 0, VALUE), (1, 1, VALUE), (3, 0, RATE)):
            full, half = readings[0, order, spot, column], readings[1, order, spot, column]
            own[row, spot] = full + (full - half) / 3
        for row, order, column in ((2, 2, VALUE), (4, 0, IN_DRIFT), (5, 0, IN_ROOT)):
            own[row, spot] = readings[0, order, spot, column]
    return own
