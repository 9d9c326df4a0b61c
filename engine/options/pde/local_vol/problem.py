"""A claim set up on a line."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.models.local_vol import LocalVolDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.domain import FINEST, cut_domain
from engine.options.pde.jumps.frame import frame_for
from engine.options.pde.knots import Knot, foci_at, knots_of, with_knots
from engine.options.pde.local_vol.free_boundary import NO_BOUNDARY, FreeBoundary, expected_boundary, is_swept
from engine.options.pde.local_vol.meshes import MOST_FOCI, NARROWEST, anchors_of, foci_of, scale_at_spots
from engine.options.pde.local_vol.tuning import DOMAIN_SHARE, ITERATION_SHARE
from engine.options.pde.periods import exercise_gain
from engine.options.pde.problem import Problem, exercise_slack
from engine.options.query import Query

_KNOT_SCALE, _KNOT_WEIGHT = 0.8, 1.0


@dataclass(frozen=True)
class LineProblem(Problem):
    model: LocalVolDynamics
    tolerance: float  # the tightest, in w
    width: float  # of the density's peak at expiry

    @classmethod
    def of(cls, claim: Claim, model: LocalVolDynamics, query: Query, spots: Floats, *, scales: bool) -> "LineProblem":
        """The domain reaches around `spots`."""
        tolerance, listed = max(min(query.tolerances.tolist()), FINEST), spots.tolist()
        # A far end ignores the drift. With little volatility, paths would end right beside the layer that this makes.
        margin = math.exp(min(abs(claim.carry(claim.expiry)) / 2, 1.0))
        spots = np.array([min(listed) / margin, max(listed) * margin])
        cuts = model.jump_times.tolist()
        frame, periods, _, error = cut_domain(claim, model, spots, DOMAIN_SHARE * tolerance, cuts, scales=scales)
        deviation, is_free = model.deviation(claim.expiry), scales and not (frame.moving or claim.is_path_dependent)
        if is_free and is_swept(float(claim.payoff.side), float(claim.carry(claim.expiry)), deviation):
            frame = frame_for(frame, periods, deviation, 0.0, moving=True)
        tolerance /= max(query.spots.tolist()) if frame.tilt else 1.0
        positions, width = frame.positions(query.spots, 0.0), max(model.peak_width(claim.expiry), NARROWEST)
        slack = min(ITERATION_SHARE * tolerance, exercise_slack(periods, deviation))
        return cls(frame, model, periods, error, slack, positions, tolerance, width)

    @property
    def needs_rho_tangent(self) -> bool:
        return True

    @property
    def scales(self) -> bool:
        return self.model.scales and super().scales

    @cached_property
    def knots(self) -> list[Knot]:
        return knots_of(self, self.model.peak_width)

    @cached_property
    def free_boundary(self) -> FreeBoundary:
        """After the last dividend, where it has the longest to settle. A moving frame leaves it no rest."""
        claim = self.claim
        if not self.constrained or self.frame.moving:
            return NO_BOUNDARY
        since = max((time for time, _ in claim.dividends if time < claim.expiry), default=0.0)
        rates = (float(curve.average(since, claim.expiry)) for curve in (claim.rate, claim.dividend_yield))
        time = float(claim.expiry - since)
        deviation = max(self.model.deviation(claim.expiry) * math.sqrt(time / claim.expiry), NARROWEST)
        return expected_boundary(float(claim.payoff.side), time, deviation, *rates)

    @property
    def exercise_curvature(self) -> float:
        """With no volatility, the second derivative of the discounted payoff in the date of exercise, at the best one.

        Exercise can fall only on a step, and so loses up to an eighth of that times the step's square.
        """
        claim, periods = self.claim, [period for period in self.periods if period.constrained]
        return max(abs(exercise_gain(claim, period) * (period.rate - period.dividend_yield)) for period in periods)

    def anchors(self, *others: float) -> Floats:
        """The ends, the strike, these others, the events' knots and the kinks of the volatility."""
        left, right = self.frame.left, self.frame.right
        wanted = np.array([*others, *with_knots([left, 0.0, right], self.knots), *self.model.kinks])
        return anchors_of(left, right, self.width, wanted)

    def foci(self, positions: Floats) -> Floats:
        frame, claim = self.frame, self.frame.claim
        drift, paid = 0.0 if frame.moving else claim.carry(claim.expiry), sum(amount for _, amount in claim.dividends)
        travels = -drift, math.log1p(paid * math.exp(drift)) - drift if paid else 0.0
        scale = scale_at_spots(self.model.peak_width(self.age), self.constrained)
        if len(positions) > 1:
            scale = max(scale, float(np.ptp(positions)) / MOST_FOCI)
            positions = np.unique(np.round(positions / scale)) * scale
        foci = foci_of(self.width, travels, np.array(frame.barriers, float), self.free_boundary, positions, scale)
        return np.vstack([foci, *foci_at(self.knots, _KNOT_SCALE, _KNOT_WEIGHT)])
