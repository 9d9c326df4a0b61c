"""Heston's scheme, for a model whose prices do not scale with the spot."""

from dataclasses import dataclass, replace
from functools import cached_property

from engine.models.leverage import LeveragedDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.heston import mesh_tuning
from engine.options.pde.heston.mesh_tuning import Tuning
from engine.options.pde.heston.problem import HestonProblem, set_up
from engine.options.pde.heston.scheme import HestonScheme
from engine.options.pde.leveraged.stepper import LeveragedStepper
from engine.options.query import Query

_ROUGHNESS_SAFETY = 1.5
_EXERCISE_SAFETY = 2.0
_GAMMA_WINDOW = 0.01  # so that it shrinks with the mesh: a fixed one would smooth over the kinks unseen
_YOUNGEST = 1e-3  # of the life


@dataclass(frozen=True)
class LeveragedProblem(HestonProblem):
    @property
    def scales(self) -> bool:
        return False

    @property
    def keeps_convexity(self) -> bool:
        """The spot's covariance with v depends on the spot, so a convex payoff can have a concave value."""
        return False

    @property
    def age_at_the_spots(self) -> float:
        """Gamma and theta follow the first row, and a fitted one has a smile as narrow as it is short."""
        assert isinstance(self.model, LeveragedDynamics)
        return min(self.age, max(float(self.model.leverage.ends[0]), _YOUNGEST * self.claim.expiry))

    @cached_property
    def tuning(self) -> Tuning:
        """The leverage's kinks fall anywhere in the elements, so the error in x swings more than under Heston."""
        tuning = super().tuning
        if tuning.in_both:  # those suit an exercise boundary whose path is known
            tuning = mesh_tuning.wary_of_dividends(mesh_tuning.KINKED)
        if self.constrained or self.claim.exercise_times:
            tuning = replace(tuning, for_greeks=_EXERCISE_SAFETY * tuning.for_greeks)
        if self.constrained:
            return replace(tuning, gamma_window=_GAMMA_WINDOW)
        return replace(tuning, in_x=(_ROUGHNESS_SAFETY, 0.3))


class LeveragedScheme(HestonScheme):
    _stepper = LeveragedStepper

    @staticmethod
    def _set_up(claim: Claim, model: LeveragedDynamics, query: Query, *, domain_share: float) -> HestonProblem:  # type: ignore[override]
        dates = [0.0, claim.expiry, *claim.exercise_times, *(time for time, _ in (*claim.events, *claim.dividends))]
        cuts = model.leverage.changes_between(dates)
        return LeveragedProblem(**vars(set_up(claim, model, query, cuts, scales=False, domain_share=domain_share)))
