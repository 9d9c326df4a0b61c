"""The method `boundary_integral`: from a claim to the put that it is, and back."""

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.models.local_vol import BlackScholesDynamics
from engine.options.analytic.boundary_integral import premium
from engine.options.analytic.boundary_integral.boundary import Put
from engine.options.contracts.claim import Claim
from engine.options.greek_aims import GREEK_COUNT, per_value_error
from engine.options.query import COLUMNS, DELTA, GAMMA, GREEKS, RHO, THETA, VALUE, VEGA, Answer, Query

_BOUNDARY_TIMES = 64
_LIMIT = "the boundary's series is at its longest; loosen solver.tolerance, or set solver.method to pde"


def value(claim: Claim, model: BlackScholesDynamics, query: Query, context: Context) -> Answer:
    """A call on S is S puts on 1 / S, with the rate and the yield swapped."""
    rate = claim.rate.forwards[0]
    dividend_yield = claim.dividend_yield.forwards[0]
    spots = query.spots
    is_call = claim.payoff.side > 0
    rates = (dividend_yield, rate) if is_call else (rate, dividend_yield)
    put = Put(float(claim.expiry), model.sigma, *map(float, rates))
    count = spots if is_call else np.ones(len(spots))
    put_spots = 1 / spots if is_call else spots
    readings, series, coarser = premium.refined(put, put_spots, query.tolerances / count)
    prices, slopes, bends, vegas, per_rate, per_yield, errors = readings.T * count
    if is_call:
        slopes = prices - slopes
    is_exercised = (readings[:, premium.SLOPE] == -put_spots) & (readings[:, premium.VALUE] == 1 - put_spots)
    thetas = rate * prices - (rate - dividend_yield) * slopes - model.sigma**2 / 2 * bends
    table = np.empty((len(spots), COLUMNS + query.parameters))
    table[:, VALUE] = prices
    table[:, DELTA] = slopes / spots
    table[:, GAMMA] = bends / spots**2
    table[:, THETA] = np.where(is_exercised, 0.0, thetas)
    table[:, VEGA] = vegas
    table[:, RHO] = per_yield if is_call else per_rate
    table[:, COLUMNS:] = vegas[:, None]
    boundary = _boundary(put, series, is_call) if query.exercise_boundary and series.size else None
    greek_errors = np.full((len(spots), GREEK_COUNT), np.inf)
    if query.greek_aims:
        changes = premium.errors_of(put, series, coarser, put_spots, readings) * count[:, None]
        greek_errors = changes @ _error_weights(put, is_call)
        greek_errors[:, 0] /= spots
        greek_errors[:, 1] /= spots**2
        greek_errors += errors[:, None] * per_value_error(query.greek_aims.spread, spots)
    surface = np.empty((0, 0))
    return Answer(table, errors, greek_errors, surface, boundary=boundary, unknowns=series.shape[1], limit=_LIMIT)


def _error_weights(put: Put, is_call: bool) -> Floats:
    """How the error of each of the put's readings, a row, enters each Greek, powers of the spot aside."""
    weights = np.zeros((premium.ERROR + 1, COLUMNS))
    weights[premium.SLOPE, DELTA] = 1.0
    weights[premium.SLOPE, THETA] = abs(put.rate - put.dividend_yield)
    weights[premium.BEND, GAMMA] = 1.0
    weights[premium.BEND, THETA] = put.sigma**2 / 2
    weights[premium.PER_SIGMA, VEGA] = 1.0
    weights[premium.PER_YIELD if is_call else premium.PER_RATE, RHO] = 1.0
    return weights[:, GREEKS]


def _boundary(put: Put, series: Floats, is_call: bool) -> Floats:
    """Rows of (time, lower spot, upper spot), crowded towards expiry, where it moves fastest."""
    times_left = put.expiry * (np.arange(_BOUNDARY_TIMES, 0, -1) / _BOUNDARY_TIMES) ** 2
    spots = np.exp([premium.log_boundary_at(put, series, time_left) for time_left in times_left.tolist()])
    open_end = np.full(_BOUNDARY_TIMES, np.nan)
    ends = (1 / spots, open_end) if is_call else (open_end, spots)
    return np.column_stack([put.expiry - times_left, *ends])
