"""The payoffs, on a product of log-spots: as they are, and with their kinks smoothed to suit a grid."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, pairwise

import numpy as np

from engine.arrays import Floats
from engine.baskets.quadrature import gauss_between
from engine.fem.separable import add_products
from engine.fem.smoothing import REACH, ramp_excess, slanted_cell, smooth_step

Pause = Callable[[], None]

_SLAB = 1 << 14  # nodes smoothed at once, which stay in the cache
_LEVELS_AT_ONCE = 512
_WIDEST_PANEL = 0.5
_DEEPEST = 40.0  # below the highest log-level, past which exp(k) is lost to rounding
_TINY = 1e-300


@dataclass(frozen=True)
class Payoff(ABC):
    """max(gain - loss, 0), where one of the two holds the strike. `side` is 1 for a call and -1 for a put."""

    weights: tuple[float, ...]
    strike: float
    side: int

    @abstractmethod
    def parts(self, logs: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The gain and the loss, at log-spots that broadcast against each other."""

    @abstractmethod
    def smoothed(self, logs: Sequence[Floats], pause: Pause) -> Floats:
        """On the product of these equally spaced log-spots."""

    @abstractmethod
    def normals(self, logs: Floats) -> Floats:
        """Of the kinks near these log-spots, in rows."""

    def growth(self, asset: int, direction: int) -> float:
        """The power of the spot that bounds the gain as one asset falls (-1) or rises (1) without end."""
        return float(direction > 0 and self.side * self.weights[asset] > 0)

    def exact(self, logs: Sequence[Floats]) -> Floats:
        gain, loss = self.parts(np.ix_(*logs))
        return np.maximum(gain - loss, 0.0)

    def _against_strike(self, level: Floats) -> tuple[Floats, Floats]:
        strike = np.array(max(self.strike, _TINY))
        return (level, strike) if self.side > 0 else (strike, level)


class OneKink(Payoff):
    """The payoff is max(f, 0) times a smooth function, for f = log(gain / loss). That ramp is what is smoothed."""

    @abstractmethod
    def slopes(self, logs: Sequence[Floats], gain: Floats, loss: Floats) -> list[Floats]:
        """Of f or of -f, in each log-spot."""

    def normals(self, logs: Floats) -> Floats:
        point = [np.array(log) for log in logs]
        return np.array([self.slopes(point, *self.parts(point))])

    def smoothed(self, logs: Sequence[Floats], pause: Pause) -> Floats:
        values = np.empty([len(axis) for axis in logs])
        spacings = [axis[1] - axis[0] for axis in logs]
        rows = max(_SLAB // values[0].size, 1)
        for start in range(0, len(values), rows):
            pause()
            slab = np.ix_(logs[0][start : start + rows], *logs[1:])
            gain, loss = self.parts(slab)
            cell = slanted_cell(map(np.multiply, spacings, self.slopes(slab, gain, loss)))
            level = np.abs(np.log(gain) - np.log(loss)) + _TINY
            mean = np.maximum(gain, loss) * np.expm1(-level) / -level  # (gain - loss) / f
            values[start : start + rows] = np.maximum(gain - loss, 0.0) + mean * cell * ramp_excess(level / cell)
        return values


class Arithmetic(OneKink):
    def parts(self, logs: Sequence[Floats]) -> tuple[Floats, Floats]:
        gain, loss = (np.array(max(sign * self.side * self.strike, _TINY)) for sign in (-1, 1))
        for weight, log in zip(self.weights, logs, strict=True):
            if self.side * weight > 0:
                gain = gain + abs(weight) * np.exp(log)
            else:
                loss = loss + abs(weight) * np.exp(log)
        return gain, loss

    def slopes(self, logs: Sequence[Floats], gain: Floats, loss: Floats) -> list[Floats]:
        pairs = zip(self.weights, logs, strict=True)
        return [weight * np.exp(log) / (gain if self.side * weight > 0 else loss) for weight, log in pairs]


class Geometric(OneKink):
    def parts(self, logs: Sequence[Floats]) -> tuple[Floats, Floats]:
        return self._against_strike(np.exp(reduce(np.add, map(np.multiply, self.weights, logs))) + _TINY)

    def slopes(self, logs: Sequence[Floats], gain: Floats, loss: Floats) -> list[Floats]:
        return [np.array(weight) for weight in self.weights]

    def growth(self, asset: int, direction: int) -> float:
        return sum(map(abs, self.weights)) if self.side > 0 and direction * self.weights[asset] > 0 else 0.0


@dataclass(frozen=True)
class Extreme(Payoff):
    """On the greatest weighted spot if `rank` is 1, and on the least if it is -1.

    The payoff is an integral over levels k, outward from the strike, of whether the extreme has passed k. That is a
    product of steps in each asset, or one less such a product, and those steps are what is smoothed.
    """

    rank: int

    def parts(self, logs: Sequence[Floats]) -> tuple[Floats, Floats]:
        spots = (weight * np.exp(log) for weight, log in zip(self.weights, logs, strict=True))
        return self._against_strike(reduce(np.maximum if self.rank > 0 else np.minimum, spots))

    def normals(self, logs: Floats) -> Floats:
        axes = np.eye(len(logs))
        return np.array([*axes, *(first - second for first, second in combinations(axes, 2))])

    def smoothed(self, logs: Sequence[Floats], pause: Pause) -> Floats:
        axes = [axis + math.log(weight) for axis, weight in zip(logs, self.weights, strict=True)]
        levels, weights, beyond = self._levels(axes)
        any_will_do = self.rank == self.side
        values = np.full([len(axis) for axis in axes], beyond + any_will_do * weights.sum())
        for start in range(0, len(levels), _LEVELS_AT_ONCE):
            pause()
            chunk = slice(start, start + _LEVELS_AT_ONCE)
            steps = [smooth_step(self.rank * (levels[chunk, None] - axis) / (axis[1] - axis[0])) for axis in axes]
            steps[0] *= -weights[chunk, None] if any_will_do else weights[chunk, None]
            add_products(values, steps, pause)
        return values

    def _levels(self, axes: list[Floats]) -> tuple[Floats, Floats, float]:
        """A rule for exp(k) dk over the log-levels at which some step varies, and the integral short of them."""
        spacings = np.array([axis[1] - axis[0] for axis in axes])
        margins = np.minimum(REACH * spacings, 3.0)  # on a very coarse grid, exp(k) would outgrow the filter's decay
        starts, ends = [axis[0] for axis in axes] - margins, [axis[-1] for axis in axes] + margins
        strike = math.log(max(self.strike, _TINY))
        bottom, top = (starts.max(), ends.max()) if self.rank > 0 else (starts.min(), ends.min())
        bottom = max(bottom, (top if self.side > 0 else min(strike, top)) - _DEEPEST)
        first = min(max(strike, bottom), top)
        last = top if self.side > 0 else bottom
        edges = [np.array([min(first, last)])]
        for left, right in pairwise(np.unique(np.clip([*starts, *ends], min(first, last), max(first, last)))):
            width = spacings[(starts < right) & (ends > left)].min(initial=_WIDEST_PANEL)
            edges.append(np.linspace(left, right, math.ceil((right - left) / width) + 1)[1:])
        levels, weights = gauss_between(np.concatenate(edges))
        beyond = max(self.side * (math.exp(first) - self.strike), 0.0)
        return levels, weights * np.exp(levels), beyond
