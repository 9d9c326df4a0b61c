"""A claim set up for finite elements, and the recipe that suits how smooth its solution is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.models.bates import BatesDynamics
from engine.models.heston import HestonDynamics
from engine.options.boundary import spots_along_boundary
from engine.options.claim import Claim
from engine.options.domain import cut_domain
from engine.options.frame import Frame
from engine.options.levy.comb import comb_around, ripple_of
from engine.options.levy.frame import frame_for
from engine.options.levy.overshoot import exercise_periods
from engine.options.levy.problem import age_of, peak_speed
from engine.options.pde.jumps import Jumps
from engine.options.pde.recipes import CORNERED, KINKED, SMOOTH, Recipe
from engine.options.pde.waiting import without_idle_constraints
from engine.options.query import Query
from engine.options.readings import needs_rho_tangent
from engine.options.schedule import Period

_DOMAIN_SHARE = 0.02  # of the tolerance
_WAITING_SHARE = 0.1
_ITERATION_SHARE = 0.01
_MOST_GROWTH = 3.0  # of log w in a frame that follows the jumps; an exponential step cannot follow much more
_STEPS_SCALE = 0.15
_FINEST = 1e-11  # no tolerance below this, in units of the strike, is aimed at


@dataclass(frozen=True)
class Problem:
    """What all the solves of one claim share."""

    frame: Frame
    model: HestonDynamics
    periods: list[Period]  # from expiry back to today
    constrained: bool  # whether any of them is
    variance_ceiling: float
    chance: float  # that a path gets to any one cut of the domain
    domain_error: float
    slack: float  # the error in w that the iterations within a solve may leave
    coarsest_steps: float  # of BDF2 over the whole life, at time level 0
    spots: Floats  # where the mesh must be fine
    jumps: Jumps | None  # with them the model is Bates's
    boundary: tuple[float, ...] = ()  # the x of today's exercise boundary at v0, if the spots lie next to it

    @property
    def claim(self) -> Claim:
        return self.frame.claim

    @property
    def age(self) -> float:
        return age_of(self.periods)

    @property
    def needs_rho_tangent(self) -> bool:
        return needs_rho_tangent(self.frame, self.periods)

    @property
    def implicit_jump_rate(self) -> float:
        """An explicit step is more accurate with the loss of paths to jumps beside their gain."""
        return self.jumps.rate(self.frame.tilt) if self.jumps and not self.constrained else 0.0

    @cached_property
    def recipe(self) -> Recipe:
        return KINKED if self.constrained else CORNERED if self.frame.barriers else SMOOTH


def set_up(claim: Claim, model: HestonDynamics | BatesDynamics, query: Query) -> Problem:
    tolerances = query.tolerances
    spots = np.concatenate([query.spots, query.surface_spots])
    if query.exercise_boundary:
        spots = np.concatenate([spots, spots_along_boundary(claim, model.deviation(claim.expiry))])
    widest = model._replace(v0=float(query.surface_variances.max(initial=model.v0)))
    allowed = _DOMAIN_SHARE * max(tolerances.min(), _FINEST)
    frame, periods, chance, domain_error = cut_domain(claim, widest, spots, allowed)
    heston, jumps = model.heston if isinstance(model, BatesDynamics) else model, None
    ceiling = heston._replace(v0=widest.v0).variance_ceiling(claim.expiry, chance)
    if isinstance(model, BatesDynamics):
        frame, periods, jumps = _with_jumps(frame, periods, model, query)
    slack = _ITERATION_SHARE * max((tolerances / frame.numeraire(frame.positions(query.spots, 0.0))).min(), _FINEST)
    constrained = any(period.constrained for period in periods)
    # The extrapolated error in time is of third order, and grows with the spread of the spot.
    steps = min(max(_STEPS_SCALE * (model.deviation(claim.expiry) / (tolerances / query.spots).min()) ** (1 / 3), 2), 6)
    return Problem(
        frame, heston, periods, constrained, ceiling, chance, domain_error, float(slack), steps, spots, jumps
    )


def relaxed(problem: Problem, query: Query) -> Problem:
    """With no constraint in the periods where it cannot matter. The bound on that joins the domain's."""
    claim = problem.claim
    if not problem.constrained or problem.jumps or query.exercise_boundary or len(query.surface_spots):
        return problem
    allowed = _WAITING_SHARE * float(query.tolerances.min())
    periods, loss = without_idle_constraints(claim, problem.model, problem.periods, problem.spots, allowed)
    constrained = any(period.constrained for period in periods)
    return replace(problem, periods=periods, constrained=constrained, domain_error=problem.domain_error + loss)


def _with_jumps(
    cut: Frame, periods: list[Period], model: BatesDynamics, query: Query
) -> tuple[Frame, list[Period], Jumps]:
    """A moving frame follows the jumps' drift too, as on the line v = 0 nothing smooths what that carries."""
    claim, tolerance = cut.claim, max(float(query.tolerances.min()), _FINEST)
    periods, ripple = exercise_periods(cut, periods), ripple_of(model, age_of(periods), kink=bool(claim.payoff.slope))
    combed = ripple > _ITERATION_SHARE * tolerance
    speed = peak_speed(model.jumps, cut, tolerance, combed=combed)
    if cut.tilt * abs(speed) * claim.expiry > _MOST_GROWTH:
        speed = 0.0
    frame = frame_for(cut, periods, model.heston.deviation(claim.expiry), speed, moving=cut.moving)
    comb = comb_around(frame.positions(query.spots, 0.0), model, claim.expiry, ripple) if combed else None
    jumps = Jumps(model, frame.peak_speed, comb)
    if any(period.constrained for period in periods):
        jumps.require_few(frame.tilt, claim.expiry)
    return frame, periods, jumps
