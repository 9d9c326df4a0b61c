"""The parameters of each model of the asset."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.schema.base import Frozen, NotBoolean, PositiveMoney, Time, Volatility, fold_type, refuse
from engine.schema.levy import Intensity, JumpMean, JumpStd, LevyModel
from engine.schema.market import Market
from engine.schema.vol_surface import VolSurface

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
        for index in range(1, len(self.spots)):
            if self.spots[index] <= self.spots[index - 1]:
                message = "must be above the entry before it; sort the spots, and the columns of vols with them"
                refuse(("spots", index), message, self.spots[index])
        if len(self.vols) != len(self.times):
            refuse(("vols",), f"must have a row for each of the {len(self.times)} times, not {len(self.vols)}", None)
        for index, row in enumerate(self.vols):
            if len(row) != len(self.spots):
                refuse(
                    ("vols", index), f"must have a vol for each of the {len(self.spots)} spots, not {len(row)}", None
                )
        return self

    def in_years(self, market: Market) -> "LocalVol":
        times = market.increasing_years(self.times, ("model", "times"))
        return self if times == self.times else self.model_copy(update={"times": times})


Model = Annotated[
    Heston | BlackScholes | LocalVol | VolSurface | LevyModel | Bates,
    Field(discriminator="type"),
    BeforeValidator(fold_type),
]
