"""The parameters of each model of the asset."""

from typing import Annotated, Literal, Self, TypeVar, cast

from pydantic import BeforeValidator, Field, model_validator

from engine.schema.base import Frozen, NotBoolean, PositiveMoney, Time, Volatility, fold_type, refuse
from engine.schema.levy import Intensity, JumpMean, JumpStd, LevyModel
from engine.schema.market import Market
from engine.schema.vol_surface import VolSurface

MAX_LEVERAGE_TIMES = 1000
MAX_LEVERAGE_SPOTS = 1000

Variance = Annotated[float, Field(ge=0, le=1e4), NotBoolean]
PositiveVariance = Annotated[float, Field(gt=0, le=1e4), NotBoolean]
Reversion = Annotated[float, Field(gt=0, le=1e4), NotBoolean]
Correlation = Annotated[float, Field(ge=-1, le=1), NotBoolean]


class Heston(Frozen):
    """dS/S = (r - q) dt + sqrt(v) dW, dv = kappa (theta - v) dt + sigma sqrt(v) dZ, with dW dZ = rho dt."""

    type: Literal["heston"]
    v0: Variance = Field(description="Variance today, per year (0.04 is 20% volatility).")
    kappa: Reversion = Field(description="Speed of mean reversion, per year.")
    theta: PositiveVariance = Field(description="Long-run variance, per year.")
    sigma: Volatility = Field(description="Volatility of variance, as a decimal.")
    rho: Correlation = Field(description="Correlation of the spot and its variance.")


class Bates(Frozen):
    """Heston's stochastic variance with Merton's jumps in the spot."""

    type: Literal["bates"]
    v0: Variance = Field(description="Variance of the diffusion today, per year.")
    kappa: Reversion = Field(description="Speed of the variance's reversion, per year.")
    theta: PositiveVariance = Field(description="Long-run variance of the diffusion, per year.")
    sigma: Volatility = Field(description="Volatility of that variance, as a decimal.")
    rho: Correlation = Field(description="Correlation of the diffusion and its variance.")
    intensity: Intensity
    jump_mean: JumpMean
    jump_std: JumpStd


class BlackScholes(Frozen):
    """dS/S = (r - q) dt + sigma dW."""

    type: Literal["black_scholes"]
    sigma: Volatility = Field(description="Volatility, as a decimal (0.2, not 20).")


class LocalVol(Frozen):
    """dS/S = (r - q) dt + vol(t, S) dW, with vol bilinear in time and spot, and flat outside the grid."""

    type: Literal["local_vol"]
    times: tuple[Time, ...] = Field(min_length=1, max_length=200, description="Increasing: years or dates.")
    spots: tuple[PositiveMoney, ...] = Field(
        min_length=1, max_length=500, description="Increasing, in the currency of the spot."
    )
    vols: tuple[Annotated[tuple[Volatility, ...], Field(max_length=500)], ...] = Field(
        max_length=200, description="`vols[time][spot]`, as decimals (0.2, not 20)."
    )

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        _require_a_grid(len(self.times), self.spots, self.vols, "vols", "a vol")
        return self

    def in_years(self, market: Market) -> Self:
        return _with_times_in_years(self, market)


class StochasticLocalVol(Frozen):
    """dS/S = (r - q) dt + L(t, S) sqrt(v) dW, with Heston's variance v.

    Row i of the leverage L holds from the time before it up to `times[i]`, and the last row carries on. L is linear in
    the spot, and flat outside the grid.
    """

    type: Literal["stochastic_local_vol"]
    v0: Variance = Field(description="v today, per year.")
    kappa: Reversion = Field(description="Speed of v's reversion, per year.")
    theta: PositiveVariance = Field(description="Long-run level of v, per year.")
    sigma: Volatility = Field(description="Volatility of v, as a decimal.")
    rho: Correlation = Field(description="Correlation of the spot and v.")
    times: tuple[Time, ...] = Field(
        min_length=1, max_length=MAX_LEVERAGE_TIMES, description="Increasing: years or dates."
    )
    spots: tuple[PositiveMoney, ...] = Field(
        min_length=1, max_length=MAX_LEVERAGE_SPOTS, description="Increasing, in the currency of the spot."
    )
    leverage: tuple[Annotated[tuple[Volatility, ...], Field(max_length=MAX_LEVERAGE_SPOTS)], ...] = Field(
        max_length=MAX_LEVERAGE_TIMES, description="`leverage[time][spot]`, with no unit: 1 is Heston's model."
    )

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        _require_a_grid(len(self.times), self.spots, self.leverage, "leverage", "an entry")
        return self

    def in_years(self, market: Market) -> Self:
        return _with_times_in_years(self, market)


def _require_a_grid(
    times: int, spots: tuple[float, ...], rows: tuple[tuple[float, ...], ...], name: str, cell: str
) -> None:
    for index in range(1, len(spots)):
        if spots[index] <= spots[index - 1]:
            message = f"must be above the entry before it; sort the spots, and the columns of {name} with them"
            refuse(("spots", index), message, spots[index])
    if len(rows) != times:
        refuse((name,), f"must have a row for each of the {times} times, not {len(rows)}", None)
    for index, row in enumerate(rows):
        if len(row) != len(spots):
            refuse((name, index), f"must have {cell} for each of the {len(spots)} spots, not {len(row)}", None)


Gridded = TypeVar("Gridded", bound=LocalVol | StochasticLocalVol)


def _with_times_in_years(model: Gridded, market: Market) -> Gridded:
    times = market.increasing_years(model.times, ("model", "times"))
    return model if times == model.times else cast(Gridded, model.model_copy(update={"times": times}))


def numeric_parameters(model: Frozen) -> list[str]:
    """The names of those that are single numbers, in which a price has `sensitivities`."""
    return [name for name, value in model if isinstance(value, float | int)]


Model = Annotated[
    Heston | BlackScholes | LocalVol | VolSurface | LevyModel | Bates | StochasticLocalVol,
    Field(discriminator="type"),
    BeforeValidator(fold_type),
]
