"""Dupire's forward equation by linear finite elements: one solve prices every strike and expiry.

With k = strike / forward, the time value u(T, k) of `engine.models.black` starts from 0 and obeys

    u_T / (vol k)^2 - u_kk / 2 = delta(k - 1) / 2,    vol = vol(T, forward(T) k),

with u = 0 at both ends. The mass M is lumped and holds all that depends on the surface. A step of BDF2 solves
(a0 M + A) u_n = source - M (a1 u_n-1 + a2 u_n-2), which is symmetric, so the adjoint reuses its factors.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from engine.arrays import Floats, Integers
from engine.calibration.fitter import Targets
from engine.calibration.local_vol.sweeps import Grid, Mesh, adjoint, forward
from engine.models import black

_SPACING = 0.04  # of the nodes in asinh(log k / scale), at level 0
_STEP = 0.07  # of the steps in log(time + a share of the first expiry), at level 0
_FEWEST_STEPS = 3  # between two expiries
_REACH = 6.0  # deviations beyond the strikes
_LEAST_VALUE = 1e-30
_BLOCK = 64  # quotes whose adjoints are solved together


class Dupire:
    """The targets' volatilities under any surface on one grid of times and spots. A level halves nodes and steps."""

    def __init__(self, targets: Targets, times: Floats, spots: Floats, level: int) -> None:
        self._log_strike = targets.log_strike
        self._root_time: Floats = np.sqrt(targets.expiry)
        positions, centre = _positions(targets, level)
        steps = _steps(np.unique(targets.expiry), level)
        self.cells = len(positions) * len(steps)
        strikes = np.exp(positions)
        widths = np.diff(strikes)
        masses = (widths[1:] + widths[:-1]) / 2 / strikes[1:-1] ** 2
        self._mesh = Mesh(strikes[1:-1].copy(), masses, 0.5 / widths, centre - 1, _bdf2_weights(steps))
        self._grid = Grid(spots, targets.carry.forward(steps), np.interp(steps, times, np.arange(len(times))))
        self._ends = steps.searchsorted(targets.expiry)
        first, self._shapes = _stencils(positions, centre, targets.log_strike)
        self._first = first - 1  # the unknowns leave out the node at the left end

    def vols(self, surface: Floats) -> Floats:
        """For `surface[time][spot]`. The solve is kept for `gradients`."""
        values, self._trace = forward(self._mesh, self._grid, surface)
        self._surface_shape = surface.shape
        around = values[self._ends[:, None], self._first[:, None] + np.arange(4)]
        # The log is nearly a polynomial even far out, where the value itself falls by orders from node to node.
        self._around = np.maximum(around, _LEAST_VALUE)
        self._values = np.exp((self._shapes * np.log(self._around)).sum(axis=1))
        self._deviations = black.deviations_of(self._log_strike, self._values)
        return self._deviations / self._root_time

    def gradients(self, wanted: Integers) -> Iterator[tuple[Integers, Floats]]:
        """Blocks of the wanted targets, with the derivatives of their last volatilities: (times, spots, block)."""
        vegas = black.slopes(self._log_strike, self._deviations) * self._root_time
        loads = self._shapes * (self._values / vegas)[:, None] / self._around * (self._around > _LEAST_VALUE)
        wanted = wanted[np.argsort(self._ends[wanted], kind="stable")]
        for block in np.array_split(wanted, -(-len(wanted) // _BLOCK)):
            slopes = np.zeros((*self._surface_shape, len(block)))
            adjoint(self._mesh, self._grid, self._trace, self._ends[block], self._first[block], loads[block], slopes)
            yield block, slopes


def _positions(targets: Targets, level: int) -> tuple[Floats, int]:
    """Nodes in log k, graded towards the one at k = 1, and that one's place."""
    expiries, vols = targets.at_the_money()
    scale = 0.7 * (vols * np.sqrt(expiries)).min()
    deviations = np.minimum(targets.vols, 3 * vols.max()) * np.sqrt(targets.expiry)
    counts = []
    for side in (-1, 1):
        reach = min((side * targets.log_strike + _REACH * deviations).max(), 25.0)
        counts.append(
            math.ceil(math.asinh(max(reach, (side * targets.log_strike).max(), scale) / scale) / _SPACING) + 4
        )
    left, right = (count << level for count in counts)
    return scale * np.sinh(np.arange(-left, right + 1) * (_SPACING / 2**level)), left


def _steps(expiries: Floats, level: int) -> Floats:
    """Times from 0 that grow geometrically once the kink has been smoothed, and meet each expiry."""
    offset = 0.02 * expiries[0]
    pieces = [np.zeros(1)]
    for start, end in pairwise([0.0, *expiries.tolist()]):
        span = math.log((end + offset) / (start + offset))
        count = max(math.ceil(span / _STEP), _FEWEST_STEPS if span > _STEP / 2 else 1) << level
        pieces += [(start + offset) * np.exp(span * np.arange(1, count) / count) - offset, np.array([end])]
    return np.concatenate(pieces)


def _bdf2_weights(times: Floats) -> Floats:
    """a0, a1 and a2 of each step, then two rows of zeros for the adjoint to start from. The first step is Euler's."""
    steps = np.diff(times)
    ratios = np.concatenate([[0.0], steps[1:] / steps[:-1]])
    ratios[ratios > 50] = 0.0  # after a sliver between two expiries, its slope is mostly rounding
    weights = np.zeros((len(times) + 2, 3))
    weights[1:-2] = (
        np.array([(1 + 2 * ratios) / (1 + ratios), -1 - ratios, ratios**2 / (1 + ratios)]).T / steps[:, None]
    )
    return weights


def _stencils(positions: Floats, centre: int, points: Floats) -> tuple[Integers, Floats]:
    """The first of four nodes around each point, and their cubic weights. None straddles the kink at the centre."""
    first = positions.searchsorted(points) - 2
    first = np.where(points < 0, first.clip(1, centre - 3), first.clip(centre, len(positions) - 5))
    nodes = positions[first[:, None] + np.arange(4)]
    shapes = np.ones_like(nodes)
    for own in range(4):
        for other in {0, 1, 2, 3} - {own}:
            shapes[:, own] *= (points - nodes[:, other]) / (nodes[:, own] - nodes[:, other])
    return first, shapes
