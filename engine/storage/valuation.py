"""From a request to its result: the price to its tolerance, the intrinsic value, and the plan."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from engine.context import Context, PricingError
from engine.schema.result import SolverReport
from engine.schema.storage.request import StorageRequest
from engine.schema.storage.result import InventoryPath, StorageResult
from engine.solvers.refinement import Levels, Limit, refine
from engine.storage.cautions import cautions
from engine.storage.cg import Galerkin
from engine.storage.exposure import Exposure
from engine.storage.ladder import StorageLadder
from engine.storage.lease import Lease
from engine.storage.policy import PolicyTable
from engine.storage.replay import replay
from engine.storage.scheme import Scheme
from engine.storage.semi_lagrangian import SemiLagrangian
from engine.storage.surface import SurfaceSampler
from engine.storage.today import decide_today, marginal_value
from engine.storage.upwind import Upwind

METHODS: dict[str, type[Scheme]] = {"upwind": Upwind, "semi_lagrangian": SemiLagrangian, "cg": Galerkin}

_FIRST_ROUND = 5e11  # operations that the first estimate may take, whatever the budget
_CERTAIN_AIM = 0.1  # of the tolerance; with no noise in the price, more digits are cheap
_CERTAIN_EFFORT = 1e10  # operations to spend on them
_LIMITS = {
    "work": "a finer mesh would pass solver.work_budget; raise that, or the tolerance",
    "size": "the mesh is as fine as memory and rounding allow; raise the tolerance",
}


class Estimate(NamedTuple):
    value: float
    error: float
    levels: Levels
    limit: Limit


def value(request: StorageRequest, context: Context | None = None) -> StorageResult:
    """Value a facility to the tolerance, and say how to run it."""
    started, context, request = time.perf_counter(), context or Context(), request.canonical()
    lease, method, warnings = Lease(request), METHODS[request.solver.method], cautions(request)
    with np.errstate(all="ignore"):  # a solve that breaks down shows in its estimate
        price = intrinsic = _estimate(lease, method, context.part(0.0, 0.7))
        if lease.process.spread or method is not SemiLagrangian:
            intrinsic = _estimate(Lease(_without_noise(request)), SemiLagrangian, context.part(0.7, 0.05))
        if method is SemiLagrangian and price.value < intrinsic.value:  # the fixed schedule is always open to the owner
            price = price._replace(value=intrinsic.value, error=max(price.error, intrinsic.error))
        scheme = method(lease, method.design(lease, method.plan_levels(lease, price.levels)))
        plan = _plan(scheme, warnings, context.part(0.75, 0.25))
    if price.error > request.tolerance:
        advice = "" if method is SemiLagrangian or lease.noise else ", or use the method auto"
        warnings.append(
            f"Not converged: the error estimate {price.error:.3g} is above the tolerance {request.tolerance:.3g}, "
            f"because {_LIMITS[price.limit or intrinsic.limit or 'size']}{advice}."
        )
    elif intrinsic.error > request.tolerance:
        warnings.append(f"The intrinsic and extrinsic values are good only to {intrinsic.error:.3g}.")
    design = method.design(lease, price.levels)
    return StorageResult(
        price=price.value,
        error_estimate=price.error,
        converged=price.error <= request.tolerance,
        warnings=tuple(warnings),
        intrinsic=intrinsic.value,
        extrinsic=price.value - intrinsic.value,
        solver=SolverReport(
            method=request.solver.method,
            unknowns=method.unknowns(design),
            time_steps=design.time_steps,
            seconds=time.perf_counter() - started,
        ),
        **plan,
    )


def _estimate(lease: Lease, method: type[Scheme], context: Context) -> Estimate:
    ladder, levels, solver = StorageLadder(lease, method, context), method.first_levels(lease), lease.request.solver
    tolerance, budget = np.array([lease.request.tolerance / lease.money]), 1e9 * solver.work_budget
    if ladder.cost(levels) > max(budget, _FIRST_ROUND):
        raise PricingError(
            f"Even the coarsest meshes of {solver.method} would pass solver.work_budget. Raise it, shorten the "
            "horizon, or check the rates against the capacity: upwind and cg take more steps the faster the store is."
        )
    best, limit = refine(ladder, levels, tolerance, budget)
    if limit is None and method is SemiLagrangian and not lease.process.spread:
        best, _ = refine(ladder, best.levels, _CERTAIN_AIM * tolerance, min(budget, ladder.spent + _CERTAIN_EFFORT))
    estimate = Estimate(
        lease.money * ladder.values[best.levels] + 0.0, lease.money * best.errors.item(), best.levels, limit
    )
    if not math.isfinite(estimate.value + estimate.error):
        raise PricingError(
            f"The method {solver.method} broke down. Check the model's units; with cg, raise solver.stabilisation."
        )
    return estimate


def _without_noise(request: StorageRequest) -> StorageRequest:
    """The same lease with the price sure to follow its forward curve."""
    model = request.model.model_copy(update={"sigma": 0.0})
    if model.type == "mean_reverting":
        model = model.model_copy(update={"intensity": 0.0})
    facility = request.facility.model_copy(update={"inventory_noise": 0.0})
    return request.model_copy(update={"model": model, "facility": facility})


def _plan(scheme: Scheme, warnings: list[str], context: Context) -> dict[str, Any]:
    """The fields of the result that say how to run the facility."""
    lease, axes, plan = scheme.timeline.lease, scheme.timeline.lease.request.outputs.surface, dict[str, Any]()
    exposure, table, sampler = Exposure(scheme), PolicyTable(scheme), axes and SurfaceSampler(scheme, axes)
    for stage in replay(scheme, context):
        if stage.number == 0:
            if not np.isfinite(stage.own).all():
                raise PricingError(
                    "The solve for the policy broke down. Check the model's units, or try another method."
                )
            plan |= {"today": decide_today(scheme, stage), "marginal_value": marginal_value(scheme, stage)}
        for follower in filter(None, (exposure, table, sampler)):
            follower.follow(stage)
    if table.regret > max(lease.request.tolerance / lease.money, 1e-3 * lease.highest_worth):
        warnings.append(
            "Trigger prices give only part of the best policy here: with so little mean reversion it can pay to buy "
            "when gas is dear, or to sell when it is cheap. Ask for outputs.surface to see the best flow at each price."
        )
    path = InventoryPath(times=scheme.timeline.times[table.edges].tolist(), expected=exposure.volumes(table.edges))
    surface = sampler and sampler.surface()
    return plan | {"deltas": exposure.deltas(), "inventory_path": path, "policy": table.policy(), "surface": surface}
