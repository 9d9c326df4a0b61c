"""From a basket request to its result."""

import time
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.baskets.methods import run
from engine.baskets.problem import Problem
from engine.baskets.warnings import warnings_about
from engine.context import Context, PricingError
from engine.schema.basket import BasketRequest, BasketResult
from engine.schema.result import SolverReport
from engine.solvers.refinement import Limit
from engine.warnings import not_converged

_BUMP = 1e-7  # of a log-spot, for the slopes of the payoff itself
_ROUNDING = 4e-15  # of a spot that has been through its logarithm

_LIMITS: dict[Limit, str] = {
    "work": "the work budget is spent; raise solver.work_budget or loosen solver.tolerance",
    "size": "no finer grid fits the memory budget or gains precision; raise solver.memory_budget or loosen "
    "solver.tolerance",
}
_OVERFLOW = (
    "The payoff or the spread of the assets is too large for double precision. Check that the volatilities, rates and "
    "instrument.weights are decimals (0.2, not 20), or shorten the expiry."
)


class _Answer(NamedTuple):
    """The value of the problem's payoff, and its slope in each log-spot."""

    value: float
    slopes: Floats
    method: str
    error: float = 0.0
    limit: Limit = None
    unknowns: int = 0
    steps: int = 0


def price(request: BasketRequest, context: Context | None = None) -> BasketResult:
    """Price one basket option to its tolerance."""
    started, problem = time.perf_counter(), Problem(request.canonical())
    with np.errstate(all="ignore"):  # what overflows is caught below
        answer = _solved(problem, context or Context()) if problem.expiry else _exercised(problem)
        warnings = list(warnings_about(request, problem))
    forward = float(problem.forward_deltas @ problem.spots) + problem.forward_cash
    value, deltas = max(answer.value, 0.0, -forward) + forward, answer.slopes / problem.spots + problem.forward_deltas
    error = answer.error + _ROUNDING * (abs(value) + abs(problem.payoff.strike))
    if not np.isfinite([answer.value, error, *deltas]).all():
        raise PricingError(_OVERFLOW)
    if error > problem.tolerance:
        warnings.append(not_converged(error, problem.tolerance, _LIMITS[answer.limit or "size"]))
    return BasketResult(
        price=value,
        error_estimate=error,
        converged=error <= problem.tolerance,
        warnings=warnings,
        deltas=deltas.tolist(),
        solver=SolverReport(
            method=answer.method,
            unknowns=answer.unknowns,
            time_steps=answer.steps,
            seconds=time.perf_counter() - started,
        ),
    )


def _solved(problem: Problem, context: Context) -> _Answer:
    if not np.isfinite([problem.domain.error, *problem.domain.ends.flat]).all():
        raise PricingError(_OVERFLOW)
    refinement, best, limit = run(problem, context)
    (value, slopes), plan = refinement.reading(best.levels), refinement.plan(best.levels)
    value = min(value, problem.domain.stake)  # which only a grid that is far too coarse can pass
    if problem.american and (now := _exercised(problem)).value > max(value, 0.0):
        value, slopes = now.value, now.slopes
    return _Answer(value, slopes, refinement.method, float(best.errors[0]), limit, plan.unknowns, plan.steps)


def _exercised(problem: Problem) -> _Answer:
    """The payoff today. On a kink its slope is the mean of those on either side."""
    count, method = len(problem.spots), problem.solver.method
    table = problem.payoff.exact(list(np.add.outer(np.log(problem.spots), [0.0, _BUMP, -_BUMP])))
    rises = table[tuple(np.eye(count, dtype=int))] - table[tuple(2 * np.eye(count, dtype=int))]
    return _Answer(float(table.flat[0]), rises / (2 * _BUMP), "pde" if method == "auto" else method)
