"""First the surface, then Heston's parameters, then the leverage under which the two agree."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.calibration.fitter import Fitted, Targets
from engine.calibration.leverage import grid
from engine.calibration.leverage.density import LEVELS
from engine.calibration.leverage.goal import Black, Goal
from engine.calibration.leverage.march import March, Marched
from engine.calibration.leverage.variance import fit_variance
from engine.calibration.vol_surface.fit import VolSurfaceFitter
from engine.context import Context, PricingError
from engine.models.heston import HestonDynamics
from engine.models.leverage import Row
from engine.models.vol_surface import Smiles
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.calibration_result import CappedLeverage
from engine.schema.models import Heston, StochasticLocalVol
from engine.schema.vol_surface import VolSurface

_TOLERANCE = 1e-5  # of the spot: the most that the next finer mesh may move a price
_UNRESOLVED = 1e-8  # of the spot: a time value whose volatility the mesh cannot tell
_DIGITS = 7


class LeverageFitter:
    method = "forward_equation"
    needs_corrections = True

    def __init__(self, request: CalibrationRequest) -> None:
        self._request = request
        self._surface_fitter = VolSurfaceFitter(request)
        self._variance: Fitted | None = None
        self._axes: tuple[Floats, Floats] | None = None  # times and spots
        self._rows: list[Row] | None = None
        self._level = 0
        self.evaluations = 0

    def fit(self, targets: Targets, context: Context) -> Fitted:
        """The vols are those of `Black`. Only the first call fits Heston's parameters and lays out the axes."""
        surface = self._surface_fitter.fit(targets, context.part(0.0, 0.15))
        assert isinstance(surface.model, VolSurface)
        if self._variance is None:
            self._variance = fit_variance(self._request, targets, surface.vols, context.part(0.15, 0.15))
        assert isinstance(self._variance.model, Heston)
        heston = HestonDynamics.of(self._variance.model)
        goal = Goal(Smiles.of(surface.model, targets.carry))
        formula = Black.at(targets.carry, targets.expiry)
        strikes = formula.forward * np.exp(targets.log_strike)
        if self._axes is None:
            expiries = np.unique(targets.expiry)
            self._axes = grid.row_ends(goal, expiries), grid.spots_for(goal, expiries[0], expiries[-1])
        times, spots = self._axes
        march = March(heston, goal, times, targets.expiry, strikes)
        marched, error = self._on_a_fine_enough_mesh(march, spots, context.part(0.3, 0.7))
        if not np.isfinite(marched.time_values).all():
            raise PricingError(
                "The forward equation found no finite prices. Lower fitting.mixing, or hold milder parameters."
            )
        root_time = np.sqrt(targets.expiry)
        goals = formula.time_values(strikes, surface.vols * root_time)
        is_unresolved = np.maximum(marched.time_values, goals) < _UNRESOLVED
        fitted = replace(
            surface,
            model=_model(heston, times, spots, marched.rows, targets.carry.spot),
            vols=np.where(is_unresolved, surface.vols, formula.deviations(strikes, marched.time_values) / root_time),
            cautions=[*surface.cautions, *self._variance.cautions, *_about_caps(marched.capped)],
            standard_errors=self._variance.standard_errors,
            capped=marched.capped,
            surface=surface.model,
        )
        if count := np.count_nonzero(is_unresolved & (targets.weights > 0)):
            fitted.cautions.append(
                f"{count:,} quotes have a time value under {_UNRESOLVED:g} of the spot, as has the model there. "
                "No mesh tells the volatility of so little, so their `model_vol` is the surface's."
            )
        if error > _TOLERANCE:
            fitted.faults.append(
                f"the finest two meshes differ by {error:.1g} of the spot; lower fitting.mixing, or hold a lower sigma"
            )
        return fitted

    def _on_a_fine_enough_mesh(self, march: March, spots: Floats, context: Context) -> tuple[Marched, float]:
        """With the prices on a finer mesh than was fitted on, and the most that those differ by."""
        lowest, highest = self._request.fitting.bounds.get("leverage", (None, None))
        while True:
            part = context.part(1 - 0.5**self._level, 0.5 ** (self._level + 1))
            marched = march.fitted(spots, (lowest, highest), self._rows, self._level, part.part(0.0, 0.6))
            self._rows = marched.rows
            self.evaluations += marched.solves
            finer = march.priced(marched.rows, self._level + 1, part.part(0.6, 0.4))
            error = float(np.abs(finer - marched.time_values).max())
            if error <= _TOLERANCE or self._level + 2 == LEVELS:
                return marched._replace(time_values=finer), error
            self._level += 1


def _model(heston: HestonDynamics, times: Floats, spots: Floats, rows: list[Row], spot: float) -> StochasticLocalVol:
    return StochasticLocalVol(
        type="stochastic_local_vol",
        **heston._asdict(),
        times=times.tolist(),
        spots=(spot * spots).tolist(),
        leverage=[[float(f"{value:.{_DIGITS}g}") for value in row.at(spots).tolist()] for row in rows],
    )


def _about_caps(capped: list[CappedLeverage]) -> list[str]:
    warnings = []
    for bound, cause in (
        ("floor", "the surface gains almost no variance there"),
        ("ceiling", "the surface asks for more volatility there than v gives; a lower fitting.mixing would help"),
    ):
        if own := [region for region in capped if region.bound == bound]:
            spots = [spot for region in own for spot in region.spots]
            warnings.append(
                f"The leverage is capped at its {bound} in {len(own):,} places, at spots from {min(spots):.6g} to "
                f"{max(spots):.6g} and times from {own[0].times[0]:.3g} to {own[-1].times[1]:.3g}: {cause}. `capped` "
                "lists them, and fitting.bounds.leverage moves the caps."
            )
    return warnings
