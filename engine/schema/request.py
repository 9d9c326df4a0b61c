"""The body of POST /price."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import AnyCase, Frozen, NotBoolean, PositiveMoney, refuse, years
from engine.schema.instruments import Digital, Instrument
from engine.schema.market import Curve, Market
from engine.schema.models import Model
from engine.schema.support import choose_method

MAX_GROWTH = 200  # largest |rate| x expiry, which keeps every discount factor and forward finite

Variance = Annotated[float, Field(ge=0, le=1e4), NotBoolean]


class Solver(Frozen):
    """How accurate the price must be, and how to get there."""

    tolerance: Annotated[float, Field(gt=0), NotBoolean] | None = Field(
        None,
        description="Bound on the absolute error of the price, in the currency of the spot. "
        "The default is 1e-5 of the spot, or 1e-4 of a digital's payout.",
    )
    method: Annotated[Literal["auto", "fourier", "pde"], AnyCase] = Field(
        "auto", description="`auto` takes the fastest method that applies."
    )
    work_budget: Annotated[float, Field(gt=0, le=20_000), NotBoolean] = Field(
        500.0,
        description="Refinement stops before it spends more than this, in billions of floating-point operations.",
    )


class SurfaceAxes(Frozen):
    """Where to sample the price surface. An axis that is left out is centred on today's value."""

    spots: tuple[PositiveMoney, ...] | None = Field(None, min_length=1, max_length=200, description="Spot prices.")
    variances: tuple[Variance, ...] | None = Field(None, min_length=1, max_length=50, description="Values of v0.")


class Outputs(Frozen):
    """Extra results, all from the same solve."""

    ladder: tuple[PositiveMoney, ...] | None = Field(
        None, min_length=1, max_length=1000, description="Spots at which to give the price and Greeks as well."
    )
    surface: SurfaceAxes | None = Field(None, description="The price over spot and variance; `{}` picks the axes.")
    exercise_boundary: bool = Field(False, description="The spots at which early exercise pays, over time.")
    sensitivities: bool = Field(False, description="The derivative of the price in each model parameter.")


class PriceRequest(Frozen):
    """One contract to price."""

    market: Market
    model: Model
    instrument: Instrument
    solver: Solver = Solver()
    outputs: Outputs = Outputs()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self.canonical()
        return self

    @property
    def tolerance(self) -> float:
        """The tolerance asked for, or its default."""
        if self.solver.tolerance is not None:
            return self.solver.tolerance
        return 1e-4 * self.instrument.payout if isinstance(self.instrument, Digital) else 1e-5 * self.market.spot

    def canonical(self) -> "PriceRequest":
        """The one spelling of this request: times in years, schedules sorted, tolerance and method settled.

        Requests with equal canonical forms have equal results.
        """
        instrument = self._instrument_in_years()
        expiry = years(instrument.expiry)
        market = self.market.in_years(expiry)
        for name in ("rate", "dividend_yield"):
            _require_finite_growth(getattr(market, name), expiry, name)
        if self.outputs.exercise_boundary and instrument.exercise == "european":
            message = "is only for american or bermudan exercise; remove it, or set instrument.exercise"
            refuse(("outputs", "exercise_boundary"), message, True, "unsupported")
        method = choose_method(market, self.model, instrument, self.solver.method)
        solver = self.solver.model_copy(update={"tolerance": self.tolerance, "method": method})
        return self.model_copy(update={"market": market, "instrument": instrument, "solver": solver})

    def _instrument_in_years(self) -> Instrument:
        expiry = self.market.years_to(self.instrument.expiry, ("instrument", "expiry"))
        if self.instrument.exercise_times is None:
            return self.instrument.model_copy(update={"expiry": expiry})
        times = {expiry}
        for index, given in enumerate(self.instrument.exercise_times):
            path = ("instrument", "exercise_times", index)
            time = self.market.years_to(given, path, may_be_past=True)
            if time > expiry * (1 + 1e-12):  # a schedule built by arithmetic may overshoot in its last digit
                refuse(path, f"must not be after expiry ({self.instrument.expiry})", str(given))
            if time >= 0:
                times.add(min(time, expiry))
        return self.instrument.model_copy(update={"expiry": expiry, "exercise_times": tuple(sorted(times))})


def _require_finite_growth(rate: float | Curve, expiry: float, name: str) -> None:
    largest = max(map(abs, rate.zero_rates)) if isinstance(rate, Curve) else abs(rate)
    if largest * expiry > MAX_GROWTH:
        message = f"times the expiry must be within ±{MAX_GROWTH}; rates are decimals (0.05, not 5)"
        refuse(("market", name), message, largest)
