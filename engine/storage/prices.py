"""Both price models in one form: the spot is forward(t) Y, where Y starts at 1 and keeps a mean of 1.

    dY = (drift(Y) + pull(t) lever(Y)) dt + sigma Y dW + jumps

So the forward curve is matched by construction, and a mesh in Y needs to cover only the noise.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.schema.base import years
from engine.schema.storage.market import INSTANT, StorageMarket
from engine.schema.storage.models import LogMeanReverting, MeanReverting


class Jumps(NamedTuple):
    intensity: float  # a year
    mean: float  # of the log jump
    std: float

    @property
    def variance(self) -> float:
        """Of log Y, a year."""
        return self.intensity * (self.mean**2 + self.std**2)


class PriceProcess(ABC):
    """`memory` is the most variance that log Y gathers before the horizon, per unit of variance a year."""

    sigma: float
    speed: float
    memory: float
    jumps = Jumps(0.0, 0.0, 0.0)
    shortest_season = math.inf
    curve_starts: Floats | None = None  # the times at which a forward curve steps

    @abstractmethod
    def forward(self, times: Floats) -> Floats: ...

    @abstractmethod
    def pull(self, starts: Floats, ends: Floats) -> Floats:
        """Its mean over each period."""

    @abstractmethod
    def drift(self, ratios: Floats) -> Floats: ...

    @abstractmethod
    def lever(self, ratios: Floats) -> Floats: ...

    @property
    def spread(self) -> float:
        """About the largest standard deviation of log Y."""
        return math.sqrt((self.sigma**2 + self.jumps.variance) * self.memory)


class LevelReversion(PriceProcess):
    """The forward is the mean m, with m' = speed (level(t) - m). Then Y reverts to 1 at the rate speed level / m."""

    def __init__(self, model: MeanReverting, spot: float, horizon: float) -> None:
        self._model, self._spot, self.sigma, self.speed = model, spot, model.sigma, model.mean_reversion
        if (jumps := Jumps(model.intensity, model.jump_mean, model.jump_std)).variance > 0:
            self.jumps = jumps
        self.shortest_season = min((season.period for season in model.seasonality), default=math.inf)
        times = np.linspace(0, horizon, 129)
        variance = self.memory = 0.0
        for pull in self.pull(times[:-1], times[1:]).tolist():
            variance += (1 - 2 * pull * variance) * float(_gathered(pull, times[1]))
            self.memory = max(self.memory, variance)

    def forward(self, times: Floats) -> Floats:
        speed, left = self.speed, np.exp(-self.speed * times)
        mean: Floats = self._spot * left - self._model.level * np.expm1(-speed * times)
        for season in self._model.seasonality:
            frequency = 2 * math.pi / season.period
            lag = years(season.peak) * frequency + math.atan2(frequency, speed)
            response = season.amplitude * speed / math.hypot(speed, frequency)
            mean += response * (np.cos(frequency * times - lag) - left * math.cos(lag))
        return np.maximum(mean, 1e-300)

    def pull(self, starts: Floats, ends: Floats) -> Floats:
        growth = np.log(self.forward(ends) / self.forward(starts))
        return np.maximum(self.speed + growth / np.maximum(ends - starts, 1e-300), 0.0)

    def drift(self, ratios: Floats) -> Floats:
        return np.zeros_like(ratios)

    def lever(self, ratios: Floats) -> Floats:
        return 1 - ratios


class LogReversion(PriceProcess):
    """Y = exp(X - v / 2) with v = var X, so Y drifts by speed Y (v / 2 - log Y)."""

    def __init__(self, model: LogMeanReverting, market: StorageMarket, horizon: float) -> None:
        self.sigma, self.speed = model.sigma, model.mean_reversion
        self.memory = float(_gathered(self.speed, np.array(horizon)))
        prices = {0.0: market.spot} | {years(month.delivery): month.price for month in market.forward_curve or ()}
        self._starts = self.curve_starts = np.array([start for start in prices if start < horizon - INSTANT])
        self._prices = np.array(list(prices.values()))

    def forward(self, times: Floats) -> Floats:
        return self._prices[np.searchsorted(self._starts, times + INSTANT) - 1]

    def pull(self, starts: Floats, ends: Floats) -> Floats:
        faded = _gathered(self.speed, ends) - _gathered(self.speed, starts)  # v' = sigma^2 - 2 speed v
        return self.sigma**2 / 4 * np.clip(1 - faded / np.maximum(ends - starts, 1e-300), 0.0, 1.0)

    def drift(self, ratios: Floats) -> Floats:
        return -self.speed * ratios * np.log(ratios)

    def lever(self, ratios: Floats) -> Floats:
        return ratios


def _gathered(speed: float, times: Floats) -> Floats:
    """The variance of a unit noise that reverts at `speed`."""
    return -np.expm1(-2 * speed * times) / (2 * speed) if speed > 1e-12 else times
