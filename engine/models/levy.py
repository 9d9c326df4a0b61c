"""What the exponential Lévy models share. X is the log of the spot over its forward, so E[exp(X)] = 1."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from engine.arrays import Complexes, Floats

_TAIL_STEP = 0.2  # of the double-exponential rule, which is then good to about 1e-13
_TAIL_CHUNK = 4096
_DECAYS = 80.0  # of the density, after which nothing is left of it
_STEP = 1e-6
_STILL = 1e-12  # stands in for a deviation of zero
_FREQUENCIES = 1.25 ** np.arange(-4.0, 62.0)  # over the reciprocal of the deviation


@dataclass(frozen=True)
class LevyDynamics(ABC):
    """The fields are the request's parameters. `sigma` comes first, as vega is the derivative in it."""

    sigma: float

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in fields(self))

    @property
    def diffusion(self) -> float:
        """The volatility of the Brownian part."""
        return self.sigma

    @property
    @abstractmethod
    def decay_rates(self) -> tuple[float, float]:
        """Of the density, downward and upward: E[exp(p X)] is finite for p between minus the first and the second."""

    @property
    @abstractmethod
    def jump_variance(self) -> float:
        """The integral of x^2 over the Lévy measure, per year."""

    @property
    def pitch(self) -> float:
        """If the jumps are all of nearly one size, which makes X's density a comb, its length; else zero."""
        return 0.0

    @property
    def landmarks(self) -> Floats:
        """Lengths of jump between which the density, tilted or not, is smooth. Past the last it is negligible."""
        down, up = self.decay_rates
        return np.array([_DECAYS / min(down, up - 1)])

    @abstractmethod
    def density(self, sizes: Floats, tilt: int = 0) -> Floats:
        """Jumps a year per unit of their size in the log of the spot, times exp(tilt size). No size may be zero."""

    @abstractmethod
    def jump_cumulant(self, orders: Complexes) -> Complexes:
        """log E[exp(p J)] for a year's jumps J, up to a term linear in p. Analytic off the real axis."""

    @abstractmethod
    def jump_gradient(self, orders: Complexes) -> list[Complexes]:
        """The derivatives of `jump_cumulant` in the parameters that it depends on, which are the last ones."""

    def symbol(self, points: Complexes) -> Complexes:
        """log E[exp(i z X)] over one year, at points z of any shape."""
        orders = 1j * points
        jumps = self.jump_cumulant(orders) - orders * self._compensator
        return jumps + self.diffusion**2 / 2 * orders * (orders - 1)

    def exponent(self, expiry: float, points: Complexes, rows: int) -> Complexes:
        """log E[exp(i z X)] at each point z, then its derivatives in expiry and each parameter: the first `rows`."""
        values = np.zeros((2 + len(self.parameter_names), len(points)), np.complex128)
        with np.errstate(over="ignore", invalid="ignore"):  # normal jumps overflow far from the real axis
            values[1] = self.symbol(points)
            values[0] = expiry * values[1]
            if rows > 2:
                orders = 1j * points
                gradient = np.array(self.jump_gradient(np.append(orders, 1)))
                values[-len(gradient) :] = expiry * (gradient[:, :-1] - orders * gradient[:, -1:])
                values[2] += expiry * self.diffusion * orders * (orders - 1)
        return values[:rows]

    def tail_integral(self, sizes: Floats, order: int = 0) -> Floats:
        """The integral of |x - size|^order / order! over the jumps x beyond each size, away from zero.

        Order 0 is the yearly rate of such jumps, and each order is the integral of the one before.
        """
        flat = np.ravel(sizes)
        chunks = [self._tail(flat[start : start + _TAIL_CHUNK], order) for start in range(0, len(flat), _TAIL_CHUNK)]
        return np.concatenate([np.empty(0), *chunks]).reshape(np.shape(sizes))

    def log_moments(self, expiry: float, orders: Floats) -> Floats:
        """log E[(S_T / forward)^p]; infinite where the moment is."""
        down, up = self.decay_rates
        finite = (orders > -down) & (orders < up)
        moments = self.exponent(expiry, -1j * np.where(finite, orders, 0.0), 1)[0].real
        return np.where(finite & np.isfinite(moments), moments, np.inf)

    def deviation(self, time: float) -> float:
        """The standard deviation of X."""
        return max(math.sqrt((self.diffusion**2 + self.jump_variance) * time), _STILL)

    def peak_width(self, time: float) -> float:
        """The width of the density's peak: a normal's deviation, and a millionth of the deviation for an atom."""
        frequencies = _FREQUENCIES / self.deviation(time)
        # A normal's transform falls to exp(-4.5) at three over its deviation.
        felt = time * self.symbol(frequencies.astype(np.complex128)).real > -4.5
        return min(self.deviation(time), 3 / float(frequencies[felt].max(initial=frequencies[0])))

    def parameter_steps(self) -> list[float]:
        """For each parameter, a change that the density feels but slightly, either way."""
        down, up = self.decay_rates
        room = min(1.0, 1e3 * (up - 1), 1e3 * down)
        return [_STEP * room * max(abs(getattr(self, name)), 1e-2) for name in self.parameter_names]

    @cached_property
    def _compensator(self) -> float:
        return float(self.jump_cumulant(np.ones(1, np.complex128))[0].real)

    def _decay(self, sizes: Floats, tilt: int) -> Floats:
        down, up = self.decay_rates
        return np.exp(np.where(sizes < 0, down + tilt, tilt - up) * sizes)

    def _tail(self, sizes: Floats, order: int) -> Floats:
        decay_lengths = 1 / np.where(sizes < 0, *self.decay_rates)
        scales = np.minimum(np.abs(sizes), decay_lengths)
        times = np.arange(-3.6, math.log(_DECAYS * (decay_lengths / scales).max()), _TAIL_STEP)
        gaps = scales[:, None] * np.exp(times - np.exp(-times))
        values = self.density(sizes[:, None] + np.sign(sizes)[:, None] * gaps) * gaps ** (order + 1)
        integrals: Floats = values @ (_TAIL_STEP * (1 + np.exp(-times))) / math.factorial(order)
        return integrals
