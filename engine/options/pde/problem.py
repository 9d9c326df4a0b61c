"""A claim set up for finite elements. Each family of models adds what its own meshes and steps need."""

from dataclasses import dataclass
from functools import cached_property

from engine.arrays import Floats
from engine.models.dynamics import Dynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.frame import Frame
from engine.options.pde.periods import Period, age_of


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
