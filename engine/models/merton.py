"""Merton's model: a diffusion with normal jumps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.arrays import Complexes, Floats
from engine.models.levy import LevyDynamics

_NARROWEST = 1e-12  # stands in for a jump_std of zero, where the density is an atom


@dataclass(frozen=True)
class MertonDynamics(LevyDynamics):
    intensity: float
    jump_mean: float
    jump_std: float

    @property
    def decay_rates(self) -> tuple[float, float]:
        return math.inf, math.inf

    @property
    def jump_variance(self) -> float:
        return self.intensity * (self.jump_mean**2 + self.jump_std**2)

    def density(self, sizes: Floats) -> Floats:
        spread = max(self.jump_std, _NARROWEST)
        return self.intensity / spread * _normal((sizes - self.jump_mean) / spread)

    def jump_cumulant(self, orders: Complexes) -> Complexes:
        if not self.intensity:  # no overflow times zero
            return np.zeros_like(orders)
        growth: Complexes = np.expm1(self._log_jump_moments(orders))
        return self.intensity * growth

    def jump_gradient(self, orders: Complexes) -> list[Complexes]:
        in_intensity = np.expm1(self._log_jump_moments(orders))
        in_mean = self.intensity * orders * np.exp(self._log_jump_moments(orders))
        return [in_intensity, in_mean, self.jump_std * orders * in_mean]

    def _log_jump_moments(self, orders: Complexes) -> Complexes:
        return orders * (self.jump_mean + self.jump_std**2 / 2 * orders)

    def _tail(self, sizes: Floats, order: int) -> Floats:
        """By the recurrence n I(n) = gap I(n - 1) + spread^2 I(n - 2), from the density and the distribution."""
        spread, gaps = max(self.jump_std, _NARROWEST), np.sign(sizes) * (self.jump_mean - sizes)
        before, integrals = self.density(sizes), self.intensity * ndtr(gaps / spread)
        for power in range(1, order + 1):
            before, integrals = integrals, (gaps * integrals + spread**2 * before) / power
        tails: Floats = np.maximum(integrals, 0.0)
        return tails


def _normal(scores: Floats) -> Floats:
    return np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
