"""Finds a smooth surface that reprices the quotes as closely as their own noise deserves.

The penalty on roughness starts high and eases until it is in proportion to the noise, which is the larger of the
spreads and the misfit that remains. The steps are taken on a coarse mesh. What that mesh gets wrong is measured on
two finer ones, and added to the goals. All three are a level finer if quotes lie too far out for them.
"""

import numpy as np

from engine.arrays import Floats
from engine.calibration.fitter import Fitted, Targets
from engine.calibration.local_vol.descent import MAX_STEPS, Descent
from engine.calibration.local_vol.dupire import Dupire
from engine.calibration.local_vol.surface import Surfaces
from engine.context import Context
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.models import LocalVol
from engine.solvers.richardson import extrapolate

_LEAST_NOISE = 1e-4  # in volatility
_PENALTY = 0.05  # over the square of the noise
_FIRST_PENALTY, _EASING = 1e-4, 20.0
_ROUGHLY, _SETTLED = 0.03, 3e-3  # relative falls in the loss at which steps stop
_MESH_ERROR = 2e-4  # in volatility: the most that is accepted, unless the spread is wider
_MOST_CELLS = 5_000_000  # nodes times steps of the finest mesh, at 32 bytes each, if that is a level finer


class LocalVolFitter:
    method = "dupire"
    needs_corrections = True

    def __init__(self, request: CalibrationRequest) -> None:
        given = request.model.given
        self._start = LocalVol(type="local_vol", **given).in_years(request.market) if given else None
        self._bounds = request.fitting.bounds.get("vols", (None, None))
        self._smoothing = request.fitting.smoothing or 1.0
        self._surfaces: Surfaces | None = None
        self._penalty, self.evaluations = 0.0, 0

    def fit(self, targets: Targets, context: Context) -> Fitted:
        if self._surfaces is None:
            self._surfaces = Surfaces(targets, *self._bounds)
            self._vector = self._surfaces.start(self._start)
        surfaces = self._surfaces
        meshes, vols = _meshes_for(targets, surfaces, surfaces.vols(self._vector), context.part(0.0, 0.0))
        descent = Descent(surfaces, targets, meshes[0], self._vector)
        descent.goals = _goals(targets, *vols)
        self._penalty = self._penalty or self._smoothing * _ease(descent, targets, context.part(0.0, 0.5))
        for stage in range(2):
            vols = _on_each(meshes, surfaces.vols(descent.vector), context.part(0.5 + stage / 4, 0.0))
            descent.goals = _goals(targets, *vols)
            ended = descent.run(self._penalty, _SETTLED, context.part(0.5 + stage / 4, 0.25))
        self._vector = descent.vector
        self.evaluations += descent.evaluations
        surface = surfaces.vols(descent.vector).round(7)
        coarse, fine, finest = _on_each(meshes, surface, context.part(1.0, 0.0))
        model = LocalVol(
            type="local_vol", times=surfaces.times.tolist(), spots=surfaces.spots.tolist(), vols=surface.tolist()
        )
        fitted = Fitted(model, extrapolate(finest, fine), cautions=surfaces.cautions(surface))
        if not ended:
            fitted.faults.append(f"the surface was still moving after {MAX_STEPS} steps; raise fitting.smoothing")
        doubts = _mesh_errors(targets, coarse, fine, finest)
        if not _are_small(doubts, targets):
            fitted.faults.append(
                f"the forward equation's own error reaches {doubts.max():.2g} in volatility; "
                "raise fitting.smoothing, or leave out the quotes that are furthest from the money"
            )
        return fitted


def _ease(descent: Descent, targets: Targets, context: Context) -> float:
    """The penalty that suits the noise. Coming down to it keeps the early steps out of poor minima."""
    half_spreads = np.minimum(np.nan_to_num(targets.half_spreads), 0.02)
    least = max(float(np.average(half_spreads**2, weights=targets.weights)), _LEAST_NOISE**2)
    penalty, stage = _FIRST_PENALTY, 0
    while True:
        descent.run(penalty, _ROUGHLY, context.part(1 - 0.7**stage, 0.3 * 0.7**stage))
        suitable = _PENALTY * max(least, descent.mean_loss())
        if suitable > penalty / 1.5:
            return suitable
        penalty, stage = max(suitable, penalty / _EASING), stage + 1


def _meshes_for(
    targets: Targets, surfaces: Surfaces, surface: Floats, context: Context
) -> tuple[list[Dupire], list[Floats]]:
    """Three levels, and the volatilities on each. Four deviations out, a price falls manyfold in one coarse cell."""
    meshes = [Dupire(targets, surfaces.times, surfaces.spots, level) for level in range(3)]
    vols = _on_each(meshes, surface, context)
    if _are_small(2 * _mesh_errors(targets, *vols), targets) or 4 * meshes[-1].cells > _MOST_CELLS:
        return meshes, vols
    finer = Dupire(targets, surfaces.times, surfaces.spots, 3)
    return [*meshes[1:], finer], [*vols[1:], finer.vols(surface)]


def _goals(targets: Targets, coarse: Floats, fine: Floats, finest: Floats) -> Floats:
    """What the coarse mesh gives when the true volatilities are the targets'."""
    return targets.vols + coarse - extrapolate(finest, fine)


def _mesh_errors(targets: Targets, coarse: Floats, fine: Floats, finest: Floats) -> Floats:
    errors: Floats = np.abs(extrapolate(finest, fine) - extrapolate(fine, coarse)) / 3 * (targets.weights > 0)
    return errors


def _are_small(errors: Floats, targets: Targets) -> bool:
    return bool((errors <= np.fmax(_MESH_ERROR, targets.half_spreads)).all())


def _on_each(meshes: list[Dupire], surface: Floats, context: Context) -> list[Floats]:
    context.checkpoint(0.0)
    return [mesh.vols(surface) for mesh in meshes]
