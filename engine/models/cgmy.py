"""The model of Carr, Geman, Madan and Yor, in a form that is smooth through y = 0 and y = 1.

The jumps on a side with decay rate R add c Gamma(2 - y) R^y f(x) to the cumulant, where x = -p / R upward and
p / R downward, and f(x) = ((1 + x)^y - 1 - y x) / (y (y - 1)).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, log1p

from engine.arrays import Complexes, Floats
from engine.models.levy import LevyDynamics

_SERIES = [(power + 1) / math.factorial(power + 2) for power in range(9, -1, -1)]  # of the slope of expm1(t) / t


@dataclass(frozen=True)
class CgmyDynamics(LevyDynamics):
    c: float
    g: float
    m: float
    y: float

    @property
    def decay_rates(self) -> tuple[float, float]:
        return self.g, self.m

    @property
    def jump_variance(self) -> float:
        return self._weight(self.g) / self.g**2 + self._weight(self.m) / self.m**2

    def density(self, sizes: Floats, tilt: int = 0) -> Floats:
        densities: Floats = self.c * self._decay(sizes, tilt) / np.abs(sizes) ** (1 + self.y)
        return densities

    def jump_cumulant(self, orders: Complexes) -> Complexes:
        falls = self._weight(self.g) * self._shape(orders / self.g)
        return falls + self._weight(self.m) * self._shape(-orders / self.m)

    def jump_gradient(self, orders: Complexes) -> list[Complexes]:
        total = 0 * orders
        in_y = 0 * orders
        in_rates = []
        for rate, x in ((self.g, orders / self.g), (self.m, -orders / self.m)):
            weight = self._weight(rate)
            shape = self._shape(x)
            logs = log1p(x)
            in_rates.append(weight / rate * (self.y * shape - x * _power_ratio(self.y - 1, logs)))
            pole, factor = (0, 1) if self.y < 0.5 else (1, 1 + x)
            shape_in_y = (factor * _power_ratio_slope(self.y - pole, logs) - shape) / (self.y + pole - 1)
            in_y = in_y + weight * (shape_in_y + (math.log(rate) - digamma(2 - self.y)) * shape)
            total = total + weight * shape
        return [total / self.c, *in_rates, in_y]

    def _weight(self, rate: float) -> float:
        return self.c * math.gamma(2 - self.y) * math.pow(rate, self.y)

    def _shape(self, x: Complexes) -> Complexes:
        if self.y < 0.5:
            return (_power_ratio(self.y, log1p(x)) - x) / (self.y - 1)
        return ((1 + x) * _power_ratio(self.y - 1, log1p(x)) - x) / self.y


def _power_ratio(power: float, logs: Complexes) -> Complexes:
    """(exp(power x logs) - 1) / power."""
    growth: Complexes = np.expm1(power * logs)
    return growth / power if abs(power) > 1e-100 else logs


def _power_ratio_slope(power: float, logs: Complexes) -> Complexes:
    """Its derivative in the power."""
    scaled = power * logs
    small = np.abs(scaled) < 0.1
    safe = np.where(small, 1.0, scaled)
    slopes: Complexes = logs**2 * np.where(
        small, np.polyval(_SERIES, scaled), (np.exp(safe) * (safe - 1) + 1) / safe**2
    )
    return slopes
