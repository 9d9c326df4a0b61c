"""The normal inverse Gaussian model."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import k1e

from engine.arrays import Complexes, Floats
from engine.models.levy import LevyDynamics


@dataclass(frozen=True)
class NigDynamics(LevyDynamics):
    alpha: float
    beta: float
    delta: float

    @property
    def decay_rates(self) -> tuple[float, float]:
        return self.alpha + self.beta, self.alpha - self.beta

    @property
    def jump_variance(self) -> float:
        return self.delta * self.alpha**2 / self._gamma**3

    def density(self, sizes: Floats, tilt: int = 0) -> Floats:
        lengths = np.abs(sizes)
        bessel = k1e(self.alpha * lengths) * self._decay(sizes, tilt)
        densities: Floats = self.delta * self.alpha / math.pi * bessel / lengths
        return densities

    def jump_cumulant(self, orders: Complexes) -> Complexes:
        return self.delta * orders * (2 * self.beta + orders) / (self._gamma + self._root(orders))

    def jump_gradient(self, orders: Complexes) -> list[Complexes]:
        cumulants, root = self.jump_cumulant(orders), self._root(orders)
        shared = cumulants / (self._gamma * root)
        return [-self.alpha * shared, self.beta * shared + self.delta * orders / root, cumulants / self.delta]

    @property
    def _gamma(self) -> float:
        return math.sqrt(math.prod(self.decay_rates))

    def _root(self, orders: Complexes) -> Complexes:
        """sqrt(alpha^2 - (beta + p)^2), with its cuts on the real axis."""
        down, up = self.decay_rates
        return np.sqrt(up - orders) * np.sqrt(down + orders)
