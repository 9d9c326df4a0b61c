"""Warnings about a request that is valid but may not say what its author meant."""

from collections.abc import Iterator

from engine.schema.models import Model
from engine.schema.request import PriceRequest
from engine.warnings import PLAUSIBLE_RATE, PLAUSIBLE_VOLATILITY, if_percentage

_PLAUSIBLE_VARIANCE = 2.0
_PLAUSIBLE_VOLATILITY_OF_VARIANCE = 5.0


def warnings_about(request: PriceRequest) -> list[str]:
    market, instrument = request.market, request.instrument
    found = if_percentage("market.rate", market.rate, PLAUSIBLE_RATE)
    found += if_percentage("market.dividend_yield", market.dividend_yield, PLAUSIBLE_RATE)
    found += _model_warnings(request.model)
    if instrument.type == "barrier" and not (instrument.lower or 0) < market.spot < (instrument.upper or float("inf")):
        worth = "its rebate" if instrument.knock == "out" else "the vanilla"
        found.append(
            f"The spot has already breached the barrier: the option is knocked {instrument.knock} and worth {worth}."
        )
    return found


def _model_warnings(model: Model) -> Iterator[str]:
    if model.type == "heston" or model.type == "bates":
        for name, variance in (("v0", model.v0), ("theta", model.theta)):
            if variance >= _PLAUSIBLE_VARIANCE:
                yield (
                    f"model.{name} = {variance:g} looks like a percentage: it is read as a variance, so as a "
                    f"volatility of {variance**0.5:.0%}. For a volatility of {variance:g}%, send "
                    f"{(variance / 100) ** 2:g}."
                )
        yield from if_percentage("model.sigma", model.sigma, _PLAUSIBLE_VOLATILITY_OF_VARIANCE)
    elif model.type == "local_vol":  # a surface's wings may really be that high
        yield from if_percentage("The lowest of model.vols", min(map(min, model.vols)), PLAUSIBLE_VOLATILITY)
    else:
        yield from if_percentage("model.sigma", model.sigma, PLAUSIBLE_VOLATILITY)
