"""One-touches and no-touches."""

from collections.abc import Hashable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import AnyCase, PositiveMoney, Time, refuse
from engine.schema.instruments import watching
from engine.schema.instruments.terms import NoExercise
from engine.schema.market import Market


class Touch(NoExercise):
    """Pays cash if the spot touches a barrier before expiry, or else if it never does."""

    type: Literal["touch"]
    pays_on: Annotated[Literal["touch", "no_touch"], AnyCase] = Field("touch", description="Which of the two pays.")
    expiry: Time = Field(description="Years from now, or a date.")
    lower: watching.Lower = None
    upper: watching.Upper = None
    payout: PositiveMoney = Field(1.0, description="Cash paid, in the currency of the spot.")
    paid: Annotated[Literal["at_touch", "at_expiry"], AnyCase] | None = Field(
        None, description="When a one-touch pays; the default is `at_touch`. A no-touch pays at expiry."
    )
    monitoring_times: watching.MonitoringTimes = None
    touched: watching.Touched = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        watching.require_a_corridor(self, "a touch")
        if self.pays_on == "no_touch" and self.paid == "at_touch":
            refuse(("paid",), "must be at_expiry for a no-touch; change that, or remove it", self.paid)
        return self

    def in_years(self, market: Market) -> Self:
        expiry = market.years_to(self.expiry, ("instrument", "expiry"))
        paid = self.paid or ("at_touch" if self.pays_on == "touch" else "at_expiry")
        return self.model_copy(update={"expiry": expiry, "paid": paid} | watching.watching_in_years(self, market))

    def default_tolerance(self, spot: float) -> float:
        return 1e-4 * self.payout

    @property
    def kind(self) -> str:
        return self.type if self.monitoring_times is None else "dated touch"

    @property
    def scale(self) -> float:
        return self.lower or self.upper or 1.0

    @property
    def unit(self) -> float:
        return self.payout

    def shape(self, spot: float) -> Hashable:
        return self.type, self.pays_on, self.paid, self.expiry, watching.corridor_shape(self)

    def warnings(self, spot: float) -> list[str]:
        if not watching.is_touched_now(self, spot):
            return []
        worth = "its payout" if self.pays_on == "touch" else "nothing"
        return [f"The spot has already touched the barrier: the option pays {worth}."]
