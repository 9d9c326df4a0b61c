"""A put's exercise boundary B, by collocation of smooth pasting and Newton's method.

With t to expiry, a lag s, and d+- = (log(B(t) / B(t - s)) + (r - q) s) / v +- v / 2 for v = sigma sqrt(s), the delta
at B(t) is -1 where B(t) D = N:

    N = exp(-r t) n(d-) / v         + r integral of exp(-r s) n(d-) / v ds
    D = exp(-q t) (n(d+) / v + N(d+)) + q integral of exp(-q s) (n(d+) / v + N(d+)) ds

The first terms have s = t, and the strike in place of B(t - s). log B is a Chebyshev series in (t / horizon)^(1 / 4),
a root that tames its singularity at expiry. Beyond the horizon it has reached the perpetual put's, and is flat.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel
from engine.solvers.simd.vectors import dot

DEGREES = np.array([4, 6, 9, 13, 19, 28, 42, 64])  # of the series, by level
LOG_BOUNDARY, IN_SIGMA, IN_RATE, IN_YIELD = range(4)  # the rows of a series: log B and its derivatives

LAGS = 3 * DEGREES // 2 + 4  # points of each integral
_DECAYS = 25.0  # B nears its limit as exp(-t / scale), and the horizon is this many scales
_SETTLED = 1e-3  # a Newton step in deviations, at level 0, whose square is negligible
_MOST_STEPS = 40
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Put(NamedTuple):
    expiry: float
    sigma: float
    rate: float
    dividend_yield: float


def _lag_rules() -> Floats:
    """(levels, points, 3): s / t, the root of 1 - s / t, and the weight. Both ends are singular, so both are graded."""
    rules = np.zeros((len(LAGS), LAGS.max(), 3))
    for rule, count in zip(rules, LAGS, strict=True):
        points, weights = np.polynomial.legendre.leggauss(count)
        angles = math.pi / 4 * (points + 1)
        rule[:count, 0] = np.sin(angles) ** 2
        rule[:count, 1] = np.sqrt(np.cos(angles))
        rule[:count, 2] = math.pi / 4 * weights * np.sin(2 * angles)
    return rules


LAG_RULES = _lag_rules()


@inlined
def normal_cdf(point: float) -> float:
    return math.erfc(-point / math.sqrt(2)) / 2


@inlined
def normal_density(point: float) -> float:
    return math.exp(-point * point / 2) / _ROOT_TWO_PI


@kernel
def horizon_of(put: Put) -> float:
    drift = put.rate - put.dividend_yield - put.sigma**2 / 2
    return min(put.expiry, _DECAYS / (put.rate + drift**2 / (2 * put.sigma**2)))


@inlined
def chebyshev(root: float, polynomials: Floats) -> None:
    """Fill in T_k(2 root - 1)."""
    polynomials[0] = 1.0
    polynomials[1] = 2 * root - 1
    for order in range(2, len(polynomials)):
        polynomials[order] = 2 * (2 * root - 1) * polynomials[order - 1] - polynomials[order - 2]


@kernel
def solve(put: Put, level: int, coarser: Floats) -> Floats:
    """The series (4, degree + 1), from the one of the level before, or an empty one. NaN if Newton's method fails."""
    degree = DEGREES[level]
    series = np.zeros((4, degree + 1))
    coefficients = series[LOG_BOUNDARY]
    if coarser.shape[1] and math.isfinite(coarser[LOG_BOUNDARY, 0]):
        coefficients[: coarser.shape[1]] = coarser[LOG_BOUNDARY]
    else:
        _guess(put, coefficients)
    scale = min(put.sigma * math.sqrt(horizon_of(put)), 1.0)
    step = np.zeros(degree + 1)
    least_misfit = math.inf
    for _ in range(_MOST_STEPS):
        system = _linearised(put, level, coefficients)
        misfit = dot(system[:, degree + 1], system[:, degree + 1])
        if not misfit < 4 * least_misfit:  # take half of the last step back
            for order in range(degree + 1):
                step[order] /= 2
                coefficients[order] += step[order]
            continue
        least_misfit = misfit
        _eliminate(system)
        size = 0.0
        for order in range(degree + 1):
            size += abs(system[order, degree + 1]) / scale
        for order in range(degree + 1):
            step[order] = min(1.0, 0.5 / size) * system[order, degree + 1]
            coefficients[order] -= step[order]
            for row in (IN_SIGMA, IN_RATE, IN_YIELD):
                series[row, order] = -system[order, degree + 1 + row]
        if size < _SETTLED / 3**level:
            return series
    series[:] = math.nan
    return series


@inlined
def _node(index: int, degree: int) -> float:
    return (1 - math.cos(math.pi * index / degree)) / 2


@kernel
def log_start(put: Put) -> float:
    """B at expiry is the strike, or r / q times it if that is less."""
    return math.log(put.rate / put.dividend_yield) if put.dividend_yield > put.rate else 0.0


@kernel
def perpetual_power(put: Put) -> float:
    """The perpetual put is worth a multiple of the spot to minus this power."""
    drift = put.rate - put.dividend_yield - put.sigma**2 / 2
    return (drift + math.sqrt(drift**2 + 2 * put.rate * put.sigma**2)) / put.sigma**2


