"""Merton's model: a diffusion with normal jumps."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.arrays import Complexes, Floats
from engine.models.levy import LevyDynamics

_NARROWEST = 1e-6  # of the mean jump: stands in for a jump_std of zero, where the density is an atom
_SCORES = np.arange(-12.0, 13.0, 2.0)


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

    @property
    def pitch(self) -> float:
        return abs(self.jump_mean) if abs(self.jump_mean) > 2 * self.jump_std else 0.0

    @property
    def landmarks(self) -> Floats:
        beyond = np.arange(math.ceil(self._spread / 2) + 1) * 2 + _SCORES[-1]  # the tilt moves the mean by spread^2
        return np.unique(np.abs(self.jump_mean + self._spread * np.append(_SCORES, beyond)))

    def density(self, sizes: Floats, tilt: int = 0) -> Floats:
        scores = (sizes - self.jump_mean) / self._spread
        return self.intensity / (self._spread * math.sqrt(2 * math.pi)) * np.exp(tilt * sizes - scores**2 / 2)

    def jump_cumulant(self, orders: Complexes) -> Complexes:
        if not self.intensity:  # no overflow times zero
            return np.zeros_like(orders)
        growth: Complexes = np.expm1(self._log_jump_moments(orders))
        return self.intensity * growth

    def jump_gradient(self, orders: Complexes) -> list[Complexes]:
        in_intensity = np.expm1(self._log_jump_moments(orders))
        in_mean = self.intensity * orders * np.exp(self._log_jump_moments(orders))
        return [in_intensity, in_mean, self.jump_std * orders * in_mean]

    @property
    def _spread(self) -> float:
        return max(abs(self.jump_std), _NARROWEST * max(abs(self.jump_mean), 1e-2))

    def _log_jump_moments(self, orders: Complexes) -> Complexes:
        return orders * (self.jump_mean + self.jump_std**2 / 2 * orders)

    def _tail(self, sizes: Floats, order: int) -> Floats:
        """By the recurrence n I(n) = gap I(n - 1) + spread^2 I(n - 2), from the density and the distribution."""
        spread, gaps = self._spread, np.sign(sizes) * (self.jump_mean - sizes)
        before = self.density(sizes)
        integrals = self.intensity * ndtr(gaps / spread)
        for power in range(1, order + 1):
            before, integrals = integrals, (gaps * integrals + spread**2 * before) / power
        tails: Floats = np.maximum(integrals, 0.0)
        return tails
