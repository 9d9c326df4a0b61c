"""A lease's value to its tolerance, by one method."""

import math
from typing import NamedTuple

import numpy as np

from engine.context import Context, PricingError
from engine.solvers.refinement import Levels, Limit, refine
from engine.storage.lease import Lease
from engine.storage.refinement import Reference, StorageRefinement
from engine.storage.scheme import Scheme
from engine.storage.semi_lagrangian import SemiLagrangian

_FIRST_ROUND = 5e11  # operations that the first estimate may take, whatever the budget
_CERTAIN_AIM = 0.1  # of the tolerance; with no noise in the price, more digits are cheap
_CERTAIN_EFFORT = 1e10  # operations to spend on them
_REFERENCE_AIM = 0.3  # of the tolerance


class Estimate(NamedTuple):
    """In the currency of the spot."""

    value: float
    error: float
    levels: Levels
    limit: Limit


def estimate(lease: Lease, method: type[Scheme], context: Context, aim: float = 1.0) -> Estimate:
    """`aim` scales the tolerance and the work budget."""
    solver, reference = lease.request.solver, None
    tolerance = np.array([aim * lease.request.tolerance / lease.money])
    budget = aim * 1e9 * solver.work_budget
    levels = method.first_levels(lease)
    if StorageRefinement(lease, method, context, None).cost(levels) > max(budget, _FIRST_ROUND):
        raise PricingError(
            f"Even the coarsest meshes of {solver.method} would pass solver.work_budget. Raise it, shorten the "
            "horizon, or check the rates against the capacity: upwind and cg take more steps the faster the store is."
        )
    if method is not SemiLagrangian:
        reference = _reference(lease, context.part(0.0, 0.1))
        context = context.part(0.1, 0.9)
    refinement = StorageRefinement(lease, method, context, reference)
    best, limit = refine(refinement, levels, tolerance, budget)
    if limit is None and method is SemiLagrangian and not lease.process.spread:
        best, _ = refine(
            refinement, best.levels, _CERTAIN_AIM * tolerance, min(budget, refinement.spent + _CERTAIN_EFFORT)
        )
    value, error = lease.money * refinement.values[best.levels] + 0.0, lease.money * best.errors.item()
    if not math.isfinite(value + error):
        remedy = "Check the model's units; with cg, raise solver.stabilisation."
        raise PricingError(f"The method {solver.method} broke down. {remedy}")
    return Estimate(value, error, best.levels, limit)


def _reference(lease: Lease, context: Context) -> Reference:
    quiet = lease.without_noise(in_price=False)
    tuned = estimate(quiet, SemiLagrangian, context, _REFERENCE_AIM)
    return Reference(quiet, tuned.value / lease.money, tuned.error / lease.money)
