"""The prices of quotes with early exercise or cash dividends, under a fitted leverage.

The forward equation has priced their Europeans. What exercise adds is solved for at a few strikes of each expiry,
and interpolated to the others. Black and Scholes's premium picks those strikes, and stands in where it is small.
"""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from engine.arrays import Flags, Floats, Integers
from engine.calibration.contracts import Contracts
from engine.calibration.leverage.exercise import exercise_premiums
from engine.calibration.leverage.goal import Black
from engine.calibration.quotes import by_expiry
from engine.context import Context
from engine.models.leverage import LeveragedDynamics
from engine.schema.models import StochasticLocalVol

_MOST_SAMPLES = 12  # strikes, for each expiry and right
_SMALL = 1e-5  # of the spot: a premium that is not worth a solve


def model_prices(
    model: StochasticLocalVol, contracts: Contracts, vols: Floats, wanted: Flags, context: Context
) -> Floats:
    """In money, at the wanted contracts. `vols` are the model's, by `Black`."""
    quotes, carry = contracts.quotes, contracts.carry
    time_values = Black.at(carry, quotes.expiry).time_values(quotes.strike / carry.spot, vols * contracts.root_time)
    europeans = contracts.intrinsic + carry.discount(quotes.expiry) * carry.spot * time_values
    as_europeans = Contracts(replace(quotes, american=np.zeros(len(quotes), bool)), carry)
    own_vols = np.where(wanted & quotes.american, vols, np.nan)
    premiums = (contracts.premiums(own_vols) - as_europeans.premiums(own_vols)).clip(0.0) / carry.spot
    dynamics = LeveragedDynamics.of(model, carry.spot, carry.spot)
    for expiry, places in by_expiry(quotes.expiry):
        context.checkpoint(float(np.mean(quotes.expiry < expiry)))
        rights = [places[contracts.side[places] == side] for side in (-1, 1)]
        rights = [own for own in rights if premiums[own].max(initial=0.0) > _SMALL]
        samples = [own[_sampled(quotes.strike[own], premiums[own])] for own in rights]
        if not samples:
            continue
        at = np.concatenate(samples)
        solved = exercise_premiums(dynamics, carry, expiry, quotes.strike[at] / carry.spot, contracts.side[at])
        for own, nodes, found in zip(rights, samples, np.split(solved, [len(samples[0])]), strict=False):
            premiums[own] = _interpolated(quotes.strike[nodes], found.clip(0.0), quotes.strike[own], premiums[own])
    prices: Floats = np.maximum(europeans + carry.spot * premiums, contracts.payoff)[wanted]
    return prices


def _sampled(strikes: Floats, premiums: Floats) -> Integers:
    """The places of a few distinct strikes, in their order, evenly spread in the cube root of the premium."""
    roots = np.cbrt(premiums / _SMALL)
    levels = np.linspace(roots[premiums > _SMALL].min(), roots.max(), min(int(roots.max()) + 3, _MOST_SAMPLES))
    nearest = np.abs(roots[:, None] - levels).argmin(axis=0)
    places: Integers = nearest[np.unique(strikes[nearest], return_index=True)[1]]
    return places


def _interpolated(nodes: Floats, premiums: Floats, strikes: Floats, rough: Floats) -> Floats:
    """The `rough` premiums stand beyond the nodes, where they are small."""
    if len(nodes) == 1:
        return np.where(strikes == nodes[0], premiums[0], rough)
    roots = CubicSpline(nodes, np.cbrt(premiums), extrapolate=False)(strikes)
    return np.where(np.isnan(roots), rough, roots.clip(0.0) ** 3)
