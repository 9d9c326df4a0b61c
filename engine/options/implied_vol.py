"""Black's implied volatility."""

import math

from scipy.optimize import brentq

_MAX_DEVIATION = 20.0
_MARGIN = 4.0  # errors by which a price must clear its bounds before it says anything about volatility


def implied_vol(price: float, error: float, forward: float, side: int, expiry: float) -> float | None:
    """From an undiscounted price, with it, its error and the forward in units of the strike."""
    time_value = price - max(side * (forward - 1), 0.0)
    if expiry == 0 or not _MARGIN * error < time_value < _time_value(_MAX_DEVIATION, forward) - _MARGIN * error:
        return None
    deviation = brentq(lambda guess: _time_value(guess, forward) - time_value, 0, _MAX_DEVIATION, xtol=1e-15)
    return float(deviation) / math.sqrt(expiry)


def _time_value(deviation: float, forward: float) -> float:
    """The price of whichever of the call and the put is out of the money."""
    if deviation == 0:
        return 0.0
    distance = abs(math.log(forward)) / deviation
    near, far = (math.erfc((distance + shift) / math.sqrt(2)) / 2 for shift in (-deviation / 2, deviation / 2))
    return min(forward, 1.0) * near - max(forward, 1.0) * far
