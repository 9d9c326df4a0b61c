"""From a request to its result: the price to its tolerance, the intrinsic value, and the plan."""

import time

import numpy as np

from engine.context import Context
from engine.schema.result import SolverReport
from engine.schema.storage.request import StorageRequest
from engine.schema.storage.result import StorageResult
from engine.storage.cg import Galerkin
from engine.storage.estimate import estimate
from engine.storage.lease import Lease
from engine.storage.plan import plan_of
from engine.storage.scheme import Scheme
from engine.storage.semi_lagrangian import SemiLagrangian
from engine.storage.upwind import Upwind
from engine.storage.warnings import warnings_about
from engine.warnings import not_converged

METHODS: dict[str, type[Scheme]] = {"upwind": Upwind, "semi_lagrangian": SemiLagrangian, "cg": Galerkin}

_LIMITS = {
    "work": "a finer mesh would pass solver.work_budget; raise that, or the tolerance",
    "size": "the mesh is as fine as memory and rounding allow; raise the tolerance",
}


def value(request: StorageRequest, context: Context | None = None) -> StorageResult:
    """Value a facility to the tolerance, and say how to run it."""
    started = time.perf_counter()
    context = context or Context()
    request = request.canonical()
    lease = Lease(request)
    method = METHODS[request.solver.method]
    warnings = warnings_about(request)
    with np.errstate(all="ignore"):  # a solve that breaks down shows in its estimate
        price = intrinsic = estimate(lease, method, context.part(0.0, 0.7))
        if lease.process.spread or method is not SemiLagrangian:
            intrinsic = estimate(lease.without_noise(in_price=True), SemiLagrangian, context.part(0.7, 0.05))
        if method is SemiLagrangian and price.value < intrinsic.value:  # the fixed schedule is always open to the owner
            price = price._replace(value=intrinsic.value, error=max(price.error, intrinsic.error))
        scheme = method(lease, method.plan_design(lease, price.levels))
        plan = plan_of(scheme, warnings, context.part(0.75, 0.25))
    if price.error > request.tolerance:
        advice = "" if method is SemiLagrangian or lease.noise else ", or use the method auto"
        cause = _LIMITS[price.limit or intrinsic.limit or "size"] + advice
        warnings.append(not_converged(price.error, request.tolerance, cause))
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
