"""The parameters of each model of the gas price."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.schema.base import Frozen, Money, NotBoolean, PositiveMoney, Time, fold_type, refuse

Speed = Annotated[float, Field(ge=0, le=1000, description="Speed of mean reversion, per year."), NotBoolean]
Volatility = Annotated[float, Field(ge=0, le=20, description="Volatility of the spot, as a decimal."), NotBoolean]


class Season(Frozen):
    """Adds amplitude cos(2 pi (t - peak) / period) to the level."""

    amplitude: Money = Field(description="In the currency of the spot.")
    peak: Time = Field(description="A time at which the wave is highest: years or a date.")
    period: Annotated[float, Field(ge=0.01, le=100), NotBoolean] = Field(1.0, description="In years.")


class MeanReverting(Frozen):
    """dP = mean_reversion (level + seasons - P) dt + sigma P dW, plus jumps that leave the expected price as it is."""

    type: Literal["mean_reverting"]
    mean_reversion: Speed
    level: PositiveMoney = Field(description="The price to which the spot reverts, in its currency.")
    sigma: Volatility
    seasonality: tuple[Season, ...] = Field((), max_length=12, description="Waves that are added to the level.")
    intensity: Annotated[float, Field(ge=0, le=365), NotBoolean] = Field(0.0, description="Expected jumps a year.")
    jump_mean: Annotated[float, Field(ge=-3, le=3), NotBoolean] = Field(
        0.0, description="Mean of a jump in the log of the spot."
    )
    jump_std: Annotated[float, Field(ge=0, le=2), NotBoolean] = Field(
        0.0, description="Standard deviation of a jump in the log of the spot, which is normal."
    )

    @model_validator(mode="after")
    def _level_stays_positive(self) -> Self:
        swing = sum(season.amplitude for season in self.seasonality)
        if swing > self.level:
            message = f"must have amplitudes that sum to at most the level ({self.level:g}), to keep prices positive"
            refuse(("seasonality",), message, swing)
        return self


class LogMeanReverting(Frozen):
    """P = F(t) exp(X - var X / 2) with dX = -mean_reversion X dt + sigma dW, so that E P is the forward curve F."""

    type: Literal["log_mean_reverting"]
    mean_reversion: Speed
    sigma: Volatility


StorageModel = Annotated[MeanReverting | LogMeanReverting, Field(discriminator="type"), BeforeValidator(fold_type)]
