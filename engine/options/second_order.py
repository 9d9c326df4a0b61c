"""Vanna and volga, as central differences of delta and vega in the volatility. Any model and method will do.

The error is the change from the second-order formula to the fourth, plus what the Greeks' own errors can add.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import numpy as np
from pydantic import ValidationError

from engine.arrays import Floats
from engine.context import PricingError
from engine.options.greek_aims import GREEK_COUNT, GreekAims
from engine.options.report import greek_units
from engine.options.warnings import greeks_not_converged, rough_greeks, unmet_tolerances
from engine.schema.outputs import Outputs
from engine.schema.request import PriceRequest
from engine.schema.result import Greeks, PriceResult, Valuation
from engine.schema.solver import GreekTolerances
from engine.schema.vol_shift import lowest_vol, shifted

Point = TypeVar("Point", bound=Valuation)

_NAMES, _SOURCES = ("vanna", "volga"), ("delta", "vega")
_EXACT = ("closed_form", "fourier", "boundary_integral")
_EXACT_STEP, _STEP = 0.005, 0.06  # of the volatility
_LEAST_VOL = 1e-3
_HALVINGS = 3  # of the step, at most
_INHERITED = 0.6  # the share of the error allowed that the Greeks' own may take
_DEFAULT_BUDGET = 15.0  # of each solve, unless a tolerance was given
_OFFSETS, _WEIGHTS, _CHANGES = (-2, -1, 1, 2), np.array([1, -8, 8, -1]) / 12, np.array([1, -2, 2, -1]) / 12
_LIMIT = "the differences in the volatility cannot be made more precise; loosen solver.greek_tolerances"


def with_second_order(
    request: PriceRequest, result: PriceResult, aims: GreekAims | None, solve: Callable[[PriceRequest], PriceResult]
) -> PriceResult:
    """The request is canonical. It has no aims at expiry, where both are zero."""
    points: list[Valuation] = [result, *(result.ladder or ())]
    found, errors = np.zeros((2, len(points), 2))
    rough: list[str] = []
    given = request.solver.greek_tolerances
    if aims:
        found, errors, allowed = _differenced(request, aims, solve)
        rough = [name for name, missed in zip(_NAMES, (errors > allowed).T, strict=True) if missed.any()]
    own, *ladder = (_extended(*each, given) for each in zip(points, found.tolist(), errors.tolist(), strict=True))
    warnings = greeks_not_converged(dict(zip(_NAMES, errors.max(axis=0).tolist(), strict=True)), given, _LIMIT)
    if rough := [name for name in rough if not getattr(given, name, None)]:
        warnings.append(rough_greeks(rough))
    update = {"warnings": (*result.warnings, *warnings), "ladder": tuple(ladder) or None}
    return result.model_copy(update=dict(own) | update)


def _differenced(
    request: PriceRequest, aims: GreekAims, solve: Callable[[PriceRequest], PriceResult]
) -> tuple[Floats, Floats, Floats]:
    """The two at each spot, their errors, and the errors allowed. The step halves while it is what limits them."""
    level = max(aims.spread.deviation / math.sqrt(aims.spread.expiry), _LEAST_VOL)
    lowest, is_table = lowest_vol(request.model), hasattr(request.model, "vols")
    step = (_EXACT_STEP if request.solver.method in _EXACT else _STEP) * level
    step = min(step, max(lowest, _LEAST_VOL) / 3) if is_table or lowest > level / 10 else step
    spots = np.array([request.market.spot, *(request.outputs.ladder or ())]) / request.instrument.scale
    defaults = aims._replace(given=(0.0,) * GREEK_COUNT).allowed(spots, np.zeros((len(spots), GREEK_COUNT)))
    given = [getattr(request.solver.greek_tolerances, name, None) or 0.0 for name in _NAMES]
    least = np.where(given, given, (defaults * greek_units(request))[:, [0, 3]] / level)

    @cache
    def at(shift: float) -> Floats:
        """(values and errors, spots, delta and vega)."""
        wanted = _INHERITED * least.min(axis=0) * step / np.abs(_WEIGHTS).sum()
        reflected = abs(lowest + shift) - lowest  # a price depends on the square of a volatility
        result = solve(_moved(request, reflected, wanted.tolist(), is_bound=any(given)))
        sections = [(point.greeks, point.greek_errors) for point in (result, *(result.ladder or ()))]
        table = np.array([[[getattr(part, name) for name in _SOURCES] for part in pair] for pair in sections])
        table[:, 0, 1] *= math.copysign(1.0, lowest + shift)  # vega is odd in the volatility
        return table.swapaxes(0, 1)

    for _ in range(_HALVINGS + 1):
        values, bars = np.stack([at(offset * step) for offset in _OFFSETS], axis=-1)
        found, truncation = values @ _WEIGHTS / step, np.abs(values @ _CHANGES) / step
        inherited = bars @ np.abs(_WEIGHTS) / step
        allowed = np.where(given, least, np.maximum(least, np.abs(found) / 100))
        if not ((truncation + inherited > allowed) & (truncation > 2 * inherited)).any():
            break
        step /= 2
    return found + 0.0, truncation + inherited, allowed


def _moved(request: PriceRequest, shift: float, tolerances: list[float], *, is_bound: bool) -> PriceRequest:
    solver, for_greeks = request.solver, dict(zip(_SOURCES, tolerances, strict=True))
    settings = {"greek_tolerances": GreekTolerances(gamma=1e300, theta=1e300, rho=1e300, **for_greeks)}
    budget = {} if is_bound else {"work_budget": min(solver.work_budget or math.inf, _DEFAULT_BUDGET)}
    try:
        return PriceRequest(
            market=request.market,
            model=shifted(request.model, shift),
            instrument=request.instrument,
            solver=solver.model_copy(update=settings | budget),
            outputs=Outputs(ladder=request.outputs.ladder),
        ).canonical()
    except ValidationError as error:
        raise PricingError(
            f"Vanna and volga need prices with the volatility moved by {shift:+.2g}, which this model or method "
            f"refuses: {error.errors()[0]['msg']}. Set solver.method to pde, or remove outputs.second_order."
        ) from error


def _extended(point: Point, found: list[float], errors: list[float], given: GreekTolerances | None) -> Point:
    bars = dict(zip(_NAMES, errors, strict=True))
    update = {
        "greeks": Greeks(**dict(point.greeks), **dict(zip(_NAMES, found, strict=True))),
        "greek_errors": Greeks(**dict(point.greek_errors or ()), **bars),
        "converged": point.converged and not unmet_tolerances(bars, given),
    }
    return point.model_copy(update=update)
