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
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VALUE, VEGA, Answer, Query

_LEAST_DEVIATION = 1e-12
_STEP = 3e-3  # of the differences that give Greeks, in deviations; fourth order leaves 1e-11 of each
_ROUNDING = 4e-16
_IMAGES_REACH = 9.0  # deviations
_NARROWEST = 0.05  # in deviations: a narrower corridor is survived with a chance below exp(-1900)


def value(claim: Claim, model: BlackScholesDynamics, query: Query, context: Context) -> Answer:
    """Curves enter through their means, which is exact with no barrier."""
    expiry, payoff, spots = claim.expiry, claim.payoff, query.spots
    means = claim.rate.average(0.0, expiry), claim.dividend_yield.average(0.0, expiry)
    today = claim.rate.forwards[0], claim.dividend_yield.forwards[0]
    lower, upper = math.log(claim.lower) if claim.lower else -math.inf, math.log(claim.upper)
    start, end = (max(lower, 0.0), upper) if payoff.side > 0 else (lower, min(upper, 0.0))
    terms = np.array([(payoff.slope, 1, start, end), (payoff.level, 0, start, end), (payoff.cash, 0, lower, upper)])
    sigma = max(model.sigma, _LEAST_DEVIATION / math.sqrt(expiry))
    corridor = lower, upper, float(claim.rebate)
    table, errors = _readings(terms, corridor, spots, sigma, means, today, expiry, query.parameters)
    if sigma > model.sigma:
        errors += _LEAST_DEVIATION
    limit = "the formula met the limit of double precision; loosen solver.tolerance"
    return Answer(table, errors, np.empty((0, 0)), limit=limit)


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
    """The table, and the rounding errors of its values. `means` and `today` are each a rate and a yield."""
    table, errors = np.empty((len(spots), COLUMNS + parameters)), np.empty(len(spots))
    (rate, dividend_yield), step = means, _STEP * min(max(sigma * math.sqrt(expiry), 1e-3), 1.0)
    rate_step = min(step / expiry, rate / 50) if corridor[2] else step / expiry
    for index, spot in enumerate(spots):
        x, row = math.log(spot), table[index]
        slope = bend = vega = rho = 0.0  # the first two are in x
        for offset, first, second in ((-2, 1, -1), (-1, -8, 16), (0, 0, -30), (1, 8, 16), (2, -1, -1)):
            price, error = _price(terms, corridor, x + offset * step, sigma, rate, dividend_yield, expiry)
            slope, bend = slope + first * price / (12 * step), bend + second * price / (12 * step**2)
            if offset == 0:
                row[VALUE], errors[index] = price, error
                continue
            price, _ = _price(terms, corridor, x, sigma * (1 + offset * _STEP), rate, dividend_yield, expiry)
            vega += first * price / (12 * _STEP * max(sigma, 1e-6))
            price, _ = _price(terms, corridor, x, sigma, rate + offset * rate_step, dividend_yield, expiry)
            rho += first * price / (12 * rate_step)
        row[DELTA], row[GAMMA] = slope / spot, (bend - slope) / spot**2
        row[VEGA], row[RHO], row[COLUMNS:] = vega, rho, vega
        row[THETA] = today[0] * row[VALUE] - (today[0] - today[1]) * slope - sigma**2 / 2 * (bend - slope)
    return table, errors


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
