"""The prices that the leverage is fitted to: those of a surface. Spots and strikes are in units of today's spot."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.models import black
from engine.models.carry import Carry
from engine.models.vol_surface import Smiles

JUST_BEFORE = 1 - 1e-12  # times a date: before its dividend
_LEAST_VOLATILITY = 1e-4
_DISTANCES = 1.15 ** np.arange(60.0)  # deviations
_FARTHEST = np.array([10.0, 8.0])  # in the log of the spot, down and up


class Black(NamedTuple):
    """Black's formula at one time, with cash dividends split between the forward and the strike: `Carry.paid_early`.

    A time value is not discounted.
    """

    forward: Floats
    late: Floats  # what the dividends add to the forward and to every strike

    @classmethod
    def at(cls, carry: Carry, times: Floats | float) -> "Black":
        times = np.atleast_1d(times)
        late = (carry.paid(times) - carry.paid_early(times)) * carry.growth(times)
        return cls(carry.forward(times) / carry.spot, late / carry.spot)

    def log_strikes(self, strikes: Floats) -> Floats:
        return np.log((strikes + self.late) / (self.forward + self.late))

    def time_values(self, strikes: Floats, deviations: Floats) -> Floats:
        return (self.forward + self.late) * black.time_values(self.log_strikes(strikes), deviations)

    def deviations(self, strikes: Floats, time_values: Floats) -> Floats:
        return black.deviations_of(self.log_strikes(strikes), time_values / (self.forward + self.late))


def dividend_at(carry: Carry, time: float) -> float:
    before, after = carry.paid(np.array([JUST_BEFORE * time, time]))
    return float((after - before) * carry.growth(np.array([time]))[0]) / carry.spot


class Goal:
    def __init__(self, smiles: Smiles) -> None:
        self._smiles = smiles
        self.carry = smiles.carry

    def forward(self, time: float) -> float:
        return float(Black.at(self.carry, time).forward[0])

    def growth(self, start: float, end: float) -> float:
        before, after = self.carry.growth(np.array([start, end]))
        return float(after / before)

    def deviations(self, time: float, strikes: Floats) -> Floats:
        """The volatilities, times the root of the time."""
        vols = self._smiles.vols(np.full(len(strikes), max(time, 1e-300)), self.carry.spot * strikes)
        return np.maximum(vols, _LEAST_VOLATILITY) * math.sqrt(time)

    def at_the_money(self, time: float) -> float:
        """The deviation there."""
        return float(self.deviations(time, np.array([self.forward(time)]))[0])

    def reach(self, time: float, time_value: float) -> tuple[float, float]:
        """The logs of the strikes, down and up, beyond which options have less than this time value."""
        formula = Black.at(self.carry, time)
        ends = []
        for side, farthest in zip((-1, 1), _FARTHEST, strict=True):
            strikes = formula.forward * np.exp(side * np.minimum(_DISTANCES * self.at_the_money(time), farthest))
            is_near = formula.time_values(strikes, self.deviations(time, strikes)) > time_value
            ends.append(math.log(strikes[min(max(np.count_nonzero(is_near), 8), len(strikes) - 1)]))
        return ends[0], ends[1]
