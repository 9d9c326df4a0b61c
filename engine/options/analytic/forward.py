"""Cash and forwards, whose values need no model."""

import math

import numpy as np

from engine.arrays import Floats
from engine.options.contracts.claim import Forward
from engine.options.query import COLUMNS, DELTA, GREEKS, RHO, THETA, VALUE, Answer, Query

_ROUNDING = 1e-15


def value(forward: Forward, query: Query) -> Answer:
    rate = forward.rate
    dividend_yield = forward.dividend_yield
    fixings = np.array(forward.fixings)
    discount = math.exp(-rate.integral(forward.expiry))
    deltas = discount * np.exp([rate.integral(time) - dividend_yield.integral(time) for time in forward.fixings])

    cash, cash_rho = discount * forward.cash, 0.0
    for time, amount in forward.dividends:
        lost = amount * math.exp(dividend_yield.integral(time) - rate.integral(time)) * deltas * (fixings >= time)
        cash -= lost.sum()
        cash_rho -= lost @ (fixings - time)

    def at(spots: Floats) -> Floats:
        values: Floats = cash + deltas.sum() * spots
        return values

    table = np.zeros((len(query.spots), COLUMNS + query.parameters))
    table[:, VALUE], table[:, DELTA] = at(query.spots), deltas.sum()
    table[:, RHO] = cash_rho + deltas @ fixings * query.spots - forward.expiry * table[:, VALUE]
    if forward.expiry > 0:
        drift = rate.forwards[0] - dividend_yield.forwards[0]
        table[:, THETA] = rate.forwards[0] * table[:, VALUE] - drift * query.spots * table[:, DELTA]
    surface = np.tile(at(query.surface_spots), (len(query.surface_variances), 1))
    return Answer(table, np.zeros(len(table)), _ROUNDING * np.abs(table[:, GREEKS]), surface)
