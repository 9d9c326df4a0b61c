"""Warnings about a basket request that is valid but may not say what its author meant."""

from collections.abc import Iterator

import numpy as np

from engine.baskets.problem import Problem
from engine.schema.basket import BasketRequest
from engine.schema.basket_model import Clayton
from engine.schema.market import Curve

_PLAUSIBLE_RATE = 0.5
_PLAUSIBLE_VOLATILITY = 3.0
_PLAUSIBLE_TOLERANCE = 0.005  # of the basket's size


def cautions(request: BasketRequest, problem: Problem) -> Iterator[str]:
    yield from _percentages(request)
    for index, asset in enumerate(problem.assets):
        if not asset.dynamics.diffusion and np.count_nonzero(problem.correlation[index]) > 1:
            yield (
                f"model.assets[{index}] has no diffusion, so model.correlation does not act on it. "
                "Its jumps are tied to the others' by model.jump_dependence."
            )
    if isinstance(request.model.jump_dependence, Clayton) and problem.copula is None:
        yield "model.jump_dependence has no effect, as fewer than two assets jump."
    if request.solver.tolerance is None and request.tolerance > _PLAUSIBLE_TOLERANCE * problem.size:
        yield (
            f"The default tolerance, {request.tolerance:.3g}, follows the largest spot, and is loose for a basket and "
            f"strike of about {problem.size:.3g}. Set solver.tolerance."
        )


def _percentages(request: BasketRequest) -> Iterator[str]:
    rates = {f"market.dividend_yields[{at}]": rate for at, rate in enumerate(request.market.dividend_yields or ())}
    figures = [
        (name, max(rate.zero_rates, key=abs) if isinstance(rate, Curve) else rate, _PLAUSIBLE_RATE)
        for name, rate in ({"market.rate": request.market.rate} | rates).items()
    ]
    for index, margin in enumerate(request.model.assets):
        figures.append((f"model.assets[{index}].sigma", margin.sigma, _PLAUSIBLE_VOLATILITY))
    for name, value, plausible in figures:
        if abs(value) > plausible:
            yield f"{name} = {value:g} is read as {value:.0%}. If it is a percentage, send {value / 100:g}."
