"""Options with a strike: vanillas, digitals and barriers."""

from collections.abc import Hashable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import AnyCase, Money, PositiveMoney, Time, refuse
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
    exercise_times: tuple[Time, ...] | None = Field(
        None,
        min_length=1,
        max_length=2000,
        description="For `bermudan`: years or dates, in any order. Expiry always counts; past dates are ignored.",
    )

    @model_validator(mode="after")
    def _times_go_with_bermudan(self) -> Self:
        if self.exercise == "bermudan" and self.exercise_times is None:
            refuse(("exercise_times",), "is required for bermudan exercise: a list of years or dates", None)
        if self.exercise != "bermudan" and self.exercise_times is not None:
            refuse(("exercise_times",), "is only for bermudan exercise; set exercise, or remove it", None)
        return self

    def in_years(self, market: Market) -> Self:
        expiry = market.years_to(self.expiry, ("instrument", "expiry"))
        if self.exercise_times is None:
            return self if expiry == self.expiry else self.model_copy(update={"expiry": expiry})
        times = {expiry}
        for index, given in enumerate(self.exercise_times):
            path = ("instrument", "exercise_times", index)
            time = market.years_to(given, path, may_be_past=True)
            if time > expiry * (1 + 1e-12):  # a schedule built by arithmetic may overshoot in its last digit
                refuse(path, f"must not be after expiry ({self.expiry})", str(given))
            if time >= 0:
                times.add(min(time, expiry))
        return self.model_copy(update={"expiry": expiry, "exercise_times": tuple(sorted(times))})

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
    """Pays cash at expiry if the spot ends beyond the strike."""

    type: Literal["digital"]
    payout: PositiveMoney = Field(1.0, description="Cash paid, in the currency of the spot.")

    def default_tolerance(self, spot: float) -> float:
        return 1e-4 * self.payout

    @property
    def unit(self) -> float:
        return self.payout


class Barrier(Option):
    """A call or a put that dies (`out`) or is born (`in`) when the spot touches a barrier, watched continuously."""

    type: Literal["barrier"]
    knock: Annotated[Literal["out", "in"], AnyCase] = Field(description="What a touch does.")
    lower: PositiveMoney | None = Field(None, description="Lower barrier, in the currency of the spot.")
    upper: PositiveMoney | None = Field(None, description="Upper barrier, in the currency of the spot.")
    rebate: Money = Field(
        0.0, description="In the currency of the spot: paid at the touch for `out`, or at expiry if untouched for `in`."
    )

    @model_validator(mode="after")
    def _has_a_corridor(self) -> Self:
        if self.lower is None and self.upper is None:
            refuse(("lower",), "a barrier option needs lower, upper or both", None)
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            refuse(("upper",), f"must be above lower ({self.lower:g})", self.upper)
        return self

    def shape(self, spot: float) -> Hashable:
        amounts = self.lower, self.upper, self.rebate
        return super().shape(spot), self.knock, *(per_scale(amount, self.strike) for amount in amounts)
