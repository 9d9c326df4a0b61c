"""Options on an arithmetic mean."""

import math
from collections.abc import Hashable
from typing import Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import Money, PositiveMoney, Time, refuse
from engine.schema.instruments.options import Right
from engine.schema.instruments.schedule import MAX_DATES, Schedule, dates_of, in_years
from engine.schema.instruments.terms import NoExercise
from engine.schema.market import Market

_ROUNDING = 1e-12  # of the strike


class Asian(NoExercise):
    """A call or a put on the arithmetic mean of the spot at some times, paid at expiry."""

    type: Literal["asian"]
    right: Right = Field(description="A call gains if the mean is above the strike, a put if it is below.")
    strike: PositiveMoney = Field(description="In the currency of the spot.")
    expiry: Time = Field(description="When it pays: years from now, or a date.")
    fixing_times: Schedule = Field(
        description="Increasing years or dates, or a rule. A past date needs its spot in `past_fixings`."
    )
    past_fixings: tuple[Money, ...] = Field(
        (), max_length=MAX_DATES, description="The spots already fixed, in their currency. They count like the rest."
    )

    @model_validator(mode="after")
    def _has_a_fixing(self) -> Self:
        if self.fixing_times == () and not self.past_fixings:
            refuse(("fixing_times",), "must have an entry, unless every fixing is in past_fixings", None)
        return self

    def in_years(self, market: Market) -> Self:
        """A fixing at time 0 is today's spot, unless `past_fixings` has it after those of the past dates."""
        dates = dates_of(self.fixing_times, "fixing_times", market, self.expiry)
        fixed = self.past_fixings
        is_today = dates.to_come[:1] == (0.0,)
        has_today = is_today and 0 < dates.past == len(fixed) - 1
        if dates.past and len(fixed) != dates.past and not has_today:
            message = f"must have a spot for each of the {dates.past} past fixing_times, not {len(fixed)}"
            refuse(("instrument", "past_fixings"), message, None)
        update = {
            "expiry": market.years_to(self.expiry, ("instrument", "expiry")),
            "fixing_times": dates.to_come[is_today:],
            "past_fixings": (*fixed, market.spot) if is_today and not has_today else fixed,
        }
        return self.model_copy(update=update)

    def default_tolerance(self, spot: float) -> float:
        return 1e-5 * spot

    @property
    def fixings(self) -> int:
        """Past and to come."""
        return len(self.past_fixings) + len(in_years(self.fixing_times))

    @property
    def sum_to_strike(self) -> float:
        """What the fixings to come must add up to, for the mean to end on the strike."""
        return self.fixings * self.strike - math.fsum(self.past_fixings)

    @property
    def is_open(self) -> bool:
        """Whether the mean may still end on either side of the strike."""
        return bool(self.fixing_times) and self.sum_to_strike > _ROUNDING * self.strike

    @property
    def scale(self) -> float:
        """The strike that is left for the mean of the fixings to come."""
        return self.sum_to_strike / len(in_years(self.fixing_times)) if self.is_open else self.strike

    def shape(self, spot: float) -> Hashable:
        return (self.type, self.right, self.expiry, self.fixing_times, self.fixings) if self.is_open else self
