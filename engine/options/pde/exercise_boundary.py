"""Finds the early-exercise boundary in a solution. Knows no model."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.recovery import recover
from engine.options.contracts.claim import Claim
from engine.options.pde.frame import Frame
from engine.options.pde.periods import Period

_FEWEST_NODES = 3  # a far end has no diffusion, so it and its neighbours can be exercised with no region behind them


class Snapshot(NamedTuple):
    """w along x at a time when the holder may exercise."""

    time: float
    values: Floats
    pasted: bool  # an American's value meets the payoff tangentially; a value of waiting for a later date crosses it


def boundary_start(claim: Claim, period: Period) -> float:
    """How far into the money, in x, the exercise boundary starts: at r / q times the strike, or else on the strike."""
    if period.rate * period.dividend_yield <= 0:
        return 0.0
    return max(claim.payoff.side * math.log(period.rate / period.dividend_yield), 0.0)


def spots_along_boundary(claim: Claim, deviation: float) -> Floats:
    """The exercise boundary starts at the strike or at r / q times it, and moves a few deviations into the money."""
    rate, dividend_yield = (curve.average(0.0, claim.expiry) for curve in (claim.rate, claim.dividend_yield))
    starts = np.array([1.0, min(max(rate / dividend_yield, 1e-3), 1e3) if rate * dividend_yield > 0 else 1.0])
    steps = np.exp(claim.payoff.side * min(deviation, 1.0) * np.linspace(0, 3, 7))
    spots = np.outer(starts, steps).ravel()
    return spots[claim.alive(spots) & claim.payoff.in_the_money(spots)]


def exercise_boundary(frame: Frame, nodes: Floats, snapshots: list[Snapshot]) -> Floats:
    """Rows of (time, lowest spot, highest spot) of the exercise region, in order of time. NaN is an open end."""
    rows = {}
    for time, values, pasted in snapshots:
        payoff = frame.payoff(nodes, time)
        gap = values - payoff
        exercised = (gap <= 0) & (payoff > 0)
        inside = np.flatnonzero(exercised)
        ends = [math.nan, math.nan]
        at_an_end = exercised[0] or exercised[-1]
        if len(inside) >= (_FEWEST_NODES if at_an_end else 1):
            ends = [_edge(nodes, gap, inside[0], -1, pasted), _edge(nodes, gap, inside[-1], 1, pasted)]
        rows[time] = (time, *frame.spots(np.array(ends), time))
    return np.array([rows[time] for time in sorted(rows)]).reshape(-1, 3)


def _edge(nodes: Floats, gap: Floats, last: int, outwards: int, pasted: bool) -> float:
    """The x at which the gap over the payoff opens, beyond the exercised node `last`."""
    near, far = last + outwards, last + 3 * outwards
    if not 0 < near < len(nodes) - 1:
        return math.nan
    if not pasted:
        chord = np.array([nodes[last] + (nodes[near] - nodes[last]) * gap[last] / (gap[last] - gap[near])])
        level, slope, _ = recover(nodes, gap[:, None].copy(), np.zeros(len(nodes), bool), chord, 6).ravel()
        return float(np.clip(chord[0] - level / slope, *sorted((nodes[last], nodes[near]))))  # one step of Newton's
    if not (0 <= far < len(nodes) and 0 < gap[near] < gap[far]):
        return float(nodes[last] + nodes[near]) / 2
    # The gap grows as the square of the distance.
    root_near, root_far = math.sqrt(gap[near]), math.sqrt(gap[far])
    edge = nodes[near] - (nodes[far] - nodes[near]) * root_near / (root_far - root_near)
    return float(np.clip(edge, *sorted((2 * nodes[last] - nodes[near], nodes[near]))))
