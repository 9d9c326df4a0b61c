"""A basket's theta, vegas and rho, as central differences on the grids and the box that gave the price.

Most of the grids' error cancels in a difference. The same differences on coarser grids show what is left.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.baskets.generator import Generator
from engine.baskets.march import solve
from engine.baskets.payoffs import Pause
from engine.baskets.plan import Plan
from engine.baskets.problem import Problem
from engine.baskets.ridge import solve_on_ridge
from engine.schema.base import years
from engine.schema.basket import BasketRequest
from engine.schema.market import Curve

_STEP = 0.02  # of each variable's scale
_TRUNCATION = 2e-3  # of a Greek, at that step
_SAFETY = 2.0
_STEEPER = 2.0  # how much faster than the value its error may change with a variable


class Variable(NamedTuple):
    moved: Callable[[float], BasketRequest]  # by so much
    scale: float
    least: float = -math.inf  # move


def differences(
    request: BasketRequest, problem: Problem, plan: Plan, price_error: float, pause: Pause
) -> tuple[Floats, Floats]:
    """Theta, rho and each vega, and their errors. The request is canonical."""
    coarse = plan._replace(cells=tuple(2 * cells // 3 for cells in plan.cells), steps=2 * plan.steps // 3)
    found, errors = [], []
    for moved, scale, least in _variables(request, problem):
        moves = max(-_STEP * scale, least), _STEP * scale
        down, up = (_values(moved(move), problem, (plan, coarse), pause) for move in moves)
        fine, rough = (up - down) / (moves[1] - moves[0])
        truncation = abs(fine) * (_TRUNCATION if moves[0] == -moves[1] else 1.0)
        found.append(fine)
        errors.append(_SAFETY * abs(fine - rough) + truncation + _STEEPER * price_error / scale)
    return np.array(found), np.array(errors)


def _variables(request: BasketRequest, problem: Problem) -> list[Variable]:
    market, model, option, expiry = request.market, request.model, request.instrument, problem.expiry

    def later(time: float) -> BasketRequest:
        rates = {"rate": _rolled(market.rate, time)}
        yields = {"dividend_yields": tuple(_rolled(own, time) for own in market.dividend_yields or ())}
        sections = {"market": market.model_copy(update=rates | yields)}
        return request.model_copy(update=sections | {"instrument": option.model_copy(update={"expiry": expiry - time})})

    def with_rate_shift(shift: float) -> BasketRequest:
        rate = market.rate
        if isinstance(rate, Curve):
            rate = rate.model_copy(update={"zero_rates": tuple(own + shift for own in rate.zero_rates)})
        else:
            rate += shift
        return request.model_copy(update={"market": market.model_copy(update={"rate": rate})})

    def with_sigma_shift(index: int) -> Callable[[float], BasketRequest]:
        def moved(shift: float) -> BasketRequest:
            assets = list(model.assets)
            assets[index] = assets[index].model_copy(update={"sigma": assets[index].sigma + shift})
            return request.model_copy(update={"model": model.model_copy(update={"assets": tuple(assets)})})

        return moved

    deviations = [max(asset.deviation, 1e-3) for asset in problem.assets]
    variables = [Variable(later, expiry), Variable(with_rate_shift, min(*deviations, 1.0) / expiry)]
    for index, (margin, deviation) in enumerate(zip(model.assets, deviations, strict=True)):
        variables.append(Variable(with_sigma_shift(index), deviation / math.sqrt(expiry), -0.5 * margin.sigma))
    return variables


def _rolled(rate: float | Curve, time: float) -> float | Curve:
    """A little later or earlier, with each date's forward rate as it is. Today's stays today's."""
    if not isinstance(rate, Curve):
        return rate
    pillars = [(years(at), zero) for at, zero in zip(rate.times, rate.zero_rates, strict=True) if years(at) > 0]
    if not pillars:
        return rate
    kept = [(at - time, (zero * at - pillars[0][1] * time) / (at - time)) for at, zero in pillars if at > 2 * time]
    times, zero_rates = zip(*kept or pillars, strict=True)
    return rate.model_copy(update={"times": times, "zero_rates": zero_rates})


def _values(request: BasketRequest, unmoved: Problem, plans: tuple[Plan, Plan], pause: Pause) -> Floats:
    problem = Problem(request)
    problem.domain, problem.follows_ridge = unmoved.domain, unmoved.follows_ridge
    generator = Generator(problem, plans[0].fineness)
    at_the_spots = [np.zeros(1)] * len(problem.spots)
    method = solve_on_ridge if plans[0].square else solve
    values = np.array([method(problem, generator, plan, at_the_spots, pause).flat[0] for plan in plans])
    if problem.american:
        np.maximum(values, problem.payoff.exact(list(np.log(problem.spots)[:, None])).flat[0], out=values)
    total: Floats = values + problem.forward_deltas @ problem.spots + problem.forward_cash
    return total
