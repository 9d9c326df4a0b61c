"""The residuals that the optimiser sees: weighted errors in volatility, then a penalty for each constraint."""

from collections.abc import Mapping

import numpy as np

from engine.arrays import Floats
from engine.calibration.coordinates import Coordinates
from engine.calibration.families import Constraint, Family
from engine.calibration.fitter import Targets
from engine.calibration.fourier import FourierPricer
from engine.context import Context
from engine.schema.starting_models import SCHEMAS, FittedModel

MARGIN = 1e-5  # a penalty begins this far inside its constraint, so that the minimum is inside too
_STIFFNESS = 30.0
_SEARCH_ACCURACY, _FINAL_ACCURACY = 1e-4, 1e-6  # of half the nodes; all of them give about twice the digits
_BUMP = 1e-7


class Objective:
    """Residuals and their Jacobian come from one pricing, which is kept."""

    def __init__(
        self,
        model_type: str,
        family: Family,
        coordinates: Coordinates,
        constraints: Mapping[str, Constraint],
        targets: Targets,
    ) -> None:
        self._type, self._family, self._coordinates, self._targets = model_type, family, coordinates, targets
        self._constraints = list(constraints.values())
        self._root_weights = np.sqrt(targets.weights / targets.weights.sum())
        self.pricer = FourierPricer(targets, len(family.ranges), _SEARCH_ACCURACY)
        self.context, self.evaluations = Context(), 0
        self._priced: bytes | None = None

    def sharpen(self, point: Floats) -> bool:
        """Price by new and finer rules from now on. True if that changes the fit at `point` noticeably."""
        before, _ = self.priced(point)
        self.pricer = FourierPricer(self._targets, len(self._family.ranges), _FINAL_ACCURACY)
        self._priced = None
        misfit = np.linalg.norm(self._root_weights * (before - self._targets.vols))
        return bool(np.abs(self.priced(point)[0] - before).max() > max(_FINAL_ACCURACY / 10, 1e-3 * float(misfit)))

    def model(self, point: Floats) -> FittedModel | None:
        """None where /price would refuse the parameters."""
        try:
            return SCHEMAS[self._type].model_validate(self._coordinates.values(point) | {"type": self._type})
        except ValueError:
            return None

    def priced(self, point: Floats) -> tuple[Floats, Floats]:
        """The model's volatilities, and their derivatives in the coordinates. NaN where there is no such model."""
        if point.tobytes() != self._priced:
            self.context.checkpoint(self.evaluations / (self.evaluations + 100))
            self.evaluations += 1
            self._priced = point.tobytes()
            self._vols = np.full(len(self._root_weights), np.nan)
            if self.model(point):
                vols, slopes = self.pricer.vols(self._family.dynamics(**self._coordinates.values(point)))
                self._slopes = slopes[:, self._coordinates.columns] * self._coordinates.slopes(point)
                self._vols = vols if np.isfinite(self._slopes).all() else self._vols
        return self._vols, self._slopes if np.isfinite(self._vols).all() else np.empty(0)

    def residuals(self, point: Floats) -> Floats:
        errors = self._root_weights * (self.priced(point)[0] - self._targets.vols)
        return np.concatenate([errors, _STIFFNESS * np.maximum(self.excesses(point) + MARGIN, 0.0)])

    def jacobian(self, point: Floats) -> Floats:
        excesses = self.excesses(point)
        penalties = np.zeros((len(excesses), len(point)))
        if (binding := excesses + MARGIN > 0).any():
            penalties[binding] = _STIFFNESS * self.normals(point)[binding]
        return np.concatenate([self._root_weights[:, None] * self.priced(point)[1], penalties])

    def excesses(self, point: Floats) -> Floats:
        """Positive for each constraint that is broken."""
        values = self._coordinates.values(point) if self._constraints else {}
        return np.array([constraint(values) for constraint in self._constraints])

    def normals(self, point: Floats) -> Floats:
        """The gradient of each constraint."""
        bumps = np.diag(np.where(point + _BUMP > self._coordinates.upper, -_BUMP, _BUMP))
        return np.array([(self.excesses(point + bump) - self.excesses(point)) / bump.sum() for bump in bumps]).T
