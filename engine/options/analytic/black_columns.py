"""Black-Scholes Europeans by whole columns, eight at a time.

`terms` has a row for each of the names below and a column for each option, padded to whole vectors. `spots` and
`tolerances` have a row for each spot of a ladder. A `table` has, for each of those in turn, the six columns of
`engine.options.query` as rows, in money, and then their errors.
"""

from engine.arrays import Floats
from engine.jit import inlined, kernel
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VALUE, VEGA
from engine.solvers.simd.intrinsics import LANES, load, store
from engine.solvers.simd.lane_functions import Vector, exp, greater, log, normal_density, normal_mass, sqrt

# The side is +1 for a call. The rate and the yield are means up to expiry; theta needs today's too.
STRIKE, SIDE, EXPIRY, SIGMA, RATE, YIELD, RATE_TODAY, YIELD_TODAY = range(8)
ROWS = 2 * COLUMNS  # of a table, for one spot
ROUNDING = 2e-13


@inlined
def black(
    spot: Vector, strike: Vector, side: Vector, expiry: Vector, sigma: Vector, rate: Vector, dividend_yield: Vector
) -> tuple[Vector, Vector, Vector]:
    """The price is the asset's leg less the cash's. The third is the spot squared times gamma."""
    deviation = sigma * sqrt(expiry)
    upper = (log(spot / strike) + (rate - dividend_yield) * expiry) / deviation + 0.5 * deviation
    carried = spot * exp(0.0 - dividend_yield * expiry)
    density = carried * normal_density(upper)
    asset = side * normal_mass(side * upper, density, carried)
    cash = side * normal_mass(side * (upper - deviation), density, strike * exp(0.0 - rate * expiry))
    return asset, cash, density / deviation


@kernel
def europeans(terms: Floats, spots: Floats, table: Floats) -> None:
    for first in range(0, terms.shape[1], LANES):
        strike, side = load(terms, STRIKE, first), load(terms, SIDE, first)
        expiry, sigma = load(terms, EXPIRY, first), load(terms, SIGMA, first)
        rate, dividend_yield = load(terms, RATE, first), load(terms, YIELD, first)
        today = load(terms, RATE_TODAY, first)
        for place in range(len(spots)):
            spot = load(spots, place, first)
            asset, cash, bend = black(spot, strike, side, expiry, sigma, rate, dividend_yield)
            theta = load(terms, YIELD_TODAY, first) * asset - today * cash - 0.5 * sigma * sigma * bend
            per_spot = 1.0 / spot
            row = ROWS * place
            store(table, row + VALUE, first, greater(asset - cash, 0.0))
            store(table, row + DELTA, first, asset * per_spot)
            store(table, row + GAMMA, first, bend * per_spot * per_spot)
            store(table, row + THETA, first, theta)
            store(table, row + VEGA, first, bend * sigma * expiry)
            store(table, row + RHO, first, cash * expiry)
            size = ROUNDING * (side * (asset + cash) + bend)
            store(table, row + COLUMNS + VALUE, first, size)
            store(table, row + COLUMNS + DELTA, first, size * per_spot)
            store(table, row + COLUMNS + GAMMA, first, size * per_spot * per_spot)
            for column in (THETA, VEGA, RHO):
                store(table, row + COLUMNS + column, first, size * (1.0 + expiry))
