"""Where an American may exercise, when a jump can carry the spot over a barrier before its holder can react."""

from dataclasses import replace

import numpy as np

from engine.arrays import Flags, Floats
from engine.options.frame import Frame
from engine.options.schedule import Period, may_exercise


def _risks_payoff(frame: Frame) -> bool:
    """Then exercise can pay anywhere in the money, whatever the rates."""
    return frame.claim.american and bool(frame.claim.payoff.in_the_money(np.exp(frame.barriers)).any())


def exercise_periods(frame: Frame, periods: list[Period]) -> list[Period]:
    return [replace(period, constrained=True) for period in periods] if _risks_payoff(frame) else periods


def exercisable(frame: Frame, period: Period, spots: Floats) -> Flags:
    if _risks_payoff(frame):
        return frame.claim.payoff.in_the_money(spots)
    return may_exercise(frame.claim, period.rate, period.dividend_yield, spots)
