"""From a solution's derivatives in x and time to Greeks. Knows no model."""

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import kernel
from engine.options.contracts.claim import Claim
from engine.options.pde.frame import Frame
from engine.options.pde.periods import Period
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VALUE


def needs_rho_tangent(frame: Frame, periods: list[Period]) -> bool:
    """Under a model that scales with the spot, a plain European's rho follows from its delta."""
    return len(periods) > 1 or bool(frame.claim.dividends) or not frame.moving


def table_of(frame: Frame, today: Period, spots: Floats, in_x: Floats, in_expiry: Floats, parameters: int) -> Floats:
    """From w, w_x and w_xx, (3, spots), and the derivative of w in the time to expiry, each times the numeraire.

    Rho is a plain European's. Vega and the columns for the `parameters` are left at zero.
    """
    claim = frame.claim
    rate, dividend_yield = claim.rate.forwards[0], claim.dividend_yield.forwards[0]
    # Today's period ran on its mean rate, and a moving frame carries the spot along.
    terms = float(rate - today.rate), float(rate - dividend_yield) * frame.moving, float(claim.expiry)
    return _table(spots, np.ascontiguousarray(in_x), np.ascontiguousarray(in_expiry), frame.tilt, terms, parameters)


@kernel
def _table(
    spots: Floats, in_x: Floats, in_expiry: Floats, tilt: int, terms: tuple[float, float, float], parameters: int
) -> Floats:
    (extra_rate, drift, expiry), table = terms, np.zeros((len(spots), COLUMNS + parameters))
    for row, spot in enumerate(spots):
        value, slope = in_x[0, row], in_x[1, row] + tilt * in_x[0, row]
        table[row, VALUE], table[row, DELTA] = value, slope / spot
        table[row, GAMMA] = (in_x[2, row] + (2 * tilt - 1) * in_x[1, row]) / spot**2
        table[row, THETA] = extra_rate * value - drift * slope - in_expiry[row]
        table[row, RHO] = expiry * (slope - value)
    return table


def exercised_today(
    frame: Frame, today: Period, nodes: Floats, pinned: Flags, positions: Floats, values: Floats
) -> Flags:
    """Where exercise pays: the value is no more than the payoff, or the nodes on both sides are pinned."""
    if not (today.constrained or frame.claim.exercise_times[:1] == (0.0,)):
        return np.zeros(len(positions), bool)
    payoff, before = frame.claim.payoff(frame.spots(positions, 0.0)), nodes[1:-1].searchsorted(positions)
    exercised: Flags = (payoff > 0) & ((values <= payoff) | (pinned[before] & pinned[before + 1]))
    return exercised


def exercise_rows(table: Floats, claim: Claim, spots: Floats, exercised: Flags) -> None:
    """Where the holder exercises today, the readings are the payoff's."""
    if exercised.any():
        table[exercised] = 0.0
        table[exercised, VALUE], table[exercised, DELTA] = claim.payoff(spots[exercised]), claim.payoff.slope
