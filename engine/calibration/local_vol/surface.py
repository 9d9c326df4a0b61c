"""The surfaces among which the fit looks, and how rough each is.

At each time the log of the volatility is a cubic spline in the log of the spot, with knots at that expiry's own
strikes and a few beyond them. The splines are sampled on one grid of spots, which is what /price is given.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from engine.arrays import Floats
from engine.calibration.fitter import Targets
from engine.calibration.knots import LOG_SPOT_RANGE, knots_around, smoothed_vols, spaced
from engine.context import PricingError
from engine.schema.base import years
from engine.schema.models import LocalVol

_MOST_TIMES = 100
_MOST_KNOTS = 1500  # in all
_MOST_KNOTS_A_TIME = 40
_VOL_RANGE = 1e-5, 500.0
_SPOTS = 160
_CLOSEST = 0.07  # of two knots, in deviations
_SLOPE_WEIGHT = 1.0  # against the curvature's
_TIME_WEIGHT = 10.0


class Surfaces:
    """A surface is a vector with the knots' values, one time after another."""

    def __init__(self, targets: Targets, lowest: float | None, highest: float | None) -> None:
        expiries, levels = targets.at_the_money()
        kept = spaced(np.log(expiries), 1e-3, _MOST_TIMES)
        self.times, self._levels, self._targets = expiries[kept], levels[kept], targets
        self._deviations = self._levels * np.sqrt(self.times)
        self._centres = np.log(targets.carry.forward(self.times))
        self._owners = np.abs(np.log(targets.expiry)[:, None] - np.log(self.times)).argmin(axis=1)
        self._knots = [self._knots_at(row) for row in range(len(self.times))]
        origin = math.log(targets.carry.spot)
        scale = 3 * self._deviations.min()
        ends = min(knots[0] for knots in self._knots), max(knots[-1] for knots in self._knots)
        low, high = (math.asinh((end - origin) / scale) for end in np.clip(ends, *LOG_SPOT_RANGE))
        self._log_spots = origin + scale * np.sinh(np.linspace(low, high, _SPOTS))
        self.spots = np.exp(self._log_spots)
        self._splines = [
            CubicSpline(knots, np.eye(len(knots)), bc_type="clamped")(self._log_spots.clip(knots[0], knots[-1]))
            for knots in self._knots
        ]
        edges = np.cumsum([0, *map(len, self._knots)])
        self._parts = [slice(start, end) for start, end in pairwise(edges)]
        self.size = int(edges[-1])
        self._bounds = lowest, highest = _vol_bounds(targets.vols[targets.weights > 0], lowest, highest)
        self._middle, self._half = math.log(lowest * highest) / 2, math.log(highest / lowest) / 2

    def vols(self, vector: Floats) -> Floats:
        """(times, spots). A tanh keeps them between the bounds."""
        return np.exp(self._middle + self._half * self._squashed(vector))

    def chain(self, vector: Floats, slopes: Floats) -> Floats:
        """From derivatives in the vols, (times, spots, quotes), to those in the vector: (size, quotes)."""
        factors = self.vols(vector) * (1 - self._squashed(vector) ** 2)
        rows = zip(self._splines, factors, slopes, strict=True)
        return np.concatenate([(spline.T * factor) @ slope for spline, factor, slope in rows])

    def start(self, surface: LocalVol | None) -> Floats:
        """The user's surface; or else the smiles, which are flatter and smoother than the answer."""
        targets, pieces = self._targets, []
        for row, knots in enumerate(self._knots):
            if surface:
                by_time = np.array([np.interp(np.exp(knots), surface.spots, vols) for vols in surface.vols])
                times = [years(time) for time in surface.times]
                pieces.append(np.array([np.interp(self.times[row], times, column) for column in by_time.T]))
                continue
            own = (self._owners == row) & (targets.weights > 0)
            deviation = self._deviations[row]
            offsets = (knots - self._centres[row]) / deviation
            pieces.append(smoothed_vols(offsets, targets.log_strike[own] / deviation, targets.vols[own]))
        shares = (np.log(np.maximum(np.concatenate(pieces), 1e-8)) - self._middle) / self._half
        vector: Floats = self._half * np.arctanh(shares.clip(-0.95, 0.95))
        return vector

    def roughness(self) -> Floats:
        """R, where vector' R vector is the integral of s_yy^2 + a s_y^2 + b s_t^2 over y and t.

        s is the spline, y the log of the spot in deviations, and t the log of the time.
        """
        matrix = np.zeros((self.size, self.size))
        log_times = np.log(self.times)
        spans = np.gradient(log_times).clip(max=1.0) if len(log_times) > 1 else np.ones(1)
        for row, (part, knots) in enumerate(zip(self._parts, self._knots, strict=True)):
            scaled = knots / self._deviations[row]
            spline = CubicSpline(scaled, np.eye(len(knots)), bc_type="clamped")
            widths = np.diff(scaled)
            for gauss in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
                for order, weight in ((2, 1.0), (1, _SLOPE_WEIGHT)):
                    derivatives = spline(scaled[:-1] + gauss * widths, order)
                    matrix[part, part] += (derivatives.T * (weight * spans[row] * widths / 2)) @ derivatives
            if row:
                both = slice(self._parts[row - 1].start, part.stop)
                changes = np.hstack([-self._splines[row - 1], self._splines[row]])
                shared = (self._log_spots >= self._knots[row - 1][0]) & (self._log_spots <= self._knots[row - 1][-1])
                lengths = shared * np.gradient(self._log_spots) / self._deviations[row]
                matrix[both, both] += (changes.T * lengths) @ changes * _TIME_WEIGHT / np.diff(log_times)[row - 1]
        return matrix

    def cautions(self, vols: Floats) -> list[str]:
        return [
            f"The surface nears its {name} bound, {bound:.3g}. Quotes with arbitrage can drive it there: raise "
            "fitting.smoothing for a calmer one, or move the bound with fitting.bounds.vols."
            for name, bound in zip(("lower", "upper"), self._bounds, strict=True)
            if np.abs(np.log(vols / bound)).min() < 0.04 * self._half
        ]

    def _squashed(self, vector: Floats) -> Floats:
        splines = [spline @ vector[part] for spline, part in zip(self._splines, self._parts, strict=True)]
        squashed: Floats = np.tanh(np.array(splines) / self._half)
        return squashed

    def _knots_at(self, row: int) -> Floats:
        """In the log of the spot."""
        targets, deviation = self._targets, self._deviations[row]
        strikes = np.unique(targets.log_strike[(self._owners == row) & (targets.weights > 0)]) / deviation
        most = min(max(_MOST_KNOTS // len(self.times), 10), _MOST_KNOTS_A_TIME)
        kept: Floats = self._centres[row] + deviation * knots_around(strikes, _CLOSEST, most)
        return kept


def _vol_bounds(quoted: Floats, lowest: float | None, highest: float | None) -> tuple[float, float]:
    """The user's, or else ten times beyond the quotes."""
    low = min(quoted.min(), highest or np.inf) / 10 if lowest is None else lowest
    high = 10 * max(quoted.max(), low) if highest is None else highest
    low, high = max(low, _VOL_RANGE[0]), min(high, _VOL_RANGE[1])
    if low >= high:
        raise PricingError(f"fitting.bounds.vols must overlap the range {_VOL_RANGE[0]:g} to {_VOL_RANGE[1]:g}.")
    return low, high
