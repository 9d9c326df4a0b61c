"""Options with a strike: vanillas, digitals and barriers."""

from collections.abc import Hashable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import AnyCase, Money, PositiveMoney, Time, refuse
from engine.schema.instruments import watching
from engine.schema.instruments.schedule import Schedule, dates_of
from engine.schema.instruments.terms import Terms, per_scale
from engine.schema.market import Market

Right = Annotated[Literal["call", "put"], AnyCase]
Exercise = Annotated[Literal["european", "american", "bermudan"], AnyCase]


class Option(Terms):
    """The terms that every option has."""

    right: Right = Field(description="A call gains above the strike, a put below.")
    strike: PositiveMoney = Field(description="In the currency of the spot.")
    expiry: Time = Field(description="Years from now, or a date.")
    exercise: Exercise = Field("european", description="When the holder may exercise.")
    exercise_times: Schedule | None = Field(
        None,
        description="For `bermudan`: years or dates in any order, or a rule. Expiry counts; past dates do not.",
    )

    @model_validator(mode="after")
    def _times_go_with_bermudan(self) -> Self:
        if self.exercise == "bermudan" and not self.exercise_times:
            refuse(("exercise_times",), "is required for bermudan exercise: a list of years or dates", None)
        if self.exercise != "bermudan" and self.exercise_times is not None:
            refuse(("exercise_times",), "is only for bermudan exercise; set exercise, or remove it", None)
        return self

    def in_years(self, market: Market) -> Self:
        expiry = market.years_to(self.expiry, ("instrument", "expiry"))
        if self.exercise_times is None:
            return self if expiry == self.expiry else self.model_copy(update={"expiry": expiry})
        dates = dates_of(self.exercise_times, "exercise_times", market, self.expiry, any_order=True)
        return self.model_copy(update={"expiry": expiry, "exercise_times": tuple(sorted({*dates.to_come, expiry}))})

    def default_tolerance(self, spot: float) -> float:
        return 1e-5 * spot

    @property
    def scale(self) -> float:
        return self.strike

    @property
    def side(self) -> int:
        """+1 if it gains above the strike, and -1 if below."""
        return 1 if self.right == "call" else -1

    def shape(self, spot: float) -> Hashable:
        return type(self), self.right, self.expiry, self.exercise, self.exercise_times


class Vanilla(Option):
    """A call or a put."""

    type: Literal["vanilla"]


class Digital(Option):
    """Pays cash, or the asset, at expiry if the spot ends beyond the strike."""

    type: Literal["digital"]
    payout: PositiveMoney = Field(1.0, description="Cash paid, in the currency of the spot; or units of the asset.")
    pays: Annotated[Literal["cash", "asset"], AnyCase] = Field("cash", description="What `payout` counts.")

    def default_tolerance(self, spot: float) -> float:
        return 1e-4 * self.unit

    @property
    def kind(self) -> str:
        return self.type if self.pays == "cash" else "asset digital"

    @property
    def unit(self) -> float:
        return self.payout * (self.strike if self.pays == "asset" else 1.0)

    def shape(self, spot: float) -> Hashable:
        return super().shape(spot), self.pays


class Barrier(Option):
    """A call or a put that dies (`out`) or is born (`in`) when the spot touches a barrier."""

    type: Literal["barrier"]
    knock: Annotated[Literal["out", "in"], AnyCase] = Field(description="What a touch does.")
    lower: watching.Lower = None
    upper: watching.Upper = None
    rebate: Money = Field(
        0.0, description="In the currency of the spot: paid at the touch for `out`, or at expiry if untouched for `in`."
    )
    monitoring_times: watching.MonitoringTimes = None
    touched: watching.Touched = None

    @model_validator(mode="after")
    def _has_a_corridor(self) -> Self:
        watching.require_a_corridor(self, "a barrier option")
        return self

    def in_years(self, market: Market) -> Self:
        terms = super().in_years(market)
        dated = watching.watching_in_years(self, market)
        return terms.model_copy(update=dated) if dated else terms

    def default_tolerance(self, spot: float) -> float:
        """A large rebate is a touch."""
        return max(super().default_tolerance(spot), 1e-4 * self.rebate)

    @property
    def kind(self) -> str:
        return f"{'' if self.monitoring_times is None else 'dated '}knock-{self.knock}"

    def shape(self, spot: float) -> Hashable:
        return super().shape(spot), self.knock, per_scale(self.rebate, self.strike), watching.corridor_shape(self)

    def warnings(self, spot: float) -> list[str]:
        if not watching.is_touched_now(self, spot):
            return []
        worth = "its rebate" if self.knock == "out" else "the vanilla"
        return [f"The spot has already breached the barrier: the option is knocked {self.knock} and worth {worth}."]
