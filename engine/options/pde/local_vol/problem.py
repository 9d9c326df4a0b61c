"""A claim set up on a line."""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.models.local_vol import LocalVolDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.domain import DOMAIN_SHARE, FINEST, cut_domain
from engine.options.pde.frame import Frame
from engine.options.pde.local_vol.mesh import MOST_FOCI, NARROWEST, anchors_of, foci_of, scale_at_spots
from engine.options.pde.periods import Period
from engine.options.query import Query


class Problem(NamedTuple):
    """What all the solves of one claim share."""

    frame: Frame
    model: LocalVolDynamics
    periods: list[Period]  # from expiry back to today
    constrained: bool  # in any of them
    domain_error: float
    tolerance: float  # the tightest, in w
    positions: Floats  # of the spots
    width: float  # of the density's peak at expiry

    @classmethod
    def of(cls, claim: Claim, model: LocalVolDynamics, query: Query, spots: Floats, *, scales: bool) -> "Problem":
        """The domain reaches around `spots`."""
        tolerance, listed = max(min(query.tolerances.tolist()), FINEST), spots.tolist()
        # A far end ignores the drift. With little volatility, paths would end right beside the layer that this makes.
        margin = math.exp(min(abs(claim.carry(claim.expiry)) / 2, 1.0))
        spots = np.array([min(listed) / margin, max(listed) * margin])
        frame, periods, _, error = cut_domain(claim, model, spots, DOMAIN_SHARE * tolerance, scales=scales)
        constrained = claim.american and any(period.constrained for period in periods)
        tolerance /= max(query.spots.tolist()) if frame.tilt else 1.0
        width = max(model.peak_width(claim.expiry), NARROWEST)
        return cls(frame, model, periods, constrained, error, tolerance, frame.positions(query.spots, 0.0), width)

    def anchors(self, *others: float) -> Floats:
        """The ends, the strike, these others and the kinks of the volatility."""
        return anchors_of(self.frame.left, self.frame.right, self.width, np.append(others, self.model.kinks))

    def foci(self, positions: Floats) -> Floats:
        frame, claim = self.frame, self.frame.claim
        drift, paid = 0.0 if frame.moving else claim.carry(claim.expiry), sum(amount for _, amount in claim.dividends)
        travels = -drift, math.log1p(paid * math.exp(drift)) - drift if paid else 0.0
        age = next((period.end for period in reversed(self.periods) if period.conditions), claim.expiry)
        scale = scale_at_spots(self.model.peak_width(age), self.constrained)
        if len(positions) > 1:
            scale = max(scale, float(np.ptp(positions)) / MOST_FOCI)
            positions = np.unique(np.round(positions / scale)) * scale
        exercise_side = float(claim.payoff.side * self.constrained)
        return foci_of(self.width, travels, np.array(frame.barriers, float), exercise_side, positions, scale)
