"""Europeans and digitals from the characteristic function phi of the log of the spot over its forward.

With k = log(forward / strike), Lewis's formula gives E[min(S_T, strike)] / strike as

    m(k) = 1 / (2 pi) x the integral of exp(i z k) phi(z) / (z^2 + i z) along a contour through z = -i/2.

A put is 1 - m, a call exp(k) - m, a digital call m - m'. Each Greek is the same integral with one more factor.
"""

import cmath
import math

import numpy as np

from engine.arrays import Complexes, Floats
from engine.context import Context
from engine.jit import kernel
from engine.models.levy import LevyDynamics
from engine.options.analytic.contour import ANGLES, PROBES, choose_contours, contour
from engine.options.analytic.mixture import Exponent, Transformable, parts_of
from engine.options.contracts.claim import Claim
from engine.options.query import COLUMNS, DELTA, GAMMA, GREEKS, RHO, THETA, VALUE, VEGA, Answer, Query

ACCURACY = 2e-11  # of the spot, or of a digital's payout; a looser tolerance would save next to nothing
FIRST_STEP = 0.06
RADIANS_PER_STEP = 5.0
_MAX_NODES = 2**18
ROUNDING = 2e-14  # relative to the sum of magnitudes
_WATCHED = 5  # sums whose errors are estimated: those behind the price and the Greeks
_UNWATCHED = Context()


def value(claim: Claim, model: Transformable, query: Query, context: Context) -> Answer:
    table, errors, nodes = readings(claim, model, query.spots, query.tolerances, query.parameters, context.part(0, 0))
    surface = np.empty((len(query.surface_variances), len(query.surface_spots)))
    answer = Answer(table, errors[:, VALUE], errors[:, GREEKS], surface, unknowns=nodes)
    loose = np.full(len(query.surface_spots), np.inf)
    for row, variance in enumerate(query.surface_variances):
        assert not isinstance(model, LevyDynamics)  # the schema refuses a surface with no variance
        part = context.part(row / len(query.surface_variances), 0)
        table, errors, _ = readings(claim, model._replace(v0=variance), query.surface_spots, loose, 0, part)
        answer.surface[row] = table[:, VALUE]
        answer.surface_error = errors[:, VALUE].max(initial=answer.surface_error)
    answer.limit = "the Fourier integral met the limit of double precision or of its nodes; loosen solver.tolerance"
    return answer


def readings(
    claim: Claim,
    model: Transformable,
    spots: Floats,
    tolerances: Floats,
    parameters: int = 0,
    context: Context = _UNWATCHED,
) -> tuple[Floats, Floats, int]:
    """The table of readings at the spots, the errors of its first columns, and the most nodes that any of them took."""
    expiry, payoff = claim.expiry, claim.payoff
    digital = payoff.slope == 0
    discount = math.exp(-claim.rate.integral(expiry))
    log_moneyness = np.log(spots) + claim.carry(expiry)
    targets = np.minimum(tolerances, ACCURACY * (1.0 if digital else spots)) / discount
    rows = 2 + max(parameters, 1)
    sums = np.zeros((len(spots), rows + 2))
    errors = np.zeros((len(spots), _WATCHED))
    nodes = 0
    for weight, exponent in parts_of(model, expiry):
        part, part_errors, part_nodes = _integrate(exponent, log_moneyness, targets, rows, digital, context)
        sums, errors, nodes = sums + weight * part, errors + weight * part_errors, nodes + part_nodes
    sums *= discount * (payoff.side if digital else -1)
    if payoff.side < 0:
        sums[:, 0] += discount
    elif not digital:
        sums[:, :3] += discount * np.exp(log_moneyness)[:, None]
    price, slope, bend, in_expiry = sums[:, :4].T  # slope and bend are in k
    rate, dividend_yield = claim.rate.forwards[0], claim.dividend_yield.forwards[0]
    table = np.empty((len(spots), COLUMNS + parameters))
    table[:, VALUE] = price
    table[:, DELTA] = slope / spots
    table[:, GAMMA] = (bend - slope) / spots**2
    table[:, THETA] = rate * price - (rate - dividend_yield) * slope - in_expiry
    in_volatility = 1.0 if isinstance(model, LevyDynamics) else 2 * math.sqrt(model.v0)  # of the first parameter
    table[:, VEGA], table[:, RHO] = in_volatility * sums[:, 4], expiry * (slope - price)
    table[:, COLUMNS:] = sums[:, 4 : 4 + parameters]
    errors = discount * errors + ROUNDING * (np.abs(price) + np.abs(slope))[:, None]
    in_table = errors @ _error_weights(rate, dividend_yield, expiry, in_volatility)
    in_table[:, DELTA] /= spots
    in_table[:, GAMMA] /= spots**2
    return table, in_table, nodes


