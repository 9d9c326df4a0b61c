"""A calibration from end to end: screen the quotes, settle the market, fit, and correct for early exercise."""

import time
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.calibration.carry import Carry
from engine.calibration.contracts import Contracts
from engine.calibration.corrections import TOLERANCE, Correction, correct
from engine.calibration.fitter import Fitted, Fitter, Targets
from engine.calibration.local_vol.fit import SurfaceFitter
from engine.calibration.parametric import ParametricFitter
from engine.calibration.parity import Parity
from engine.calibration.quotes import Quotes
from engine.calibration.report import Outcome, result_of
from engine.calibration.screening import Screen
from engine.context import Context, PricingError
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.calibration_result import CalibrationReport, CalibrationResult

_MAX_ROUNDS = 10
_LEAST_HALF_SPREAD = 1e-4  # in volatility, so that a locked market does not take all the weight
_SHARE_OF_MISFIT = 0.02  # shifts that move by less than this, of the fit's own error, have stood still
_STILL = 1e-5  # and so have any that move by less than this, in volatility


def calibrate(request: CalibrationRequest, context: Context) -> CalibrationResult:
    started, quotes = time.perf_counter(), Quotes.of(request)
    with np.errstate(all="ignore"):
        screen = Screen(quotes)
        _require_enough(request, screen)
        parity = Parity(request.market, screen.kept) if request.market.implied else None
        carry = parity.imply(context) if parity else Carry(request.market.filled())
        if (carry.forward(screen.kept.expiry) <= 0).any():
            raise PricingError("market.dividends take more than the whole spot before the last expiry. Check them.")
        screen.drop_in_the_money(Contracts(screen.kept, carry), request.fitting.select)
        screen.drop_without_volatility(Contracts(screen.kept, carry))
        _require_enough(request, screen)
        # The Americans that imply the market need their shifts too, though they are not fitted.
        used = screen.kept.index
        legs = parity.legs.index if parity and parity.legs.american.any() else used[:0]
        weights = np.isin(quotes.index, used) * (1.0 if request.fitting.weights == "equal" else quotes.weight)
        priced = replace(quotes, weight=weights)[np.union1d(used, legs)]
        fitter = SurfaceFitter(request) if request.model.type == "local_vol" else ParametricFitter(request)
        outcome = _fit_and_correct(fitter, priced, carry, parity, request.fitting.weights, context)
        solver = CalibrationReport(
            method=fitter.method + ("+pde" if outcome.rounds else ""),
            evaluations=fitter.evaluations,
            corrections=outcome.rounds,
            seconds=time.perf_counter() - started,
        )
        result = result_of(request, quotes, screen, parity, outcome, solver)
    context.checkpoint(1.0)
    return result


def _fit_and_correct(
    fitter: Fitter, quotes: Quotes, carry: Carry, parity: Parity | None, weighting: str, context: Context
) -> Outcome:
    shifts, rounds = np.zeros(len(quotes)), 0
    is_plain = not (quotes.american.any() or len(carry.dividend_times))
    while True:
        part = context if is_plain else context.part(1 - 0.5**rounds, 0.5 ** (rounds + 1))
        contracts = Contracts(quotes, carry)
        quoted = _targets(contracts, weighting)
        fitted = fitter.fit(
            replace(quoted, vols=np.maximum(quoted.vols - shifts, 1e-4)), part.part(0.0, 1.0 if is_plain else 0.3)
        )
        correction = correct(fitted.model, contracts, fitted.vols, part.part(0.3, 0.7))
        rounds += correction.solves > 0
        if not correction.solves or _stand_still(shifts, correction, contracts, quoted, fitted):
            break
        if rounds == _MAX_ROUNDS:
            fitted.faults.append(
                f"the corrections for early exercise were still moving after {rounds} rounds; "
                "leave out the quotes that are deepest in the money"
            )
            break
        shifts = correction.shifts
        if parity and parity.legs.american.any():
            carry = parity.imply(part.part(1.0, 0.0), shifts[quotes.index.searchsorted(parity.legs.index)])
    return Outcome(contracts, quoted, fitted, correction, rounds)


def _targets(contracts: Contracts, weighting: str) -> Targets:
    quotes, vols = contracts.quotes, contracts.quoted_vols()
    half_spreads = np.full(len(vols), np.nan)
    if not np.isnan(quotes.bid).all():
        premiums = contracts.premiums(vols)
        half_spreads = (
            contracts.european_vols(quotes.ask - premiums) - contracts.european_vols(quotes.bid - premiums)
        ) / 2
    weights = (
        quotes.weight / np.fmax(half_spreads, _LEAST_HALF_SPREAD) ** 2 if weighting == "bid_ask" else quotes.weight
    )
    weights = weights / weights[weights > 0].mean()
    return Targets(contracts.carry, quotes.expiry, contracts.log_strike, vols, weights, half_spreads)


def _stand_still(before: Floats, correction: Correction, contracts: Contracts, quoted: Targets, fitted: Fitted) -> bool:
    """Whether another round would change nothing that matters, or nothing that the PDE can resolve."""
    moves, errors = correction.shifts - before, fitted.vols + correction.shifts - quoted.vols
    move, misfit = (np.sqrt(np.average(values**2, weights=quoted.weights)) for values in (moves, errors))
    in_money = np.abs(moves) * contracts.vegas(fitted.vols) / (TOLERANCE * contracts.carry.spot)
    is_resolved = in_money.max() < 0.3
    return bool(is_resolved or (move < max(_SHARE_OF_MISFIT * misfit, _STILL) and before.any()))


def _require_enough(request: CalibrationRequest, screen: Screen) -> None:
    kept = screen.kept
    distinct = len(set(zip(kept.expiry.tolist(), kept.strike.tolist(), strict=True)))
    if distinct < request.quotes_needed:
        dropped = f" Dropped: {screen.tally()}." if screen.reasons else ""
        raise PricingError(
            f"{request.model.type} needs at least {request.quotes_needed} usable quotes that differ in strike or "
            f"expiry, and the {len(request.quotes):,} given have {distinct}; {request.remedy_for_too_few}.{dropped}"
        )
