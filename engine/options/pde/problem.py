"""A claim set up for finite elements. Each family of models adds what its own meshes and steps need."""

import math
from dataclasses import dataclass
from functools import cached_property

from engine.arrays import Floats
from engine.jit import kernel
from engine.models.dynamics import Dynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.frame import Frame
from engine.options.pde.periods import Period, age_of

_OF_THE_GAIN = 1e-4
_LEAST_SLACK = 1e-13


@dataclass(frozen=True)
class Problem:
    """What all the solves of one claim share."""

    frame: Frame
    model: Dynamics
    periods: list[Period]  # from expiry back to today
    domain_error: float
    slack: float  # the error in w that the iterations within a solve may leave
    positions: Floats  # of the spots to be priced, today

    @property
    def claim(self) -> Claim:
        return self.frame.claim

    @cached_property
    def constrained(self) -> bool:
        """Whether the holder may exercise throughout any period."""
        return any(period.constrained for period in self.periods)

    @cached_property
    def age(self) -> float:
        return age_of(self.periods)

    @property
    def needs_rho_tangent(self) -> bool:
        """Under a model that scales with the spot, a plain European's rho follows from its delta."""
        return len(self.periods) > 1 or bool(self.claim.dividends) or not self.frame.moving

    @property
    def scales(self) -> bool:
        """Whether multiplying the spot multiplies every path."""
        return not self.claim.dividends

    @property
    def keeps_convexity(self) -> bool:
        """Whether the model gives a convex payoff a convex value."""
        return True


def exercise_slack(periods: list[Period], deviation: float) -> float:
    """The most that a node may sink below the payoff unpinned, whatever the tolerance."""
    earned = sum(max(abs(p.rate), abs(p.dividend_yield)) * p.length for p in periods if p.constrained)
    return slack_for(earned, deviation) if earned else math.inf


@kernel
def slack_for(earned: float, deviation: float) -> float:
    """Over a few hours, exercise earns less than a price's tolerance. Yet it decides rho, so it must not be lost."""
    return max(_OF_THE_GAIN * earned * min(deviation, 1.0), _LEAST_SLACK)
