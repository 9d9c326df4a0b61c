"""Where an American may exercise, when a jump can carry the spot over a barrier before its holder can react."""

from dataclasses import replace

from engine.arrays import Flags, Floats
from engine.options.pde.frame import Frame
from engine.options.pde.periods import Period, may_exercise


def risky_barriers(frame: Frame) -> list[float]:
    """Those in the money. With one, exercise can pay anywhere in the money, whatever the rates."""
    return [at for at in frame.barriers if frame.claim.american and frame.claim.payoff.side * at > 0]


def exercise_periods(frame: Frame, periods: list[Period]) -> list[Period]:
    return [replace(period, constrained=True) for period in periods] if risky_barriers(frame) else periods


def exercisable(frame: Frame, period: Period, spots: Floats) -> Flags:
    if risky_barriers(frame):
        return frame.claim.payoff.in_the_money(spots)
    return may_exercise(frame.claim, period.rate, period.dividend_yield, spots)
