"""The exercise boundaries of eight puts at once, by the equations of `boundary.py`.

This is the quick way for everyday puts. It has no line search and no horizon, so a lane may fail; its error then shows.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel
from engine.options.analytic.boundary_integral.boundary import (
    DEGREES,
    IN_RATE,
    IN_SIGMA,
    IN_YIELD,
    LAG_RULES,
    LAGS,
    Put,
    guess_at,
)
from engine.solvers.simd.intrinsics import LANES, zero
from engine.solvers.simd.lane_functions import Vector, absolute, exp, greater, lesser, log, normal_mass, sqrt
from engine.solvers.simd.lanes import Vectors, any_positive, if_less

LEVELS = 5
MOST = int(DEGREES[LEVELS - 1]) + 1  # coefficients; a series has 4 times as many rows, as in `boundary.py`
WIDTH = MOST + 4  # of a row of the Newton system
WORK = WIDTH * (MOST + 2)  # rows of work space

_MOST_STEPS = 8
_SETTLED = 1e-2  # a Newton step in deviations, at level 0


class Puts(NamedTuple):
    expiry: Vector
    sigma: Vector
    rate: Vector
    dividend_yield: Vector


def _tables() -> tuple[Floats, Floats, Floats]:
    """By level and node: its root; and for each lag and then the whole time, the polynomials less those before it."""
    roots = np.zeros((LEVELS, MOST))
    polynomials = np.zeros((LEVELS, MOST, LAGS[LEVELS - 1] + 1, MOST))
    for level, degree in enumerate(DEGREES[:LEVELS]):
        roots[level, : degree + 1] = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
        shrunk = roots[level, :, None] * LAG_RULES[level, : LAGS[level], 1]
        own, earlier = (np.polynomial.chebyshev.chebvander(2 * at - 1, MOST - 1) for at in (roots[level], shrunk))
        polynomials[level, :, : LAGS[level]] = own[:, None] - earlier
        polynomials[level, :, LAGS[level]] = own
    first = DEGREES[0] + 1
    return roots, polynomials, np.linalg.inv(polynomials[0, :first, LAGS[0], :first])


_ROOTS, _POLYNOMIALS, _INTERPOLATION = _tables()


@kernel
def guess(puts: Vectors, series: Vectors) -> None:
    """`puts` has the fields of `Put` as rows."""
    for row in range(4 * MOST):
        series[row] = zero()
    for lane in range(LANES):
        put = Put(puts[0, lane], puts[1, lane], puts[2, lane], puts[3, lane])
        for node in range(len(_INTERPOLATION)):
            value = guess_at(put, put.expiry * _ROOTS[0, node] ** 4)
            for order in range(len(_INTERPOLATION)):
                series[order, lane] += _INTERPOLATION[order, node] * value


@kernel
def solve(puts: Vectors, level: int, series: Vectors, work: Vectors) -> None:
    """In place, from the series of the level before. A lane that has not settled becomes NaN."""
    put = Puts(puts[0], puts[1], puts[2], puts[3])
    size = DEGREES[level] + 1
    scale = lesser(put.sigma * sqrt(put.expiry), 1.0)
    excess = zero()
    for _ in range(_MOST_STEPS):
        _linearise(puts, level, series, work)
        _eliminate(work, size)
        length = zero()
        for order in range(size):
            length += absolute(work[order * WIDTH + size])
        share = lesser(0.5 * scale / length, 1.0)
        for order in range(size):
            series[order] -= share * work[order * WIDTH + size]
            for row in (IN_SIGMA, IN_RATE, IN_YIELD):
                series[row * MOST + order] = 0.0 - work[order * WIDTH + size + row]
        excess = length - scale * (_SETTLED / 3**level)
        if not any_positive(excess):
            break
    series[0] = if_less(0.0, excess, math.nan, series[0])


@kernel
def _linearise(puts: Vectors, level: int, series: Vectors, system: Vectors) -> None:
    put = Puts(puts[0], puts[1], puts[2], puts[3])
    size = DEGREES[level] + 1
    lags = LAGS[level]
    cash, asset = WIDTH * MOST, WIDTH * (MOST + 1)  # where N and D are summed, with their derivatives
    start = log(put.rate / greater(put.dividend_yield, put.rate))
    is_seen = start + put.sigma * sqrt(put.expiry) * _ROOTS[level, 1] ** 2
    system[size] = 0.0 - start
    for order in range(size):
        system[order] = zero() + _POLYNOMIALS[level, 0, lags, order]
        system[size] += series[order] * _POLYNOMIALS[level, 0, lags, order]
    system[size + IN_SIGMA] = zero()
    system[size + IN_RATE] = if_less(is_seen, 0.0, -1.0 / put.rate, 0.0)
    system[size + IN_YIELD] = if_less(is_seen, 0.0, 1.0 / put.dividend_yield, 0.0)
    for node in range(1, size):
        time = put.expiry * _ROOTS[level, node] ** 4
        precision = 1.0 / (put.sigma * sqrt(time))
        for column in range(size + 4):
            system[cash + column] = system[asset + column] = zero()
        log_ratio = zero()
        for lag in range(lags + 1):
            log_ratio = zero()
            for order in range(size):
                log_ratio += series[order] * _POLYNOMIALS[level, node, lag, order]
            share = LAG_RULES[level, lag, 0] if lag < lags else 1.0
            weight = time * LAG_RULES[level, lag, 2] if lag < lags else zero()
            at_expiry = 0.0 if lag < lags else 1.0
            weights = put.rate * weight + at_expiry, put.dividend_yield * weight + at_expiry, weight
            inverse = precision * (1 / math.sqrt(share))
            cash_slope, asset_slope = _add_term(put, time * share, inverse, log_ratio, weights, system, size)
            for order in range(size):
                system[cash + order] += cash_slope * _POLYNOMIALS[level, node, lag, order]
                system[asset + order] += asset_slope * _POLYNOMIALS[level, node, lag, order]
        per_cash = 1.0 / system[cash + size]
        per_asset = 1.0 / system[asset + size]
        row = node * WIDTH
        for column in range(size + 4):
            system[row + column] = system[asset + column] * per_asset - system[cash + column] * per_cash
        for order in range(size):
            system[row + order] += _POLYNOMIALS[level, node, lags, order]
        ratio = system[asset + size] * per_cash
        system[row + size] = log_ratio + if_less(0.0, ratio, log(ratio), math.nan)


@inlined
def _add_term(
    put: Puts,
    lag: Vector,
    inverse: Vector,
    log_ratio: Vector,
    weights: tuple[Vector, Vector, Vector],
    system: Vectors,
    size: int,
) -> tuple[Vector, Vector]:
    """`inverse` is 1 over the deviation. Returns the derivatives of N and D in `log_ratio`."""
    in_numerator, in_denominator, per_rate = weights
    numerator, denominator = WIDTH * MOST + size, WIDTH * (MOST + 1) + size
    variance = put.sigma * put.sigma * lag
    upper = (log_ratio + (put.rate - put.dividend_yield) * lag + 0.5 * variance) * inverse
    lower = upper - variance * inverse
    density = exp(-0.5 * upper * upper - put.dividend_yield * lag) * (1 / math.sqrt(2 * math.pi))
    asset_density = density * inverse
    cash = asset_density * exp(log_ratio)
    asset = asset_density + normal_mass(upper, density, exp(0.0 - put.dividend_yield * lag))
    cash_slope = 0.0 - in_numerator * cash * lower * inverse
    asset_slope = 0.0 - in_denominator * asset_density * lower * inverse
    per_sigma = put.sigma * lag * inverse * inverse
    system[numerator] += in_numerator * cash
    system[numerator + IN_SIGMA] += in_numerator * cash * (lower * upper - 1.0) * per_sigma
    system[numerator + IN_RATE] += (per_rate - in_numerator * lag) * cash + lag * cash_slope
    system[numerator + IN_YIELD] -= lag * cash_slope
    system[denominator] += in_denominator * asset
    system[denominator + IN_SIGMA] += in_denominator * asset_density * (lower * lower - 1.0) * per_sigma
    system[denominator + IN_RATE] += lag * asset_slope
    system[denominator + IN_YIELD] += (per_rate - in_denominator * lag) * asset - lag * asset_slope
    return cash_slope, asset_slope


@kernel
def _eliminate(system: Vectors, size: int) -> None:
    """Gauss-Jordan. The lanes cannot pivot apart, and polynomials at distinct nodes need no pivoting."""
    for step in range(size):
        scale = 1.0 / system[step * WIDTH + step]
        for column in range(step + 1, size + 4):
            system[step * WIDTH + column] *= scale
        for row in range(size):
            factor = system[row * WIDTH + step]
            for column in range(step + 1, size + 4 if row != step else 0):
                system[row * WIDTH + column] -= factor * system[step * WIDTH + column]
