"""Prices that no volatility gives, each with its bound and the likely cause."""

import numpy as np

from engine.calibration.contracts import Contracts
from engine.calibration.screening import MOST_DEVIATION
from engine.schema.problem import Problem
from engine.schema.quotes import MAX_VOL
from engine.warnings import PLAUSIBLE_RATE

_ROUNDING = 1e-12
_EXERCISED = 1e-4  # relative: the lattice's least volatility is not quite 0


def bound_problems(contracts: Contracts) -> dict[int, Problem]:
    """By the quotes' `index`."""
    quotes = contracts.quotes
    lowest = contracts.prices(np.zeros(len(quotes)))
    highest_vols = np.minimum(MAX_VOL, MOST_DEVIATION / contracts.root_time)
    limit = np.where(contracts.side > 0, contracts.unit, contracts.unit * np.exp(contracts.log_strike))
    limit = np.where(
        quotes.american, np.maximum(limit, np.where(contracts.side > 0, contracts.carry.spot, quotes.strike)), limit
    )
    is_dear = quotes.price > contracts.european_prices(highest_vols)
    highest = np.where(is_dear, np.minimum(contracts.prices(np.where(is_dear, highest_vols, np.nan)), limit), np.inf)
    problems = {}
    is_priced = np.isnan(quotes.vol)
    for place in np.flatnonzero(is_priced & (quotes.price <= lowest * (1 + _ROUNDING))).tolist():
        worth = (
            "the payoff of exercise today"
            if lowest[place] <= contracts.payoff[place] * (1 + _EXERCISED) > 0
            else "its value with no volatility"
        )
        detail = (
            f"The price {quotes.price[place]:.6g} is not above its lower bound, {lowest[place]:.6g}, which is {worth}."
        )
        problems[place] = detail, _cause_of_cheapness(contracts, place)
    for place in np.flatnonzero(is_priced & (quotes.price >= highest)).tolist():
        detail = (
            f"The price {quotes.price[place]:.6g} is not below its upper bound, {highest[place]:.6g}, which is its "
            f"value at a volatility of {highest_vols[place]:.0%}."
        )
        problems[place] = detail, "Check that it is for one unit of the asset, in the spot's currency, and its right."
    return {
        int(quotes.index[place]): Problem.named(
            "out_of_bounds", "The price is outside its bounds", f"{detail} {_percentage(contracts, place) or cause}"
        )
        for place, (detail, cause) in problems.items()
    }


def _percentage(contracts: Contracts, place: int) -> str | None:
    for name, (value,) in contracts.carry.zero_rates(contracts.quotes.expiry[[place]]).items():
        if abs(value) > PLAUSIBLE_RATE:
            return (
                f"market.{name} may have been typed in per cent: it is read as {value:.0%}. "
                f"For {value:.4g}%, send {value / 100:.4g}."
            )
    return None


def _cause_of_cheapness(contracts: Contracts, place: int) -> str:
    price = contracts.quotes.price[place]
    if price == 0:
        return "A price of 0 usually means that there was no quote."
    if price >= contracts.payoff[place] * (1 - _ROUNDING) > 0 and contracts.payoff[place] >= contracts.intrinsic[place]:
        return "It is priced to be exercised now, which any low volatility gives; use the other right at this strike."
    if contracts.side[place] > 0:
        return "The quote or the spot may be stale, a dividend may be missing from the market, or the rate too high."
    return "The quote or the spot may be stale, the rate too low, or the dividends too high."
