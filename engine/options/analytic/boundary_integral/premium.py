"""What early exercise adds to a put, given its boundary, with the Greeks and the error of that.

    premium = integral over s up to expiry of r exp(-r s) N(-d-) - q S exp(-q s) N(-d+)

where d+- are those of the spot S against the boundary s from now.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel
from engine.options.analytic.boundary_integral.boundary import (
    DEGREES,
    IN_RATE,
    IN_SIGMA,
    IN_YIELD,
    LOG_BOUNDARY,
    Put,
    chebyshev,
    horizon_of,
    normal_cdf,
    normal_density,
    solve,
)
from engine.solvers.simd.vectors import dot

# A row of readings. The slope is S dV/dS, and the bend is S^2 d2V/dS2.
VALUE, SLOPE, BEND, PER_SIGMA, PER_RATE, PER_YIELD, ERROR = range(7)

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_QUADRATURE_ERROR = 2e-12
_ROUNDING = 2e-15
_SAFETY = 4.0  # where the yield is just above the rate, the series converges slowly
_GREEK_SAFETY = 2.0
_QUADRATURE_SHARE = 1e-8  # of a derivative
_LONG = 6  # the first level whose series counts as long
_FAR = 8.0  # deviations, beyond which the normal density counts for nothing
_WIDEST_PANEL = 2.0  # in deviations
_NEAREST = 1e-7  # in deviations: a spot nearer the boundary is on it


@kernel
def refined(put: Put, spots: Floats, tolerances: Floats) -> tuple[Floats, Floats, Floats]:
    """The readings (spots, 7) at the first level that meets the tolerances, or the last; its series; the one before.

    The put must have at most one boundary. With none, the series is empty.
    """
    coarser = series = np.empty((4, 0))
    if put.rate <= 0 and put.dividend_yield >= put.rate:
        return _europeans(put, spots), series, coarser
    readings = np.full((len(spots), 7), math.nan)
    values = np.full((len(DEGREES), len(spots)), math.nan)
    for level in range(len(DEGREES)):
        finer = solve(put, level, series)
        if not math.isfinite(finer[LOG_BOUNDARY, 0]):
            continue
        coarser = series
        series = finer
        is_met = coarser.shape[1] > 0
        for index in range(len(spots) if is_met else 0):
            _read(put, series, coarser, spots[index], readings[index])
            values[level, index] = readings[index, VALUE]
            # A long series errs in ripples, which cancel in the price. Three prices in a row then say more.
            changes = abs(values[level, index] - values[level - 1, index])
            changes += abs(values[level - 1, index] - values[level - 2, index])
            if level >= _LONG and 0 < _SAFETY * changes < readings[index, ERROR] - _QUADRATURE_ERROR:
                readings[index, ERROR] = _SAFETY * changes + _QUADRATURE_ERROR
            is_met = is_met and readings[index, ERROR] <= max(tolerances[index], 2 * _QUADRATURE_ERROR)
        if is_met:
            break
    return readings, series, coarser


@kernel
def errors_of(put: Put, series: Floats, coarser: Floats, spots: Floats, readings: Floats) -> Floats:
    """Of the derivatives among the readings, from those of the coarser series. The other columns mean nothing."""
    errors = _ROUNDING * np.abs(readings)
    rough = np.empty(readings.shape[1])
    if not coarser.size:
        return errors
    today = log_boundary_at(put, series, put.expiry)
    doubt = _SAFETY * abs(today - log_boundary_at(put, coarser, put.expiry))
    doubt += _NEAREST * put.sigma * math.sqrt(horizon_of(put))
    for index, spot in enumerate(spots):
        _read(put, coarser, coarser, spot, rough)
        errors[index] += _GREEK_SAFETY * np.abs(rough - readings[index]) + _QUADRATURE_SHARE * np.abs(readings[index])
        if abs(math.log(spot) - today) < doubt:  # the spot may lie on either side
            _read(put, series, series, math.exp(today + 2 * doubt), rough)
            rough[SLOPE] += math.exp(today + 2 * doubt)
            errors[index] += np.abs(rough)
    return errors


@kernel
def premiums(puts: Floats, spots: Floats, tolerance: float) -> Floats:
    """For rows with the fields of `Put`, each at its own spot. NaN where the tolerance is not met."""
    added = np.empty(len(spots))
    tolerances = np.full(1, tolerance)
    for index in range(len(spots)):
        put = Put(puts[index, 0], puts[index, 1], puts[index, 2], puts[index, 3])
        spot = spots[index : index + 1]
        american = refined(put, spot, tolerances)[0][0]
        added[index] = american[VALUE] - _europeans(put, spot)[0, VALUE] if american[ERROR] <= tolerance else math.nan
    return added


@kernel
def _europeans(put: Put, spots: Floats) -> Floats:
    readings = np.zeros((len(spots), 7))
    for index, spot in enumerate(spots):
        add_european(put, spot, readings[index])
        readings[index, ERROR] = _ROUNDING * (readings[index, VALUE] - 2 * readings[index, SLOPE] + 1)
    return readings


@kernel
def add_european(put: Put, spot: float, readings: Floats) -> None:
    deviation = put.sigma * math.sqrt(put.expiry)
    upper = (math.log(spot) + (put.rate - put.dividend_yield) * put.expiry) / deviation + deviation / 2
    carried = spot * math.exp(-put.dividend_yield * put.expiry)
    cash = math.exp(-put.rate * put.expiry) * normal_cdf(deviation - upper)
    asset = carried * normal_cdf(-upper)
    readings[VALUE] += cash - asset
    readings[SLOPE] -= asset
    readings[BEND] += carried * normal_density(upper) / deviation
    readings[PER_SIGMA] += carried * normal_density(upper) * math.sqrt(put.expiry)
    readings[PER_RATE] -= put.expiry * cash
    readings[PER_YIELD] += put.expiry * asset


@kernel
def log_boundary_at(put: Put, series: Floats, time_left: float) -> float:
    polynomials = np.empty(series.shape[1])
    chebyshev(min(time_left / horizon_of(put), 1.0) ** 0.25, polynomials)
    return dot(series[LOG_BOUNDARY], polynomials)


@kernel
def _read(put: Put, series: Floats, coarser: Floats, spot: float, readings: Floats) -> None:
    """The error is the most that the change of the boundary since the coarser level can have moved the price."""
    readings[:] = 0.0
    today = log_boundary_at(put, series, put.expiry)
    distance = math.log(spot) - today
    doubt = abs(today - log_boundary_at(put, coarser, put.expiry))
    if distance <= _NEAREST * put.sigma * math.sqrt(horizon_of(put)):
        bend = 2 * (put.rate - put.dividend_yield * math.exp(today)) / put.sigma**2  # just outside
        readings[VALUE] = 1 - spot
        readings[SLOPE] = -spot
        readings[ERROR] = abs(bend) * max(distance + 4 * doubt, 0.0) ** 2 / 2 + _ROUNDING
        return
    add_european(put, spot, readings)
    polynomials = np.empty(series.shape[1])
    stretch = (put.expiry / horizon_of(put)) ** 0.25
    for start, end in _panels(put, series, math.log(spot), distance):
        for point in range(len(_POINTS)):
            gap = (start + end + (end - start) * _POINTS[point]) / 2
            weight = 2 * put.expiry * (1 - gap) ** 3 * (end - start) * _WEIGHTS[point]
            chebyshev(min((1 - gap) * stretch, 1.0), polynomials)
            _add_lag(put, series, coarser, polynomials, spot, _lag(put, gap), weight, readings)
    readings[ERROR] = _SAFETY * readings[ERROR] + _QUADRATURE_ERROR


@inlined
def _lag(put: Put, gap: float) -> float:
    """The integral runs over the gap, 1 - (time left / expiry)^(1 / 4), in which the boundary is smooth."""
    return put.expiry * gap * (2 - gap) * (1 + (1 - gap) ** 2)


@kernel
def _panels(put: Put, series: Floats, log_spot: float, distance: float) -> list[tuple[float, float]]:
    """Graded towards today, where a spot beside the boundary has its gamma, and split wherever d- moves fast."""
    drift = put.rate - put.dividend_yield - put.sigma**2 / 2
    pending = [(0.6, 1.0)]
    while True:
        end = pending[-1][0]
        lag = _lag(put, end)
        fall = max(-drift, 0.0) * lag + log_boundary_at(put, series, put.expiry - lag) - (log_spot - distance)
        if not distance - fall < _FAR * put.sigma * math.sqrt(lag) + put.sigma**2 * lag or end < 1e-18:
            break
        pending.append((end / 3, end))
    panels = pending[:0]
    while pending:
        start, end = pending.pop()
        first = _lower(put, series, log_spot, start)
        last = _lower(put, series, log_spot, end)
        if abs(first - last) > _WIDEST_PANEL and end - start > 1e-9 * end:
            pending.append((start, (start + end) / 2))
            pending.append(((start + end) / 2, end))
        else:
            panels.append((start, end))
    return panels


@kernel
def _lower(put: Put, series: Floats, log_spot: float, gap: float) -> float:
    """d-, held within reach of the density."""
    lag = _lag(put, gap)
    log_ratio = log_spot - log_boundary_at(put, series, put.expiry * (1 - gap) ** 4)
    deviation = put.sigma * math.sqrt(lag)
    lower = (log_ratio + (put.rate - put.dividend_yield) * lag) / deviation - deviation / 2
    return min(max(lower, -_FAR - deviation), _FAR)


@inlined
def _add_lag(
    put: Put,
    series: Floats,
    coarser: Floats,
    polynomials: Floats,
    spot: float,
    lag: float,
    weight: float,
    readings: Floats,
) -> None:
    log_boundary = dot(series[LOG_BOUNDARY], polynomials)
    deviation = put.sigma * math.sqrt(lag)
    upper = (math.log(spot) - log_boundary + (put.rate - put.dividend_yield) * lag) / deviation + deviation / 2
    lower = upper - deviation
    discount = weight * math.exp(-put.rate * lag)
    cash = discount * normal_cdf(-lower)
    asset = weight * spot * math.exp(-put.dividend_yield * lag) * normal_cdf(-upper)
    density = discount * normal_density(lower) / deviation
    paid_out = put.dividend_yield * math.exp(log_boundary)
    pull = density * (put.rate - paid_out)  # the derivative in log B
    readings[VALUE] += put.rate * cash - put.dividend_yield * asset
    readings[SLOPE] -= pull + put.dividend_yield * asset
    readings[BEND] += pull * upper / deviation + density * paid_out
    readings[PER_SIGMA] += pull * dot(series[IN_SIGMA], polynomials)
    readings[PER_SIGMA] += density * math.sqrt(lag) * (put.rate * upper - paid_out * lower)
    readings[PER_RATE] += pull * (dot(series[IN_RATE], polynomials) - lag) + cash * (1 - put.rate * lag)
    readings[PER_YIELD] += pull * (dot(series[IN_YIELD], polynomials) + lag) - asset * (1 - put.dividend_yield * lag)
    readings[ERROR] += abs(pull * (log_boundary - dot(coarser[LOG_BOUNDARY], polynomials)))
