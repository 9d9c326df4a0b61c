"""From a solution's derivatives in x and time to Greeks. Knows no model."""

import numpy as np

from engine.arrays import Flags, Floats
from engine.options.claim import Claim
from engine.options.frame import Frame
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VALUE
from engine.options.schedule import Period


def needs_rho_tangent(frame: Frame, periods: list[Period]) -> bool:
    """Under a model that scales with the spot, a plain European's rho follows from its delta."""
    return len(periods) > 1 or bool(frame.claim.dividends) or not frame.moving


def table_of(frame: Frame, today: Period, spots: Floats, in_x: Floats, in_expiry: Floats, parameters: int) -> Floats:
    """From w, w_x and w_xx, (3, spots), and the derivative of w in the time to expiry, each times the numeraire.

    Rho is a plain European's. Vega and the columns for the `parameters` are left at zero.
    """
    claim, value = frame.claim, in_x[0]
    slope = in_x[1] + frame.tilt * value
    rate, dividend_yield = claim.rate.forwards[0], claim.dividend_yield.forwards[0]
    table = np.zeros((len(spots), COLUMNS + parameters))
    table[:, VALUE], table[:, DELTA] = value, slope / spots
    table[:, GAMMA] = (in_x[2] + (2 * frame.tilt - 1) * in_x[1]) / spots**2
    # Today's period ran on its mean rate, and a moving frame carries the spot along.
    drift = rate - dividend_yield if frame.moving else 0.0
    table[:, THETA] = (rate - today.rate) * value - drift * slope - in_expiry
    table[:, RHO] = claim.expiry * (slope - value)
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
