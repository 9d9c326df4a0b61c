"""Warnings about a request that is valid but may not say what its author meant."""

from collections.abc import Iterator, Mapping, Sequence

from engine.options.greek_aims import DEFAULT_SHARE
from engine.schema.base import years
from engine.schema.models import Model
from engine.schema.request import PriceRequest
from engine.schema.solver import GreekTolerances
from engine.warnings import PLAUSIBLE_RATE, PLAUSIBLE_VOLATILITY, if_percentage, looks_typed

_PLAUSIBLE_VARIANCE = 2.0
_PLAUSIBLE_VOLATILITY_OF_VARIANCE = 5.0


def warnings_about(request: PriceRequest) -> list[str]:
    market, instrument = request.market, request.canonical().instrument
    found = if_percentage("market.rate", market.rate, PLAUSIBLE_RATE)
    found += if_percentage("market.dividend_yield", market.dividend_yield, PLAUSIBLE_RATE)
    found += _model_warnings(request.model)
    found += _expiry_warnings(request.canonical())
    return found + instrument.warnings(market.spot)


def unmet_tolerances(errors: Mapping[str, float], tolerances: GreekTolerances | None) -> list[str]:
    """The names of the Greeks whose errors are above what the request gave."""
    if tolerances is None:
        return []
    return [name for name, error in errors.items() if (given := getattr(tolerances, name)) and not error <= given]


def greeks_not_converged(errors: Mapping[str, float], tolerances: GreekTolerances | None, cause: str) -> list[str]:
    cause = cause.replace("solver.tolerance", "solver.greek_tolerances")
    return [
        f"Not converged: the error of {name}, {errors[name]:.3g}, is above its tolerance "
        f"{getattr(tolerances, name):.3g}, because {cause}."
        for name in unmet_tolerances(errors, tolerances)
    ]


def rough_greeks(names: Sequence[str], where: str = "") -> str:
    return (
        f"Rough Greeks{where}: {', '.join(names)} may be off by more than {DEFAULT_SHARE:.0%}. "
        "See greek_errors, and set solver.greek_tolerances to refine further."
    )


def _expiry_warnings(request: PriceRequest) -> Iterator[str]:
    model, expiry = request.model, years(request.instrument.expiry)
    if expiry == 0:
        yield (
            "The contract expires now, so it is worth its payoff. If it expires later today, give times of day in "
            "market.valuation_date and instrument.expiry, such as 2025-10-01T16:00."
        )
    if model.type == "vol_surface" and expiry > (last := years(model.expiries[-1])) * (1 + 1e-9):
        yield f"The surface ends at {last:.4g} years. Its last volatilities are held for the expiry of {expiry:.4g}."
    if (
        model.type == "stochastic_local_vol"
        and len(model.times) > 1
        and expiry > (last := years(model.times[-1])) * (1 + 1e-9)
    ):
        yield f"The leverage ends at {last:.4g} years. Its last row is held up to the expiry of {expiry:.4g}."


def _model_warnings(model: Model) -> Iterator[str]:
    if model.type == "heston" or model.type == "bates" or model.type == "stochastic_local_vol":
        for name, variance in (("v0", model.v0), ("theta", model.theta)):
            if variance >= _PLAUSIBLE_VARIANCE and looks_typed(variance):
                yield (
                    f"model.{name} = {variance:g} looks like a percentage: it is read as a variance, so as a "
                    f"volatility of {variance**0.5:.0%}. For a volatility of {variance:g}%, send "
                    f"{(variance / 100) ** 2:g}."
                )
            elif variance >= _PLAUSIBLE_VARIANCE:
                yield f"model.{name} = {variance:g} is unusually large: it is a volatility of {variance**0.5:.0%}."
        yield from if_percentage("model.sigma", model.sigma, _PLAUSIBLE_VOLATILITY_OF_VARIANCE)
    elif model.type == "local_vol":  # a surface's wings may really be that high
        yield from if_percentage("The lowest of model.vols", min(map(min, model.vols)), PLAUSIBLE_VOLATILITY)
    elif model.type == "vol_surface":
        yield from if_percentage("The lowest of model.vols", min(model.vols[-1]), PLAUSIBLE_VOLATILITY)
    else:
        yield from if_percentage("model.sigma", model.sigma, PLAUSIBLE_VOLATILITY)
