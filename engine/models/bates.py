"""Bates's model: Heston's, with Merton's jumps independent of it."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats
from engine.models.heston import HestonDynamics
from engine.models.heston_transform import ROWS
from engine.models.merton import MertonDynamics
from engine.schema.models import Bates


class BatesDynamics(NamedTuple):
    """X is the log of the spot over its forward."""

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float
    intensity: float
    jump_mean: float
    jump_std: float

    @classmethod
    def of(cls, model: Bates) -> "BatesDynamics":
        return cls(**model.model_dump(exclude={"type"}))

    @property
    def heston(self) -> HestonDynamics:
        return HestonDynamics(self.v0, self.kappa, self.theta, self.sigma, self.rho)

    @property
    def jumps(self) -> MertonDynamics:
        return MertonDynamics(0.0, self.intensity, self.jump_mean, self.jump_std)

    @property
    def pitch(self) -> float:
        return self.jumps.pitch

    def exponent(self, expiry: float, points: Complexes, rows: int) -> Complexes:
        """log E[exp(i z X)] at each point z, then its derivatives in expiry and each parameter: 1, 3 or 10 rows."""
        values = self.heston.exponent(expiry, points, min(rows, ROWS))
        jumps = self.jumps.exponent(expiry, points, 6 if rows > ROWS else min(rows, 2))
        with np.errstate(invalid="ignore"):  # normal jumps overflow far from the real axis
            values[:2] += jumps[:2]
        return np.concatenate([values, jumps[3:]])

    def log_moments(self, expiry: float, orders: Floats) -> Floats:
        return self.heston.log_moments(expiry, orders) + self.jumps.log_moments(expiry, orders)

    def deviation(self, time: float) -> float:
        """Roughly the standard deviation of X."""
        return math.hypot(self.heston.deviation(time), self.jumps.deviation(time))

    def peak_width(self, time: float) -> float:
        """That of the paths with no jump, unless those are rare."""
        return math.hypot(self.heston.peak_width(time), self.jumps.peak_width(time))
