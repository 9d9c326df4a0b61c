"""Americans by whole columns, in the arrays of `black_columns.py`: the integral of `premium.py` for eight puts at once.

Its panels are fixed, with a Gauss-Kronrod pair on each. A price that misses its tolerance is NaN, for the caller to
find the slow way.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel
from engine.options.analytic.black_columns import EXPIRY, RATE, ROUNDING, ROWS, SIDE, SIGMA, STRIKE, YIELD, black
from engine.options.analytic.boundary_integral.boundary import DEGREES, IN_RATE, IN_SIGMA, IN_YIELD
from engine.options.analytic.boundary_integral.lane_boundaries import MOST, WORK, Puts, guess, solve
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VALUE, VEGA
from engine.solvers.simd.intrinsics import LANES, load, store, zero
from engine.solvers.simd.lane_functions import Vector, absolute, exp, greater, log, normal_density, normal_mass, sqrt
from engine.solvers.simd.lanes import Vectors, any_positive, if_less, vectors

_KRONROD = np.array([0.960491268708020283, 0.774596669241483377, 0.434243749346802558, 0.0])
_KRONROD_WEIGHTS = np.array([0.104656226026467265, 0.268488089868333441, 0.401397414775962223, 0.450916538658474142])
_GAUSS_WEIGHTS = np.array([0.0, 5 / 9, 0.0, 8 / 9])
_POINTS = 7
_PANELS = 14  # the last reaches a spot that is a hundredth of a deviation from the boundary
_FAR = 6.0  # deviations
_SAFETY = 4.0  # as in `premium.py`
_KRONROD_GAIN = 0.2  # its error is at most this share of Gauss's
_GREEK_SHARE = 3e-3  # of a Greek's size, that its error may be


def _rule() -> tuple[Floats, Floats]:
    """By point: the lag over the expiry, the weight, and that less Gauss's. Then the polynomials at the time left."""
    ends = np.concatenate([[1.0, 0.6, 0.3], 0.3 / 2.5 ** np.arange(1, _PANELS - 1)])
    halves = -np.diff(ends)[:, None] / 2
    gaps = (ends[1:, None] + halves * (1 + np.concatenate([_KRONROD, -_KRONROD[2::-1]]))).ravel()
    kronrod, gauss = ((halves * np.concatenate([w, w[2::-1]])).ravel() for w in (_KRONROD_WEIGHTS, _GAUSS_WEIGHTS))
    stretch = 4 * (1 - gaps) ** 3
    rule = np.column_stack([1 - (1 - gaps) ** 4, stretch * kronrod, stretch * (kronrod - gauss)])
    return rule, np.ascontiguousarray(np.polynomial.chebyshev.chebvander(1 - 2 * gaps, MOST - 1))


_RULE, _AT_POINTS = _rule()


@kernel
def americans(terms: Floats, spots: Floats, tolerances: Floats, table: Floats, greeks: bool, levels: int) -> None:
    """A put's rate must be above 0, and a call's yield. With `greeks`, those must settle too."""
    puts, series, coarser = vectors(4), vectors(4 * MOST), vectors(MOST)
    work, sums = vectors(WORK), vectors(2 * COLUMNS)
    for first in range(0, terms.shape[1], LANES):
        side, rate, dividend_yield = load(terms, SIDE, first), load(terms, RATE, first), load(terms, YIELD, first)
        puts[0] = load(terms, EXPIRY, first)
        puts[1] = load(terms, SIGMA, first)
        puts[2] = if_less(side, 0.0, rate, dividend_yield)
        puts[3] = if_less(side, 0.0, dividend_yield, rate)
        guess(puts, series)
        solve(puts, 0, series, work)
        for level in range(1, levels):
            for order in range(MOST):
                coarser[order] = series[order]
            solve(puts, level, series, work)
            is_open = level == 1
            for place in range(len(spots) if greeks or level > 1 else 0):
                spot, strike = load(spots, place, first), load(terms, STRIKE, first)
                _read(puts, series, coarser, level, if_less(side, 0.0, spot / strike, strike / spot), sums)
                excess = _report(terms, first, spot, load(tolerances, place, first), sums, table, ROWS * place, greeks)
                is_open = is_open or any_positive(excess)
            if not is_open:
                break