def _error_weights(rate: float, dividend_yield: float, expiry: float, in_volatility: float) -> Floats:
    """How the error of each sum, a row, enters each column of the table, powers of the spot aside."""
    return np.array(
        [
            [1, 0, 0, abs(rate), 0, expiry],
            [0, 1, 1, abs(rate - dividend_yield), 0, expiry],
            [0, 0, 1, 0, 0, 0],
            [0, 0, 0, 1, 0, 0],
            [0, 0, 0, 0, in_volatility, 0],
        ]
    )


def _integrate(
    exponent: Exponent, log_moneyness: Floats, targets: Floats, rows: int, digital: bool, context: Context
) -> tuple[Floats, Floats, int]:
    """The integral, its two derivatives in k, and those in expiry and the parameters. Strikes share contours."""
    choices, ends, speeds = choose_contours(PROBES, exponent(PROBES, 1)[0], log_moneyness)
    sums = np.empty((len(log_moneyness), rows + 2))
    errors = np.empty((len(log_moneyness), _WATCHED))
    nodes = 0
    for choice in set(choices.tolist()):
        pending = np.flatnonzero(choices == choice)
        # Two rules that both miss an oscillation can agree by chance, so start with one that resolves it.
        resolving = FIRST_STEP / max(1.0, FIRST_STEP * speeds[pending].max() / RADIANS_PER_STEP)
        step = max(resolving, ends[pending].max() / _MAX_NODES)
        distrust = 1.0 if step == resolving else 1e3
        while len(pending):
            context.checkpoint(0.0)
            points, slopes = contour(ANGLES[choice], np.arange(0, ends[pending].max() + step, step))
            exponents = exponent(points, rows)
            sums[pending], change, magnitude = _trapezoid(
                points, slopes * step, exponents, log_moneyness[pending], digital
            )
            errors[pending] = distrust * change + ROUNDING * magnitude
            nodes = max(nodes, len(points))
            unsettled = change[:, 0] > np.maximum(targets[pending] / 2, ROUNDING * magnitude[:, 0])
            pending = pending[unsettled & (2 * len(points) < _MAX_NODES)]
            step = step / 2
    return sums, errors, nodes


@kernel
def _trapezoid(
    points: Complexes, steps: Complexes, exponents: Complexes, log_moneyness: Floats, digital: bool
) -> tuple[Floats, Floats, Floats]:
    """The sums, how far the watched ones would move if every other point were dropped, and the size of their terms.

    The points cover the right half of the contour, whose left half gives the complex conjugate.
    """
    sums = np.zeros((len(log_moneyness), len(exponents) + 2))
    change, magnitude = np.zeros((len(sums), _WATCHED)), np.zeros((len(sums), _WATCHED))
    factors = np.empty((len(points), sums.shape[1]), np.complex128)
    weights = np.empty_like(points)
    for index, z in enumerate(points):
        weights[index] = steps[index] / math.pi * (-1j / z if digital else 1 / (z * (z + 1j))) / (2 - (index > 0))
        factors[index, 0] = 1.0
        factors[index, 1] = 1j * z
        factors[index, 2] = -z * z
        for row in range(1, len(exponents)):
            factors[index, row + 2] = exponents[row, index]
    for strike, moneyness in enumerate(log_moneyness):
        term = 0j
        for index, z in enumerate(points):
            phase = exponents[0, index] + 1j * z * moneyness
            term = weights[index] * cmath.exp(phase)
            roughness = 1 + (abs(phase.real) + abs(phase.imag)) / 8
            for row in range(sums.shape[1]):
                part = factors[index, row] * term
                sums[strike, row] += part.real
                if row < _WATCHED:
                    change[strike, row] += part.real if index % 2 else -part.real
                    magnitude[strike, row] += (abs(part.real) + abs(part.imag)) * roughness
        for row in range(_WATCHED):
            change[strike, row] = abs(change[strike, row]) + abs(factors[-1, row] * term)
    return sums, change, magnitude
