"""Method `pde`: runs the tolerance loop on a claim, under any model's scheme, and reads the answer."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.contracts.claim import Claim
from engine.options.greek_aims import GREEK_COUNT, per_value_error
from engine.options.pde.beside_boundary import spots_beside
from engine.options.pde.exercise_boundary import exercise_boundary
from engine.options.pde.greek_errors import GreekRefinement
from engine.options.pde.greeks import readings
from engine.options.pde.readings import Probes, reader
from engine.options.pde.refinement import Refinement
from engine.options.pde.scheme import SchemeMaker
from engine.options.query import LIMITS, Answer, Query
from engine.solvers.refinement import Levels
from engine.solvers.richardson import extrapolate


def value(scheme_of: SchemeMaker, claim: Claim, model: Any, query: Query, context: Context) -> Answer:
    refinement = Refinement(scheme_of(claim, model, for_set_up(query), context), query, context)
    if refinement.scheme.hard_within and (beside := spots_beside(refinement.pilot(), refinement.scheme.hard_within)):
        refinement = Refinement(refinement.scheme.crowded(beside), query, context)
    return climbed(refinement, query, query.tolerances)[0]


def for_set_up(query: Query) -> Query:
    """No level cuts the domain's error or the iterations', so they must suit any tolerances on the Greeks as well."""
    if not (aims := query.greek_aims) or not any(aims.given):
        return query
    implied = (aims.binding / per_value_error(aims.spread, query.spots)).min(axis=1)
    return replace(query, tolerances=np.minimum(query.tolerances, implied))


def climbed(refinement: Refinement, query: Query, tolerances: Floats) -> tuple[Answer, Levels]:
    """The answer, and the levels that gave it."""
    frame = refinement.scheme.problem.frame
    best, limit = refinement.climb(tolerances)
    climb = tuple(level - first for level, first in zip(best.levels, refinement.forecast, strict=False))
    if query.greek_aims:
        for_greeks = GreekRefinement(refinement, query, query.greek_aims, tolerances)
        (table, greek_errors, best), greek_limit = for_greeks.climb(best.levels, refines=limit is None)
        limit = limit or greek_limit
    else:
        table = readings(*refinement.answering(best.levels), query.spots, query.parameters)
        greek_errors = np.full((len(table), GREEK_COUNT), np.inf)
    finest, half = refinement.answering(best.levels)
    answer = Answer(
        table=table,
        errors=best.errors,
        greek_errors=greek_errors,
        surface=np.empty((len(query.surface_variances), len(query.surface_spots))),
        unknowns=finest.layer[:, 0].size,
        time_steps=finest.steps,
        climb=climb,
        limit=LIMITS[limit],
    )
    if answer.surface.size:
        probes = Probes(frame.positions(query.surface_spots, 0.0)[None], query.surface_variances)
        read = reader(frame, probes)
        answer.surface = extrapolate(read(finest), read(half or finest)).reshape(answer.surface.shape[::-1]).T
        answer.surface_error = float(refinement.errors(best.levels, probes).sum() + best.fixed.max())
    if query.exercise_boundary:
        answer.boundary = exercise_boundary(frame, finest.mesh.line.nodes, finest.snapshots)
    return answer, best.levels
