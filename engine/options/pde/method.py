"""Method `pde`: runs the tolerance loop on a claim, under any model's scheme, and reads the answer."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Flags, Floats
from engine.context import Context
from engine.options.contracts.claim import Claim
from engine.options.greek_aims import GREEK_COUNT, per_value_error
from engine.options.pde.beside_boundary import on_either_side
from engine.options.pde.exercise_boundary import exercise_boundary
from engine.options.pde.greek_errors import GreekRefinement
from engine.options.pde.greeks import readings
from engine.options.pde.readings import Probes, reader
from engine.options.pde.refinement import Refinement
from engine.options.pde.scheme import SchemeMaker
from engine.options.query import LIMITS, Answer, Query
from engine.solvers.refinement import Levels
from engine.solvers.richardson import extrapolate

_FIRST_LOOK = 0.3  # of the progress


def value(scheme_of: SchemeMaker, claim: Claim, model: Any, query: Query, context: Context) -> Answer:
    refinement = Refinement(scheme_of(claim, model, for_set_up(query), context), query, context)
    hard, boundary = _hard_spots(refinement, query)
    if not hard.any():
        return _answer(refinement, query, query.tolerances)
    answer = None
    if not hard.all() or query.exercise_boundary or len(query.surface_spots):
        answer = _answer(refinement, query, np.where(hard, np.inf, query.tolerances))
    budget = max(query.work_budget - refinement.spent, 0)
    apart = Query(query.spots[hard], query.tolerances[hard], budget, query.parameters, greek_aims=query.greek_aims)
    part = context.part(1.0, 0.0) if answer else context.part(_FIRST_LOOK, 1 - _FIRST_LOOK)
    found = _answer(
        Refinement(refinement.scheme.crowded(for_set_up(apart), boundary), apart, part), apart, apart.tolerances
    )
    if answer is None:
        return found
    answer.table[hard], answer.errors[hard] = found.table, found.errors
    answer.greek_errors[hard] = found.greek_errors
    return replace(answer, limit=answer.limit or found.limit)


def for_set_up(query: Query) -> Query:
    """No level cuts the domain's error or the iterations', so they must suit any tolerances on the Greeks as well."""
    if not (aims := query.greek_aims) or not any(aims.given):
        return query
    implied = (aims.binding / per_value_error(aims.spread, query.spots)).min(axis=1)
    return replace(query, tolerances=np.minimum(query.tolerances, implied))


def _hard_spots(refinement: Refinement, query: Query) -> tuple[Flags, tuple[float, ...]]:
    """The spots next to today's exercise boundary that the first mesh fails, and the x of that boundary.

    Their error arises on the spot, so a mesh that is crowded there spares refining everywhere.
    """
    scheme, levels = refinement.scheme, refinement.first_levels
    hard = np.zeros(len(query.spots), bool)
    if not scheme.hard_within:
        return hard, ()
    missed = refinement.assess(levels, math.inf).errors > scheme.stages[0].tolerance_share * query.tolerances
    first = refinement.finest(levels)
    if missed.any():
        near = first.near_boundary(scheme.problem.positions, scheme.hard_within).any(axis=1)
        hard[:] = near & missed[near].any()
    if query.greek_aims and query.greek_aims.bind:
        hard[[row for row, _ in on_either_side(first)]] = True
    if not hard.any():
        return hard, ()
    nearest = np.abs(scheme.problem.positions[hard, None] - first.boundary).argmin(axis=1)
    return hard, tuple(first.boundary[np.unique(nearest)].tolist())


def _answer(refinement: Refinement, query: Query, tolerances: Floats) -> Answer:
    return climbed(refinement, query, tolerances)[0]


def climbed(refinement: Refinement, query: Query, tolerances: Floats) -> tuple[Answer, Levels]:
    """The answer, and the levels that gave it."""
    frame = refinement.scheme.problem.frame
    best, limit = refinement.climb(tolerances)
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
