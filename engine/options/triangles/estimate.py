"""The error estimate on triangles.

The price comes from a mesh with every triangle of the adapted one cut in four. Its error in space is taken as 1.5
times the difference between the two, which holds if the cut removes 40% of the error, whatever the indicator missed.
Where Feller's condition fails, the density is singular at v = 0 and errors fall more slowly, so the factor is 3.
The error in time is read from doubling the steps on the adapted mesh, or from halving them if it was foreseen.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.options.greek_aims import GREEK_COUNT, per_value_error
from engine.options.query import DELTA, GREEKS, RHO, VEGA, Query
from engine.options.triangles.solution import Solution
from engine.solvers.refinement import Assessment, Levels

_X_PROBES = np.array([0.0, -0.5, -0.25, 0.25, 0.5, 0.0, 0.0])  # in sizes of the adapted mesh's triangle at the spot
_V_PROBES = np.array([0.0, 0.0, 0.0, 0.0, 0.0, -0.5, 0.5])
_SPACE_SAFETY, _SINGULAR_SAFETY, _TIME_SAFETY = 1.5, 3.0, 1.25
_GREEK_FLOOR = 3.0  # times what the error of the value implies
_AGREEMENT, _SMALL_SHARE = 2.0, 0.25  # a factor between two errors, and a share of the tolerance


class Comparison(NamedTuple):
    """The final solve, the one on the coarser mesh, and that with other steps."""

    fine: Solution
    coarse: Solution
    retimed: Solution
    gain: float  # the least factor by which doubling the steps is expected to cut the error

    def assessment(self, levels: Levels, query: Query) -> Assessment:
        """From the worst differences around each spot. The cut of the domain and the iterations add their bounds."""
        region, problem = self.coarse.region, self.coarse.region.problem
        frame = problem.frame
        positions = problem.frame.positions(query.spots, 0.0)
        widths, heights = self.coarse.cell_sizes(positions)
        probes = (positions[:, None] + widths[:, None] * _X_PROBES).clip(frame.left, frame.right)
        variances = (problem.model.v0 + heights[:, None] * _V_PROBES).clip(0.0, region.top)
        iteration_error = 2 * problem.slack * problem.constrained * frame.numeraire(positions)
        return Assessment(levels, self.errors(probes, variances), problem.domain_error + iteration_error)

    def greek_errors(self, table: Floats, query: Query, errors: Floats) -> Floats:
        """Of the final solve's table, whose values have these errors.

        The coarser solves have no tangent in the rate. Where rho needs one, it errs as vega and delta would imply.
        """
        if not query.greek_aims:
            return np.full((len(table), GREEK_COUNT), np.inf)
        coarse, retimed = (each.table(query.spots)[:, GREEKS] for each in (self.coarse, self.retimed))
        in_space, in_time = self._safeties
        found = in_space * np.abs(table[:, GREEKS] - coarse) + in_time * np.abs(coarse - retimed)
        per_value = per_value_error(query.greek_aims.spread, query.spots)
        as_values = found / per_value
        found[:, RHO - 1] = np.fmax(found[:, RHO - 1], 0.0)
        # One point can agree by chance, but all the first derivatives seldom do.
        least = np.fmax.reduce(as_values[:, [DELTA - 1, VEGA - 1, RHO - 1]], axis=1) + _GREEK_FLOOR * errors
        total: Floats = found + least[:, None] * per_value
        return total

    def errors(self, positions: Floats, variances: Floats) -> Floats:
        """In space and in time, the worst over each row of points."""
        fine, coarse, retimed = (each.values(positions, variances) for each in (self.fine, self.coarse, self.retimed))
        in_space, in_time = self._safeties
        worst: Floats = np.abs([in_space * (fine - coarse), in_time * (coarse - retimed)]).max(axis=2)
        return worst

    @property
    def _safeties(self) -> tuple[float, float]:
        model = self.coarse.region.problem.model
        in_space = _SPACE_SAFETY if 2 * model.kappa * model.theta >= model.sigma**2 else _SINGULAR_SAFETY
        in_time = _TIME_SAFETY / (1 - 1 / self.gain)
        if self.retimed.steps < self.coarse.steps:  # to what doubling would have changed, at second order
            in_time *= 0.75 / ((self.coarse.steps / self.retimed.steps) ** 2 - 1)
        return in_space, in_time


def confirmed(assessment: Assessment, foreseen: float, query: Query) -> Assessment | None:
    """Half the steps are too few to be believed alone, but they can confirm an error in time that was `foreseen`.

    The larger of the two then counts. None if they disagree, or if that misses the tolerance.
    """
    in_space, in_time = assessment.by_direction
    share = foreseen / query.tolerances.min()
    less, more = sorted([share, (in_time / query.tolerances).max()])
    cautious = replace(assessment, by_direction=np.array([in_space, np.maximum(in_time, share * query.tolerances)]))
    return cautious if more <= max(_AGREEMENT * less, _SMALL_SHARE) and cautious.excess(query.tolerances) <= 1 else None
