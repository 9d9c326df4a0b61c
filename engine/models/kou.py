"""Kou's model: a diffusion with exponential jumps either way."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Complexes, Floats
from engine.models.levy import LevyDynamics


@dataclass(frozen=True)
class KouDynamics(LevyDynamics):
    intensity: float
    p_up: float
    eta_up: float
    eta_down: float

    @property
    def decay_rates(self) -> tuple[float, float]:
        return self.eta_down, self.eta_up

    @property
    def jump_variance(self) -> float:
        return 2 * self.intensity * (self.p_up / self.eta_up**2 + (1 - self.p_up) / self.eta_down**2)

    def density(self, sizes: Floats, tilt: int = 0) -> Floats:
        at_zero = np.where(sizes < 0, (1 - self.p_up) * self.eta_down, self.p_up * self.eta_up)
        densities: Floats = self.intensity * at_zero * self._decay(sizes, tilt)
        return densities

    def jump_cumulant(self, orders: Complexes) -> Complexes:
        return (
            self.intensity * orders * (self.p_up / (self.eta_up - orders) - (1 - self.p_up) / (self.eta_down + orders))
        )

    def jump_gradient(self, orders: Complexes) -> list[Complexes]:
        up, down = orders / (self.eta_up - orders), -orders / (self.eta_down + orders)
        return [
            self.p_up * up + (1 - self.p_up) * down,
            self.intensity * (up - down),
            -self.intensity * self.p_up * up / (self.eta_up - orders),
            -self.intensity * (1 - self.p_up) * down / (self.eta_down + orders),
        ]

    def _tail(self, sizes: Floats, order: int) -> Floats:
        rates, chances = np.where(sizes < 0, *self.decay_rates), np.where(sizes < 0, 1 - self.p_up, self.p_up)
        tails: Floats = self.intensity * chances * np.exp(-rates * np.abs(sizes)) / rates**order
        return tails
