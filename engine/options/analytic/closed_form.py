"""Europeans, digitals and knock-outs under Black and Scholes's model.

A payoff is a sum of terms c exp(a x) on an interval, each a Gaussian integral. Barriers are met by the method of
images. A rebate is the steady solution R that equals it on the barriers, less a knock-out that pays R at expiry.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.jit import kernel
from engine.models.local_vol import BlackScholesDynamics
from engine.options.contracts.claim import Claim
from engine.options.query import COLUMNS, DELTA, GAMMA, GREEKS, RHO, THETA, VALUE, VEGA, Answer, Query

_LEAST_DEVIATION = 1e-12
_STEP = 6e-3  # of the differences that give Greeks, in the length of the nearest feature
_SHORTEST, _PLAIN = 1e-6, 1e-2  # of such lengths; the second serves where nothing is near
# Central differences of sixth order, and what they add to those of fourth, which is taken as their error.
_FIRST, _FIRST_CHANGE = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60, np.array([-1, 4, -5, 0, 5, -4, 1]) / 60
_SECOND, _SECOND_CHANGE = np.array([2, -27, 270, -490, 270, -27, 2]) / 180, np.array([1, -6, 15, -20, 15, -6, 1]) / 90
_SAFETY = 10.0  # which covers a kink among the points
_ROUNDING = 4e-16
_IMAGES_REACH = 9.0  # deviations
_NARROWEST = 0.05  # in deviations: a narrower corridor is survived with a chance below exp(-1900)


def value(claim: Claim, model: BlackScholesDynamics, query: Query, context: Context) -> Answer:
    """Curves enter through their means, which is exact with no barrier."""
    expiry, payoff, spots = claim.expiry, claim.payoff, query.spots
    means = claim.rate.average(0.0, expiry), claim.dividend_yield.average(0.0, expiry)
    today = claim.rate.forwards[0], claim.dividend_yield.forwards[0]
    lower = math.log(claim.lower) if claim.lower else -math.inf
    upper = math.log(claim.upper)
    start, end = (max(lower, 0.0), upper) if payoff.side > 0 else (lower, min(upper, 0.0))
    terms = np.array([(payoff.slope, 1, start, end), (payoff.level, 0, start, end), (payoff.cash, 0, lower, upper)])
    sigma = max(model.sigma, _LEAST_DEVIATION / math.sqrt(expiry))
    corridor = lower, upper, float(claim.rebate)
    table, errors = _readings(terms, corridor, spots, sigma, means, today, expiry, query.parameters)
    if sigma > model.sigma:
        errors[:, VALUE] += _LEAST_DEVIATION
    limit = "the formula met the limit of double precision; loosen solver.tolerance"
    return Answer(table, errors[:, VALUE], errors[:, GREEKS], np.empty((0, 0)), limit=limit)


@kernel
def _readings(
    terms: Floats,
    corridor: tuple[float, float, float],
    spots: Floats,
    sigma: float,
    means: tuple[float, float],
    today: tuple[float, float],
    expiry: float,
    parameters: int,
) -> tuple[Floats, Floats]:
    """The table, and its errors. `means` and `today` are each a rate and a yield."""
    table, errors = np.empty((len(spots), COLUMNS + parameters)), np.empty((len(spots), COLUMNS))
    (rate, dividend_yield), found = means, np.empty((3, 2, len(_FIRST)))
    for index, spot in enumerate(spots):
        x = math.log(spot)
        row = table[index]
        error = errors[index]
        step = _STEP * _feature_length(corridor, x, sigma, rate - dividend_yield, expiry)
        rate_step = min(step / expiry, rate / 100) if corridor[2] else step / expiry
        sigma_step = _STEP * sigma
        for point in range(len(_FIRST)):
            offset = point - len(_FIRST) // 2
            in_x = _price(terms, corridor, x + offset * step, sigma, rate, dividend_yield, expiry)
            in_sigma = _price(terms, corridor, x, sigma + offset * sigma_step, rate, dividend_yield, expiry)
            in_rate = _price(terms, corridor, x, sigma, rate + offset * rate_step, dividend_yield, expiry)
            for variable, moved in enumerate((in_x, in_sigma, in_rate)):  # a slice is slow to compile
                found[variable, 0, point], found[variable, 1, point] = moved
        row[VALUE], error[VALUE] = found[0, :, len(_FIRST) // 2]
        slope, slope_error = _difference(found[0], _FIRST, _FIRST_CHANGE, step)  # in x, as is the bend
        bend, bend_error = _difference(found[0], _SECOND, _SECOND_CHANGE, step**2)
        row[DELTA], error[DELTA] = slope / spot, slope_error / spot
        row[GAMMA], error[GAMMA] = (bend - slope) / spot**2, (bend_error + slope_error) / spot**2
        row[VEGA], error[VEGA] = _difference(found[1], _FIRST, _FIRST_CHANGE, _STEP * max(sigma, _SHORTEST))
        row[RHO], error[RHO] = _difference(found[2], _FIRST, _FIRST_CHANGE, rate_step)
        drift, diffusion = today[0] - today[1], (sigma * spot) ** 2 / 2
        row[THETA] = today[0] * row[VALUE] - drift * slope - diffusion * row[GAMMA]
        error[THETA] = abs(today[0]) * error[VALUE] + abs(drift) * slope_error + diffusion * error[GAMMA]
        row[COLUMNS:] = row[VEGA]
    return table, errors


@kernel
def _feature_length(corridor: tuple[float, float, float], x: float, sigma: float, drift: float, expiry: float) -> float:
    """The deviation, or more far from the strike. The drift leaves a thinner layer beside a barrier."""
    deviation = sigma * math.sqrt(expiry)
    to_barrier = min(x - corridor[0], corridor[1] - x)
    if to_barrier < math.inf:
        return max(min(deviation, max(sigma**2 / abs(drift), to_barrier / 10), 1.0), _SHORTEST)
    return max(min(deviation, 1.0), min(abs(x + drift * expiry) / 10, _PLAIN), _SHORTEST)


@kernel
def _difference(found: Floats, weights: Floats, changes: Floats, divisor: float) -> tuple[float, float]:
    """A derivative and its error, from a row of prices and a row of their rounding errors."""
    total = change = rounding = 0.0
    for point in range(len(weights)):
        rise = found[0, point] - found[0, len(weights) // 2]
        total += weights[point] * rise
        change += changes[point] * rise
        rounding += abs(weights[point]) * found[1, point]
    return total / divisor, (_SAFETY * abs(change) + rounding) / divisor


@kernel
def _price(
    terms: Floats,
    corridor: tuple[float, float, float],
    x: float,
    sigma: float,
    rate: float,
    dividend_yield: float,
    expiry: float,
) -> tuple[float, float]:
    """Each row of `terms` is c, a and the interval. A rebate needs a rate above zero."""
    lower, upper, rebate = corridor
    drift, deviation, width = rate - dividend_yield - sigma**2 / 2, sigma * math.sqrt(expiry), upper - lower
    pieces = [(term[0], term[1], 0.0, term[2], term[3]) for term in terms]  # c exp(a (x - origin))
    total = error = 0.0
    if rebate:
        root = math.sqrt(drift**2 + 2 * rate * sigma**2)
        falling, rising = -2 * rate / (root - drift), 2 * rate / (root + drift)
        divisor = -math.expm1((falling - rising) * width)
        for power, origin, other in ((falling, lower, -rising), (rising, upper, falling)):
            if math.isfinite(origin):
                weight = -rebate * math.expm1(other * width) / divisor
                pieces.append((-weight, power, origin, lower, upper))
                total += weight * math.exp(power * (x - origin))
                error += _ROUNDING * rebate * (2 + root**2 / (rate * sigma**2))
    if width < _NARROWEST * deviation:
        return total, error
    mirror = lower if math.isfinite(lower) else upper
    count = math.ceil(_IMAGES_REACH * deviation / (2 * width)) + 1 if math.isfinite(width) else 0
    for image in range(-count, count + 1):
        for sign in range(1, -2 if math.isfinite(mirror) else 0, -2):
            source = (x if sign > 0 else 2 * mirror - x) + (2 * image * width if image else 0.0)
            mean, growth = source + drift * expiry, drift / sigma**2 * (source - x) - rate * expiry
            for weight, power, origin, start, end in pieces:
                if weight and start < end:
                    centre = mean + power * deviation**2
                    scale = power * (mean - origin) + (power * deviation) ** 2 / 2
                    log_chance = _log_chance((start - centre) / deviation, (end - centre) / deviation)
                    size = weight * math.exp(growth + scale + log_chance)
                    if size != 0:
                        total += sign * size
                        error += _ROUNDING * abs(size) * (8 + abs(growth) + abs(scale) + abs(log_chance))
    return total, error


@kernel
def _log_chance(start: float, end: float) -> float:
    """That a standard normal lies between the two, far into the tails."""
    if start + end < 0:
        start, end = -end, -start
    if start < 30:
        return math.log(max(math.erfc(start / math.sqrt(2)) - math.erfc(end / math.sqrt(2)), 0.0) / 2)
    near, far = _log_tail(start), _log_tail(end)
    return near + math.log1p(-math.exp(far - near))


@kernel
def _log_tail(point: float) -> float:
    """By the continued fraction for Mills's ratio."""
    fraction = point
    for depth in range(8, 0, -1):
        fraction = point + depth / fraction
    return -(point**2) / 2 - math.log(fraction * math.sqrt(2 * math.pi))
