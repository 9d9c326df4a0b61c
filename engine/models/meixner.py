"""The Meixner model."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log1p

from engine.arrays import Complexes, Floats
from engine.models.levy import LevyDynamics


@dataclass(frozen=True)
class MeixnerDynamics(LevyDynamics):
    a: float
    b: float
    d: float

    @property
    def decay_rates(self) -> tuple[float, float]:
        return (math.pi + self.b) / self.a, (math.pi - self.b) / self.a

    @property
    def jump_variance(self) -> float:
        return self.a**2 * self.d / (2 * math.cos(self.b / 2) ** 2)

    def density(self, sizes: Floats, tilt: int = 0) -> Floats:
        """d exp(b x / a) / (x sinh(pi x / a))."""
        lengths, decay = np.abs(sizes), self._decay(sizes, tilt)
        densities: Floats = -2 * self.d * decay / (lengths * np.expm1(-2 * math.pi / self.a * lengths))
        return densities

    def jump_cumulant(self, orders: Complexes) -> Complexes:
        """-2 d log(cos((a p + b) / 2) / cos(b / 2)), with the growing exponential taken out of the logarithm."""
        turn = np.where(orders.imag < 0, -1j, 1j)
        logs = log1p(np.expm1(turn * self.a * orders) / (1 + np.exp(-turn * self.b)))
        cumulants: Complexes = self.d * (turn * self.a * orders - 2 * logs)
        return cumulants

    def jump_gradient(self, orders: Complexes) -> list[Complexes]:
        tangents: Complexes = np.tan((self.a * orders + self.b) / 2)
        in_b = self.d * (tangents - math.tan(self.b / 2))
        return [self.d * orders * tangents, in_b, self.jump_cumulant(orders) / self.d]
