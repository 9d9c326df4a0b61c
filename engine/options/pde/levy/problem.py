"""A claim under a Lévy model, set up for finite elements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.models.levy import LevyDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.domain import FINEST, cut_domain
from engine.options.pde.exercise_boundary import spots_along_boundary
from engine.options.pde.frame import Frame
from engine.options.pde.jumps.frame import frame_for, should_move
from engine.options.pde.jumps.overshoot import exercise_periods
from engine.options.pde.jumps.ripple import JumpRipple, ripple_amplitude, ripple_around
from engine.options.pde.periods import Period
from engine.options.pde.problem import Problem, exercise_slack
from engine.options.query import Query

_DOMAIN_SHARE, _ITERATION_SHARE = 0.001, 0.01  # of the tolerance
_FAINT_STEP, _SHARP = 0.01, 50.0  # a step of that size is sharp if it travels this many times its width
_FREQUENCIES = 1.3 ** np.arange(-4.0, 80.0)  # over the reciprocal of the deviation


@dataclass(frozen=True)
class LevyProblem(Problem):
    model: LevyDynamics
    peak_speed: float  # of X's density
    ripple: JumpRipple | None

    @property
    def distance(self) -> float:
        """That the peak of the density covers in x, there and back."""
        return sum(abs(self.travel(period)) for period in self.periods)

    @cached_property
    def rough(self) -> bool:
        """Whether something sharp crosses the mesh: an exercise boundary, or a step that drifts on unsmoothed."""
        sharpness = finest_feature(self.model, self.claim.expiry, _FAINT_STEP, kink=False)
        return self.constrained or (not self.frame.moving and self.distance > _SHARP * sharpness)

    @property
    def needs_rho_tangent(self) -> bool:
        return self.constrained or super().needs_rho_tangent

    def drift(self, period: Period) -> float:
        """Of x, beside that of X."""
        return -self.frame.peak_speed if self.frame.moving else period.rate - period.dividend_yield

    def travel(self, period: Period) -> float:
        """How far in x the peak of the density moves over a period."""
        return (self.drift(period) + self.peak_speed) * period.length


def set_up(claim: Claim, model: LevyDynamics, query: Query) -> LevyProblem:
    spots, tolerance = query.spots, max(float(query.tolerances.min()), FINEST)
    if query.exercise_boundary:
        spots = np.append(spots, spots_along_boundary(claim, model.deviation(claim.expiry)))
    cut, periods, _, error = cut_domain(claim, model, spots, _DOMAIN_SHARE * tolerance)
    periods, amplitude = exercise_periods(cut, periods), ripple_amplitude(model, periods, kink=claim.only_kinks)
    rippled = amplitude > _ITERATION_SHARE * tolerance
    speed = peak_speed(model, cut, tolerance, rippled=rippled)
    frame = frame_for(
        cut, periods, model.deviation(claim.expiry), speed, moving=should_move(cut, periods, model, speed)
    )
    positions = frame.positions(query.spots, 0.0)
    slack = _ITERATION_SHARE * max(float((query.tolerances / frame.worth(positions)).min()), FINEST)
    slack = min(slack, exercise_slack(periods, model.deviation(claim.expiry)))
    ripple = ripple_around(positions, model, claim.expiry, amplitude) if rippled else None
    return LevyProblem(frame, model, periods, error, slack, positions, speed, ripple)


def peak_speed(model: LevyDynamics, frame: Frame, tolerance: float, *, rippled: bool) -> float:
    """That of the finest detail which matters. A ripple's teeth move with the drift between jumps."""
    claim = frame.claim
    frequency = 1e9 if rippled else 1 / finest_feature(model, claim.expiry, 1e-3 * tolerance, kink=claim.only_kinks)
    return float(model.symbol(np.array([frequency - 1j * frame.tilt]))[0].imag) / frequency


def finest_feature(model: LevyDynamics, time: float, size: float, *, kink: bool) -> float:
    """The shortest length on which a unit kink, or else a unit step, still has detail of this size after `time`."""
    frequencies = _FREQUENCIES / model.deviation(time)
    detail = np.exp(time * model.symbol(frequencies.astype(np.complex128)).real) / (frequencies if kink else 1.0)
    return 1 / float(frequencies[detail > size].max(initial=frequencies[0]))
