"""The body of POST /price/basket, and its result."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import AnyCase, Date, FieldPath, Frozen, NotBoolean, PositiveMoney, Time, refuse
from engine.schema.basket_model import MAX_ASSETS, BasketModel
from engine.schema.basket_solver import LEAST_WAVELET_MEGABYTES, BasketSolver
from engine.schema.instruments import Right
from engine.schema.market import Curve, DayCount, Market, Rate, require_growth_within
from engine.schema.request import MAX_GROWTH
from engine.schema.result import SolverReport, is_absent

Weight = Annotated[float, Field(ge=-1e9, le=1e9), NotBoolean]


class BasketMarket(Frozen):
    """What is observed today."""

    spots: tuple[PositiveMoney, ...] = Field(
        min_length=2, max_length=MAX_ASSETS, description="Price of each asset today, all in one currency."
    )
    rate: Rate = Field(description="Risk-free rate: a continuously compounded decimal (0.05, not 5), or a curve.")
    dividend_yields: tuple[Rate, ...] | None = Field(
        None, max_length=MAX_ASSETS, description="Each asset's continuous yield: a decimal or a curve. Default 0."
    )
    valuation_date: Date | None = Field(None, description="Today. With it, any time may be an ISO date.")
    day_count: DayCount = Field("actual/365", description="How dates become years.")

    @property
    def _calendar(self) -> Market:
        return Market(spot=1, rate=0, valuation_date=self.valuation_date, day_count=self.day_count)

    def years_to(self, time: float | date, path: FieldPath) -> float:
        return self._calendar.years_to(time, path)

    def in_years(self, expiry: float) -> "BasketMarket":
        """This market with no dates, and a yield for each asset."""
        yields = enumerate(self.dividend_yields or (0.0,) * len(self.spots))
        return BasketMarket(
            spots=self.spots,
            rate=self._settled(self.rate, expiry, ("market", "rate")),
            dividend_yields=[self._settled(rate, expiry, ("market", "dividend_yields", at)) for at, rate in yields],
        )

    def _settled(self, rate: float | Curve, expiry: float, path: FieldPath) -> float | Curve:
        require_growth_within(MAX_GROWTH, rate, expiry, path, "expiry")
        return self._calendar.rate_in_years(rate, path)


class BasketOption(Frozen):
    """A call or a put on one number that is made of all the spots."""

    payoff: Annotated[Literal["arithmetic", "geometric", "min", "max"], AnyCase] = Field(
        description="The sum of w S (a spread if a w is negative), the product of S^w, or the least or greatest w S."
    )
    weights: tuple[Weight, ...] | None = Field(
        None,
        max_length=MAX_ASSETS,
        description="Each w, with no unit. The default is 1 for `min` and `max`, else 1 / assets.",
    )
    right: Right = Field(description="A call gains above the strike, a put below.")
    strike: Annotated[float, Field(ge=-1e15, le=1e15), NotBoolean] = Field(
        description="In the currency of the spots. Only that of an `arithmetic` payoff may be negative."
    )
    expiry: Time = Field(description="Years from now, or a date.")
    exercise: Annotated[Literal["european", "american"], AnyCase] = Field(
        "european", description="When the holder may exercise. `american` is for two assets."
    )

    @model_validator(mode="after")
    def _has_a_payoff(self) -> Self:
        if self.strike < 0 and self.payoff != "arithmetic":
            refuse(("strike",), f"must not be negative for a {self.payoff} payoff", self.strike)
        if self.weights and not any(self.weights):
            refuse(("weights",), "must not all be 0", None)
        for index, weight in enumerate(self.weights or ()):
            if weight <= 0 and self.payoff in ("min", "max"):
                refuse(("weights", index), f"must be above 0 for a {self.payoff} payoff; the default is 1", weight)
        return self

    def weights_for(self, assets: int) -> tuple[float, ...]:
        return self.weights or (1.0 if self.payoff in ("min", "max") else 1 / assets,) * assets


class BasketOutputs(Frozen):
    """Extra results."""

    greeks: bool = Field(
        False, description="Adds theta, vega and rho to `greeks`, which takes about four prices' time."
    )


class BasketRequest(Frozen):
    """One option on two to four assets."""

    market: BasketMarket
    model: BasketModel
    instrument: BasketOption
    solver: BasketSolver = BasketSolver()
    outputs: BasketOutputs = BasketOutputs()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        count = len(self.market.spots)
        american = self.instrument.exercise == "american"
        for path, entries in (
            (("market", "dividend_yields"), self.market.dividend_yields),
            (("model", "assets"), self.model.assets),
            (("instrument", "weights"), self.instrument.weights),
        ):
            if entries is not None and len(entries) != count:
                refuse(path, f"must have an entry for each of the {count} spots, not {len(entries)}", None)
        if american and count > 2:
            message = f"american exercise is for two assets, not {count}; use european"
            refuse(("instrument", "exercise"), message, "american", "unsupported")
        if american and self.solver.method == "combination":
            message = "combination has no full grid on which to test for exercise; use pde or two_scale, or auto"
            refuse(("solver", "method"), message, "combination", "unsupported")
        if self.solver.method == "wavelet" and count not in LEAST_WAVELET_MEGABYTES:
            message = f"wavelet is for two or three assets, not {count}; use auto"
            refuse(("solver", "method"), message, "wavelet", "unsupported")
        self.solver.require_room(count, american=american)
        self.canonical()
        return self

    @property
    def tolerance(self) -> float:
        """The tolerance asked for, or its default."""
        return self.solver.tolerance or 1e-4 * max(self.market.spots)

    def canonical(self) -> "BasketRequest":
        """The one spelling of this request, with times in years and every default filled in."""
        expiry = self.market.years_to(self.instrument.expiry, ("instrument", "expiry"))
        weights = self.instrument.weights_for(len(self.market.spots))
        return BasketRequest.model_construct(
            market=self.market.in_years(expiry),
            model=self.model.model_copy(update={"correlation": self.model.correlation_matrix}),
            instrument=self.instrument.model_copy(update={"expiry": expiry, "weights": weights}),
            solver=self.solver.model_copy(update={"tolerance": self.tolerance}),
            outputs=self.outputs,
        )


class BasketGreeks(Frozen):
    """Derivatives of a basket's price. All but the deltas need `outputs.greeks`."""

    deltas: tuple[float, ...] = Field(description="Per unit of each asset's spot, in the order of the spots.")
    theta: float | None = Field(None, exclude_if=is_absent, description="Per year of calendar time.")
    vega: float | None = Field(None, exclude_if=is_absent, description="Per unit shift of every asset's `sigma`.")
    rho: float | None = Field(None, exclude_if=is_absent, description="Per unit parallel shift of the rate curve.")
    vegas: tuple[float, ...] | None = Field(None, exclude_if=is_absent, description="Per unit of each asset's `sigma`.")


class BasketResult(Frozen):
    """The answer to a BasketRequest."""

    price: float = Field(description="In the currency of the spots.")
    error_estimate: float = Field(description="Meant as an upper bound on the price's absolute error, in its currency.")
    converged: bool = Field(description="Whether the error estimate is within the tolerance.")
    warnings: tuple[str, ...] = Field(description="Limits that were met, and input that looks like a slip.")
    deltas: tuple[float, ...] = Field(description="Per unit of each asset's spot, in the order of the spots.")
    greeks: BasketGreeks | None = Field(None, description="Null only in a result that an earlier release stored.")
    greek_errors: BasketGreeks | None = Field(
        None, description="Each meant as an upper bound on that Greek's absolute error, in its unit."
    )
    solver: SolverReport = Field(description="Two scales count the unknowns of the coarse grid and all the fine ones.")
