"""Warnings about a basket request that is valid but may not say what its author meant."""

from collections.abc import Iterator

import numpy as np

from engine.baskets.problem import Problem
from engine.schema.basket import BasketRequest
from engine.schema.basket_model import Clayton
from engine.warnings import PLAUSIBLE_RATE, PLAUSIBLE_VOLATILITY, if_percentage

_PLAUSIBLE_TOLERANCE = 0.005  # of the basket's size


def warnings_about(request: BasketRequest, problem: Problem) -> Iterator[str]:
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
    yield from if_percentage("market.rate", request.market.rate, PLAUSIBLE_RATE)
    for index, rate in enumerate(request.market.dividend_yields or ()):
        yield from if_percentage(f"market.dividend_yields[{index}]", rate, PLAUSIBLE_RATE)
    for index, margin in enumerate(request.model.assets):
        yield from if_percentage(f"model.assets[{index}].sigma", margin.sigma, PLAUSIBLE_VOLATILITY)
