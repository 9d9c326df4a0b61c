"""Checks the units of a chain's strikes and prices against each other and the spot."""

import math
from datetime import date
from statistics import median

from app.files.clock import years_between
from app.files.column_map import spelt
from app.files.entries import PRICES, Entry
from app.files.listings import UNLISTED
from app.files.options import ChainOptions
from app.files.pillars import are_usual_deltas
from app.files.refusals import unsettled
from app.files.venues import CRYPTO

_FURTHEST_SPOT = 5.0  # times the highest strike, or under the lowest
_MOST_DEVIATIONS = 8.0  # from the spot to a typical strike
_MOST_CARRY = 0.15  # a year, by which a forward may lessen what an option is surely worth
_LEAST_VOL = 0.03
_LEAST_PREMIUM = 1e-4  # of the spot, for the dearest option of a chain


def fix_strikes(entries: list[Entry], spot: float, today: date | None) -> None:
    notes = entries[0].table.notes
    if shares := [entry for entry in entries if entry.facts.get("is_share")]:
        notes.add("Strikes were read as shares of the spot.")
        for entry in shares:
            entry.quote["strike"] *= spot
    strikes = [entry.quote["strike"] for entry in entries]
    if are_usual_deltas(set(strikes)) and _is_out_of_reach(min(strikes), entries, spot, today):
        cause = f"the strikes, {min(strikes):g} to {max(strikes):g}, look like deltas"
        table = entries[0].table
        raise unsettled("columns", cause, spelt(table.header, {"delta": table.used.get("strike")}))
    if 1 / 3 < median(strikes) / (1000 * spot) < 3 and all(strike % 5 == 0 for strike in strikes):
        notes.add("Strikes were read as thousandths, as they are a thousand times the spot.")
        for entry in entries:
            entry.quote["strike"] /= 1000
    elif min(strikes) > 0 and _are_far(strikes, entries, spot, today):
        cause = f"the spot, {spot:g}, is far from the strikes, {min(strikes):g} to {max(strikes):g}"
        raise unsettled("spot", f"{cause}; give strikes in its unit, or as 90%, or as deltas such as 25D Put, or else")


def fix_premiums(entries: list[Entry], spot: float, today: date | None, options: ChainOptions) -> str:
    """Put the prices into the strikes' currency, and return the unit that they had."""
    scales = {"currency": 1.0, "underlying": spot, "percent": spot / 100, "cents": 0.01}
    unit = options.premium_unit or _unit_that_fits(entries, spot, today, scales)
    if unit != "currency":
        what = {"underlying": "units of the underlying", "percent": "per cent of the spot", "cents": "cents"}[unit]
        entries[0].table.notes.add(f"Prices were read as {what}; `premium_unit` overrules that.")
        for entry in entries:
            scale = scales[unit] * (1 if unit == "cents" or options.spot else entry.facts.get("spot", spot) / spot)
            entry.quote |= {name: entry.quote[name] * scale for name in PRICES if name in entry.quote}
    return unit


def require_likely_years(entries: list[Entry], spot: float) -> None:
    """Days that were taken for years leave the options near the money almost no volatility."""
    vols = [
        price / (0.4 * spot * math.sqrt(entry.expiry))  # Brenner and Subrahmanyam
        for entry in entries
        if entry.table.has_vague_years and isinstance(entry.expiry, float) and entry.expiry > 0
        if abs(entry.quote["strike"] / spot - 1) < 0.02
        and (price := entry.quote.get("ask") or entry.quote.get("price"))
    ]
    if vols and max(vols) < _LEAST_VOL:
        table = entries[0].table
        cause = f"the times to expiry have no unit, and as years they leave a volatility of {max(vols):.1%}"
        column = table.used.get("years", table.used.get("expiry"))
        raise unsettled(
            "columns", cause, " or ".join(spelt(table.header, {unit: column}) for unit in ("days", "years"))
        )


def _are_far(strikes: list[float], entries: list[Entry], spot: float, today: date | None) -> bool:
    if min(strikes) <= spot <= max(strikes):
        return False
    is_near = min(strikes) / _FURTHEST_SPOT < spot < max(strikes) * _FURTHEST_SPOT
    return not is_near or _is_out_of_reach(median(strikes), entries, spot, today)


def _is_out_of_reach(strike: float, entries: list[Entry], spot: float, today: date | None) -> bool:
    """Whether, by the quotes' own volatilities, the spot could never get there."""
    vols = [entry.quote["implied_vol"] for entry in entries if entry.quote.get("implied_vol", 0) > 0]
    if len(vols) < 3:
        return False
    reach: float = median(vols) * math.sqrt(max(median(years_between(today, e.expiry) for e in entries), 1 / 365))
    return abs(math.log(strike / spot)) > _MOST_DEVIATIONS * reach


def _unit_that_fits(entries: list[Entry], spot: float, today: date | None, scales: dict[str, float]) -> str:
    bounded = [
        (price, *_bounds(entry, spot, years))
        for entry in entries
        if (price := entry.quote.get("ask") or entry.quote.get("price", 0)) > 0
        and (years := years_between(today, entry.expiry)) > 0
    ]
    faults = {unit: _fault(bounded, scale, spot) for unit, scale in scales.items()}
    fitting = [unit for unit, fault in faults.items() if not fault]
    is_a_coin = (entries[0].listing or UNLISTED).venue is CRYPTO
    if is_a_coin and bounded and "underlying" in fitting and spot > 20 and median(p for p, _, _ in bounded) < 1:
        return "underlying"
    if "currency" in fitting:
        return "currency"
    if fitting == ["underlying"] and spot > 20:
        return "underlying"
    cause = f"{faults['currency']} at a spot of {spot:g}; check the spot, the strikes and the rights, or else"
    raise unsettled("premium_unit", cause, " or ".join([*fitting, "currency to take the prices as they are"]))


def _bounds(entry: Entry, spot: float, years: float) -> tuple[float, float]:
    """Loose ones, that hold under any likely rate and yield."""
    strike = entry.quote["strike"]
    received, paid = (spot, strike) if entry.quote["right"] == "call" else (strike, spot)
    return received * math.exp(-_MOST_CARRY * years) - paid, received * math.exp(_MOST_CARRY * min(years, 10))


def _fault(bounded: list[tuple[float, float, float]], scale: float, spot: float) -> str | None:
    """Stale prices break the bounds too, so it takes many."""
    deep = [price * scale < floor / 4 for price, floor, _ in bounded if floor > 0.02 * spot]
    if 2 * sum(deep) > len(deep) > 1:
        return "most options that are in the money cost far less than their exercise would pay"
    if len(bounded) > 1 and 5 * sum(price * scale > ceiling for price, _, ceiling in bounded) > len(bounded):
        return "many options cost more than they could ever pay"
    if len(bounded) > 4 and max(price for price, _, _ in bounded) * scale < _LEAST_PREMIUM * spot:
        return "every option costs next to nothing"
    return None
