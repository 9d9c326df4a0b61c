"""Levenberg-Marquardt steps on the errors in volatility plus a penalty on roughness.

The Jacobian is never held whole: the adjoint gives it in blocks, which are summed into the normal equations.
Huber's loss keeps a wild quote from bending the surface around it.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from engine.arrays import Floats
from engine.calibration.fitter import Targets
from engine.calibration.local_vol.dupire import Dupire
from engine.calibration.local_vol.surface import Surfaces
from engine.context import Context

MAX_STEPS = 60
_OUTLIER = 0.002  # Huber's threshold in volatility, unless the spread is wide
_OUTLIER_IN_HALF_SPREADS = 3.0


class Descent:
    """`vector` is the best surface so far. `goals` are the volatilities to match on this mesh."""

    def __init__(self, surfaces: Surfaces, targets: Targets, dupire: Dupire, vector: Floats) -> None:
        self._surfaces, self._weights, self._dupire = surfaces, targets.weights, dupire
        self._thresholds = np.fmax(_OUTLIER, _OUTLIER_IN_HALF_SPREADS * targets.half_spreads)
        self._roughness = surfaces.roughness()
        self.vector, self.goals, self.evaluations = vector, targets.vols, 0

    def mean_loss(self) -> float:
        """Of the errors alone. It is their mean square if none is wild."""
        return self._loss(self.vector, 0.0)[0] / float(self._weights.sum())

    def run(self, penalty: float, settled: float, context: Context) -> bool:
        """Step until the loss falls by less than the share `settled`. False if that never happened."""
        loss, errors = self._loss(self.vector, penalty)
        damping = 1e-6
        for count in range(MAX_STEPS):
            part = context.part(count / (count + 5), 0.0)
            normal, gradient = self._normal_equations(errors, penalty, part)
            while True:
                part.checkpoint(0.0)
                damped = normal + np.diag(damping + 1e-12 * normal.diagonal())
                step = -cho_solve(cho_factor(damped, overwrite_a=True, check_finite=False), gradient)
                promised = -step @ (2 * gradient + normal @ step)
                trial, errors = self._loss(self.vector + step, penalty)
                if trial < loss:
                    break
                if promised < 1e-3 * settled * loss or damping > 1e6:
                    return True
                damping *= 8
            gain = (loss - trial) / promised
            # A small fall says nothing while damping alone holds the step back.
            is_resting = loss - trial < settled * trial and (gain < 0.75 or damping < 1e-3 * trial)
            damping *= 0.1 if gain > 0.75 else 0.5 if gain > 0.3 else 3.0
            self.vector, loss = self.vector + step, trial
            if is_resting or loss < 1e-12:
                return True
        return False

    def _normal_equations(self, errors: Floats, penalty: float, context: Context) -> tuple[Floats, Floats]:
        """At `vector`, which must be the surface that was priced last."""
        normal = penalty * self._roughness
        gradient = normal @ self.vector
        root_weights = np.sqrt(self._weights / np.maximum(np.abs(errors) / self._thresholds, 1.0))
        for block, slopes in self._dupire.gradients(np.flatnonzero(self._weights > 0)):
            context.checkpoint(0.0)
            rows = self._surfaces.chain(self.vector, slopes) * root_weights[block]
            felt = np.flatnonzero(rows.any(axis=1)).max(initial=0) + 1  # later times do not touch these quotes
            normal[:felt, :felt] += rows[:felt] @ rows[:felt].T
            gradient += rows @ (root_weights * errors)[block]
        return normal, gradient

    def _loss(self, vector: Floats, penalty: float) -> tuple[float, Floats]:
        self.evaluations += 1
        errors = self._dupire.vols(self._surfaces.vols(vector)) - self.goals
        capped = np.minimum(np.abs(errors), self._thresholds)
        misfit = self._weights @ (capped * (2 * np.abs(errors) - capped))
        return float(misfit + penalty * (vector @ self._roughness @ vector)), errors
