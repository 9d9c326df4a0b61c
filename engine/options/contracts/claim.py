"""Contracts as model-free pieces. All money is in units of the strike, so one claim serves a strike ladder."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Flags, Floats
from engine.options.rates import TermStructure
from engine.schema.base import years
from engine.schema.instruments import Barrier, Digital
from engine.schema.request import PriceRequest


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


@dataclass(frozen=True)
class Claim:
    """A payoff with its exercise rights and knock-out barriers, and the rates and dividends it lives under."""

    payoff: Payoff
    expiry: float
    rate: TermStructure
    dividend_yield: TermStructure
    dividends: tuple[tuple[float, float], ...] = ()  # (time, amount), in (0, expiry]
    american: bool = False
    exercise_times: tuple[float, ...] = ()  # before expiry
    lower: float = 0.0
    upper: float = np.inf
    rebate: float = 0.0

    @property
    def has_barrier(self) -> bool:
        return self.lower > 0 or self.upper < np.inf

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


def value_unit(request: PriceRequest) -> float:
    """The money that a claim's value of 1 stands for."""
    instrument = request.instrument
    return instrument.payout if isinstance(instrument, Digital) else instrument.strike


def legs_of(request: PriceRequest) -> list[tuple[int, Claim]]:
    """A canonical request as a signed sum of claims."""
    market, instrument = request.market, request.instrument
    strike, side = instrument.strike, 1 if instrument.right == "call" else -1
    plain = Claim(
        payoff=Payoff(side, 0.0, 1.0) if isinstance(instrument, Digital) else Payoff(side, side, -side),
        expiry=years(instrument.expiry),
        rate=TermStructure(market.rate),
        dividend_yield=TermStructure(market.dividend_yield),
        dividends=tuple((years(dividend.time), dividend.amount / strike) for dividend in market.dividends),
        american=instrument.exercise == "american",
        exercise_times=tuple(map(years, instrument.exercise_times or ()))[:-1],
    )
    if not isinstance(instrument, Barrier):
        return [(1, plain)]
    knock_out = replace(plain, lower=(instrument.lower or 0.0) / strike, upper=(instrument.upper or np.inf) / strike)
    rebate = instrument.rebate / strike
    if instrument.knock == "out":
        return [(1, replace(knock_out, rebate=rebate))]
    # A knock-in is the plain option, except that paths which never touch get the rebate in place of the payoff.
    return [(1, plain), (-1, replace(knock_out, payoff=replace(plain.payoff, cash=-rebate)))]
