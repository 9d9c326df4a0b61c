"""Runs the tolerance loop on a line, and reads the answer."""

import numpy as np

from engine.context import Context
from engine.models.local_vol import LocalVolDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.exercise_boundary import exercise_boundary, spots_along_boundary
from engine.options.pde.line_readings import AtSpots, LineToday
from engine.options.pde.local_vol.estimate import IN_EXPIRY, RHO, UNEXTRAPOLATED, VEGA
from engine.options.pde.local_vol.march import FULL, NODES
from engine.options.pde.local_vol.problem import Problem
from engine.options.pde.local_vol.refinement import FIRST_LEVELS, LineRefinement
from engine.options.query import LIMITS, Answer, Query
from engine.solvers.refinement import refine

_NO_SURFACE = np.empty((0, 0))


def value(claim: Claim, model: LocalVolDynamics, query: Query, context: Context) -> Answer:
    spots = query.spots
    if query.exercise_boundary:
        spots = np.concatenate([spots, spots_along_boundary(claim, model.deviation(claim.expiry))])
    problem = Problem.of(claim, model, query, spots, scales=len(model.kinks) == 0)
    frame = problem.frame
    positions = frame.positions(spots, 0.0) if query.exercise_boundary else problem.positions
    refinement = LineRefinement(problem, positions, query, context)
    best, limit = refine(refinement, FIRST_LEVELS[problem.constrained], query.tolerances, query.work_budget)
    solves, readings = refinement.found[best.levels]
    nodes = solves.grids[NODES, 0]
    found = AtSpots(readings[:3], readings[IN_EXPIRY], readings[VEGA, :, None], readings[RHO])
    today = LineToday(frame, problem.periods[-1], nodes, solves.pins[FULL])
    exercised = today.exercised(problem.positions, readings[UNEXTRAPOLATED])
    table = today.table(query.spots, found, exercised, query.parameters)
    boundary = exercise_boundary(frame, nodes, solves.snapshots) if query.exercise_boundary else None
    return Answer(
        table,
        best.errors,
        _NO_SURFACE,
        boundary=boundary,
        unknowns=len(nodes),
        time_steps=solves.steps,
        limit=LIMITS[limit],
    )
