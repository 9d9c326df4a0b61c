"""From a basket request to its result."""

import time
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.baskets.greeks import differences
from engine.baskets.methods import run
from engine.baskets.plan import Plan
from engine.baskets.problem import Problem
from engine.baskets.warnings import warnings_about
from engine.context import Context, PricingError
from engine.schema.basket import BasketGreeks, BasketRequest, BasketResult
from engine.schema.result import SolverReport
from engine.solvers.refinement import Limit
from engine.warnings import not_converged

_BUMP = 1e-7  # of a log-spot, for the slopes of the payoff itself
_ROUNDING = 4e-15  # of a spot that has been through its logarithm
_SHORTEST = 0.01  # in a log-spot, of the deviation over which an error is taken to vary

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
    slope_errors: Floats | float = _BUMP
    plan: Plan | None = None


def price(request: BasketRequest, context: Context | None = None) -> BasketResult:
    """Price one basket option to its tolerance."""
    started, problem = time.perf_counter(), Problem(request.canonical())
    with np.errstate(all="ignore"):  # what overflows is caught below
        answer = _solved(problem, context or Context()) if problem.expiry else _exercised(problem)
        warnings = list(warnings_about(request, problem))
    forward = float(problem.forward_deltas @ problem.spots) + problem.forward_cash
    value, deltas = max(answer.value, 0.0, -forward) + forward, answer.slopes / problem.spots + problem.forward_deltas
    error = answer.error + _ROUNDING * (abs(value) + abs(problem.payoff.strike))
    if not np.isfinite([answer.value, error, *deltas, np.sum(answer.slope_errors)]).all():
        raise PricingError(_OVERFLOW)
    if error > problem.tolerance:
        warnings.append(not_converged(error, problem.tolerance, _LIMITS[answer.limit or "size"]))
    greeks, greek_errors = _greeks(request.canonical(), problem, answer, deltas, context or Context())
    return BasketResult(
        price=value,
        error_estimate=error,
        converged=error <= problem.tolerance,
        warnings=warnings,
        deltas=deltas.tolist(),
        greeks=greeks,
        greek_errors=greek_errors,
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
    value, slopes = refinement.reading(best.levels)
    plan = refinement.plan(best.levels)
    value = min(value, problem.domain.stake)  # which only a grid that is far too coarse can pass
    if problem.american and (now := _exercised(problem)).value > max(value, 0.0):
        value, slopes = now.value, now.slopes
    error = float(best.errors[0])
    # A slope can agree with its neighbours' by chance, but it errs at least as the value does over one deviation.
    deviations = np.array([max(asset.deviation, _SHORTEST) for asset in problem.assets])
    slope_errors = refinement.slope_errors(best.levels) + error / deviations
    return _Answer(value, slopes, refinement.method, error, limit, plan.unknowns, plan.steps, slope_errors, plan)


def _greeks(
    request: BasketRequest, problem: Problem, answer: _Answer, deltas: Floats, context: Context
) -> list[BasketGreeks]:
    """Their values, and their errors."""
    firsts = deltas, answer.slope_errors / problem.spots + _ROUNDING * np.abs(deltas)
    if not request.outputs.greeks:
        return [BasketGreeks(deltas=own.tolist()) for own in firsts]
    others = np.zeros((2, 2 + len(deltas)))
    if answer.plan:
        with np.errstate(all="ignore"):
            others[:] = differences(request, problem, answer.plan, answer.error, lambda: context.checkpoint(1.0))
    if not np.isfinite(others).all():
        raise PricingError(_OVERFLOW)
    return [
        BasketGreeks(deltas=own.tolist(), theta=theta, vega=sum(vegas), rho=rho, vegas=vegas)
        for own, (theta, rho, *vegas) in zip(firsts, others.tolist(), strict=True)
    ]


def _exercised(problem: Problem) -> _Answer:
    """The payoff today. On a kink its slope is the mean of those on either side."""
    count, method = len(problem.spots), problem.solver.method
    table = problem.payoff.exact(list(np.add.outer(np.log(problem.spots), [0.0, _BUMP, -_BUMP])))
    rises = table[tuple(np.eye(count, dtype=int))] - table[tuple(2 * np.eye(count, dtype=int))]
    return _Answer(float(table.flat[0]), rises / (2 * _BUMP), "pde" if method == "auto" else method)
