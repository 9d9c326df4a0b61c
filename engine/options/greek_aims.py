"""How accurate the Greeks must be, and what an error in the value implies for them.

At the money, a call is worth about 0.4 x spot x deviation, and a digital about 0.4. Either changes by as much when the
spot moves one deviation, or the deviation doubles. That gives each Greek a size, under any model.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel

GREEK_COUNT = 5  # delta, gamma, theta, vega and rho, in that order
DEFAULT_SHARE = 0.01  # of a Greek's size at the money, or of its own if that is larger
NONE_GIVEN: tuple[float, ...] = (0.0,) * GREEK_COUNT

_AT_THE_MONEY = 0.4
_LEAST_DEVIATION = 1e-12
_STEEPER = 3.0  # an error goes as a power of the mesh over the deviation, so a parameter moves it faster than the value
_SHORTEST = 0.01  # in the log of the spot. Narrower features are too local for the value's error to speak for them


class Spread(NamedTuple):
    """Of the log of the spot, by expiry."""

    deviation: float
    carry: float
    expiry: float


class GreekAims(NamedTuple):
    """In the claim's units."""

    spread: Spread
    jumps: bool  # whether the contract is sized as a digital
    given: tuple[float, ...] = NONE_GIVEN  # the request's tolerances, with 0 for each that it leaves to the default
    share: float = 1.0  # of either, for one leg of several

    @property
    def binding(self) -> Floats:
        """The given tolerances, and infinity for the rest."""
        return np.array([self.share * tolerance or np.inf for tolerance in self.given])

    def allowed(self, spots: Floats, greeks: Floats) -> Floats:
        """The error that each of these Greeks, (spots, 5), may have."""
        default = default_tolerances(self.spread, self.jumps, spots, np.ascontiguousarray(greeks))
        return self.share * (np.where(self.given, self.given, default) if any(self.given) else default)


@kernel
def default_tolerances(spread: Spread, jumps: bool, spots: Floats, greeks: Floats) -> Floats:
    deviation = max(spread.deviation, _LEAST_DEVIATION)
    tolerances = _per_value(spread, deviation, spots)
    for row, spot in enumerate(spots):
        value = _AT_THE_MONEY * (1.0 if jumps else spot * deviation)
        for greek in range(GREEK_COUNT):
            tolerances[row, greek] = DEFAULT_SHARE * max(value * tolerances[row, greek], abs(greeks[row, greek]))
    return tolerances


@kernel
def per_value_error(spread: Spread, spots: Floats) -> Floats:
    """The least error that each Greek is taken to have, (spots, 5), for each unit of error in the value.

    An error varies at least as fast as the solution. This guards against two solves whose Greeks agree by chance.
    """
    errors = _per_value(spread, max(spread.deviation, _SHORTEST), spots)
    for row in range(len(spots)):  # a slice is slow to compile
        for greek in range(3, GREEK_COUNT):
            errors[row, greek] *= _STEEPER
    return errors


@kernel
def _per_value(spread: Spread, length: float, spots: Floats) -> Floats:
    """The Greeks of a feature of height 1, and of this length in the log of the spot."""
    greeks, expiry = np.empty((len(spots), GREEK_COUNT)), spread.expiry
    for row, spot in enumerate(spots):
        greeks[row, 0] = 1 / (spot * length)
        greeks[row, 1] = 1 / (spot * length) ** 2
        greeks[row, 2] = (max(spread.deviation, _LEAST_DEVIATION) / 2 + abs(spread.carry)) / (expiry * length)
        greeks[row, 3] = np.sqrt(expiry) / length
        greeks[row, 4] = expiry / length
    return greeks
