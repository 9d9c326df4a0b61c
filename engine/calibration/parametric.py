"""Fits a model with a few parameters: a trust-region search from several starts, of which the best is finished."""

import numpy as np
from scipy.optimize import least_squares

from engine.arrays import Floats
from engine.calibration.coordinates import Coordinates
from engine.calibration.families import FAMILIES, Levels, feller
from engine.calibration.fitter import Fitted, Targets
from engine.calibration.objective import Objective
from engine.calibration.standard_errors import standard_errors
from engine.context import Context, PricingError
from engine.schema.calibration_request import CalibrationRequest

_SCOUTING = 1e-4, 40  # the relative fall in the squared error at which a search stops, and its most evaluations
_FINISHING = 1e-8, 600
_EXACT = 1e-9  # an error in volatility that leaves nothing to gain
_CRAWL, _PATIENCE = 2e-4, 30  # so small a fall in so many steps is a walk along a flat valley
_BINDING = -1e-3


class ParametricFitter:
    method = "fourier"

    def __init__(self, request: CalibrationRequest) -> None:
        self._type, self._given = request.model.type, request.model.given
        self.needs_corrections = self._type != "black_scholes"
        self._family = FAMILIES[self._type]
        self._coordinates = Coordinates(request, self._family)
        self._constraints = dict(self._family.constraints)
        if request.fitting.feller:
            self._constraints["sigma^2 <= 2 kappa theta (Feller's condition)"] = feller
        self._point: Floats | None = None
        self.evaluations = 0

    def fit(self, targets: Targets, context: Context) -> Fitted:
        objective = Objective(self._type, self._family, self._coordinates, self._constraints, targets)
        objective.context = context
        if self._point is None:
            self._point, ended = self._search(objective, targets)
        else:
            self._point, ended = self._descend(objective, self._point, *_FINISHING)
        if objective.sharpen(self._point):
            self._point, ended = self._descend(objective, self._point, *_FINISHING)
        fitted = self._report(objective, self._point, targets)
        self.evaluations += objective.evaluations
        if not ended:
            fitted.faults.append(
                f"the search was still moving after {_FINISHING[1]} evaluations; the quotes may not determine every "
                "parameter, so hold one with fitting.fixed, or start again from this model"
            )
        return fitted

    def _search(self, objective: Objective, targets: Targets) -> tuple[Floats, bool]:
        """A whole start from the user is trusted, unless it leads to a bound or to an undetermined parameter."""
        coordinates, scouted = self._coordinates, []
        if self._given.keys() >= set(coordinates.names):
            point, ended = self._descend(objective, coordinates.point(self._given), *_FINISHING)
            if _cost(objective, point) < np.inf and ended and self._is_interior(objective, point):
                return point, True
            scouted.append((_cost(objective, point), point))
        levels = _levels(targets)
        guesses = [dict(zip(self._family.ranges, start, strict=True)) for start in self._family.starts(levels)]
        for start in [guess | self._given for guess in guesses[: 0 if scouted or not self._given else 1]] + guesses:
            point, _ = self._descend(objective, self._admitted(objective, coordinates.point(start)), *_SCOUTING)
            scouted.append((_cost(objective, point), point))
        cost, best = min(scouted, key=lambda found: found[0])
        if cost == np.inf:
            raise PricingError(
                f"No {self._type} model within the bounds and fixed values gives finite prices. "
                "Loosen fitting.bounds or fitting.fixed, or give starting values in model."
            )
        return self._descend(objective, best, *_FINISHING)

    def _admitted(self, objective: Objective, point: Floats) -> Floats:
        """Move a start inside the constraints, which bounds and fixed values may have made it break."""
        if not (len(point) and (objective.excesses(point) > 0).any()):
            return point
        bounds = self._coordinates.lower, self._coordinates.upper
        moved: Floats = least_squares(lambda at: np.maximum(objective.excesses(at) + 0.05, 0), point, bounds=bounds).x
        return moved

    def _descend(self, objective: Objective, point: Floats, fall: float, most: int) -> tuple[Floats, bool]:
        """The point that is reached, and whether it is a minimum."""
        if not len(point) or _cost(objective, point) == np.inf:
            return point, True

        costs: list[float] = []

        def stop_early(intermediate_result: dict[str, float]) -> None:
            costs.append(intermediate_result["cost"])
            is_crawling = len(costs) > _PATIENCE and costs[-1] > (1 - _CRAWL) * costs[-_PATIENCE]
            if is_crawling or costs[-1] < _EXACT**2 / 2:
                raise StopIteration

        # The first trust region is as large as the start's distance from the origin, so the origin is put there.
        found = least_squares(
            lambda step: objective.residuals(point + step),
            np.zeros(len(point)),
            lambda step: objective.jacobian(point + step),
            bounds=(self._coordinates.lower - point - 1e-9, self._coordinates.upper - point + 1e-9),
            ftol=fall,
            xtol=1e-10,
            gtol=1e-15,
            max_nfev=most,
            callback=stop_early,
        )
        return (point + found.x).clip(self._coordinates.lower, self._coordinates.upper), found.status != 0

    def _is_interior(self, objective: Objective, point: Floats) -> bool:
        sensitivities = np.linalg.svd(objective.priced(point)[1], compute_uv=False)
        flat = sensitivities.min(initial=np.inf) < 1e-4 * sensitivities.max(initial=0)
        return not (flat or self._coordinates.at_bounds(point).any())

    def _report(self, objective: Objective, point: Floats, targets: Targets) -> Fitted:
        coordinates = self._coordinates
        model = objective.model(point)
        vols, slopes = objective.priced(point)
        if model is None or not np.isfinite(vols).all():
            raise PricingError(f"The fitted {self._type} model gives no finite prices. Narrow fitting.bounds.")
        fitted, at_bounds = Fitted(model, vols), coordinates.at_bounds(point)
        if not objective.pricer.accurate:
            fitted.faults.append(
                "the Fourier integral met its limit of nodes at these parameters; narrow fitting.bounds"
            )
        for place in np.flatnonzero(at_bounds).tolist():
            fitted.cautions.append(
                f"{coordinates.names[place]} is at its {coordinates.nearest_bound(point, place)}. The quotes ask for "
                "more than the model can give there; fitting.bounds moves the bound."
            )
        if odd := [
            f"{name} = {getattr(model, name):.3g}"
            for name, (lowest, highest) in self._family.usual(_levels(targets)).items()
            if name in coordinates.names and not lowest <= getattr(model, name) <= highest
        ]:
            fitted.cautions.append(
                f"The parameters are degenerate ({', '.join(odd)}): {self._type} is straining after a smile that it "
                "cannot make, so its Greeks and its other prices mean little. Model vol_surface has no such limit."
            )
        excesses = objective.excesses(point)
        for condition, excess in zip(self._constraints, excesses.tolist(), strict=True):
            if excess > 1e-12 and "Feller" in condition:
                fitted.faults.append(f"the bounds and fixed values leave no room for {condition}; loosen them")
            elif excess > _BINDING:
                fitted.cautions.append(f"The parameters are at the edge of {condition}.")
        walls = np.eye(len(point))[at_bounds]
        if len(point) and (excesses > _BINDING).any():
            walls = np.concatenate([walls, objective.normals(point)[excesses > _BINDING]])
        errors = standard_errors(slopes, vols - targets.vols, targets.weights, walls)
        fitted.standard_errors = {
            name: None if bound or not np.isfinite(error) else float(error)
            for name, bound, error in zip(coordinates.names, at_bounds, errors * coordinates.slopes(point), strict=True)
        }
        if loose := [name for name, error in zip(coordinates.names, errors, strict=True) if error > 1]:
            fitted.cautions.append(
                f"The quotes hardly determine {', '.join(loose)}: other values fit about as well. "
                "Add expiries or strikes, or hold a parameter with fitting.fixed."
            )
        return fitted


def _levels(targets: Targets) -> Levels:
    expiries, vols = targets.at_the_money()
    return Levels(vols[0], vols[-1], float(np.exp(np.log(expiries).mean())))


def _cost(objective: Objective, point: Floats) -> float:
    return float(np.nan_to_num(np.sum(objective.residuals(point) ** 2), nan=np.inf, posinf=np.inf))
