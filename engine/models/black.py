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
    distance = abs(log_strike) / max(deviation, 1e-150)
    strike = math.exp(log_strike)
    near, far = math.erfc((distance - deviation / 2) / 2**0.5), math.erfc((distance + deviation / 2) / 2**0.5)
    return (min(strike, 1.0) * near - max(strike, 1.0) * far) / 2


@kernel
def deviation_of(log_strike: float, value: float) -> float:
    """0 for a value of 0 or less, and MAX_DEVIATION at most. Halley's method on the log, inside a bracket."""
    if not value > 0:
        return 0.0 if value <= 0 else math.nan
    # The first guess is a fit to the inverse of Bachelier's formula, good to 1% for a small deviation.
    scaled, distance = max(value * math.exp(-log_strike / 2), 1e-300), max(abs(log_strike), 1e-100)
    odds = math.log1p(distance / scaled)
    low = 0.0
    high = MAX_DEVIATION
    guess = min(distance / odds * math.sqrt(2 * math.pi + odds**2 / (1.8 * odds + 14)), high / 2)
    guess = min(guess * (1 + guess**2 / 24), high / 2)
    for _ in range(100):
        found = time_value(log_strike, guess)
        low, high = (guess, high) if found < value else (low, guess)
        slope = math.exp(-((log_strike / guess - guess / 2) ** 2) / 2) / math.sqrt(2 * math.pi)
        step = math.log(value / found) * found / slope if found > 0 else math.inf
        bending = step * (log_strike**2 / guess**3 - guess / 4 - slope / found) / 2
        step /= 1 + bending if abs(bending) < 0.7 else 1.0
        if abs(step) < 3e-5 * guess and abs(bending) < 1e-4:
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
