"""The conditions for no arbitrage, on a grid of strikes at and between the expiries and far into the wings.

They are the two sides of Dupire's formula, as `engine.models.vol_surface` writes it. With w the total variance and k
the log of the strike over the forward:

    butterfly: (1 - k w' / 2w)^2 - w'^2 (1 / w + 1 / 4) / 4 + w'' / 2 > 0, which is 1 with no smile
    calendar:  dw/dt > 0, over the variance at the money

A wing must also not fall. Each condition has a margin, which covers the gaps of the grid and bounds the local
volatility.
"""

import numpy as np
from scipy import sparse

from engine.arrays import Floats
from engine.calibration.vol_surface.splines import Matrix, Splines, scaled
from engine.models.carry import Carry

MARGIN = 0.04
_BETWEEN_EXPIRIES = np.array([0.2, 0.5, 0.8, 1.0])
_FAR = np.array([1e-9, 0.3, 1, 3, 10, 100])  # beyond the knots, over their distance from the money
_FARTHEST = 30.0  # in the log of the strike
_LEAST_SPOT = 3.0  # times the dividends: below it, the spot's floor at zero takes over


class Conditions:
    def __init__(self, splines: Splines, carry: Carry, fineness: int) -> None:
        """The grid has `fineness` points from one knot to the next."""
        expiries = splines.expiries
        # A strike is named by its origin: the spot today that would drift to it.
        growth = carry.growth(expiries)
        paid = carry.paid(expiries)
        own = [np.exp(_grid(splines, row, fineness)) / growth[row] + paid[row] for row in range(len(expiries))]
        grids = [np.union1d(own[max(row - 1, 0)], own[row]) for row in range(len(expiries))]
        grids = [grid[grid > _LEAST_SPOT * paid[row]] for row, grid in enumerate(grids)]
        rows = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids])
        origins = np.concatenate(grids)

        shares = _BETWEEN_EXPIRIES[:, None]
        spans = np.diff(expiries, prepend=0.0)
        times = expiries - (1 - shares) * spans
        due = np.array([carry.paid_early(row) for row in times])[:, rows]
        self._log_strikes = np.log((origins - due) / (carry.spot - due))
        self._ends = []  # for the expiry before and the one after: w, w', w'', its share, and d log K / dk
        for offset, share in ((-1, 1 - shares), (0, shares)):
            points = [
                (
                    row + offset,
                    np.log((grid - paid[row + offset]) * growth[row + offset]) if row + offset >= 0 else grid,
                )
                for row, grid in enumerate(grids)
            ]
            stretch = (origins - due) / (origins - paid[np.maximum(rows + offset, 0)])
            self._ends.append((*(splines.at(points, order) for order in range(3)), share, stretch))

        # A cash dividend makes the variance grow by a share of itself: see `engine.models.vol_surface`.
        earlier, later = self._ends[0][0], self._ends[1][0]
        drag = (1 - ((origins - paid[rows]) / (origins - due[-1])) ** 2) / expiries[rows]
        growths = scaled(1 / spans[rows] - drag, later) - scaled(1 / spans[rows], earlier)
        # Between two points a cubic can dip by an eighth of its bend times their distance squared.
        gaps = np.concatenate([_widest_gaps(np.log(grid - paid[row])) for row, grid in enumerate(grids)])
        dips = scaled(gaps**2 / 8 / spans[rows], self._ends[1][2] - self._ends[0][2])
        calendars = [scaled(splines.levels[rows] ** -2.0, each) for each in (growths, growths - dips)]
        ends = [(row, knots[[0, -1]]) for row, knots in enumerate(splines.knots)]
        outward = np.outer(1 / splines.deviations, [-1, 1]).ravel()
        self._linear = sparse.vstack([*calendars, scaled(outward, splines.at(ends, 1))], format="csr")
        self._margins = np.concatenate([np.full(2 * len(rows), MARGIN), np.zeros(len(outward))])
        self._least_variance = 0.01 * splines.deviations[rows] ** 2 * shares

    def shortfalls(self, vector: Floats) -> Floats:
        """How far each condition is below its margin, in margins; 0 where it is met. Above 1 there is arbitrage."""
        butterflies = self._butterflies(vector)[0].ravel()
        lacking: Floats = np.concatenate([MARGIN - butterflies, self._margins - self._linear @ vector])
        return np.maximum(lacking, 0.0) / MARGIN

    def gradients(self, vector: Floats, shortfalls: Floats) -> Matrix:
        """Of the shortfalls that are not 0."""
        butterflies, *derivatives = self._butterflies(vector)
        time, point = np.nonzero(shortfalls[: butterflies.size].reshape(butterflies.shape))
        in_value, in_slope, in_bend = (derivative[time, point] for derivative in derivatives)
        total = Matrix((len(point), len(vector)))
        for values, slopes, bends, shares, stretches in self._ends:
            share = shares[time, 0]
            stretch = stretches[time, point]
            total += scaled(share * in_value, values[point])
            total += scaled(share * stretch * (in_slope + (1 - stretch) * in_bend), slopes[point])
            total += scaled(share * stretch**2 * in_bend, bends[point])
        linear = self._linear[np.flatnonzero(shortfalls[butterflies.size :])]
        return sparse.vstack([total, linear], format="csr") / -MARGIN

    def _butterflies(self, vector: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The condition at (times, points), and its derivatives in w, w' and w''."""
        value, slope, bend = np.zeros((3, *self._log_strikes.shape))
        for values, slopes, bends, share, stretch in self._ends:
            own_slope = slopes @ vector
            value += share * (values @ vector)
            slope += share * stretch * own_slope
            bend += share * stretch * (stretch * (bends @ vector) + (1 - stretch) * own_slope)
        is_positive = value > self._least_variance  # elsewhere the calendar's condition is broken, and mends it
        value = np.where(is_positive, value, 1.0)
        lean = self._log_strikes / (2 * value)
        skewed = 1 - lean * slope
        butterflies = skewed**2 - slope**2 * (1 / value + 0.25) / 4 + bend / 2
        in_value = 2 * skewed * lean * slope / value + (slope / value) ** 2 / 4
        in_slope = -2 * skewed * lean - slope * (1 / value + 0.25) / 2
        return np.where(is_positive, butterflies, 1.0), in_value, in_slope, np.broadcast_to(0.5, value.shape)


def _grid(splines: Splines, row: int, fineness: int) -> Floats:
    knots = splines.knots[row]
    centre = splines.centres[row]
    wings = np.outer(knots[[0, -1]] - centre, 1 + _FAR).clip(-_FARTHEST, _FARTHEST)
    ends = np.union1d(knots, centre + wings)
    points: Floats = ends[:-1, None] + np.diff(ends)[:, None] * np.arange(fineness) / fineness
    return np.append(points, ends[-1])


def _widest_gaps(points: Floats) -> Floats:
    gaps = np.diff(points, prepend=points[:1], append=points[-1:])
    return np.maximum(gaps[1:], gaps[:-1])
