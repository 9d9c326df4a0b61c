"""The volatility of any strike and expiry, from the nodes of a `vol_surface`.

At an expiry, the total variance is a natural cubic spline in the log of the strike, and straight beyond its nodes.
Between two, it is linear in time along the spot's drift: its carry, and its drop at each cash dividend. Before the
first and after the last, the volatility is constant along the drift. A strike is named by its origin, the spot today
that would drift to it, so nothing here depends on the spot.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from engine.arrays import Floats, Integers
from engine.jit import inlined, kernel
from engine.models.carry import Carry
from engine.schema.vol_surface import VolSurface

_DEEPEST_DIP = 0.1  # of the least node: the lowest that a floor can be
_LEAST_ORIGIN = 0.01  # of the dividends: a spot that they would take below this is held there


class Nodes(NamedTuple):
    """The splines of all the expiries, one after another."""

    expiries: Floats
    starts: Integers
    log_strikes: Floats
    variances: Floats  # total
    bends: Floats  # their second derivatives
    floors: Floats  # each spline's least value between its nodes


class Smiles(NamedTuple):
    """A surface in its market."""

    nodes: Nodes
    carry: Carry

    @classmethod
    def of(cls, model: VolSurface, carry: Carry) -> "Smiles":
        """The model must be in years."""
        return cls(_nodes_of(model), carry)

    def vols(self, expiries: Floats, strikes: Floats) -> Floats:
        origins = strikes / self.carry.growth(expiries) + self.carry.paid(expiries)
        return _vols(self.nodes, self.drift(), expiries, origins)

    def drift(self) -> Floats:
        """A row for each expiry: `Carry.growth` and `Carry.paid`."""
        return np.column_stack([self.carry.growth(self.nodes.expiries), self.carry.paid(self.nodes.expiries)])


@lru_cache(maxsize=16)
def _nodes_of(model: VolSurface) -> Nodes:
    expiries = np.array(model.expiries, float)
    log_strikes = [np.log(row) for row in model.strikes]
    variances = [expiry * np.square(row) for expiry, row in zip(expiries, model.vols, strict=True)]
    bends, floors = zip(*map(_bends_and_floor, log_strikes, variances), strict=True)
    return Nodes(
        expiries,
        np.cumsum([0, *map(len, variances)]),
        np.concatenate(log_strikes),
        np.concatenate(variances),
        np.concatenate(bends),
        np.array(floors),
    )


def _bends_and_floor(log_strikes: Floats, variances: Floats) -> tuple[Floats, float]:
    if len(variances) < 3:
        return np.zeros(len(variances)), variances.min()
    spline = CubicSpline(log_strikes, variances, bc_type="natural")
    turns = spline(spline.derivative().roots(extrapolate=False))
    return spline(log_strikes, 2), max(np.nanmin([*turns, *variances]), _DEEPEST_DIP * variances.min())


@kernel
def _vols(nodes: Nodes, drift: Floats, expiries: Floats, origins: Floats) -> Floats:
    vols = np.empty(len(origins))
    for index in range(len(origins)):
        row = row_after(nodes, expiries[index])
        vols[index] = math.sqrt(variance_rate(nodes, drift, row, expiries[index], origins[index], 0.0)[0])
    return vols


@inlined
def row_after(nodes: Nodes, time: float) -> int:
    """The first expiry at or after the time, or their count if there is none."""
    row = 0
    while row < len(nodes.expiries) and nodes.expiries[row] < time:
        row += 1
    return row


@inlined
def variance_rate(
    nodes: Nodes, drift: Floats, row: int, time: float, origin: float, shift: float
) -> tuple[float, float, float, float]:
    """The squared volatility, its first two derivatives in log(origin - shift), and that in time along the drift."""
    is_between = 0 < row < len(nodes.expiries)
    row = min(row, len(nodes.expiries) - 1)
    end = nodes.expiries[row]
    value, slope, bend = _on_the_drift(nodes, drift, row, origin, shift)
    if not is_between:
        return value / end, slope / end, bend / end, 0.0
    start = nodes.expiries[row - 1]
    value_before, slope_before, bend_before = _on_the_drift(nodes, drift, row - 1, origin, shift)
    later = (time - start) / (end - start) / time
    earlier = 1 / time - later
    rate = earlier * value_before + later * value
    ageing = ((value - value_before) / (end - start) - rate) / time
    return rate, earlier * slope_before + later * slope, earlier * bend_before + later * bend, ageing


@inlined
def _on_the_drift(nodes: Nodes, drift: Floats, row: int, origin: float, shift: float) -> tuple[float, float, float]:
    growth = drift[row, 0]
    paid = drift[row, 1]
    left = max(origin - paid, _LEAST_ORIGIN * paid)
    stretch = (origin - shift) / left if left == origin - paid else 0.0
    value, slope, bend = _total_variance(nodes, row, math.log(left * growth))
    return value, stretch * slope, stretch * (stretch * bend + (1 - stretch) * slope)


@inlined
def _total_variance(nodes: Nodes, row: int, log_strike: float) -> tuple[float, float, float]:
    """With its two derivatives. Below its floor it levels off smoothly, at half of that."""
    points = nodes.log_strikes
    low = nodes.starts[row]
    high = nodes.starts[row + 1] - 1
    if low == high:
        return nodes.variances[low], 0.0, 0.0
    inside = min(max(log_strike, points[low]), points[high])
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if points[middle] <= inside else (low, middle)
    width = points[high] - points[low]
    offset = inside - points[low]
    jerk = (nodes.bends[high] - nodes.bends[low]) / width
    secant = (nodes.variances[high] - nodes.variances[low]) / width
    first_slope = secant - width * (2 * nodes.bends[low] + nodes.bends[high]) / 6
    bend = nodes.bends[low] + offset * jerk
    slope = first_slope + offset * (nodes.bends[low] + offset * jerk / 2)
    value = nodes.variances[low] + offset * (first_slope + offset * (nodes.bends[low] / 2 + offset * jerk / 6))
    value += (log_strike - inside) * slope
    floor = nodes.floors[row]
    if value >= floor:
        return value, slope, bend
    if floor == 0:
        return 0.0, 0.0, 0.0
    depth = math.tanh(2 * (floor - value) / floor)
    damping = 1 - depth**2
    return floor * (1 - depth / 2), damping * slope, damping * (bend + 4 * depth * slope**2 / floor)