@kernel
def guess_at(put: Put, time: float) -> float:
    """A fall from B at expiry towards the perpetual put's."""
    start, deviation = log_start(put), put.sigma * math.sqrt(time)
    depth = min(start + math.log1p(1 / perpetual_power(put)), 50.0)
    earned = time * max(put.rate - put.dividend_yield, put.rate * deviation) + 1e-300
    from_the_strike = deviation * math.sqrt(2 * math.log1p(0.25 * deviation / earned) + 0.5) + deviation**2 / 2
    return start - depth * math.tanh(max(0.64 * deviation, from_the_strike + start) / depth)


@kernel
def _guess(put: Put, coefficients: Floats) -> None:
    degree = len(coefficients) - 1
    system = np.empty((degree + 1, degree + 2))
    for index in range(degree + 1):
        root = _node(index, degree)
        chebyshev(root, system[index, :-1])
        system[index, -1] = guess_at(put, horizon_of(put) * root**4)
    _eliminate(system)
    coefficients[:] = system[:, -1]


@kernel
def _linearised(put: Put, level: int, coefficients: Floats) -> Floats:
    """A row for each node: the derivatives of log(B D / N) in the coefficients, then it and those in sigma, r and q."""
    size = len(coefficients)
    system = np.zeros((size, size + 4))
    chebyshev(0.0, system[0, :size])
    system[0, size] = dot(coefficients, system[0]) - log_start(put)
    if -log_start(put) > put.sigma * math.sqrt(horizon_of(put)) * _node(1, size - 1) ** 2:  # so the nodes can see it
        system[0, size + IN_RATE] = -1 / put.rate
        system[0, size + IN_YIELD] = 1 / put.dividend_yield
    own = np.empty(size)
    earlier = np.empty(size)
    numerator = np.empty(size + 4)
    denominator = np.empty(size + 4)
    for index in range(1, size):
        root = _node(index, size - 1)
        time = horizon_of(put) * root**4
        chebyshev(root, own)
        log_boundary = dot(coefficients, own)
        numerator[:] = 0.0
        denominator[:] = 0.0
        _add_term(put, time, log_boundary, own, (1.0, 1.0, 0.0), numerator, denominator)
        for lag, shrink, weight in LAG_RULES[level, : LAGS[level]]:
            chebyshev(root * shrink, earlier)
            for order in range(size):
                earlier[order] = own[order] - earlier[order]
            weights = put.rate * weight * time, put.dividend_yield * weight * time, weight * time
            _add_term(put, lag * time, dot(coefficients, earlier), earlier, weights, numerator, denominator)
        for column in range(size + 4):
            system[index, column] = denominator[column] / denominator[size] - numerator[column] / numerator[size]
        for order in range(size):
            system[index, order] += own[order]
        system[index, size] = log_boundary + math.log(denominator[size] / numerator[size])
    return system


@inlined
def _add_term(
    put: Put,
    lag: float,
    log_ratio: float,
    ratio_slopes: Floats,
    weights: tuple[float, float, float],
    numerator: Floats,
    denominator: Floats,
) -> None:
    """Add one lag to N and D and their derivatives. The weights are in N, in D, and either's derivative in its rate."""
    in_numerator, in_denominator, per_rate = weights
    size = len(ratio_slopes)
    deviation = put.sigma * math.sqrt(lag)
    upper = (log_ratio + (put.rate - put.dividend_yield) * lag) / deviation + deviation / 2
    lower = upper - deviation
    carried = math.exp(-put.dividend_yield * lag)
    asset_density = carried * normal_density(upper) / deviation
    cash = asset_density * math.exp(log_ratio)
    asset = asset_density + carried * normal_cdf(upper)
    cash_slope = -in_numerator * cash * lower / deviation  # in log_ratio
    asset_slope = -in_denominator * asset_density * lower / deviation
    for order in range(size):
        numerator[order] += cash_slope * ratio_slopes[order]
        denominator[order] += asset_slope * ratio_slopes[order]
    numerator[size] += in_numerator * cash
    numerator[size + IN_SIGMA] += in_numerator * cash * (lower * upper - 1) / put.sigma
    numerator[size + IN_RATE] += (per_rate - in_numerator * lag) * cash + lag * cash_slope
    numerator[size + IN_YIELD] -= lag * cash_slope
    denominator[size] += in_denominator * asset
    denominator[size + IN_SIGMA] += in_denominator * asset_density * (lower * lower - 1) / put.sigma
    denominator[size + IN_RATE] += lag * asset_slope
    denominator[size + IN_YIELD] += (per_rate - in_denominator * lag) * asset - lag * asset_slope


@kernel
def _eliminate(system: Floats) -> None:
    """Gauss-Jordan with row pivoting: the columns after the square part become the solutions."""
    size, width = system.shape
    for step in range(size):
        best = step
        for row in range(step + 1, size):
            best = row if abs(system[row, step]) > abs(system[best, step]) else best
        scale = 1 / system[best, step]
        for column in range(step, width):
            entry = system[best, column] * scale
            system[best, column] = system[step, column]
            system[step, column] = entry
        for row in range(size):
            factor = system[row, step] if row != step else 0.0
            for column in range(step + 1, width):
                system[row, column] -= factor * system[step, column]
