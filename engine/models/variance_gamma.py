"""The variance gamma model: the difference of two gamma processes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exp1, log1p

from engine.arrays import Complexes, Floats
from engine.models.levy import LevyDynamics


@dataclass(frozen=True)
class VarianceGammaDynamics(LevyDynamics):
    theta: float
    nu: float

    @property
    def diffusion(self) -> float:
        return 0.0

    @property
    def decay_rates(self) -> tuple[float, float]:
        """The roots of 1 - nu (theta p + sigma^2 p^2 / 2), in a form that does not cancel."""
        larger = math.sqrt(self.theta**2 + 2 * self.sigma**2 / self.nu) + abs(self.theta)
        fast, slow = larger / self.sigma**2, 2 / (self.nu * larger)
        return (slow, fast) if self.theta < 0 else (fast, slow)

    @property
    def jump_variance(self) -> float:
        return self.sigma**2 + self.nu * self.theta**2

    def density(self, sizes: Floats, tilt: int = 0) -> Floats:
        densities: Floats = self._decay(sizes, tilt) / (self.nu * np.abs(sizes))
        return densities

    def jump_cumulant(self, orders: Complexes) -> Complexes:
        down, up = self.decay_rates
        cumulants: Complexes = -(log1p(-orders / up) + log1p(orders / down)) / self.nu
        return cumulants

    def jump_gradient(self, orders: Complexes) -> list[Complexes]:
        brownian = orders * (self.theta + self.sigma**2 / 2 * orders)
        clock = 1 / (1 - self.nu * brownian)
        return [
            self.sigma * orders**2 * clock,
            orders * clock,
            (brownian * clock - self.jump_cumulant(orders)) / self.nu,
        ]

    def _tail(self, sizes: Floats, order: int) -> Floats:
        if order:
            return super()._tail(sizes, order)
        rates: Floats = exp1(np.where(sizes < 0, *self.decay_rates) * np.abs(sizes)) / self.nu
        return rates
