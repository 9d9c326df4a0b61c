"""The surfaces among which the fit looks, and how rough each is.

At each expiry the total variance is a natural cubic spline in the log of the strike, and straight beyond its knots.
A surface is a vector of B-spline coefficients, one expiry after another, so every matrix here is banded.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from engine.arrays import Flags, Floats
from engine.calibration.fitter import Targets
from engine.calibration.knots import LOG_SPOT_RANGE, knots_around, smoothed_vols
from engine.calibration.quotes import by_expiry

Matrix: TypeAlias = sparse.csr_array

_MOST_KNOTS = 48  # at an expiry
_CLOSEST = 0.12  # of two knots, in deviations
_BEYOND = np.array([0.15, 0.4, 0.8])  # knots past the last, over its distance from the money: room for a wing to bend
_ROUGHNESS = {1: 1e-3, 2: 0.1, 3: 1.0}  # the weight of each derivative
_LEVELLING = 50.0  # the weight of the slope in a wing that would otherwise go on falling
_LIKENESS = 0.03  # the weight of the change in shape from one expiry to the next


class Splines:
    def __init__(self, targets: Targets) -> None:
        self.expiries, self.levels = targets.at_the_money()
        self.deviations: Floats = self.levels * np.sqrt(self.expiries)
        self.centres = np.log(targets.carry.forward(self.expiries))
        counted = np.flatnonzero(targets.weights > 0)
        self.knots: list[Floats] = []
        self._sizes: list[Floats] = []  # roughly the total variance at each knot
        self._is_falling: list[Flags] = []  # between knots: in a wing with no quotes, whose last ones fall
        for row, (expiry, places) in enumerate(by_expiry(targets.expiry[counted])):
            strikes = targets.log_strike[counted[places]] / self.deviations[row]
            knots = knots_around(np.unique(strikes), _CLOSEST, _MOST_KNOTS)
            knots = np.concatenate([knots[0] * (1 + _BEYOND[::-1]), knots, knots[-1] * (1 + _BEYOND)])
            log_strikes = self.centres[row] + self.deviations[row] * knots
            is_valid = (LOG_SPOT_RANGE[0] < log_strikes) & (log_strikes < LOG_SPOT_RANGE[1])
            vols = targets.vols[counted[places]]
            self.knots.append(log_strikes[is_valid])
            self._sizes.append(expiry * smoothed_vols(knots[is_valid], strikes, vols) ** 2)
            self._is_falling.append(_falling_wings(strikes, vols, knots[is_valid]))
        self._bases = [_natural_basis(knots) for knots in self.knots]
        self._starts = np.cumsum([0, *map(len, self.knots)])
        self.size = int(self._starts[-1])

    def flat(self) -> Floats:
        """The surface with no smile."""
        return np.repeat(self.deviations**2, np.diff(self._starts))

    def at(self, points: Sequence[tuple[int, Floats]], order: int = 0) -> Matrix:
        """The matrix that gives a derivative, at each expiry's place and log-strikes in turn. A place of -1 gives 0."""
        entries, columns, counts = [], [], []
        for row, log_strikes in points:
            values = self._values(row, log_strikes, order) if row >= 0 else np.zeros((len(log_strikes), 1))
            filled = np.nonzero(values)
            entries.append(values[filled])
            columns.append(filled[1] + self._starts[row])
            counts.append(np.bincount(filled[0], minlength=len(values)))
        starts = np.concatenate([[0], np.cumsum(np.concatenate(counts))])
        return Matrix((np.concatenate(entries), np.concatenate(columns), starts), (len(starts) - 1, self.size))

    def roughness(self) -> Matrix:
        """R, where vector' R vector sums squared derivatives in the strike, relative to the variance itself.

        Lengths are in deviations, and grow with the distance from the money. A weak term makes each smile like the one
        before, which fills in the wings of an expiry that has few quotes.
        """
        points, lengths, weights = [], [], []
        for row, knots in enumerate(self.knots):
            middles = (knots[1:] + knots[:-1]) / 2
            length = np.hypot(self.deviations[row], (middles - self.centres[row]) / 2)
            points.append((row, middles))
            lengths.append(length)
            weights.append(np.diff(knots) / length / np.interp(middles, knots, self._sizes[row]) ** 2)
        length, weight = np.concatenate(lengths), np.concatenate(weights)
        total = _LIKENESS * squared(self._change_of_shape(points), weight * length**2)
        total += _LEVELLING * squared(self.at(points, 1), weight * length**2 * np.concatenate(self._is_falling))
        for order, share in _ROUGHNESS.items():
            total += share * squared(self.at(points, order), weight * length ** (2 * order))
        return total

    def _change_of_shape(self, points: list[tuple[int, Floats]]) -> Matrix:
        """The slope, less that of the expiry before at as many deviations from the money, scaled to this one."""
        earlier, factors = [], []
        for row, log_strikes in points:
            before = max(row - 1, 0)
            ratio = self.deviations[before] / self.deviations[row]
            earlier.append((before, self.centres[before] + (log_strikes - self.centres[row]) * ratio))
            factors.append(np.full(len(log_strikes), 1 / ratio))
        return self.at(points, 1) - scaled(np.concatenate(factors), self.at(earlier, 1))

    def _values(self, row: int, log_strikes: Floats, order: int) -> Floats:
        basis = self._bases[row]
        inside = log_strikes.clip(self.knots[row][0], self.knots[row][-1])
        values: Floats = basis(inside, order)
        beyond = np.flatnonzero(inside != log_strikes)
        if order == 0:
            values[beyond] += (log_strikes - inside)[beyond, None] * basis(inside[beyond], 1)
        elif order > 1:
            values[beyond] = 0.0
        return values


def scaled(factors: Floats, rows: Matrix) -> Matrix:
    return Matrix((rows.data * np.repeat(factors, np.diff(rows.indptr)), rows.indices, rows.indptr), rows.shape)


def squared(rows: Matrix, weights: Floats) -> Matrix:
    """rows' diag(weights) rows."""
    return (rows.T @ scaled(weights, rows)).tocsr()


def _falling_wings(strikes: Floats, vols: Floats, knots: Floats) -> Flags:
    falling = np.zeros(len(knots) - 1, bool)
    for side, inner_ends in ((-1, knots[1:]), (1, knots[:-1])):
        last = (side * strikes).argmax()
        nearby = np.abs(strikes - strikes[last]) <= 1 + abs(strikes[last]) / 3
        falling |= (side * (inner_ends - strikes[last]) >= 0) & (vols[last] <= vols[nearby].mean())
    return falling


def _natural_basis(knots: Floats) -> BSpline:
    """Cubic B-splines, with the second from each end shared between its neighbours so that the ends do not bend."""
    mixes = np.delete(np.eye(len(knots) + 2), [1, -2], axis=1)
    for second, (end, inner, next_inner) in ((1, knots[:3]), (-2, knots[:-4:-1])):
        share = (inner - end) / (inner + next_inner - 2 * end)
        mixes[second, [0, 1] if second > 0 else [-1, -2]] = 1 - share, share
    return BSpline(np.concatenate([[knots[0]] * 3, knots, [knots[-1]] * 3]), mixes, 3)
