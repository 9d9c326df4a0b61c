"""A characteristic function as a weighted sum of parts that each suit a Fourier contour.

Normal jumps of nearly one size make it rise and fall for ever along the real axis, and explode off it. Given the number
of jumps, though, their sum is normal, so there is a well-behaved part for each number.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from engine.arrays import Complexes
from engine.models.bates import BatesDynamics
from engine.models.heston import HestonDynamics
from engine.models.levy import LevyDynamics
from engine.models.merton import MertonDynamics

Transformable = HestonDynamics | BatesDynamics | LevyDynamics
Exponent = Callable[[Complexes, int], Complexes]  # a model's `exponent` at one expiry

_UNLIKELY = -38.0  # the log of a chance that is lost in rounding
_RAREST = 1e-100  # stands in for an intensity of zero, in which the price still has a derivative


def parts_of(model: Transformable, expiry: float) -> Iterator[tuple[float, Exponent]]:
    """Weights and exponents. An exponent's derivatives are of its log and its weight's together."""
    if not isinstance(model, MertonDynamics | BatesDynamics) or not model.pitch:
        yield 1.0, partial(model.exponent, expiry)
        return
    jumps = MertonDynamics(0.0, max(model.intensity, _RAREST), model.jump_mean, model.jump_std)
    calm = model._replace(intensity=0.0) if isinstance(model, BatesDynamics) else replace(model, intensity=0.0)
    mean = jumps.intensity * expiry
    # The payoff min(spot, strike) is at most the strike, so unlikely numbers add nothing however they move the spot.
    spread = math.ceil(10 * math.sqrt(mean) + 30)
    counts = np.arange(max(int(mean) - spread, 0), int(mean) + spread)
    logs = np.append(0.0, np.cumsum(np.log(mean / counts[1:])))  # by ratios, as log-factorials would cancel
    for count, log_chance in zip(counts.tolist(), (logs - np.logaddexp.reduce(logs)).tolist(), strict=True):
        if log_chance > _UNLIKELY or (count == 1 and mean < 1):
            yield math.exp(log_chance), partial(_given_count, calm, jumps, count, expiry)


def _given_count(
    calm: Transformable, jumps: MertonDynamics, count: int, expiry: float, points: Complexes, rows: int
) -> Complexes:
    values, orders = calm.exponent(expiry, points, rows), 1j * points
    rate, mean, deviation = jumps.intensity, jumps.jump_mean, jumps.jump_std
    growth = math.expm1(mean + deviation**2 / 2)
    values[0] += orders * (count * (mean + deviation**2 / 2 * orders) - rate * expiry * growth)
    in_log_mean = count - rate * expiry * (1 + orders * growth)  # of the number of jumps
    if rows > 1:
        values[1] += in_log_mean / expiry
    if rows > 3:
        compensation = rate * expiry * (1 + growth)
        values[-3:] = (
            in_log_mean / rate,
            orders * (count - compensation),
            deviation * orders * (count * orders - compensation),
        )
    return values
