"""A claim set up on a line."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.models.local_vol import LocalVolDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.domain import DOMAIN_SHARE, FINEST, cut_domain
from engine.options.pde.knots import Knot, foci_at, knots_of, with_knots
from engine.options.pde.local_vol.meshes import MOST_FOCI, NARROWEST, anchors_of, foci_of, scale_at_spots
from engine.options.pde.local_vol.tuning import ITERATION_SHARE
from engine.options.pde.problem import Problem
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
        tolerance /= max(query.spots.tolist()) if frame.tilt else 1.0
        positions, width = frame.positions(query.spots, 0.0), max(model.peak_width(claim.expiry), NARROWEST)
        return cls(frame, model, periods, error, ITERATION_SHARE * tolerance, positions, tolerance, width)

    @property
    def needs_rho_tangent(self) -> bool:
        return True

    @property
    def scales(self) -> bool:
        return self.model.scales and super().scales

    @cached_property
    def knots(self) -> list[Knot]:
        return knots_of(self, self.model.peak_width)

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
        exercise_side = float(claim.payoff.side * self.constrained)
        foci = foci_of(self.width, travels, np.array(frame.barriers, float), exercise_side, positions, scale)
        return np.vstack([foci, *foci_at(self.knots, _KNOT_SCALE, _KNOT_WEIGHT)])
