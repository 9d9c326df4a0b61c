"""Where the nodes go, at each level of refinement."""

import math
from functools import partial

import numpy as np

from engine.fem.grading import Focus, graded_vertices
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine, Stretch
from engine.options.pde.exercise_boundary import boundary_start
from engine.options.pde.heston.problem import HestonProblem
from engine.options.pde.knots import foci_at, knots_of, with_knots
from engine.options.pde.periods import exercise_gain

_NARROWEST = 1e-7  # of a feature in x
_MOST_SPOT_FOCI = 40  # bounds the coarsest mesh, which is solved whatever the budget
_CORNER_SCALE, _CORNER_SHRINK = 0.15, 0.7  # the grading at a barrier, in peak widths, and its factor a level
_CORNER_VARIANCE_SHRINK = 0.8
_NEAR, _NEAREST = 0.6, 0.03  # in lengths, and as a share
_KNOT_SHRINK = 0.7
_CROWDING_AT_BOUNDARY = 1.3  # of the lines at v0, for a spot beside the exercise boundary. More starves the other spots
_BOUNDARY_TRAVEL = 1.2  # deviations
_NEAR_BOUNDARY, _MOST_REMOTE = 1.5, 5.5  # in deviations, and as a factor on the reach


class Meshes:
    """The ladders of meshes in x and in v. Only elements of high degree can afford a `thin` one far from the foci."""

    def __init__(self, problem: HestonProblem, *, thin: bool = False) -> None:
        self._problem, self._tuning, expiry = problem, problem.tuning, problem.claim.expiry
        tuning, self._length = problem.tuning, _length(problem, expiry)
        self._foci = [*self._payoff_foci(), *self._spot_foci()]
        self._foci += [Focus(at, tuning.at_boundary * self._length, tuning.strike.weight) for at in problem.boundary]
        if problem.jumps and problem.jumps.ripple:
            self._foci += problem.jumps.ripple.foci()
        knots = knots_of(problem, partial(_length, problem))
        left, right = _ends(problem)
        self._foci.append(Focus((left + right) / 2, (right - left) / 2))  # a floor for all
        margin = 0.01 * min(self._length, right - left)  # nearer an end, the strike would leave a sliver
        self._anchors = with_knots([left, *([0.0] if left + margin < 0 < right - margin else []), right], knots)
        self._lowest, self._reach = tuning.lowest if thin else 0, math.inf
        if thin and problem.constrained and not problem.jumps:
            self._reach = max(tuning.reach * _remoteness(problem) * problem.model.deviation(expiry), _NARROWEST)
        # Near v = 0 the payoff's kink is smoothed only by the variance that mean reversion brings in.
        typical, inflow = problem.model.mean_variance(expiry), problem.model._replace(v0=0.0).mean_variance(expiry)
        self._variance_scale = tuning.variance_scale * typical * max(inflow / typical, 1e-4) ** tuning.inflow_power
        self._nearness = _nearness(problem, self._length)
        self._variance_scale *= self._nearness
        self._lines: dict[int, Line] = {}
        self._variances: dict[int, MappedLine] = {}

    def line(self, level: int) -> Line:
        if level not in self._lines:
            corner = max(_CORNER_SCALE * _CORNER_SHRINK**level * self._nearness * self._length, _NARROWEST / 10)
            foci = self._foci + [Focus(barrier, corner, 0.8) for barrier in self._problem.frame.barriers]
            foci += foci_at(knots_of(self._problem, partial(self._knot_width, level)), *self._tuning.knot)
            vertices = graded_vertices(self._anchors, foci, level, self._lowest, self._reach)
            self._lines[level] = Line(vertices, self._tuning.degree)
        return self._lines[level]

    def variances(self, level: int) -> MappedLine:
        if level not in self._variances:
            problem, tuning, degree = self._problem, self._tuning, self._tuning.variance_degrees[level]
            is_cut = problem.frame.barriers or (problem.claim.events and not problem.claim.only_kinks)
            scale = self._variance_scale * (_CORNER_VARIANCE_SHRINK**level if is_cut else 1.0)
            crowding = tuning.crowding[: level + 1][-1] * (_CROWDING_AT_BOUNDARY if problem.boundary else 1.0)
            crowding *= problem.dilation.crowding if problem.dilation else 1.0
            stretch = Stretch(problem.variance_ceiling, scale, float(problem.model.v0), crowding)
            if problem.constrained:  # a node on v0 spares an interpolation across the exercise boundary
                stretch = stretch.with_node_at_centre(degree)
            self._variances[level] = MappedLine(stretch, degree)
        return self._variances[level]

    def _knot_width(self, level: int, gap: float) -> float:
        """A jump spreads least on the line v = 0, and each level follows it further towards that."""
        at_zero = self._problem.model._replace(v0=0.0).peak_width(gap)
        return max(_length(self._problem, gap) * _KNOT_SHRINK ** max(level, 0), at_zero)

    def _payoff_foci(self) -> list[Focus]:
        """The strike, where drift and dividends carry its kink, and the exercise boundary."""
        (scale, weight), length = self._tuning.strike, self._length
        foci = [Focus(0.0, scale * self._sharpening() * length, weight)]
        foci += [Focus(at, length, weight) for at in self._carried_strikes() if abs(at) > length]
        return [*foci, self._boundary_focus()] if self._problem.constrained else foci

    def _sharpening(self) -> float:
        """Near v = 0 the exercise boundary hugs the strike. Until the elements part them, the error does not fall."""
        model = self._problem.model
        inflow, noise = 2 * model.kappa * model.theta, model.sigma**2
        return max(float(inflow / noise), self._tuning.sharpest) if inflow < noise else 1.0

    def _boundary_focus(self) -> Focus:
        """The boundary starts at the strike or at r / q times it, and never passes the perpetual option's."""
        problem, claim, tuning = self._problem, self._problem.claim, self._tuning
        deviation, period = problem.model.deviation(claim.expiry), next(p for p in problem.periods if p.constrained)
        perpetual = math.log1p(deviation**2 / (2 * claim.expiry * max(exercise_gain(claim, period), 1e-9)))
        if tuning.boundary_ends_early:
            deviation *= math.sqrt(period.length / claim.expiry)
        travel = max(1 / math.hypot(1 / (_BOUNDARY_TRAVEL * deviation), 1 / perpetual), _NARROWEST)
        path = math.hypot(min(boundary_start(claim, period), _BOUNDARY_TRAVEL * deviation), travel)
        return Focus(
            claim.payoff.side * tuning.boundary_at * path, tuning.boundary.scale * path, tuning.boundary.weight
        )

    def _carried_strikes(self) -> list[float]:
        claim = self._problem.claim
        drift = 0.0 if self._problem.frame.moving else claim.carry(claim.expiry)
        if jumps := self._problem.jumps:
            drift += (jumps.drift - self._problem.frame.peak_speed) * claim.expiry
        paid = sum(amount * math.exp(claim.carry(claim.expiry) - claim.carry(time)) for time, amount in claim.dividends)
        return [-drift, math.log1p(paid) - drift]

    def _spot_foci(self) -> list[Focus]:
        """As fine as the latest kink has spread by today, but coarser far from every feature, where all is smooth."""
        problem, model, claim = self._problem, self._problem.model, self._problem.claim
        (scale, weight), age = self._tuning.spot, problem.age_at_the_spots
        if problem.constrained:
            scale *= _length(problem, age)
        else:
            scale *= max(model.deviation(age), _NARROWEST) * (0.5 if age < claim.expiry else 1.0)
        features = [0.0, *self._carried_strikes(), problem.frame.offset(0.0), *problem.frame.barriers]
        features += [math.log(spot) for _, event in claim.events for spot in event.knots]
        if claim.american or claim.exercise_times:
            ratios = [p.rate / p.dividend_yield for p in problem.periods if p.rate * p.dividend_yield > 0]
            features += map(math.log, ratios)
        # Dividends move barriers and exercise boundaries anywhere.
        spread = math.inf if claim.dividends else 4 * model.deviation(claim.expiry)
        low, high = min(features) - spread, max(features) + spread
        positions = problem.frame.positions(problem.spots, 0.0).tolist()
        if len(positions) > 1:
            span = min(max(max(positions), low), high) - min(max(min(positions), low), high)
            scale = max(scale, span / _MOST_SPOT_FOCI)
            positions = [scale * multiple for multiple in sorted({round(at / scale) for at in positions})]
        outwards = -claim.payoff.side * problem.constrained  # out of the money there is no boundary to resolve
        return [
            Focus(at, max(min(max(outwards * at, scale), 4 * scale), low - at, at - high), weight) for at in positions
        ]


