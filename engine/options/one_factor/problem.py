"""A claim set up on a line, and where its vertices go."""

import math
from bisect import bisect
from typing import NamedTuple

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
        tolerance, listed = max(min(query.tolerances.tolist()), _FINEST), spots.tolist()
        # A far end ignores the drift. With little volatility, paths would end right beside the layer that this makes.
        margin = math.exp(min(abs(claim.carry(claim.expiry)) / 2, 1.0))
        spots = np.array([min(listed) / margin, max(listed) * margin])
        frame, periods, _, error = cut_domain(claim, model, spots, _DOMAIN_SHARE * tolerance, scales=scales)
        constrained = claim.american and any(period.constrained for period in periods)
        tolerance /= max(query.spots.tolist()) if frame.tilt else 1.0
        width = max(model.peak_width(claim.expiry), _NARROWEST)
        return cls(frame, model, periods, constrained, error, tolerance, frame.positions(query.spots, 0.0), width)

    def anchors(self, *others: float) -> Floats:
        """The ends, the strike and the kinks of the volatility. One too near another would leave a sliver."""
        left, right = self.frame.left, self.frame.right
        gap, kept = 1e-4 * min(self.width, right - left), [left, right]
        for anchor in (0.0, *others, *self.model.kinks.tolist()):
            if left < anchor < right:
                after = bisect(kept, anchor)
                if kept[after - 1] + gap < anchor < kept[after] - gap:
                    kept.insert(after, anchor)
        return np.array(kept)

    def foci(self, positions: Floats) -> Floats:
        """Rows of `grading.Focus`: the strike, the path on which drift and dividends carry it, barriers and spots."""
        frame, claim, width = self.frame, self.frame.claim, self.width
        drift = 0.0 if frame.moving else claim.carry(claim.expiry)
        foci, ends, peak = [(0.0, 0.5 * width, 1.0)], [-drift], width
        for barrier in frame.barriers:
            foci.append((barrier, 0.3 * width, 1.0))
        if claim.dividends:
            ends.append(math.log1p(sum(amount for _, amount in claim.dividends) * math.exp(drift)) - drift)
        for end in ends:
            if count := min(int(abs(end) / width), _MOST_FOCI):
                foci += [(end * stop / count, max(width, abs(end) / count) / 2, 1.0) for stop in range(1, count + 1)]
        if self.constrained:  # where the exercise boundary usually ends up
            foci.append((claim.payoff.side * _BOUNDARY_AT * width, _BOUNDARY_SCALE * width, 1.0))
        for period in reversed(self.periods):
            if period.conditions:  # the kink that is youngest today
                peak = self.model.peak_width(period.end)
                break
        scale = max((0.4 if self.constrained else 0.7) * peak, _NARROWEST)
        if len(positions) > 1:
            scale = max(scale, float(np.ptp(positions)) / _MOST_FOCI)
            positions = np.unique(np.round(positions / scale)) * scale
        for position in positions.tolist():
            foci.append((position, scale, 1.0))
        return np.array(foci)
