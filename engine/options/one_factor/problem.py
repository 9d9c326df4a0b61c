"""A claim set up on a line, and where its vertices go."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.models.local_vol import LocalVolDynamics
from engine.options.claim import Claim
from engine.options.domain import cut_domain
from engine.options.frame import Frame
from engine.options.query import Query
from engine.options.schedule import Period

_DOMAIN_SHARE = 0.02  # of the tolerance
_FINEST = 1e-11  # no tolerance below this, in units of the strike, is aimed at
_MOST_FOCI = 24
_BOUNDARY_AT, _BOUNDARY_SCALE = 1.2, 0.4  # in peak widths
_NARROWEST = 1e-7


@dataclass(frozen=True)
class Problem:
    """What all the solves of one claim share."""

    frame: Frame
    model: LocalVolDynamics
    periods: list[Period]  # from expiry back to today
    domain_error: float
    tolerance: float  # the tightest, in w
    positions: Floats  # of the spots

    @classmethod
    def of(cls, claim: Claim, model: LocalVolDynamics, query: Query, spots: Floats, *, scales: bool) -> "Problem":
        """The domain reaches around `spots`."""
        tolerance = max(float(query.tolerances.min()), _FINEST)
        # A far end ignores the drift. With little volatility, paths would end right beside the layer that this makes.
        margin = math.exp(min(abs(claim.carry(claim.expiry)) / 2, 1.0))
        spots = np.array([spots.min() / margin, spots.max() * margin])
        frame, periods, _, error = cut_domain(claim, model, spots, _DOMAIN_SHARE * tolerance, scales=scales)
        positions = frame.positions(query.spots, 0.0)
        return cls(
            frame, model, periods, error, tolerance / (float(query.spots.max()) if frame.tilt else 1.0), positions
        )

    @cached_property
    def constrained(self) -> bool:
        return any(period.constrained for period in self.periods)

    def anchors(self, *others: float) -> Floats:
        """The ends, the strike and the kinks of the volatility. One too near another would leave a sliver."""
        left, right = self.frame.left, self.frame.right
        gap, kept = 1e-4 * min(self.width, right - left), [left, right]
        for anchor in (0.0, *others):
            if left < anchor < right and min(abs(anchor - other) for other in kept) > gap:
                kept.append(anchor)
        fixed, last = sorted(kept), left
        for kink in self.model.kinks.tolist():
            if last + gap < kink < right and min(abs(kink - other) for other in fixed) > gap:
                kept.append(last := kink)
        return np.array(sorted(kept))

    @cached_property
    def width(self) -> float:
        return max(self.model.peak_width(self.frame.claim.expiry), _NARROWEST)

    def foci(self, spots: Floats) -> Floats:
        """Rows of `grading.Focus`: the strike, the path on which drift and dividends carry it, barriers and spots."""
        frame, claim, width = self.frame, self.frame.claim, self.width
        drift = 0.0 if frame.moving else claim.carry(claim.expiry)
        travel = math.log1p(sum(amount for _, amount in claim.dividends) * math.exp(drift)) - drift
        foci = [(0.0, 0.5 * width, 1.0), *((barrier, 0.3 * width, 1.0) for barrier in frame.barriers)]
        for end in {-drift, travel}:
            count = min(int(abs(end) / width), _MOST_FOCI)
            foci += [(end * stop / count, max(width, abs(end) / count) / 2, 1.0) for stop in range(1, count + 1)]
        if self.constrained:  # where the exercise boundary usually ends up
            foci.append((claim.payoff.side * _BOUNDARY_AT * width, _BOUNDARY_SCALE * width, 1.0))
        age = next((period.end for period in reversed(self.periods) if period.conditions), claim.expiry)
        scale = max((0.4 if self.constrained else 0.7) * self.model.peak_width(age), _NARROWEST)
        positions = frame.positions(spots, 0.0)
        if len(spots) > 1:
            scale = max(scale, float(np.ptp(positions)) / _MOST_FOCI)
            positions = np.unique(np.round(positions / scale)) * scale
        return np.array(foci + [(position, scale, 1.0) for position in positions.tolist()])
