"""How far a surface is from the quotes. Each miss is in half-spreads, and is linear in the surface."""

import numpy as np

from engine.arrays import Flags, Floats
from engine.calibration.fitter import LEAST_HALF_SPREAD, Targets
from engine.calibration.vol_surface.splines import Matrix, Splines, scaled

_NO_SPREAD = 1.25e-3  # in volatility: what stands for the half-spread of a quote that has none
_INSIDE = 0.7  # of the half-spread: beyond it, the cost of a miss rises steeply
_STEEPNESS = 30.0
_WILD = 4.0  # half-spreads, or typical misses if those are larger


class Misfit:
    """Of the targets that have a weight. `trust` is near 0 for a quote that the others contradict."""

    def __init__(self, targets: Targets, splines: Splines) -> None:
        self.places = np.flatnonzero(targets.weights > 0)
        self.places = self.places[np.argsort(targets.expiry[self.places], kind="stable")]
        expiry = targets.expiry[self.places]
        vols = targets.vols[self.places]
        given = targets.half_spreads[self.places]
        self._has_spread: Flags = given > 0
        half_spreads = np.where(self._has_spread, np.maximum(given, LEAST_HALF_SPREAD), _NO_SPREAD)
        units = 2 * vols * expiry * half_spreads  # in total variance
        log_strikes = targets.log_strike[self.places]
        points = [
            (row, splines.centres[row] + log_strikes[expiry == time]) for row, time in enumerate(splines.expiries)
        ]
        self.rows: Matrix = scaled(1 / units, splines.at(points))
        self.goals: Floats = vols**2 * expiry / units
        centres = vols + np.nan_to_num(np.broadcast_to(targets.spread_offsets, targets.vols.shape)[self.places])
        self._centres = (centres**2 + half_spreads**2) * expiry / units - self.goals
        self._reaches = _INSIDE * centres / vols
        weights = targets.weights[self.places] * half_spreads**2
        self._weights: Floats = weights / np.median(weights)
        self.trust: Floats = np.ones(len(vols))
        self._scale = 1.0

    @property
    def weights(self) -> Floats:
        return self._weights * self.trust

    def misses(self, vector: Floats) -> Floats:
        misses: Floats = self.rows @ vector - self.goals
        return misses

    def reweigh(self, vector: Floats) -> None:
        """By Geman and McClure's loss, under which a wild quote has almost no pull."""
        misses = np.abs(self.misses(vector))
        self._scale = max(1.0, 1.5 * float(np.median(misses)))
        self.trust = (1 + (misses / (_WILD * self._scale)) ** 2) ** -2

    def wild(self, vector: Floats) -> Flags:
        return np.abs(self.misses(vector)) > _WILD * self._scale

    def loss(self, vector: Floats) -> tuple[float, Floats, Floats]:
        """The loss, and half its first and second derivatives in each miss."""
        misses = self.misses(vector)
        reach = self._reaches * self._scale**2  # spreads that are narrower than the noise bind nothing
        outside = (misses - misses.clip(self._centres - reach, self._centres + reach)) * self._has_spread
        loss = self.weights @ (misses**2 + _STEEPNESS * outside**2)
        return (
            float(loss),
            self.weights * (misses + _STEEPNESS * outside),
            self.weights * (1 + _STEEPNESS * (outside != 0)),
        )
