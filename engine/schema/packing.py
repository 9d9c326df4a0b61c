"""A plain Heston European as one row of numbers.

A validated request is some twenty objects. Reading a thousand of them back from memory takes longer than pricing them,
so the row is made when the request is, while they are at hand.
"""

import math
from struct import Struct

from engine.schema.instruments import Instrument
from engine.schema.market import Market
from engine.schema.models import Model
from engine.schema.solver import Solver

# The model's five parameters come first. A curve stands as NaN, in both its mean up to expiry and today's rate.
EXPIRY, RATE, YIELD, RATE_TODAY, YIELD_TODAY, SPOT, STRIKE, SIDE, TOLERANCE = range(5, 14)
TERMS = 14

_ROW = Struct(f"{TERMS}d")


def packed(market: Market, model: Model, instrument: Instrument, solver: Solver) -> bytes:
    """From a canonical request's sections. Empty unless it is a call or a put for `fourier`, before its expiry.

    Tolerances on the Greeks are for the general path.
    """
    if solver.method != "fourier" or model.type != "heston" or instrument.type != "vanilla" or not instrument.expiry:
        return b""
    if solver.greek_tolerances:
        return b""
    rates = [rate if isinstance(rate, float) else math.nan for rate in (market.rate, market.dividend_yield)]
    return _ROW.pack(
        *(model.v0, model.kappa, model.theta, model.sigma, model.rho, instrument.expiry, *rates, *rates),
        *(market.spot, instrument.strike, instrument.side, solver.tolerance),
    )
