"""A calibration from end to end: screen the quotes, settle the market, fit, and correct for early exercise."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.calibration.contracts import Contracts
from engine.calibration.fitter import Fitter
from engine.calibration.leverage.fit import LeverageFitter
from engine.calibration.local_vol.fit import LocalVolFitter
from engine.calibration.parametric import ParametricFitter
from engine.calibration.parity import settle_market
from engine.calibration.quotes import Quotes
from engine.calibration.report import result_of
from engine.calibration.rounds import fit_and_correct
from engine.calibration.screening import Screen
from engine.calibration.vol_surface.fit import VolSurfaceFitter
from engine.context import Context, PricingError
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.calibration_result import CalibrationReport, CalibrationResult

_FITTERS: dict[str, Callable[[CalibrationRequest], Fitter]] = {
    "local_vol": LocalVolFitter,
    "vol_surface": VolSurfaceFitter,
    "stochastic_local_vol": LeverageFitter,
}


def calibrate(request: CalibrationRequest, context: Context) -> CalibrationResult:
    started, quotes = time.perf_counter(), Quotes.of(request)
    with np.errstate(all="ignore"):
        screen = Screen(quotes)
        _require_enough(request, screen)
        carry, parity = settle_market(request.market, screen.kept, context)
        screen.drop_in_the_money(Contracts(screen.kept, carry), request.fitting.select)
        screen.drop_without_volatility(Contracts(screen.kept, carry))
        _require_enough(request, screen)
        # The Americans that imply the market need their shifts too, though they are not fitted.
        used = screen.kept.index
        legs = parity.legs.index if parity and parity.legs.american.any() else used[:0]
        weights = np.where(
            np.isin(quotes.index, used), 1.0 if request.fitting.weights == "equal" else quotes.weight, 0.0
        )
        priced = replace(quotes, weight=weights)[np.union1d(used, legs)]
        fitter = _FITTERS.get(request.model.type, ParametricFitter)(request)
        outcome = fit_and_correct(fitter, priced, carry, parity, request.weighting, context)
        solver = CalibrationReport(
            method=fitter.method + ("+pde" if outcome.rounds else ""),
            evaluations=fitter.evaluations,
            corrections=outcome.rounds,
            seconds=time.perf_counter() - started,
        )
        result = result_of(request, quotes, screen, parity, outcome, solver)
    context.checkpoint(1.0)
    return result


def _require_enough(request: CalibrationRequest, screen: Screen) -> None:
    kept = screen.kept
    distinct = len(set(zip(kept.expiry.tolist(), kept.strike.tolist(), strict=True)))
    if distinct < request.quotes_needed:
        dropped = f" Dropped: {screen.tally()}." if screen.reasons else ""
        raise PricingError(
            f"{request.model.type} needs at least {request.quotes_needed} usable quotes that differ in strike or "
            f"expiry, and the {len(request.quotes):,} given have {distinct}; {request.remedy_for_too_few}.{dropped}"
        )
