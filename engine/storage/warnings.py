"""Warnings about a storage request that is valid but may not say what its author meant."""

from itertools import pairwise

from engine.schema.base import years
from engine.schema.storage.market import DAYS, LONGEST_MONTH
from engine.schema.storage.rates import Ratchet
from engine.schema.storage.request import StorageRequest
from engine.warnings import PLAUSIBLE_RATE, if_percentage

_PLAUSIBLE_SIGMA = 5.0
_PLAUSIBLE_FUEL = 0.2
_SAME_PRICE = 0.01  # relative


def warnings_about(request: StorageRequest) -> list[str]:
    """For a canonical request."""
    market, facility = request.market, request.facility
    decimals = (
        ("market.rate", request.market.rate, PLAUSIBLE_RATE),
        ("model.sigma", request.model.sigma, _PLAUSIBLE_SIGMA),
        ("facility.injection_fuel", facility.injection_fuel, _PLAUSIBLE_FUEL),
        ("facility.withdrawal_fuel", facility.withdrawal_fuel, _PLAUSIBLE_FUEL),
    )
    found = [warning for decimal in decimals for warning in if_percentage(*decimal)]
    curve = market.forward_curve or ()
    if curve and curve[0].delivery == 0 and abs(curve[0].price / market.spot - 1) > _SAME_PRICE:
        found.append(
            f"market.forward_curve covers today, so today's price is its {curve[0].price:g} and not the spot of "
            f"{market.spot:g}. To trade at the spot until the next month, leave out the current one."
        )
    gaps = [(a, b) for a, b in pairwise(years(month.delivery) for month in curve) if b - a > LONGEST_MONTH + 2 / DAYS]
    if curve and years(curve[0].delivery) > years(facility.start) + LONGEST_MONTH + 2 / DAYS:
        gaps.insert(0, (years(facility.start), years(curve[0].delivery)))
    if gaps:
        start, end = map(market.spell, gaps[0])
        found.append(f"market.forward_curve has no new month from {start} to {end}, so one price holds throughout.")
    if isinstance(facility.rates, Ratchet) and 0 < facility.rates.table[-1].inventory <= facility.capacity / 100:
        found.append("facility.rates.table ends below 1% of the capacity: its inventories are volumes, not shares.")
    return found
