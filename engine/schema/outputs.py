"""The extra results that a request may ask for."""

from pydantic import Field

from engine.schema.base import Frozen, PositiveMoney
from engine.schema.models import Variance

SURFACE_SPOTS, SURFACE_VARIANCES = 21, 8  # on an axis that is left out


class SurfaceAxes(Frozen):
    """Where to sample the price surface. An axis that is left out is centred on today's value."""

    spots: tuple[PositiveMoney, ...] | None = Field(
        None, min_length=1, max_length=200, description="In the currency of the spot."
    )
    variances: tuple[Variance, ...] | None = Field(
        None, min_length=1, max_length=50, description="Values of v0, per year."
    )


class Outputs(Frozen):
    """Extra results. Most come from the solve that gives the price."""

    ladder: tuple[PositiveMoney, ...] | None = Field(
        None,
        min_length=1,
        max_length=1000,
        description="More spots, in the same currency, to give the price and Greeks at.",
    )
    surface: SurfaceAxes | None = Field(None, description="The price over spot and variance; `{}` picks the axes.")
    exercise_boundary: bool = Field(False, description="The spots at which early exercise pays, over time.")
    sensitivities: bool = Field(False, description="The derivative of the price in each model parameter.")
    second_order: bool = Field(False, description="Adds `vanna` and `volga` to `greeks` and to `greek_errors`.")
    mesh: bool = Field(False, description="`cg`, `dg`, `dwr`: the final mesh and its error indicators.")
    history: bool = Field(False, description="`dwr`: the size and the estimate of each mesh that was tried.")
    vega_map: bool = Field(False, description="`local_vol`: vega by node of the surface. `auto` then takes `dwr`.")
    note: bool = Field(False, description="`autocallable`: the chances of a call and of a loss, and the par coupon.")
