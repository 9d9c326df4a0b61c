"""Notes that pay coupons, end early if the spot is high, and lose with it if it has been low."""

from bisect import bisect_left
from collections.abc import Hashable
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from engine.schema.base import AnyCase, NotBoolean, PositiveMoney, Time, refuse
from engine.schema.instruments.schedule import (
    SAME_TIME,
    Frequency,
    Listed,
    Ruled,
    Schedule,
    dates_of,
    in_years,
    schedule_kind,
)
from engine.schema.instruments.terms import NoExercise
from engine.schema.market import Market

MAX_OBSERVATIONS = 1300
_PLAUSIBLE_COUPON, _PLAUSIBLE_LEVEL = 0.5, 5.0

Level = Annotated[float, Field(ge=0, le=1e15), NotBoolean]
_Levels = Annotated[
    Annotated[Level, Tag("number")] | Annotated[tuple[Level, ...], Field(max_length=MAX_OBSERVATIONS), Tag("list")],
    Discriminator(lambda value: "list" if isinstance(value, list | tuple) else "number"),
]
_Word = Annotated[Literal["continuous", Frequency], AnyCase, Tag("word")]
_KnockInTimes = Annotated[Listed | Ruled | _Word, Discriminator(schedule_kind)]


class Autocallable(NoExercise):
    """Its levels are shares of `reference` (0.7, not 70), and its coupon is a share of `notional`."""

    type: Literal["autocallable"]
    notional: PositiveMoney = Field(description="In the currency of the spot.")
    reference: PositiveMoney = Field(description="The spot at issue, in its currency.")
    expiry: Time = Field(description="Years from now, or a date. It is the last observation.")
    observation_times: Schedule = Field(description="Increasing years or dates, or a rule. They end at expiry.")
    autocall_level: _Levels = Field(
        description="As a share of the reference: one, or one for each observation. A spot at or above it before "
        "expiry repays the notional."
    )
    coupon: Annotated[float, Field(ge=0, le=100), NotBoolean] = Field(
        description="Paid at one observation, as a share of the notional (0.02, not 2)."
    )
    coupon_level: Level = Field(description="As a share of the reference. A spot at or above it pays the coupon.")
    knock_in_level: Level = Field(description="As a share of the reference. A spot at or below it knocks the note in.")
    knock_in_times: _KnockInTimes | None = Field(
        None, description="Increasing years or dates, a rule, or `continuous`. The default is the expiry alone."
    )
    strike_level: Annotated[Level, Field(ge=1e-6)] = Field(
        1.0, description="As a share of the reference. A note that is knocked in repays min(1, spot / strike)."
    )
    memory: bool = Field(False, description="Whether a coupon also pays all those that were missed.")
    missed_coupons: Annotated[int, Field(ge=0, le=MAX_OBSERVATIONS), NotBoolean] | None = Field(
        None, description="With `memory`: how many are owed from before today. 0, but required with past observations."
    )
    knocked_in: bool | None = Field(
        None, description="Whether it knocked in before today. False, but required if that was watched in the past."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.missed_coupons and not self.memory:
            refuse(("missed_coupons",), "is only for a note with memory; set memory, or remove it", self.missed_coupons)
        if self.knock_in_times == () and self.knocked_in is None:
            refuse(("knock_in_times",), "must have an entry; remove it to watch at expiry alone", None)
        return self

    def in_years(self, market: Market) -> Self:
        """Without the past observations, and with a level for each one to come."""
        expiry = market.years_to(self.expiry, ("instrument", "expiry"))
        dates, path = (
            dates_of(self.observation_times, "observation_times", market, self.expiry),
            ("instrument", "observation_times"),
        )
        if dates.times[-1:] != (expiry,):
            last = max(len(dates.times) - 1, 0) if isinstance(self.observation_times, tuple) else "end"
            refuse((*path, last), f"must be the expiry ({self.expiry}), which is the last observation", None)
        if len(dates.times) > MAX_OBSERVATIONS:
            refuse(path, f"must have at most {MAX_OBSERVATIONS:,} dates", None, "too_large")
        if dates.past and self.memory and self.missed_coupons is None:
            message = "is in the past; set instrument.missed_coupons to the number of coupons owed, which may be 0"
            refuse(dates.first, message, None)
        update: dict[str, Any] = {
            "expiry": expiry,
            "observation_times": dates.to_come,
            "autocall_level": self._levels(len(dates.times))[dates.past :],
            "knock_in_times": self._knock_in_years(market, dates.to_come, is_mid_life=dates.past > 0),
            "missed_coupons": self.missed_coupons or 0,
            "knocked_in": bool(self.knocked_in),
        }
        return self.model_copy(update=update)

    def default_tolerance(self, spot: float) -> float:
        return 1e-4 * self.notional

    @property
    def scale(self) -> float:
        return self.strike_level * self.reference

    @property
    def unit(self) -> float:
        return self.notional

    @property
    def autocall_levels(self) -> tuple[float, ...]:
        return self._levels(len(in_years(self.observation_times)))

    def shape(self, spot: float) -> Hashable:
        schedules = self.observation_times, self.knock_in_times
        is_observed_today = any(isinstance(times, tuple) and times[:1] == (0.0,) for times in schedules)
        terms = vars(self) | {"notional": None, "reference": None}
        return *terms.values(), spot / self.reference if is_observed_today else None

    def warnings(self, spot: float) -> list[str]:
        found = []
        levels = {name: getattr(self, name) for name in ("coupon_level", "knock_in_level", "strike_level")}
        for name, level in (levels | {"autocall_level": min(self.autocall_levels)}).items():
            if level > _PLAUSIBLE_LEVEL and (name != "autocall_level" or level < 2 * max(self.reference, 100)):
                found.append(
                    f"instrument.{name} = {level:g} is read as {level:g} times the reference. For 70%, send 0.7."
                )
        if self.coupon > _PLAUSIBLE_COUPON:
            found.append(
                f"instrument.coupon = {self.coupon:g} is read as {self.coupon:.0%} of the notional. For 2%, send 0.02."
            )
        if any(level < self.coupon_level for level in self.autocall_levels[:-1]):
            found.append("An autocall_level is below coupon_level, so the note can be called without a coupon.")
        if self.knock_in_times == "continuous" and not self.knocked_in and spot <= self.knock_in_level * self.reference:
            found.append("The spot is at or below the knock-in level: the note is knocked in.")
        return found

    def _levels(self, observations: int) -> tuple[float, ...]:
        given, path = self.autocall_level, ("instrument", "autocall_level")
        levels = given if isinstance(given, tuple) else (given,) * observations
        if len(levels) != observations:
            message = f"must have a level for each of the {observations} observation_times, not {len(levels)}"
            refuse(path, message, None)
        for index, level in enumerate(levels[:-1]):
            if level < self.knock_in_level:
                message = f"must not be below knock_in_level ({self.knock_in_level:g}); check their order"
                refuse((*path, index) if isinstance(given, tuple) else path, message, level)
        return levels

    def _knock_in_years(
        self, market: Market, observations: tuple[float, ...], *, is_mid_life: bool
    ) -> str | tuple[float, ...]:
        unknown = "set instrument.knocked_in to say whether the note has knocked in"
        if self.knock_in_times is None:
            return observations[-1:]
        is_open_ended = (
            not isinstance(self.knock_in_times, tuple) and getattr(self.knock_in_times, "start", None) is None
        )
        if is_mid_life and is_open_ended and self.knocked_in is None:
            refuse(("instrument", "knock_in_times"), f"began in the past; {unknown}", None)
        if self.knock_in_times == "continuous":
            return self.knock_in_times
        dates = dates_of(self.knock_in_times, "knock_in_times", market, self.expiry)
        if dates.past and self.knocked_in is None:
            refuse(dates.first, f"is in the past; {unknown}", None)
        return tuple(sorted({_snapped(time, observations) for time in dates.to_come}))


def _snapped(time: float, observations: tuple[float, ...]) -> float:
    """The observation that it differs from by rounding alone, if there is one."""
    nearest = observations[bisect_left(observations, time - SAME_TIME)]
    return nearest if abs(nearest - time) <= SAME_TIME else time
