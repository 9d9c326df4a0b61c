"""The parameters of the Lévy models. Each takes the drift that makes the discounted spot a martingale."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import Frozen, NotBoolean, refuse

Diffusion = Annotated[
    float,
    Field(ge=0, le=100, description="Volatility of the diffusion between jumps, as a decimal (0.2 is 20%)."),
    NotBoolean,
]
Intensity = Annotated[float, Field(ge=0, le=1e4, description="Expected number of jumps a year."), NotBoolean]
JumpMean = Annotated[float, Field(ge=-10, le=10, description="Mean of a jump in the log of the spot."), NotBoolean]
JumpStd = Annotated[
    float, Field(ge=0, le=5, description="Standard deviation of a jump in the log of the spot."), NotBoolean
]
RiseDecay = Annotated[
    float,
    Field(gt=0, le=1e6, description="Decay rate of upward jumps, per unit of the log of the spot; above 1."),
    NotBoolean,
]
FallDecay = Annotated[
    float,
    Field(ge=1e-3, le=1e6, description="Decay rate of downward jumps, per unit of the log of the spot."),
    NotBoolean,
]


def _require_forward(holds: bool, field: str, value: float, condition: str, remedy: str) -> None:
    if not holds:
        refuse((field,), f"the forward is finite only if {condition}; {remedy}", value)


class Merton(Frozen):
    """A diffusion with normal jumps in the log of the spot."""

    type: Literal["merton"]
    sigma: Diffusion
    intensity: Intensity
    jump_mean: JumpMean
    jump_std: JumpStd


class Kou(Frozen):
    """A diffusion with exponential jumps in the log of the spot, of mean 1 / eta_up up and 1 / eta_down down."""

    type: Literal["kou"]
    sigma: Diffusion
    intensity: Intensity
    p_up: Annotated[float, Field(ge=0, le=1, description="The chance that a jump is upward."), NotBoolean]
    eta_up: RiseDecay
    eta_down: FallDecay

    @model_validator(mode="after")
    def _has_forward(self) -> Self:
        remedy = "it is one over the mean upward jump, so 25 stands for 4%"
        _require_forward(self.eta_up > 1, "eta_up", self.eta_up, "eta_up > 1", remedy)
        return self


class VarianceGamma(Frozen):
    """A Brownian motion with drift, run on a gamma clock. It moves by jumps alone."""

    type: Literal["variance_gamma"]
    sigma: Annotated[
        float,
        Field(ge=1e-6, le=100, description="Volatility on the gamma clock, as a decimal (0.2 is 20%)."),
        NotBoolean,
    ]
    theta: Annotated[float, Field(ge=-100, le=100, description="Drift on the gamma clock, per year."), NotBoolean]
    nu: Annotated[float, Field(ge=1e-6, le=100, description="Variance of the gamma clock, in years."), NotBoolean]

    @model_validator(mode="after")
    def _has_forward(self) -> Self:
        load = self.nu * (self.theta + self.sigma**2 / 2)
        remedy = f"it is {load:.6g}, so lower nu, theta or sigma"
        _require_forward(load < 1 - 1e-12, "nu", self.nu, "nu (theta + sigma^2 / 2) < 1", remedy)
        return self


class Nig(Frozen):
    """Normal inverse Gaussian: the exponent is delta (sqrt(alpha^2 - beta^2) - sqrt(alpha^2 - (beta + iu)^2))."""

    type: Literal["nig"]
    sigma: Diffusion = 0.0
    alpha: Annotated[
        float, Field(gt=0, le=1e6, description="Steepness of the tails, per unit of the log of the spot."), NotBoolean
    ]
    beta: Annotated[
        float, Field(ge=-1e6, le=1e6, description="Skew, in alpha's unit; between -alpha and alpha - 1."), NotBoolean
    ]
    delta: Annotated[float, Field(gt=0, le=1e4, description="Scale, in the log of the spot per year."), NotBoolean]

    @model_validator(mode="after")
    def _has_forward(self) -> Self:
        remedy = f"with alpha = {self.alpha:g}, raise alpha or bring beta between those bounds"
        holds = self.alpha + self.beta > 0 and self.alpha - self.beta > 1
        _require_forward(holds, "beta", self.beta, "-alpha < beta < alpha - 1", remedy)
        return self


class Cgmy(Frozen):
    """Jumps of size x arrive at the rate c exp(-m x) / x^(1 + y) upward, and c exp(-g x) / x^(1 + y) downward."""

    type: Literal["cgmy"]
    sigma: Diffusion = 0.0
    c: Annotated[float, Field(gt=0, le=1e6, description="Overall rate of jumps, per year."), NotBoolean]
    g: FallDecay
    m: RiseDecay
    y: Annotated[
        float,
        Field(ge=-5, lt=2, description="Weight of the small jumps, with no unit; below 0 they are finitely many."),
        NotBoolean,
    ]

    @model_validator(mode="after")
    def _has_forward(self) -> Self:
        _require_forward(self.m > 1, "m", self.m, "m > 1", "raise m, which thins the upward jumps")
        return self


class Meixner(Frozen):
    """The exponent is 2 d log(cos(b / 2) / cosh((a u - i b) / 2))."""

    type: Literal["meixner"]
    sigma: Diffusion = 0.0
    a: Annotated[float, Field(ge=1e-4, le=100, description="Size of jumps, in the log of the spot."), NotBoolean]
    b: Annotated[
        float, Field(gt=-math.pi, lt=math.pi, description="Skew, with no unit; between -pi and pi - a."), NotBoolean
    ]
    d: Annotated[float, Field(gt=0, le=1e6, description="Rate of jumps, per year."), NotBoolean]

    @model_validator(mode="after")
    def _has_forward(self) -> Self:
        remedy = f"it is {self.a + self.b:.6g}, so lower a or b"
        _require_forward(self.a + self.b < math.pi - 1e-12, "a", self.a, "a + b < pi", remedy)
        return self


LevyModel = Merton | Kou | VarianceGamma | Nig | Cgmy | Meixner
