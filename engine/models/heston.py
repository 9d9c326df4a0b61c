"""Heston's model, as the methods see it."""

import math
from typing import NamedTuple

from engine.arrays import Complexes, Floats
from engine.fem.triangles.equation import Equation
from engine.models import heston_reach, heston_transform
from engine.schema.models import Heston


class HestonDynamics(NamedTuple):
    """X is the log of the spot over its forward."""

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float

    @classmethod
    def of(cls, model: Heston) -> "HestonDynamics":
        return cls(model.v0, model.kappa, model.theta, model.sigma, model.rho)

    @property
    def parameters(self) -> heston_transform.Parameters:
        return float(self.v0), float(self.kappa), float(self.theta), float(self.sigma), float(self.rho)

    def exponent(self, expiry: float, points: Complexes, rows: int) -> Complexes:
        """log E[exp(i z X)] at each point z, then its derivatives in expiry and each parameter: 1, 3 or 7 rows."""
        return heston_transform.exponent(self.parameters, float(expiry), points, rows)

    def log_moments(self, expiry: float, orders: Floats) -> Floats:
        return heston_reach.log_moments(self.parameters, float(expiry), orders)

    def variance_ceiling(self, expiry: float, chance: float) -> float:
        """A level that v reaches with at most this chance, where its drift points inwards, and clear of its bulk."""
        bound = heston_reach.variance_ceiling(self.parameters, float(expiry), float(chance))
        return max(bound, 1.1 * self.theta, 3 * self.v0, 5 * self.mean_variance(expiry))

    def in_share_measure(self) -> "HestonDynamics":
        """The variance's law when the spot is the numeraire. kappa may then be negative, and theta with it."""
        kappa = self.kappa - self.rho * self.sigma
        kappa = kappa if abs(kappa) > 1e-3 * self.kappa else -1e-3 * self.kappa
        return self._replace(kappa=kappa, theta=self.kappa * self.theta / kappa)

    def mean_variance(self, time: float) -> float:
        """The expected average of v up to `time`."""
        decay = self.kappa * time
        forgotten = decay / 2 if abs(decay) < 1e-6 else 1 + math.expm1(-decay) / decay
        return self.v0 + (self.theta - self.v0) * forgotten

    def deviation(self, time: float) -> float:
        """Roughly the standard deviation of X."""
        return math.sqrt(self.mean_variance(time) * time)

    def peak_width(self, time: float) -> float:
        """The width of the density's peak: less than its deviation when v spends long near zero."""
        tail_rate = self.sigma / (self.v0 + self.kappa * self.theta * time)
        return 1 / math.hypot(1 / self.deviation(time), tail_rate)

    def parameter_scales(self, time: float) -> list[float]:
        """Changes in kappa, theta, sigma and rho that each reshape the distribution noticeably."""
        variance = self.mean_variance(time)
        speed = max(self.kappa, 1 / time)
        return [
            speed * variance / max(variance, self.theta),
            variance,
            max(self.sigma, math.sqrt(variance * speed)),
            1.0,
        ]

    def divergence_form(self, tilt: int, drift: float, rate: float, unit: float) -> Equation:
        """The equation of w(x, y) in the time to expiry, where the value is exp(tilt x) w and y = v / unit."""
        _, kappa, theta, sigma, rho = self
        pull = kappa - tilt * rho * sigma
        return Equation(
            diffusion=lambda x, y: (unit / 2 * y, rho * sigma / 2 * y, sigma**2 / (2 * unit) * y),
            convection=lambda x, y: (
                (0.5 - tilt) * unit * y + rho * sigma / 2 - drift,
                pull * y + (sigma**2 / 2 - kappa * theta) / unit,
            ),
            reaction=lambda x, y: rate - tilt * drift,
        )
