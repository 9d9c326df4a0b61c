"""The fit and the corrections for early exercise, each renewed in turn until they agree."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats
from engine.calibration.contracts import Contracts
from engine.calibration.corrections import TOLERANCE, Correction, correct
from engine.calibration.fitter import LEAST_HALF_SPREAD, Fitted, Fitter, Targets
from engine.calibration.parity import Parity
from engine.calibration.quotes import Quotes
from engine.context import Context
from engine.models.carry import Carry

_MAX_ROUNDS = 10
_SHARE_OF_MISFIT = 0.02  # shifts that move by less than this, of the fit's own error, have stood still
_STILL = 1e-5  # and so have any that move by less than this, in volatility
_RESOLVED = 0.3  # of the PDE's tolerance: a change in price that it cannot be trusted to see
_SENSITIVITY = 3.0
_CLOSE_FIT = 0.003  # in volatility; a model that misses by more knows parity no better than Black-Scholes


@dataclass(frozen=True)
class Outcome:
    """The last round."""

    contracts: Contracts
    quoted: Targets  # the volatilities as quoted, with no shift
    fitted: Fitted
    correction: Correction
    rounds: int  # of PDE solves


def fit_and_correct(
    fitter: Fitter, quotes: Quotes, carry: Carry, parity: Parity | None, weighting: str, context: Context
) -> Outcome:
    """Quotes with a weight of 0 are the Americans that imply the market, but are not fitted."""
    shifts, rounds = np.zeros(len(quotes)), 0
    last: Outcome | None = None
    is_plain = not (fitter.needs_corrections and Contracts(quotes, carry).has_premium.any())
    while True:
        part = context if is_plain else context.part(1 - 0.5**rounds, 0.5 ** (rounds + 1))
        contracts = Contracts(quotes, carry)
        quoted = _targets(contracts, weighting)
        shifted = replace(quoted, vols=np.maximum(quoted.vols - shifts, 1e-4))
        fitted = fitter.fit(shifted, part.part(0.0, 1.0 if is_plain else 0.3))
        if is_plain:
            return Outcome(contracts, quoted, fitted, Correction(shifts, contracts.prices(fitted.vols)), rounds)
        misfit = _typical(fitted.vols - shifted.vols, quoted)
        if parity and not rounds and not (parity.legs.american.any() and misfit < _CLOSE_FIT):
            parity = None
        if last and not parity and _shifts_still_hold(last, fitted):
            prices = contracts.prices(np.maximum(fitted.vols + shifts, 0.0))
            return Outcome(contracts, quoted, fitted, replace(last.correction, prices=prices), rounds)
        wanted = (quotes.weight > 0) | (parity is not None)
        correction = correct(fitted.model, contracts, fitted.vols, wanted, part.part(0.3, 0.7))
        rounds += correction.solves > 0
        moves = np.abs(correction.shifts - shifts)
        is_resolved = (moves * contracts.vegas(fitted.vols)).max() < _RESOLVED * TOLERANCE * carry.spot
        is_still = rounds > 1 and _typical(moves, quoted) < max(_SHARE_OF_MISFIT * misfit, _STILL)
        is_hopeless = rounds > 2 and correction.unconverged > 0.1 * len(quotes)
        if not correction.solves or is_resolved or is_still or is_hopeless:
            break
        if rounds == _MAX_ROUNDS:
            fitted.faults.append(
                f"the corrections for early exercise were still moving after {rounds} rounds; "
                "leave out the quotes that are deepest in the money"
            )
            break
        shifts = correction.shifts
        last = Outcome(contracts, quoted, fitted, correction, rounds)
        if parity:
            carry = parity.imply(part.part(1.0, 0.0), shifts[quotes.index.searchsorted(parity.legs.index)])
    return Outcome(contracts, quoted, fitted, correction, rounds)


def _shifts_still_hold(last: Outcome, fitted: Fitted) -> bool:
    """Whether the model has moved so little that new solves would differ by far less than their tolerance.

    What a shift is worth in money is taken to change, relatively, by a few times as much as any volatility has.
    """
    contracts, before = last.contracts, last.fitted.vols
    at_stake = np.abs(last.correction.shifts) * contracts.vegas(before) + 0.3 * contracts.premiums(before)
    moved = np.abs(fitted.vols / before - 1)[last.correction.shifts != 0].max(initial=0.0)
    return bool(_SENSITIVITY * moved * at_stake.max() < _RESOLVED * TOLERANCE * contracts.carry.spot)


def _targets(contracts: Contracts, weighting: str) -> Targets:
    quotes, vols = contracts.quotes, contracts.quoted_vols()
    low = high = np.full(len(vols), np.nan)
    if not np.isnan(quotes.bid).all():
        premiums = contracts.premiums(vols)
        low, high = (contracts.european_vols(price - premiums) for price in (quotes.bid, quotes.ask))
    half_spreads = (high - low) / 2
    weights = quotes.weight
    if weighting == "bid_ask" and not np.isnan(half_spreads).all():
        spreads = np.where(np.isnan(half_spreads), np.nanmedian(half_spreads), half_spreads)
        weights = weights / np.maximum(spreads, LEAST_HALF_SPREAD) ** 2
    weights = weights / weights[weights > 0].mean()
    offsets = (high + low) / 2 - vols
    return Targets(contracts.carry, quotes.expiry, contracts.log_strike, vols, weights, half_spreads, offsets)


def _typical(values: Floats, targets: Targets) -> float:
    return float(np.sqrt(np.average(values**2, weights=targets.weights)))
