"""American options under Black-Scholes, on a binomial tree. This is what an American's implied volatility means.

Money is in units of the forward at expiry. A `path` has a column for each of the STEPS + 1 times, and three rows:
the spot is path[0] X + path[1], where X is a martingale from 1 and path[1] holds the cash dividends still to come,
and path[2] carries cash to expiry.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.calibration.carry import Carry
from engine.jit import kernel
from engine.models.black import MAX_DEVIATION, deviation_of, time_value

STEPS = 128


def path_to(expiry: float, carry: Carry) -> Floats:
    times = np.linspace(0, expiry, STEPS + 1)
    growth, paid, discount = carry.growth(times), carry.paid(times), carry.discount(times)
    forward = (carry.spot - paid[-1]) * growth[-1]
    return np.array([growth / growth[-1], growth * (paid[-1] - paid) / forward, discount / discount[-1]])


@kernel
def premiums(path: Floats, log_strikes: Floats, sides: Floats, deviations: Floats) -> Floats:
    """What early exercise adds to each option."""
    added = np.empty(len(sides))
    for index in range(len(sides)):
        added[index] = _premium(path, log_strikes[index], sides[index], deviations[index])
    return added


@kernel
def american_deviations(path: Floats, log_strikes: Floats, sides: Floats, values: Floats) -> Floats:
    """The deviations at which time value and premium add up to `values`, by secants inside a bracket."""
    deviations = np.empty(len(sides))
    for index in range(len(sides)):
        log_strike, side, value = log_strikes[index], sides[index], values[index]
        guess = deviation_of(log_strike, value)  # too high, as it takes the premium for time value
        low, high, before, excess_before = 0.0, MAX_DEVIATION, 0.0, 0.0
        for round_ in range(60 if guess > 0 else 0):
            premium = _premium(path, log_strike, side, guess)
            excess = time_value(log_strike, guess) + premium - value
            low, high = (guess, high) if excess < 0 else (low, guess)
            if abs(excess) < 1e-9 * value or high - low < 1e-9:
                break
            secant = guess - excess * (guess - before) / (excess - excess_before)
            proposal = secant if round_ else deviation_of(log_strike, value - premium)
            before, excess_before, guess = guess, excess, proposal if low < proposal < high else (low + high) / 2
        deviations[index] = guess
    return deviations


@kernel
def _premium(path: Floats, log_strike: float, side: float, deviation: float) -> float:
    """Extrapolated from two trees, and at least enough for exercise today."""
    strike, deviation = math.exp(log_strike), max(deviation, 1e-8)
    on_trees = _on_tree(path, strike, side, deviation, 1)
    if on_trees > 0:
        on_trees = 2 * on_trees - _on_tree(path, strike, side, deviation, 2)
    today = side * (path[0, 0] + path[1, 0] - strike) * path[2, 0]
    return max(on_trees, today - max(side * (1 - strike), 0.0) - time_value(log_strike, deviation), 0.0)


@kernel
def _on_tree(path: Floats, strike: float, side: float, deviation: float, stride: int) -> float:
    """The American less the European, on every `stride`th time. The last step is Black's, which smooths the kink."""
    steps = STEPS // stride
    move = deviation / math.sqrt(steps)
    rise, chance = math.exp(move), 1 / (1 + math.exp(move))
    levels, american, european = np.empty(steps), np.empty(steps + 1), np.empty(steps + 1)
    level = math.exp(-move * (steps - 1))
    for node in range(steps):
        levels[node], european[node] = level, max(side * (level - strike), 0.0)
        if abs(level - strike) < 8 * move * max(level, strike):
            european[node] += level * time_value(math.log(strike / level), move)
        american[node] = european[node]
        level *= rise * rise
    for step in range(steps - 1, -1, -1):
        time = step * stride
        slope = side * path[0, time] * path[2, time] * math.exp(move * (steps - 1 - step))
        cash = side * (path[1, time] - strike) * path[2, time]
        for node in range(step + 1):
            american[node] = max(american[node], slope * levels[node] + cash)
        for node in range(step):
            american[node] += chance * (american[node + 1] - american[node])
            european[node] += chance * (european[node + 1] - european[node])
    return float(american[0] - european[0])