# The rows of `sums`, as those of `premium.py`; then the errors of the value, the slope and the bend.
_VALUE, _SLOPE, _BEND, _PER_SIGMA, _PER_RATE, _PER_YIELD, _ERROR, _SLOPE_ERROR, _BEND_ERROR = range(9)


@kernel
def _read(puts: Vectors, series: Vectors, coarser: Vectors, level: int, spot: Vector, sums: Vectors) -> None:
    put = Puts(puts[0], puts[1], puts[2], puts[3])
    size = DEGREES[level] + 1
    log_spot = log(spot)
    today = doubt = zero()
    for order in range(size):
        today += series[order]
        doubt += series[order] - coarser[order]
    distance = log_spot - today
    asset, cash, bend = black(spot, zero() + 1.0, zero() - 1.0, put.expiry, put.sigma, put.rate, put.dividend_yield)
    sums[_VALUE] = asset - cash
    sums[_SLOPE] = asset
    sums[_BEND] = bend
    sums[_PER_SIGMA] = bend * put.sigma * put.expiry
    sums[_PER_RATE] = cash * put.expiry
    sums[_PER_YIELD] = 0.0 - asset * put.expiry
    sums[_ERROR] = sums[_SLOPE_ERROR] = sums[_BEND_ERROR] = zero() + ROUNDING
    reach = zero()
    for panel in range(_PANELS):
        _add_panel(put, series, coarser, size, panel, spot, log_spot, sums)
        lag = put.expiry * _RULE[_POINTS * panel + _POINTS - 1, 0]
        drift = greater(put.dividend_yield - put.rate, 0.0) + put.sigma * put.sigma
        reach = if_less(0.0, distance, _FAR * put.sigma * sqrt(lag) + drift * lag - distance, 0.0)
        if not any_positive(reach):
            break
    # Only a spot that is surely inside the exercise region, or far enough outside it, can be read here.
    failure = if_less(distance, -_SAFETY * absolute(doubt), 0.0, 1.0)
    sums[_VALUE] = if_less(0.0, distance, sums[_VALUE], 1.0 - spot)
    sums[_SLOPE] = if_less(0.0, distance, sums[_SLOPE], 0.0 - spot)
    for row in range(_BEND, _BEND_ERROR + 1):
        sums[row] = if_less(0.0, distance, sums[row], 0.0)
    sums[_ERROR] += if_less(0.0, distance, if_less(0.0, reach, 1.0, 0.0), failure + ROUNDING)


