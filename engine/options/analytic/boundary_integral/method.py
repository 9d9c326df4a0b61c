"""The method `boundary_integral`: from a claim to the put that it is, and back."""

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.models.local_vol import BlackScholesDynamics
from engine.options.analytic.boundary_integral import premium
from engine.options.analytic.boundary_integral.boundary import Put
from engine.options.contracts.claim import Claim
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VALUE, VEGA, Answer, Query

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
    readings, series = premium.refined(put, 1 / spots if is_call else spots, query.tolerances / count)
    prices, slopes, bends, vegas, per_rate, per_yield, errors = readings.T * count
    if is_call:
        slopes = prices - slopes
    is_exercised = (bends == 0) & (prices > 0) & (series.size > 0)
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
    return Answer(table, errors, np.empty((0, 0)), boundary=boundary, unknowns=series.shape[1], limit=_LIMIT)


def _boundary(put: Put, series: Floats, is_call: bool) -> Floats:
    """Rows of (time, lower spot, upper spot), crowded towards expiry, where it moves fastest."""
    times_left = put.expiry * (np.arange(_BOUNDARY_TIMES, 0, -1) / _BOUNDARY_TIMES) ** 2
    spots = np.exp([premium.log_boundary_at(put, series, time_left) for time_left in times_left.tolist()])
    open_end = np.full(_BOUNDARY_TIMES, np.nan)
    ends = (1 / spots, open_end) if is_call else (open_end, spots)
    return np.column_stack([put.expiry - times_left, *ends])
