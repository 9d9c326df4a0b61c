"""What early exercise and cash dividends add to a model's European volatilities, from the PDE of /price.

A shift is the implied volatility of the model's true price, less that of its plain European. It is small, as the
implied volatility of an American already allows for most of its premium, and it changes slowly with the model. So
the fit runs on Europeans with the shifts held, and the two are renewed in turn until the shifts stand still.
"""

from dataclasses import dataclass

import numpy as np

import engine
from engine.arrays import Flags, Floats, Integers
from engine.calibration.contracts import Contracts
from engine.calibration.leverage.premiums import model_prices
from engine.calibration.local_vol.premiums import premiums
from engine.calibration.quotes import by_expiry
from engine.context import Context, PricingError
from engine.schema.models import LocalVol, StochasticLocalVol
from engine.schema.request import PriceRequest
from engine.schema.starting_models import FittedModel

TOLERANCE = 1e-5  # of the spot: the default of /price
_NEGLIGIBLE = 0.1  # of the tolerance; a premium so small is better left to Black-Scholes than to the PDE
_MOST_RETRIES = 3
_LADDER = 1000  # the most spots in one request


@dataclass(frozen=True)
class Correction:
    shifts: Floats
    prices: Floats  # the model's
    solves: int = 0
    unconverged: int = 0  # prices whose error estimate is over the tolerance


def correct(model: FittedModel, contracts: Contracts, vols: Floats, wanted: Flags, context: Context) -> Correction:
    """`vols` are the model's European volatilities at the contracts."""
    quotes, carry = contracts.quotes, contracts.carry
    prices, shifts = contracts.prices(vols), np.zeros(len(vols))
    has_dividends = contracts.has_dividends
    needed = wanted & (has_dividends | (contracts.premiums(vols) > _NEGLIGIBLE * TOLERANCE * carry.spot))
    if not needed.any():
        return Correction(shifts, prices)
    solves, unconverged = len(np.unique(quotes.expiry[needed])), 0
    if isinstance(model, StochasticLocalVol):
        prices[needed] = model_prices(model, contracts, vols, needed, context)
    elif isinstance(model, LocalVol):
        added = premiums(model, contracts, vols, needed, context)
        prices[needed] = np.maximum(contracts.european_prices(vols)[needed] + added, contracts.payoff[needed])
    else:
        groups = _groups(contracts, needed)
        solves = len(groups)
        for done, group in enumerate(groups):
            prices[group], missed = _solve(model, contracts, group, context.part(done / solves, 1 / solves))
            unconverged += missed
    shifts[needed] = (contracts.vols(np.where(needed, prices, np.nan)) - vols)[needed]
    return Correction(shifts, prices, solves, unconverged)


def _groups(contracts: Contracts, needed: Flags) -> list[Integers]:
    """The places that share a solve. With a cash dividend, prices do not scale with the strike."""
    groups = [np.array([place]) for place in np.flatnonzero(needed & contracts.has_dividends)]
    for side in (-1, 1):
        shared = np.flatnonzero(needed & ~contracts.has_dividends & (contracts.side == side))
        for _, places in by_expiry(contracts.quotes.expiry[shared]):
            groups += np.array_split(shared[places], -(-len(places) // _LADDER))
    return groups


def _solve(model: FittedModel, contracts: Contracts, group: Integers, context: Context) -> tuple[Floats, int]:
    """One solve for options that differ in strike alone: V(S, K) = V(S K0 / K, K0) K / K0."""
    quotes, market, first = contracts.quotes, contracts.carry.market, group[0]
    strikes = quotes.strike[group]
    nearest = float(strikes[np.abs(contracts.log_strike[group]).argmin()])
    instrument = contracts.instrument(first) | {"strike": nearest}
    outputs = {"ladder": (market.spot * nearest / strikes).tolist()} if len(group) > 1 else {}
    body = {"market": market, "model": model, "instrument": instrument, "outputs": outputs}
    try:
        result = engine.price(PriceRequest.model_validate(body), context)
    except PricingError as error:
        raise PricingError(f"The PDE could not price the quotes of expiry {instrument['expiry']:g}. {error}") from None
    points = result.ladder or (result,)
    prices = np.array([point.price for point in points]) * strikes / nearest
    missed = np.flatnonzero([not point.converged for point in points])
    if len(group) == 1 or len(missed) > _MOST_RETRIES:
        return prices, len(missed)
    # A quote next to the exercise boundary may need a mesh of its own.
    alone = [_solve(model, contracts, group[[place]], context.part(1.0, 0.0)) for place in missed]
    prices[missed] = [price[0] for price, _ in alone]
    return prices, sum(count for _, count in alone)