@inlined
def _add_panel(
    put: Puts, series: Vectors, coarser: Vectors, size: int, panel: int, spot: Vector, log_spot: Vector, sums: Vectors
) -> None:
    value_miss = slope_miss = bend_miss = zero()
    for point in range(_POINTS * panel, _POINTS * (panel + 1)):
        log_boundary = earlier = in_sigma = in_rate = in_yield = zero()
        for order in range(size):
            polynomial = _AT_POINTS[point, order]
            log_boundary += series[order] * polynomial
            earlier += coarser[order] * polynomial
            in_sigma += series[IN_SIGMA * MOST + order] * polynomial
            in_rate += series[IN_RATE * MOST + order] * polynomial
            in_yield += series[IN_YIELD * MOST + order] * polynomial
        lag = put.expiry * _RULE[point, 0]
        root = sqrt(lag)
        inverse = 1.0 / (put.sigma * root)
        upper = (log_spot - log_boundary + (put.rate - put.dividend_yield) * lag) * inverse + 0.5 * put.sigma * root
        lower = upper - put.sigma * root
        discount = put.expiry * exp(0.0 - put.rate * lag)
        boundary = exp(log_boundary)
        density = discount * normal_density(lower)
        cash = normal_mass(0.0 - lower, density, discount)
        asset = normal_mass(0.0 - upper, density * boundary, put.expiry * spot * exp(0.0 - put.dividend_yield * lag))
        density *= inverse
        paid_out = put.dividend_yield * boundary
        pull = density * (put.rate - paid_out)
        value = put.rate * cash - put.dividend_yield * asset
        slope = pull + put.dividend_yield * asset
        bend = pull * upper * inverse + density * paid_out
        weight = _RULE[point, 1]
        sums[_VALUE] += weight * value
        sums[_SLOPE] -= weight * slope
        sums[_BEND] += weight * bend
        sums[_PER_SIGMA] += weight * (pull * in_sigma + density * root * (put.rate * upper - paid_out * lower))
        sums[_PER_RATE] += weight * (pull * (in_rate - lag) + cash * (1.0 - put.rate * lag))
        sums[_PER_YIELD] += weight * (pull * (in_yield + lag) - asset * (1.0 - put.dividend_yield * lag))
        sums[_ERROR] += (_SAFETY * weight) * absolute(pull * (log_boundary - earlier))
        value_miss += _RULE[point, 2] * value
        slope_miss += _RULE[point, 2] * slope
        bend_miss += _RULE[point, 2] * bend
    sums[_ERROR] += _KRONROD_GAIN * absolute(value_miss)
    sums[_SLOPE_ERROR] += _KRONROD_GAIN * absolute(slope_miss)
    sums[_BEND_ERROR] += _KRONROD_GAIN * absolute(bend_miss)


@kernel
def _report(
    terms: Floats, first: int, spot: Vector, tolerance: Vector, sums: Vectors, table: Floats, row: int, greeks: bool
) -> Vector:
    """In money. A Greek's error is its change since the level before. Returns a positive number for each miss."""
    side, sigma, expiry = load(terms, SIDE, first), load(terms, SIGMA, first), load(terms, EXPIRY, first)
    rate, dividend_yield = load(terms, RATE, first), load(terms, YIELD, first)
    count = if_less(side, 0.0, load(terms, STRIKE, first), spot)  # of puts
    price = count * sums[_VALUE]
    slope = if_less(side, 0.0, count * sums[_SLOPE], price - count * sums[_SLOPE])
    bend = count * sums[_BEND]
    theta = if_less(
        0.0, absolute(bend), rate * price - (rate - dividend_yield) * slope - 0.5 * sigma * sigma * bend, 0.0
    )
    error = count * sums[_ERROR]
    slope_error = count * sums[_SLOPE_ERROR]
    bend_error = count * sums[_BEND_ERROR]
    root = sqrt(expiry)
    excess = error - tolerance
    # Each with the quadrature's part of its error, and its size at the money.
    for column, found, least, usual in (
        (DELTA, slope / spot, slope_error / spot, zero() + 0.5),
        (GAMMA, bend / (spot * spot), bend_error / (spot * spot), 0.4 / (spot * sigma * root)),
        (THETA, theta, 0.5 * sigma * sigma * bend_error + 0.1 * slope_error, 0.2 * spot * sigma / root),
        (VEGA, count * sums[_PER_SIGMA], slope_error * root, 0.4 * spot * root),
        (
            RHO,
            count * if_less(side, 0.0, sums[_PER_RATE], sums[_PER_YIELD]),
            slope_error * root / sigma,
            0.4 * spot * expiry,
        ),
    ):
        doubt = least + 2.0 * absolute(found - load(table, row + column, first)) + ROUNDING * usual
        store(table, row + column, first, found)
        store(table, row + COLUMNS + column, first, doubt)
        if greeks:
            excess = greater(excess, doubt - _GREEK_SHARE * greater(absolute(found), usual))
    store(table, row + VALUE, first, if_less(excess, 0.0, price, math.nan))
    store(table, row + COLUMNS + VALUE, first, error)
    return excess
