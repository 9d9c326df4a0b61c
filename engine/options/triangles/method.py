"""Runs the tolerance loop on triangles, from a cached mesh if there is one, and reads the answer."""

import math
from dataclasses import replace

import numpy as np

from engine.context import Context, PricingError
from engine.fem.triangles.mesh import TriangleMesh
from engine.models.heston import HestonDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.heston.problem import set_up
from engine.options.query import LIMITS, Answer, Query
from engine.options.triangles import adaptation
from engine.options.triangles.cache import CachedMeshes
from engine.options.triangles.head_start import HeadStart
from engine.options.triangles.refinement import TriangleRefinement, has_usual_steps
from engine.options.triangles.region import Region
from engine.schema.result import Mesh, TriangleReport
from engine.solvers.refinement import Assessment, Limit, refine
from engine.solvers.sparse.system import NoConvergence

_FIRST_ROUNDS = 1
_STEPS_SCALE = 0.45
_FIXED = "solver.mesh or solver.steps fixes too coarse a solve, or the mesh is at its largest; raise or remove them"


def value(claim: Claim, model: HestonDynamics, query: Query, context: Context) -> Answer:
    try:
        return _solved(claim, model, query, context)
    except NoConvergence as failure:  # the refinement's own solves shorten their steps instead
        message = "The solve behind the mesh's indicators does not converge. Fix solver.mesh, and drop outputs.mesh."
        raise PricingError(message) from failure


def _solved(claim: Claim, model: HestonDynamics, query: Query, context: Context) -> Answer:
    region = Region.of(set_up(claim, model, query))
    settings = query.settings
    steps = math.ceil(_STEPS_SCALE * math.sqrt(model.deviation(claim.expiry) / query.tolerances.min()))
    steps = 8 * min(max(steps // 8, 2), 32)
    if settings.mesh:  # the estimate's mesh has half the cells each way
        halved = region.fixed_mesh(settings.mesh.spot_cells // 2, settings.mesh.variance_cells // 2)
        refinement = TriangleRefinement(region, HeadStart(halved, steps), query, context)
        return _answer(refinement, *refine(refinement, (0, 0), query.tolerances, query.work_budget), query, context)
    meshes = CachedMeshes(region, query, context.meshes) if settings.mesh_cache else None
    if meshes and (cached := meshes.take()):
        start = cached[1] if has_usual_steps(settings) else replace(cached[1], errors=np.zeros(2))
        refinement = TriangleRefinement(cached[0], start.with_steps_for(query.tolerances.min(), steps), query, context)
        best, limit = refine(refinement, (0, 0), query.tolerances, query.work_budget)
        if limit is None:
            if best.levels != (0, 0):
                meshes.put(refinement.head_start(best), refinement.region.unit)
            return _answer(refinement, best, limit, query, context, mesh_cached=True)
        meshes.discard_taken()  # a cached mesh must not cost accuracy, so start afresh
    region = region.with_room()
    refinement = TriangleRefinement(region, HeadStart(region.first_mesh(), steps), query, context)
    best, limit = refine(refinement, (_FIRST_ROUNDS, 0), query.tolerances, query.work_budget)
    if meshes and limit is None:
        meshes.put(refinement.head_start(best), region.unit)
    return _answer(refinement, best, limit, query, context)


def _answer(
    refinement: TriangleRefinement,
    best: Assessment,
    limit: Limit,
    query: Query,
    context: Context,
    *,
    mesh_cached: bool = False,
) -> Answer:
    solution, settings = refinement.solved[best.levels].fine, query.settings
    positions = refinement.region.problem.frame.positions(query.surface_spots, 0.0)
    positions, variances = np.broadcast_arrays(positions, query.surface_variances[:, None])
    table = solution.table(query.spots)
    answer = Answer(
        table=table,
        errors=best.errors,
        greek_errors=refinement.solved[best.levels].greek_errors(table, query, best.errors),
        surface=solution.values(positions, variances),
        unknowns=solution.space.size,
        time_steps=solution.steps,
        limit=_FIXED if limit == "size" and (settings.mesh or settings.steps) else LIMITS[limit],
        triangles=TriangleReport(
            degree=solution.space.degree,
            scheme=str(settings.scheme),
            elements=len(solution.space.mesh),
            refinements=best.levels[0],
            mesh_cached=mesh_cached,
            complementarity=solution.complementarity,
        ),
    )
    if answer.surface.size:
        parts = refinement.solved[best.levels].errors(positions.reshape(1, -1), variances.reshape(1, -1))
        answer.surface_error = float(parts.sum() + best.fixed.max())
    if query.mesh:
        answer.extras["mesh"] = _described(solution.space.mesh, refinement.region, query, context)
    return answer


def _described(mesh: TriangleMesh, region: Region, query: Query, context: Context) -> Mesh:
    shares = adaptation.indicators(region, mesh, query, lambda work: context.checkpoint(1.0))
    x, y = mesh.vertices.T
    return Mesh(
        spots=(query.strike * region.problem.frame.spots(x, 0.0)).tolist(),
        variances=(region.unit * y).tolist(),
        triangles=mesh.triangles.tolist(),
        indicators=shares.tolist(),
    )
