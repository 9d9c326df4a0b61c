"""A claim set up for finite elements, and the tuning that suits how smooth its solution is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.models.bates import BatesDynamics
from engine.models.heston import HestonDynamics
from engine.models.leverage import LeveragedDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.domain import FINEST, cut_domain
from engine.options.pde.exercise_boundary import boundary_start, spots_along_boundary
from engine.options.pde.frame import Frame
from engine.options.pde.heston import mesh_tuning
from engine.options.pde.heston.difficulty import Difficulty, difficulty_of
from engine.options.pde.heston.dilation import Dilation, dilation_for
from engine.options.pde.heston.jumps import Jumps
from engine.options.pde.heston.mesh_tuning import Tuning
from engine.options.pde.heston.waiting import without_idle_constraints
from engine.options.pde.jumps.frame import frame_for
from engine.options.pde.jumps.overshoot import exercise_periods
from engine.options.pde.jumps.ripple import ripple_amplitude, ripple_around
from engine.options.pde.levy.problem import peak_speed
from engine.options.pde.periods import Period, exercise_gain
from engine.options.pde.problem import Problem, exercise_slack
from engine.options.query import Query

_WAITING_SHARE = 0.1  # of the tolerance
_WAITING_SLACKS = 10.0  # which leaves a chance of exercise near 1 in 1,000
_ITERATION_SHARE = 0.01
_MANY_DATES = 30
_SMALL_DROPS = 0.4  # of the deviation
_INSTANT = 1e-5  # of the life
_MOST_GROWTH = 3.0  # of log w in a frame that follows the jumps; an exponential step cannot follow much more
LEAST_ALIGNMENT, _AMPLE_NOISE = 0.4, 0.3
_FEWEST_STEPS, _MOST_STEPS = 4, 14


@dataclass(frozen=True)
class HestonProblem(Problem):
    model: HestonDynamics | LeveragedDynamics
    variance_ceiling: float
    chance: float  # that a path gets to any one cut of the domain
    spots: Floats  # where the mesh must be fine
    jumps: Jumps | None  # with them the model is Bates's
    tolerance: float  # the least, over its spot
    dilation: Dilation | None = None
    boundary: tuple[float, ...] = ()  # the x of today's exercise boundary at v0, if the spots lie next to it

    @property
    def has_two_boundaries(self) -> bool:
        return any(period.constrained and max(period.rate, period.dividend_yield) < 0 for period in self.periods)

    @cached_property
    def alignment(self) -> float:
        """From 1 for a variance with no noise. With more, a path meets the exercise boundary on many lines in v.

        The boundary lies differently among the nodes on each, so part of the error that this causes averages out.
        """
        model, expiry = self.model, self.claim.expiry
        memory = expiry / (1 + 2 * model.kappa * expiry)
        noise = model.sigma * math.sqrt(memory / model.mean_variance(expiry))  # the variance's, over its mean
        return 1 - (1 - LEAST_ALIGNMENT) * min(noise / _AMPLE_NOISE, 1.0)

    @property
    def boundary_layer(self) -> float:
        """The length over which the value leaves the payoff. At a high rate, it is far below the peak's width."""
        gain = max(exercise_gain(self.claim, self.periods[-1]), 0.0)
        variance = self.model.mean_variance(self.age)
        return 1 / math.hypot(1 / self.model.peak_width(self.age), 2 * gain / variance)

    @property
    def age_at_the_spots(self) -> float:
        """How long the finest feature around today's spots has had to spread."""
        return self.age

    @property
    def implicit_jump_rate(self) -> float:
        """An explicit step is more accurate with the loss of paths to jumps beside their gain."""
        return self.jumps.rate(self.frame.tilt) if self.jumps and not self.constrained else 0.0

    def is_brief(self, period: Period) -> bool:
        """Whether it is one of many between a contract's dates. Today's is not, as the Greeks are read from it."""
        return self.has_dense_dates and period.length * _MANY_DATES < self.claim.expiry and period.start > 0

    def is_instant(self, period: Period) -> bool:
        """Whether it is so short that Arnoldi's method would break down."""
        return period.length < _INSTANT * self.claim.expiry

    @cached_property
    def has_dense_dates(self) -> bool:
        return len(self.claim.events) > _MANY_DATES and not self.constrained

    @cached_property
    def slow_periods(self) -> int:
        """How many are not brief."""
        return sum(not self.is_brief(period) for period in self.periods)

    @cached_property
    def tuning(self) -> Tuning:
        if self.claim.events and self.constrained:
            return mesh_tuning.wary_of_dividends(mesh_tuning.KINKED_AND_CORNERED)
        if self.claim.events and not self.frame.barriers:
            return mesh_tuning.AVERAGED if self.claim.only_kinks else mesh_tuning.DATED
        if not self.constrained and self.frame.barriers:
            is_gentle = not self.jumps and 2 * self.model.kappa * self.model.theta >= self.model.sigma**2
            return mesh_tuning.GENTLY_CORNERED if is_gentle else mesh_tuning.CORNERED
        if not self.constrained:
            return mesh_tuning.SMOOTH
        if self.dilation:
            return mesh_tuning.DILATED_WITH_DIVIDENDS if self.claim.dividends else mesh_tuning.DILATED
        if self.claim.dividends and not (self.jumps or self.frame.barriers):
            return mesh_tuning.CALL_WITH_DIVIDENDS if self.claim.payoff.side > 0 else mesh_tuning.PUT_WITH_DIVIDENDS
        kinked = mesh_tuning.KINKED_AND_CORNERED if self.frame.barriers else mesh_tuning.KINKED
        return mesh_tuning.wary_of_dividends(kinked) if self.claim.dividends else kinked

    @cached_property
    def coarsest_steps(self) -> int:
        """Of BDF2 over the whole life. The extrapolated error is of third order, and grows with the spot's spread."""
        steps = self.tuning.steps * (self.model.deviation(self.claim.expiry) / self.tolerance) ** (1 / 3)
        return math.ceil(min(max(steps, _FEWEST_STEPS), _MOST_STEPS))

    def difficulty(self, query: Query) -> Difficulty:
        return difficulty_of(self.claim, self.model, self.periods, query, self.tolerance)


