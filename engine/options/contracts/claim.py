"""The pieces that contracts are made of.

Spots and cash are in units of the contract's `scale`, which is usually its strike, so one claim serves a strike ladder.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.options.contracts.events import Event
from engine.options.rates import TermStructure
from engine.schema.base import years
from engine.schema.market import Market


@dataclass(frozen=True)
class Payoff:
    """`cash` everywhere, plus slope x spot + level on the side of the strike that `side` points to."""

    side: int  # +1 above, -1 below
    slope: float
    level: float
    cash: float = 0.0

    def __call__(self, spots: Floats) -> Floats:
        return np.where(self.in_the_money(spots), self.slope * spots + self.level, 0.0) + self.cash

    def in_the_money(self, spots: Floats) -> Flags:
        return spots > 1 if self.side > 0 else spots < 1


NOTHING = Payoff(-1, 0.0, 0.0)
CASH = Payoff(-1, 0.0, 0.0, cash=1.0)


class RunningStrike(NamedTuple):
    """A strike that the path moves, from 1 today. The value has a layer for each of a grid of such strikes.

    Where prices scale with spot and strike, that grid is the one strike of 1.
    """

    highest: float


@dataclass(frozen=True)
class Claim:
    """A payoff with its exercise rights, barriers and events, and the rates and dividends it lives under."""

    payoff: Payoff
    expiry: float
    rate: TermStructure
    dividend_yield: TermStructure
    dividends: tuple[tuple[float, float], ...] = ()  # (time, amount), in (0, expiry]
    american: bool = False
    exercise_times: tuple[float, ...] = ()  # before expiry
    lower: float = 0.0  # watched continuously, as is the upper
    upper: float = np.inf
    rebate: float = 0.0
    events: tuple[tuple[float, Event], ...] = ()  # (time, event), in (0, expiry], one at most on a date
    event_cash: float = 0.0  # the most that the events pay on any one path
    running_strike: RunningStrike | None = None

    @classmethod
    def under(cls, market: Market, scale: float, payoff: Payoff, expiry: float, **terms: Any) -> "Claim":
        """On a canonical market, where a spot of 1 stands for `scale`."""
        dividends = ((years(dividend.time), dividend.amount / scale) for dividend in market.dividends)
        until_expiry = tuple((time, amount) for time, amount in dividends if time <= expiry)
        return cls(
            payoff, expiry, TermStructure(market.rate), TermStructure(market.dividend_yield), until_expiry, **terms
        )

    @property
    def has_barrier(self) -> bool:
        return self.lower > 0 or self.upper < np.inf

    @property
    def is_path_dependent(self) -> bool:
        return self.has_barrier or bool(self.events)

    @property
    def is_vanilla(self) -> bool:
        """A call or a put, with any exercise."""
        return bool(self.payoff.slope) and not (self.payoff.cash or self.is_path_dependent)

    @property
    def only_kinks(self) -> bool:
        """Whether the value never jumps with the spot, except at a barrier that is watched continuously."""
        return self.running_strike is not None or (bool(self.payoff.slope) and not self.events)

    @property
    def is_worthless(self) -> bool:
        """Whether every path meets a barrier before it is in the money, and nothing else pays."""
        is_barred = self.upper <= 1 if self.payoff.side > 0 else self.lower >= 1
        return is_barred and not (self.payoff.cash or self.rebate or self.events)

    @property
    def exercisable_now(self) -> bool:
        return self.american or self.exercise_times[:1] == (0.0,)

    def alive(self, spots: Floats) -> Flags:
        return (spots > self.lower) & (spots < self.upper)

    def carry(self, time: float) -> float:
        """The log of the forward over the spot, cash dividends aside."""
        return self.rate.integral(time) - self.dividend_yield.integral(time)

    def european(self) -> "Claim":
        return replace(self, american=False, exercise_times=())


class Forward(NamedTuple):
    """Pays `cash`, and the spot of each of the `fixings`, at `expiry`. It needs no model."""

    cash: float
    expiry: float
    rate: TermStructure
    dividend_yield: TermStructure
    fixings: tuple[float, ...] = ()
    dividends: tuple[tuple[float, float], ...] = ()  # taken as paid in full, however low the spot

    @classmethod
    def under(cls, market: Market, cash: float, expiry: float, fixings: tuple[float, ...] = ()) -> "Forward":
        return cls(cash, expiry, TermStructure(market.rate), TermStructure(market.dividend_yield), fixings)


Leg = tuple[float, Claim | Forward]  # with its weight
Valued = tuple[float, float]  # a value and its error estimate


@dataclass(frozen=True)
class Contract:
    """A weighted sum of legs. On request, `report` makes fields of the result from the values of more such sums."""

    legs: list[Leg]
    figures: Mapping[str, list[Leg]] = field(default_factory=dict)
    report: Callable[[Valued, Mapping[str, Valued]], dict[str, Any]] | None = None  # from the price and the figures