def _length(problem: HestonProblem, time: float) -> float:
    """The tuning's unit for the size of a feature that has spread for this long."""
    model, peak = problem.model, problem.tuning.peak
    return max(float(model.peak_width(time) ** peak * model.deviation(time) ** (1 - peak)), _NARROWEST)


def _remoteness(problem: HestonProblem) -> float:
    """Where exercise earns little, its boundary lies far out, and coarse elements there would all lift the value.

    With h the life's interest in deviations, its distance in deviations is about the root of -log(8 pi h^2).
    """
    claim = problem.claim
    gain = max(exercise_gain(claim, period) for period in problem.periods if period.constrained)
    interest = max(gain, 1e-9) * claim.expiry / max(problem.model.deviation(claim.expiry), _NARROWEST)
    return min(max(-math.log(8 * math.pi * interest**2) / _NEAR_BOUNDARY**2, 1.0), _MOST_REMOTE)


def _nearness(problem: HestonProblem, length: float) -> float:
    """The share to which the grading at a barrier shrinks, for a spot so near that it feels the corner with v = 0."""
    gaps = [float(np.abs(problem.positions - barrier).min()) for barrier in problem.frame.barriers]
    return max(min([1.0, *(gap / (_NEAR * length) for gap in gaps)]), _NEAREST)


def _ends(problem: HestonProblem) -> tuple[float, float]:
    """Of a mesh that covers the frame on every line."""
    left, right = problem.frame.left, problem.frame.right
    if not problem.dilation:
        return left, right
    least, most = problem.dilation.at(0.0), problem.dilation.at(problem.variance_ceiling)
    return min(left / least, left / most), max(right / least, right / most)
