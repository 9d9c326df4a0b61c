"""Black-Scholes vanillas by whole columns, with no Python object for each. NaN marks what needs the general path."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.models.carry import Carry, tabulated
from engine.models.vol_surface import Smiles
from engine.options.analytic import black_columns
from engine.options.analytic.black_columns import EXPIRY, RATE, RATE_TODAY, ROWS, SIDE, SIGMA, YIELD, YIELD_TODAY
from engine.options.analytic.boundary_integral.columns import americans
from engine.options.analytic.boundary_integral.lane_boundaries import LEVELS
from engine.options.query import COLUMNS, VALUE
from engine.options.rates import TermStructure
from engine.schema.market import Curve, Market
from engine.schema.models import BlackScholes
from engine.schema.vol_surface import VolSurface
from engine.solvers.simd.intrinsics import LANES

_USUAL_LEVELS = 3
_LEAST_DEVIATION = 1e-6
_GREATEST_GROWTH = 50.0


class Vanillas(NamedTuple):
    """Columns, in the order of `black_columns`."""

    strikes: Floats
    sides: Floats
    expiries: Floats
    sigmas: Floats
    rates: Floats
    yields: Floats
    rates_today: Floats
    yields_today: Floats

    @classmethod
    def under(
        cls, market: Market, model: BlackScholes | VolSurface | None, strikes: Floats, sides: Floats, expiries: Floats
    ) -> "Vanillas":
        """The market and the model are in years, and no option may live to see a cash dividend."""
        carry = Carry(market)
        sigmas = np.broadcast_to(model.sigma if isinstance(model, BlackScholes) else np.nan, len(strikes))
        if isinstance(model, VolSurface):
            sigmas = Smiles.of(model, carry).vols(np.fmax(expiries, 1e-300), np.array(strikes))
        rate, rate_today = _mean_and_first(market.rate, expiries)
        dividend_yield, yield_today = _mean_and_first(market.dividend_yield, expiries)
        return cls(strikes, sides, expiries, sigmas, rate, dividend_yield, rate_today, yield_today)


def _mean_and_first(rate: float | Curve, expiries: Floats) -> tuple[Floats, Floats]:
    first = np.broadcast_to(TermStructure(rate).forwards[0], len(expiries))
    return np.interp(expiries, *tabulated(rate)) / expiries if isinstance(rate, Curve) else first, first


def readings(vanillas: Vanillas, american: Flags, spots: Floats, tolerances: Floats, *, greeks: bool = True) -> Floats:
    """(spots, 12, options): the price and Greeks, then their errors. `spots` and `tolerances` are (spots, options).

    An American needs flat rates, which it has if their means are today's.
    """
    count = len(american)
    terms = _padded(vanillas)
    table = np.empty((ROWS * len(spots), terms.shape[1]))
    black_columns.europeans(terms, _padded(spots), table)
    table = table.reshape(len(spots), ROWS, -1)[:, :, :count]
    terms = terms[:, :count]
    is_plain = terms[SIGMA] ** 2 * terms[EXPIRY] > _LEAST_DEVIATION**2
    rates = terms[RATE : YIELD + 1]
    if not max(rates.max(), -rates.min()) * terms[EXPIRY].max() < _GREATEST_GROWTH:
        is_plain &= np.abs(rates).max(axis=0) * terms[EXPIRY] < _GREATEST_GROWTH
    if american.any():
        earned, forgone = np.where(terms[SIDE] < 0, terms[[RATE, YIELD]], terms[[YIELD, RATE]])
        is_flat = (terms[RATE] == terms[RATE_TODAY]) & (terms[YIELD] == terms[YIELD_TODAY])
        is_plain &= ~american | (is_flat & ((earned > 0) | (forgone >= earned)))
        # In order of expiry, the lanes of a vector need about the same work.
        places = np.flatnonzero(american & is_plain & (earned > 0))
        places = places[np.argsort(terms[EXPIRY, places] * earned[places])]
        for levels in (_USUAL_LEVELS, LEVELS):  # so that a hard one does not hold up seven others
            if len(places):
                found = _americans(terms[:, places], spots[:, places], tolerances[:, places], greeks, levels)
                table[:, :, places] = found
                places = places[np.isnan(found[:, VALUE]).any(axis=0)]
    table[:, VALUE][~(is_plain & (table[:, COLUMNS + VALUE] <= tolerances))] = np.nan
    return table


def warm_up() -> None:
    one = np.ones((1, 1))
    readings(Vanillas(*np.array([[1, -1, 1, 0.2, 0.05, 0, 0.05, 0]]).T), one[0] > 0, one, one)


def _americans(terms: Floats, spots: Floats, tolerances: Floats, greeks: bool, levels: int) -> Floats:
    padded = _padded(terms)
    table = np.zeros((ROWS * len(spots), padded.shape[1]))
    americans(padded, _padded(spots), _padded(tolerances), table, greeks, levels)
    return table.reshape(len(spots), ROWS, -1)[:, :, : terms.shape[1]]


def _padded(rows: Floats | Vanillas) -> Floats:
    """To whole vectors, with copies of the last column."""
    count = len(rows[0])
    if isinstance(rows, np.ndarray) and rows.flags.c_contiguous and rows.flags.writeable and not count % LANES:
        return rows
    padded = np.empty((len(rows), count + -count % LANES))
    for row, given in zip(padded, rows, strict=True):
        row[:count] = given
        row[count:] = given[-1]
    return padded
