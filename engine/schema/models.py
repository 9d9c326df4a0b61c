"""The parameters of each model of the asset."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from engine.schema.base import Frozen, NotBoolean, fold_type


class Heston(Frozen):
    """dS/S = (r - q) dt + sqrt(v) dW, dv = kappa (theta - v) dt + sigma sqrt(v) dZ, with dW dZ = rho dt."""

    type: Literal["heston"]
    v0: Annotated[float, Field(ge=0, le=1e4, description="Variance today (0.04 is 20% volatility)."), NotBoolean]
    kappa: Annotated[float, Field(gt=0, le=1e4, description="Speed of mean reversion, per year."), NotBoolean]
    theta: Annotated[float, Field(gt=0, le=1e4, description="Long-run variance."), NotBoolean]
    sigma: Annotated[float, Field(ge=0, le=1e3, description="Volatility of variance, as a decimal."), NotBoolean]
    rho: Annotated[float, Field(ge=-1, le=1, description="Correlation of the spot and its variance."), NotBoolean]


Model = Annotated[Heston, Field(discriminator="type"), BeforeValidator(fold_type)]
