"""Warnings about a request that is valid but may not say what its author meant."""

from engine.schema.instruments import Barrier
from engine.schema.market import Curve
from engine.schema.request import PriceRequest

_PLAUSIBLE_RATE = 0.5
_PLAUSIBLE_VARIANCE = 2.0
_PLAUSIBLE_SIGMA = 5.0


def cautions(request: PriceRequest) -> list[str]:
    market, model, instrument = request.market, request.model, request.instrument
    found = []
    for name, rate in (("rate", market.rate), ("dividend_yield", market.dividend_yield)):
        largest = max(rate.zero_rates, key=abs) if isinstance(rate, Curve) else rate
        if abs(largest) > _PLAUSIBLE_RATE:
            found.append(_percentage(f"market.{name}", largest))
    for name, variance in (("v0", model.v0), ("theta", model.theta)):
        if variance >= _PLAUSIBLE_VARIANCE:
            found.append(
                f"model.{name} = {variance:g} looks like a percentage: it is read as a variance, so as a volatility "
                f"of {variance**0.5:.0%}. For a volatility of {variance:g}%, send {(variance / 100) ** 2:g}."
            )
    if model.sigma > _PLAUSIBLE_SIGMA:
        found.append(_percentage("model.sigma", model.sigma))
    if isinstance(instrument, Barrier) and not (instrument.lower or 0) < market.spot < (
        instrument.upper or float("inf")
    ):
        worth = "its rebate" if instrument.knock == "out" else "the vanilla"
        found.append(
            f"The spot has already breached the barrier: the option is knocked {instrument.knock} and worth {worth}."
        )
    return found


def _percentage(name: str, value: float) -> str:
    return (
        f"{name} = {value:g} looks like a percentage: it is read as {value:.0%}. For {value:g}%, send {value / 100:g}."
    )
