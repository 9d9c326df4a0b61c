"""Heston's model with a leverage, as the methods see it: dS/S = (r - q) dt + L(t, S) sqrt(v) dW."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.models.heston import HestonDynamics
from engine.schema.models import StochasticLocalVol

_LEAST_LEVERAGE = 1e-6  # the equation is divided by its square
_SMOOTH_RATIO = 1.5  # Gauss's rule integrates 1 / L^2 well where L changes by no more than this
_INSTANT = 1e-9  # years; a row that holds for less is passed over


class Row:
    """The leverage at one time: linear in the spot between the `spots`, and flat outside them."""

    def __init__(self, spots: Floats, values: Floats) -> None:
        self.spots = spots
        self.values = np.maximum(values, _LEAST_LEVERAGE)

    def at(self, spots: Floats) -> Floats:
        return np.interp(spots, self.spots, self.values)

    @cached_property
    def breaks(self) -> Floats:
        """The logs of the spots between which 1 / L^2 is smooth."""
        breaks = [self.spots]
        pieces = np.ceil(np.abs(np.diff(np.log(self.values))) / math.log(_SMOOTH_RATIO)).astype(int)
        for cell in np.flatnonzero(pieces > 1).tolist():
            (left, right), (first, last) = self.spots[cell : cell + 2], self.values[cell : cell + 2]
            levels = np.geomspace(first, last, pieces[cell] + 1)[1:-1]
            breaks.append(left + (right - left) * (levels - first) / (last - first))
        return np.log(np.concatenate(breaks))


class Leverage:
    """Row i holds up to `ends[i]`, and the last for ever. The scales are taken at today's `spot`."""

    def __init__(self, times: Floats, spots: Floats, values: Floats, spot: float) -> None:
        is_kept = np.append((times[:-1] > _INSTANT) & (values[:-1] != values[1:]).any(axis=1), True)
        self.ends = np.append(times[is_kept][:-1], math.inf)
        self.rows = [Row(spots, row) for row in values[is_kept]]
        self._starts = np.append(0.0, self.ends[:-1])
        self._spot = spot
        self._typical: dict[float, float] = {}

    def row_at(self, time: float) -> Row:
        return self.rows[int(self.ends.searchsorted(time))]

    def changes_between(self, dates: list[float]) -> list[float]:
        """The times at which the row changes, but for those that only rounding parts from one of the dates."""
        changes: list[float] = self.ends[np.abs(self.ends[:, None] - dates).min(axis=1) > _INSTANT].tolist()
        return changes[:-1]

    def greatest(self, expiry: float) -> float:
        return max(float(row.values.max()) for row in self.rows[: int(self.ends.searchsorted(expiry)) + 1])

    def typical(self, time: float) -> float:
        """The root mean square up to `time`, at the spot."""
        if time not in self._typical:
            spans = (np.minimum(self.ends, max(time, _INSTANT)) - self._starts).clip(0.0)
            self._typical[time] = math.sqrt(spans @ self._at_the_spot**2 / spans.sum())
        return self._typical[time]

    @cached_property
    def _at_the_spot(self) -> Floats:
        return np.array([row.at(np.array([self._spot])).item() for row in self.rows])


class LeveragedDynamics(NamedTuple):
    """X is the log of the spot over its forward. The scales are those of the Heston model that is most like it."""

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float
    leverage: Leverage

    @classmethod
    def of(cls, model: StochasticLocalVol, scale: float, spot: float) -> "LeveragedDynamics":
        """The model must be in years. A spot of 1 stands for `scale`."""
        times, spots, values = (np.array(table, float) for table in (model.times, model.spots, model.leverage))
        leverage = Leverage(times, spots / scale, values, spot / scale)
        return cls(model.v0, model.kappa, model.theta, model.sigma, model.rho, leverage)

    @property
    def heston(self) -> HestonDynamics:
        return HestonDynamics(*self[:5])

    @property
    def parameters(self) -> tuple[float, float, float, float, float]:
        return self.heston.parameters

    def log_moments(self, expiry: float, orders: Floats) -> Floats:
        """By Cauchy and Schwarz, E[exp(p X)]^2 <= E[exp((2 p^2 - p) <X>)], and <X> is at most (max L)^2 int v.

        That is the moment of order 2 p of a Heston model with no correlation.
        """
        return self._under(self.leverage.greatest(expiry))._replace(rho=0.0).log_moments(expiry, 2 * orders) / 2

    def variance_ceiling(self, expiry: float, chance: float) -> float:
        return self.heston.variance_ceiling(expiry, chance)

    def mean_variance(self, time: float) -> float:
        """Of v, not of the spot."""
        return self.heston.mean_variance(time)

    def deviation(self, time: float) -> float:
        return self.leverage.typical(time) * self.heston.deviation(time)

    def peak_width(self, time: float) -> float:
        return self.leverage.typical(time) * self.heston.peak_width(time)

    def parameter_scales(self, time: float) -> list[float]:
        return self.heston.parameter_scales(time)

    def _under(self, level: float) -> HestonDynamics:
        """With a constant leverage, L^2 v is a Heston variance."""
        return HestonDynamics(level**2 * self.v0, self.kappa, level**2 * self.theta, level * self.sigma, self.rho)
