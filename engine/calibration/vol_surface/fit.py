"""First the smoothing that the noise deserves; then Gauss-Newton steps, as the conditions for no arbitrage stiffen."""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from engine.arrays import Floats
from engine.calibration.fitter import Fitted, Targets
from engine.calibration.vol_surface.conditions import Conditions
from engine.calibration.vol_surface.misfit import Misfit
from engine.calibration.vol_surface.splines import Matrix, Splines, squared
from engine.context import Context
from engine.models.vol_surface import Smiles
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.vol_surface import VolSurface

_PENALTIES = 10.0 ** np.arange(-5, 6.1, 0.5)
_SPARSE = 7  # quotes an expiry: so few cannot tell noise from shape, and are matched
_REWEIGHINGS = 3
_STIFFNESSES = 10.0 ** np.array([-4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7])
_FEWEST_STAGES = 4
_SAFE = 0.5  # the share of a margin that a search may leave unmet
_CLEAR = 0.8  # and the share that is accepted on the fine grid
_COARSE = 3  # points from one knot to the next
_FINE = 7
_MOST_ATTEMPTS = 5
_CALMING = 30.0  # raises the penalty after an attempt that leaves arbitrage
_MOST_STEPS = 25  # at each stiffness
_SETTLED = 2e-3  # a relative fall in the loss
_DIGITS = 10  # fewer would show in the second derivative


class VolSurfaceFitter:
    method = "splines"
    needs_corrections = False

    def __init__(self, request: CalibrationRequest) -> None:
        self._smoothing = request.fitting.smoothing or 1.0
        self.evaluations = 0

    def fit(self, targets: Targets, context: Context) -> Fitted:
        splines = Splines(targets)
        misfit = Misfit(targets, splines)
        roughness = splines.roughness()
        for count in range(_REWEIGHINGS):
            context.checkpoint(0.1 * count)
            penalty, vector = _likeliest(misfit, roughness, len(splines.expiries))
            misfit.reweigh(vector)
        coarse = Conditions(splines, targets.carry, _COARSE)
        fine = Conditions(splines, targets.carry, _FINE)
        penalty *= self._smoothing
        for attempt in range(_MOST_ATTEMPTS):
            part = context.part(1 - 0.7 * 0.5**attempt, 0.35 * 0.5**attempt)
            if attempt > 1:  # the quotes are noise, whatever they seemed
                penalty = max(_CALMING * penalty, 1.0)
                vector = splines.flat()
            vector = self._without_arbitrage(vector, misfit, penalty * roughness, fine if attempt else coarse, part)
            if is_free := fine.shortfalls(vector).max() < _CLEAR:
                break
        model = _model(splines, vector)
        strikes = np.exp(targets.log_strike) * targets.carry.forward(targets.expiry)
        fitted = Fitted(model, Smiles.of(model, targets.carry).vols(targets.expiry, strikes))
        fitted.stale = misfit.places[misfit.wild(vector)]
        if not is_free:
            fitted.faults.append(
                "the surface still has some arbitrage; raise fitting.smoothing, or leave out the quotes in `arbitrage`"
            )
        return fitted

    def _without_arbitrage(
        self, vector: Floats, misfit: Misfit, roughness: Matrix, conditions: Conditions, context: Context
    ) -> Floats:
        for stage, stiffness in enumerate(_STIFFNESSES):
            context.checkpoint(stage / len(_STIFFNESSES))
            vector = self._descend(vector, misfit, roughness, conditions, stiffness)
            if conditions.shortfalls(vector).max() < _SAFE and stage + 1 >= _FEWEST_STAGES:
                break
            misfit.reweigh(vector)
        return vector

    def _descend(
        self, vector: Floats, misfit: Misfit, roughness: Matrix, conditions: Conditions, stiffness: float
    ) -> Floats:
        def total(at: Floats) -> tuple[float, Floats]:
            self.evaluations += 1
            shortfalls = conditions.shortfalls(at)
            return misfit.loss(at)[0] + at @ (roughness @ at) + stiffness * shortfalls @ shortfalls, shortfalls

        loss, shortfalls = total(vector)
        for _ in range(_MOST_STEPS):
            _, pulls, curvatures = misfit.loss(vector)
            broken = conditions.gradients(vector, shortfalls)
            gradient = misfit.rows.T @ pulls + roughness @ vector + stiffness * broken.T @ shortfalls[shortfalls > 0]
            normal = squared(misfit.rows, curvatures) + roughness + stiffness * broken.T @ broken
            step = -cho_solve_banded((cholesky_banded(_banded(normal)), False), gradient)
            if -step @ gradient < _SETTLED * loss:
                break
            for share in 0.4 ** np.arange(14):
                trial, trial_shortfalls = total(vector + share * step)
                if trial < loss:
                    break
            else:
                break
            vector = vector + share * step
            loss = trial
            shortfalls = trial_shortfalls
        return vector


def _likeliest(misfit: Misfit, roughness: Matrix, levels: int) -> tuple[float, Floats]:
    """The penalty of the greatest restricted likelihood, and its surface. The smiles' `levels` are not penalised."""
    prior = _banded(roughness)
    evidence = _banded(squared(misfit.rows, misfit.weights), len(prior))
    pull = misfit.rows.T @ (misfit.weights * misfit.goals)

    def scored(penalty: float) -> tuple[float, float, Floats]:
        factor = cholesky_banded(evidence + penalty * prior)
        vector = cho_solve_banded((factor, False), pull)
        loss = misfit.weights @ misfit.misses(vector) ** 2 + penalty * max(vector @ (roughness @ vector), 0.0)
        complexity = 2 * np.log(factor[-1]).sum() - (len(vector) - levels) * np.log(penalty)
        return (len(misfit.goals) - levels) * np.log(loss + 1e-6) + complexity, penalty, vector

    penalties = _PENALTIES if len(misfit.goals) > _SPARSE * levels else _PENALTIES[:1]
    return min(map(scored, penalties.tolist()), key=lambda found: found[0])[1:]


def _banded(matrix: Matrix, bands: int | None = None) -> Floats:
    """In LAPACK's upper form. A hair on the diagonal keeps it definite through rounding."""
    upper = sparse.triu(matrix)
    stored = np.zeros((bands or (upper.col - upper.row).max() + 1, matrix.shape[0]))
    stored[len(stored) - 1 + upper.row - upper.col, upper.col] = upper.data
    stored[-1] *= 1 + 1e-13
    return stored


def _model(splines: Splines, vector: Floats) -> VolSurface:
    variances = splines.at(list(enumerate(splines.knots))) @ vector
    rows = np.split(variances, np.cumsum([len(knots) for knots in splines.knots])[:-1])
    vols = [np.sqrt(row.clip(0.0) / expiry).clip(max=1e3) for row, expiry in zip(rows, splines.expiries, strict=True)]
    return VolSurface(
        type="vol_surface",
        expiries=splines.expiries.tolist(),
        strikes=[[float(f"{strike:.{_DIGITS}g}") for strike in np.exp(knots)] for knots in splines.knots],
        vols=[row.round(_DIGITS).tolist() for row in vols],
    )
