"""Black's formula and its inverse, for many quotes at once.

A time value is the undiscounted price of the option that is out of the money, over the forward. A log-strike is
log(strike / forward), and a deviation is the volatility times the root of the expiry.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel

MAX_DEVIATION = 12.0


@kernel
def time_value(log_strike: float, deviation: float) -> float:
    distance, strike = abs(log_strike) / max(deviation, 1e-150), math.exp(log_strike)
    near, far = math.erfc((distance - deviation / 2) / 2**0.5), math.erfc((distance + deviation / 2) / 2**0.5)
    return (min(strike, 1.0) * near - max(strike, 1.0) * far) / 2


@kernel
def deviation_of(log_strike: float, value: float) -> float:
    """0 for a value of 0 or less, and MAX_DEVIATION at most. Newton's method on the log, inside a bracket."""
    if not value > 0:
        return 0.0 if value <= 0 else math.nan
    scaled = min(value * math.exp(-log_strike / 2), 0.9)
    low, high = 0.0, MAX_DEVIATION
    guess = min(max(2.5 * scaled, abs(log_strike) / math.sqrt(-2 * math.log(scaled))), high / 2)
    for _ in range(100):
        found = time_value(log_strike, guess)
        low, high = (guess, high) if found < value else (low, guess)
        slope = math.exp(-((log_strike / guess - guess / 2) ** 2) / 2) / math.sqrt(2 * math.pi)
        step = math.log(value / found) * found / slope if found > 0 else math.inf
        if abs(step) < 1e-8 * guess:
            return guess + step
        guess = guess + step if low < guess + step < high else (low + high) / 2
    return guess


@kernel
def time_values(log_strikes: Floats, deviations: Floats) -> Floats:
    values = np.empty(len(log_strikes))
    for index in range(len(values)):
        values[index] = time_value(log_strikes[index], deviations[index])
    return values


@kernel
def deviations_of(log_strikes: Floats, values: Floats) -> Floats:
    deviations = np.empty(len(log_strikes))
    for index in range(len(values)):
        deviations[index] = deviation_of(log_strikes[index], values[index])
    return deviations


def slopes(log_strikes: Floats, deviations: Floats) -> Floats:
    """The derivative of the time value in the deviation."""
    return np.exp(-((log_strikes / deviations - deviations / 2) ** 2) / 2) / math.sqrt(2 * math.pi)
