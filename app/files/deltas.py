"""The strikes of a smile by delta, under the conventions of the currency market."""

import math
from datetime import date
from statistics import NormalDist
from typing import Any

import numpy as np

from app.files.clock import years_between
from app.files.entries import Entry
from app.files.listings import UNLISTED
from app.files.options import ChainOptions
from app.files.refusals import unreadable, unsettled
from engine.models.carry import Carry
from engine.schema.base import MAX_YEARS
from engine.schema.market import Market
from workers.problems import validated

_SPOT_DELTAS_UNTIL = 1.02  # years: the 1Y tenor, whatever its date
_NORMAL = NormalDist()
_WIDEST = 12.0  # deviations from the forward
_FURTHEST = 30.0  # ln(K / F)
_MOST_DEVIATION = 5.0  # beyond which the normal tails are lost in rounding


def fill_strikes(entries: list[Entry], market: dict[str, Any], options: ChainOptions) -> dict[str, str]:
    """Give each entry its strike, and its spread as prices. Return the conventions that were used."""
    for name in ("rate", "dividend_yield"):
        if market[name] == "implied":
            raise unsettled(name, "a smile by delta needs it to find its strikes", "a number or a curve")
    carry = Carry(validated(Market, market, ("market",)).in_years(MAX_YEARS))
    listing = entries[0].listing or UNLISTED
    # The premium is paid in dollars, or in a cross's first currency. In the first currency, it is itself a hedge.
    usual = "_premium_adjusted" if listing.is_a_currency_pair and not listing.root.endswith("USD") else ""
    atm = options.atm_convention or "delta_neutral"
    used = {}
    for entry in entries:
        years = _years(entry, market["valuation_date"])
        convention = options.delta_convention or ("spot" if years <= _SPOT_DELTAS_UNTIL else "forward") + usual
        used[years] = convention
        forward, discount = (float(curve(np.array([years]))[0]) for curve in (carry.forward, carry.discount))
        deviation = entry.quote["implied_vol"] * math.sqrt(years)
        is_adjusted = convention.endswith("adjusted")
        assert entry.pillar
        if entry.pillar.kind == "atm":
            neutral = (-1 if is_adjusted else 1) * deviation**2 / 2
            found: float | None = {"delta_neutral": neutral, "forward": 0, "spot": math.log(carry.spot / forward)}[atm]
        else:
            is_on_the_second = listing.is_a_currency_pair and entry.pillar.currency == listing.root[3:]
            sign = (1 if entry.pillar.kind == "call" else -1) * (-1 if is_on_the_second else 1)
            growth = carry.spot / (forward * discount) if convention.startswith("spot") else 1.0
            found = log_strike_at(sign, entry.pillar.delta * growth, deviation, is_adjusted)
        size = f"{100 * entry.pillar.delta:g}D " if entry.pillar.delta else ""
        entry.quote["label"] = f"{size}{entry.pillar.kind} {years:.4g}y"
        if found is None or abs(found) > _FURTHEST:
            cause = f"no strike has the {convention} delta of the {size}{entry.pillar.kind} {entry.place}"
            raise unsettled("delta_convention", cause, "another, such as forward")
        entry.quote["strike"] = forward * math.exp(found)
        _add_spread(entry, found, years, forward * discount)
    conventions = {"delta": " to one year, then ".join(dict.fromkeys(used[t] for t in sorted(used))), "atm": atm}
    if any("has_butterflies" in entry.facts for entry in entries):
        conventions["butterfly"] = "smile"
        entries[0].table.notes.add("Butterflies are those of the smile, not brokers' strangles at one volatility.")
    entries[0].table.notes.add(
        f"Deltas are {conventions['delta']}, and ATM is {atm}; `delta_convention` and `atm_convention` overrule that."
    )
    return conventions


def log_strike_at(sign: int, delta: float, deviation: float, is_adjusted: bool) -> float | None:
    """k = ln(K / F) at which a call (1) or a put (-1) has a forward delta of that size: N(±d1), or e^k N(±d2)."""
    if not is_adjusted:
        return deviation**2 / 2 - sign * deviation * _NORMAL.inv_cdf(delta) if delta < 1 else None
    from scipy.optimize import brentq  # slow to import, and the API has no other use for it

    def excess(log_strike: float) -> float:
        return math.exp(log_strike) * _NORMAL.cdf(-sign * (log_strike / deviation + deviation / 2)) - delta

    lowest = -_WIDEST * deviation - deviation**2
    highest = min(-lowest, _FURTHEST)
    if sign > 0:  # a call's rises and then falls, and the market means the falling side: past the peak
        peak = brentq(lambda d2: deviation * _NORMAL.cdf(d2) - _NORMAL.pdf(d2), -deviation, 40)
        lowest = -deviation * (peak + deviation / 2)
    return float(brentq(excess, lowest, highest, xtol=1e-14)) if excess(lowest) * excess(highest) < 0 else None


def _years(entry: Entry, today: date | None) -> float:
    years = years_between(today, entry.expiry)
    if not 0 < years <= MAX_YEARS or not 1e-6 < entry.quote["implied_vol"] * math.sqrt(years) < _MOST_DEVIATION:
        raise unreadable(f"has an expiry or a volatility {entry.place} at which a delta has no strike; remove it")
    return years


def _add_spread(entry: Entry, log_strike: float, years: float, unit: float) -> None:
    """As prices of the option that is out of the money."""
    if spread := entry.facts["vol_spread"]:
        deviations = ((entry.quote["implied_vol"] + side * spread / 2) * math.sqrt(years) for side in (-1, 1))
        bid, ask = (unit * _time_value(log_strike, deviation) for deviation in deviations)
        entry.quote |= {"right": "put" if log_strike < 0 else "call", "bid": bid, "ask": ask}


def _time_value(log_strike: float, deviation: float) -> float:
    """Black's, over the forward. The engine's own would load Numba into the API's process."""
    if deviation <= 0:
        return 0.0
    sign = math.copysign(1, log_strike)
    d1 = deviation / 2 - log_strike / deviation
    return max(sign * (_NORMAL.cdf(sign * d1) - math.exp(log_strike) * _NORMAL.cdf(sign * (d1 - deviation))), 0.0)
