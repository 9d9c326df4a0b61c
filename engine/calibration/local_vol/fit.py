"""Finds the surface that minimises the errors in volatility plus a penalty on roughness.

Damped Gauss-Newton steps take the Jacobian from the adjoint on a coarse mesh. What that mesh gets wrong is measured
on finer ones and taken off the targets. Huber's loss keeps a wild quote from bending the surface around it.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from engine.arrays import Floats
from engine.calibration.fitter import Fitted, Targets
from engine.calibration.local_vol.dupire import Dupire
from engine.calibration.local_vol.surface import Surfaces
from engine.context import Context
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.models import LocalVol

_NOISE = 1e-4  # in volatility, of quotes with no bid and ask
_PENALTY = 0.01  # times the square of the noise
_OUTLIER = 20.0  # Huber's threshold, over the noise
_EASING = (1e4, 1e2)  # the penalty starts so many times larger, which keeps early steps out of poor minima
_SETTLED = 2e-3  # the relative fall in the loss at which steps stop
_MAX_STEPS = 60
_MESH_ERROR = 2e-4  # in volatility: the most that finer meshes may disagree by


class SurfaceFitter:
    method = "dupire"

    def __init__(self, request: CalibrationRequest) -> None:
        given = request.model.given
        self._start = LocalVol(type="local_vol", **given).in_years(request.market) if given else None
        self._bounds = request.fitting.bounds.get("vols", (None, None))
        self._smoothing = request.fitting.smoothing or 1.0
        self._vector = np.empty(0)
        self.evaluations = 0

    def fit(self, targets: Targets, context: Context) -> Fitted:
        easing: tuple[float, ...] = ()
        if not len(self._vector):
            self._surfaces = Surfaces(targets, *self._bounds)
            spreads = targets.half_spreads[(targets.weights > 0) & (targets.half_spreads > 0)]
            noise = max(float(np.median(spreads)), _NOISE) if len(spreads) else _NOISE
            self._threshold = _OUTLIER * noise
            self._roughness = self._smoothing * _PENALTY * noise**2 * self._surfaces.roughness()
            self._vector, easing = self._surfaces.start(self._start), _EASING
        surfaces, self._weights = self._surfaces, targets.weights
        coarse, fine, finest = (Dupire(targets, surfaces.times, surfaces.spots, level) for level in range(3))
        for stage, factor in enumerate(easing):
            self._descend(coarse, targets.vols, factor, 20 * _SETTLED, context.part(0.15 * stage, 0.15))
        for stage in range(2):
            surface = surfaces.vols(self._vector)
            mesh_errors = coarse.vols(surface) - _extrapolated(finest.vols(surface), fine.vols(surface))
            part = context.part(0.3 + 0.35 * stage, 0.35)
            ended = self._descend(coarse, targets.vols + mesh_errors, 1.0, _SETTLED, part)
        surface = surfaces.vols(self._vector).round(7)
        on_coarse, on_fine, on_finest = (dupire.vols(surface) for dupire in (coarse, fine, finest))
        model = LocalVol(
            type="local_vol", times=surfaces.times.tolist(), spots=surfaces.spots.tolist(), vols=surface.tolist()
        )
        fitted = Fitted(model, _extrapolated(on_finest, on_fine))
        if not ended:
            fitted.faults.append(f"the surface was still moving after {_MAX_STEPS} steps; raise fitting.smoothing")
        doubts = np.abs(fitted.vols - _extrapolated(on_fine, on_coarse)) / 3 * (targets.weights > 0)
        if not (doubts <= np.fmax(_MESH_ERROR, targets.half_spreads / 2)).all():
            fitted.faults.append(
                f"the forward equation's own error reaches {doubts.max():.2g} in volatility; "
                "raise fitting.smoothing, or leave out the quotes that are furthest from the money"
            )
        for name, bound in (("lower", surfaces.lowest), ("upper", surfaces.highest)):
            if np.abs(np.log(surface / bound)).min() < 0.02 * np.log(surfaces.highest / surfaces.lowest):
                fitted.cautions.append(
                    f"The surface nears its {name} bound, {bound:.3g}, as it does where quotes have arbitrage. "
                    "Raise fitting.smoothing for a calmer one, or set fitting.bounds.vols."
                )
        return fitted

    def _descend(self, dupire: Dupire, vols: Floats, factor: float, settled: float, context: Context) -> bool:
        """Levenberg-Marquardt steps with `factor` times the penalty. True if they came to rest."""
        roughness, vector, damping = factor * self._roughness, self._vector, 1e-6
        loss, errors = self._loss(dupire, vols, roughness, vector)
        for count in range(_MAX_STEPS):
            progress = count / (count + 10)
            normal, gradient = roughness.copy(), roughness @ vector
            root_weights = np.sqrt(self._weights / np.maximum(np.abs(errors) / self._threshold, 1.0))
            for block, slopes in dupire.gradients(np.flatnonzero(self._weights > 0)):
                context.checkpoint(progress)
                rows = self._surfaces.chain(vector, slopes) * root_weights[block]
                felt = np.flatnonzero(rows.any(axis=1)).max(initial=0) + 1  # later times do not touch these quotes
                normal[:felt, :felt] += rows[:felt] @ rows[:felt].T
                gradient += rows @ (root_weights * errors)[block]
            while True:
                context.checkpoint(progress)
                damped = normal + np.diag(damping + 1e-12 * normal.diagonal())
                step = -cho_solve(cho_factor(damped, overwrite_a=True, check_finite=False), gradient)
                promised = -step @ (2 * gradient + normal @ step)
                trial, trial_errors = self._loss(dupire, vols, roughness, vector + step)
                if trial < loss:
                    break
                if promised < 1e-3 * settled * loss or damping > 1e6:
                    return True
                damping *= 8
            gain = (loss - trial) / promised
            is_resting = loss - trial < settled * trial and (gain < 0.75 or damping < 1e-3 * trial)
            damping *= 0.1 if gain > 0.75 else 0.5 if gain > 0.3 else 3.0
            vector, loss, errors = vector + step, trial, trial_errors
            self._vector = vector
            if is_resting or loss < 1e-12:
                return True
        return False

    def _loss(self, dupire: Dupire, vols: Floats, roughness: Floats, vector: Floats) -> tuple[float, Floats]:
        self.evaluations += 1
        errors = dupire.vols(self._surfaces.vols(vector)) - vols
        capped = np.minimum(np.abs(errors), self._threshold)
        return float(self._weights @ (capped * (2 * np.abs(errors) - capped)) + vector @ roughness @ vector), errors


def _extrapolated(finer: Floats, coarser: Floats) -> Floats:
    return finer + (finer - coarser) / 3