def set_up(
    claim: Claim,
    model: HestonDynamics | BatesDynamics | LeveragedDynamics,
    query: Query,
    cuts: Iterable[float] = (),
    *,
    scales: bool = True,
    domain_share: float = 0.02,
) -> HestonProblem:
    """`cuts` and `scales` are those of `cut_domain`, whose error gets `domain_share` of the tolerance."""
    tolerances = query.tolerances
    spots = np.concatenate([query.spots, query.surface_spots])
    if query.exercise_boundary:
        spots = np.concatenate([spots, spots_along_boundary(claim, model.deviation(claim.expiry))])
    widest = model._replace(v0=float(query.surface_variances.max(initial=model.v0)))
    allowed = domain_share * max(tolerances.min(), FINEST)
    frame, periods, chance, domain_error = cut_domain(claim, widest, spots, allowed, cuts, scales=scales)
    heston, jumps = model.heston if isinstance(model, BatesDynamics) else model, None
    ceiling = heston._replace(v0=widest.v0).variance_ceiling(claim.expiry, chance)
    if isinstance(model, BatesDynamics):
        frame, periods, jumps = _with_jumps(frame, periods, model, query)
    positions = frame.positions(query.spots, 0.0)
    slack = _ITERATION_SHARE * max(float((tolerances / frame.worth(positions)).min()), FINEST)
    slack = min(slack, exercise_slack(periods, heston.deviation(claim.expiry)))
    least = max(float((tolerances / query.spots).min()), FINEST)
    return HestonProblem(frame, heston, periods, domain_error, slack, positions, ceiling, chance, spots, jumps, least)


def relaxed(problem: HestonProblem, query: Query) -> HestonProblem:
    """With no constraint in the periods where it cannot matter. The bound on that joins the domain's."""
    claim = problem.claim
    if not problem.constrained or problem.jumps or query.exercise_boundary or len(query.surface_spots):
        return problem
    for_rho = _WAITING_SLACKS * exercise_slack(problem.periods, problem.model.deviation(claim.expiry))
    allowed = min(_WAITING_SHARE * float(query.tolerances.min()), for_rho)
    periods, loss = without_idle_constraints(claim, problem.model, problem.periods, problem.spots, allowed)
    return replace(problem, periods=periods, domain_error=problem.domain_error + loss)


def dilated(problem: HestonProblem, query: Query) -> HestonProblem:
    """On a dilated mesh, if there is an exercise boundary to follow, and nothing else ties a feature to its x."""
    claim, last = problem.claim, problem.periods[0]
    if not last.constrained or problem.jumps or problem.frame.barriers or claim.events:
        return problem
    if not isinstance(problem.model, HestonDynamics) or (claim.dividends and not _has_small_drops(problem)):
        return problem
    dilation = dilation_for(claim, problem.model, problem.difficulty(query), boundary_start(claim, last))
    return replace(problem, dilation=dilation)


def _has_small_drops(problem: HestonProblem) -> bool:
    """Whether it is a put whose dividends move the boundary less than the variance does, and spare the payoff."""
    claim = problem.claim
    if not claim.is_vanilla or claim.payoff.side > 0 or problem.periods[0].events:
        return False
    return sum(amount for _, amount in claim.dividends) < _SMALL_DROPS * problem.model.deviation(claim.expiry)


def _with_jumps(
    cut: Frame, periods: list[Period], model: BatesDynamics, query: Query
) -> tuple[Frame, list[Period], Jumps]:
    """A moving frame follows the jumps' drift too, as on the line v = 0 nothing smooths what that carries."""
    claim, tolerance = cut.claim, max(float(query.tolerances.min()), FINEST)
    periods, amplitude = (
        exercise_periods(cut, periods),
        ripple_amplitude(model, periods, kink=claim.only_kinks),
    )
    rippled = amplitude > _ITERATION_SHARE * tolerance
    speed = peak_speed(model.jumps, cut, tolerance, rippled=rippled)
    if cut.tilt * abs(speed) * claim.expiry > _MOST_GROWTH:
        speed = 0.0
    frame = frame_for(cut, periods, model.heston.deviation(claim.expiry), speed, moving=cut.moving)
    ripple = ripple_around(frame.positions(query.spots, 0.0), model, claim.expiry, amplitude) if rippled else None
    jumps = Jumps(model, ripple)
    if any(period.constrained for period in periods):
        jumps.require_few(frame.tilt, claim.expiry)
    return frame, periods, jumps
