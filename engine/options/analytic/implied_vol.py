"""Black's implied volatility of a price that has an error."""

import math

from engine.jit import kernel
from engine.models.black import MAX_DEVIATION, deviation_of

_MARGIN = 4.0  # errors by which a price must clear its bounds before it says anything about volatility
_GREATEST_SHARE = math.erf(MAX_DEVIATION / math.sqrt(8))  # of its bound, that a time value at the money can reach


@kernel
def implied_vol(price: float, error: float, forward: float, side: float, expiry: float) -> float:
    """From an undiscounted price, with it, its error and the forward in units of the strike. NaN if there is none."""
    time_value = price - max(side * (forward - 1), 0.0)
    if expiry == 0 or not _MARGIN * error < time_value < _GREATEST_SHARE * min(forward, 1.0) - _MARGIN * error:
        return math.nan
    deviation = deviation_of(-math.log(forward), time_value / forward)
    return deviation / math.sqrt(expiry) if deviation < (1 - 1e-6) * MAX_DEVIATION else math.nan
