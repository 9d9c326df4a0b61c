"""Where the nodes go, at each level of refinement."""

import math

import numpy as np

from engine.fem.grading import Focus, graded_vertices
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine, Stretch
from engine.options.pde.problem import Problem
from engine.options.schedule import exercise_gain

VARIANCE_DEGREES = (5, 7, 9, 11, 15, 19, 23, 31, 39, 47, 59, 71, 87)

_NARROWEST = 1e-7  # of a feature in x
_MOST_SPOT_FOCI = 40  # bounds the coarsest mesh, which is solved whatever the budget
_CORNER_SCALE, _CORNER_SHRINK = 0.15, 0.7  # the grading at a barrier, in peak widths, and its factor a level
_CORNER_VARIANCE_SHRINK = 0.8
_BOUNDARY_AT, _BOUNDARY_SCALE = 1.2, 0.42  # how many deviations an exercise boundary travels, and its grading
_AT_THE_BOUNDARY_SCALE, _AT_THE_BOUNDARY_CROWDING = 0.2, 9.0  # in x and in v, for a spot next to it
_REACH = 2.0  # deviations; further from every focus, an American has little but its payoff to resolve
_CROWDING_A_LEVEL, _CROWDING_AT_V0, _NO_CROWDING = 0.7, (2.0, 3.5), 0.01


class Meshes:
    """The ladders of meshes in x and in v. Only elements of high degree can afford a `thin` one far from the foci."""

    def __init__(self, problem: Problem, *, thin: bool = False) -> None:
        self._problem, self._lowest, frame = problem, problem.recipe.lowest if thin else 0, problem.frame
        self._width = max(problem.model.peak_width(problem.claim.expiry), _NARROWEST)
        self._foci = [*self._payoff_foci(), *self._spot_foci()]
        self._foci += [
            Focus(at, _AT_THE_BOUNDARY_SCALE * self._width, problem.recipe.weight) for at in problem.boundary
        ]
        if problem.jumps and problem.jumps.comb:
            self._foci += problem.jumps.comb.foci()
        self._foci.append(Focus((frame.left + frame.right) / 2, (frame.right - frame.left) / 2))  # a floor for all
        margin = 0.01 * min(self._width, frame.right - frame.left)  # nearer an end, the strike would leave a sliver
        strike = [0.0] if frame.left + margin < 0 < frame.right - margin else []
        self._anchors = [frame.left, *strike, frame.right]
        thinned = thin and problem.constrained and not problem.jumps
        self._reach = max(_REACH * problem.model.deviation(problem.claim.expiry), _NARROWEST) if thinned else math.inf
        self._lines: dict[int, Line] = {}
        self._variances: dict[int, MappedLine] = {}

    def line(self, level: int) -> Line:
        if level not in self._lines:
            corner = max(_CORNER_SCALE * _CORNER_SHRINK**level * self._width, _NARROWEST / 10)
            foci = self._foci + [Focus(barrier, corner, 0.8) for barrier in self._problem.frame.barriers]
            self._lines[level] = Line(
                graded_vertices(self._anchors, foci, level, self._lowest, self._reach), self._problem.recipe.degree
            )
        return self._lines[level]

    def variances(self, level: int) -> MappedLine:
        if level not in self._variances:
            self._variances[level] = MappedLine(self._stretch(level), VARIANCE_DEGREES[level])
        return self._variances[level]

    def _stretch(self, level: int) -> Stretch:
        problem, model, expiry = self._problem, self._problem.model, self._problem.claim.expiry
        ceiling, typical = problem.variance_ceiling, model.mean_variance(expiry)
        shrink = _CORNER_VARIANCE_SHRINK**level if problem.frame.barriers else 1.0
        if problem.constrained:  # a node on v0 spares an interpolation across the exercise boundary
            crowding = min(max(_CROWDING_A_LEVEL * level, _CROWDING_AT_V0[0]), _CROWDING_AT_V0[1])
            stretch = Stretch(
                ceiling,
                2 * typical * shrink,
                float(model.v0),
                _AT_THE_BOUNDARY_CROWDING if problem.boundary else crowding,
            )
            return stretch.with_node_at_centre(VARIANCE_DEGREES[level])
        # Near v = 0 the payoff's kink is smoothed only by the variance that mean reversion brings in.
        from_zero = max(model._replace(v0=0.0).mean_variance(expiry), 1e-4 * typical)
        return Stretch(ceiling, 2 * shrink * typical**0.75 * from_zero**0.25, float(model.v0), _NO_CROWDING)

    def _payoff_foci(self) -> list[Focus]:
        """The strike, where drift and dividends carry its kink, and the exercise boundary."""
        recipe = self._problem.recipe
        foci = [Focus(0.0, recipe.strike_scale * self._width, recipe.weight)]
        foci += [Focus(at, self._width, recipe.weight) for at in self._carried_strikes() if abs(at) > self._width]
        return [*foci, self._boundary_focus()] if self._problem.constrained else foci

    def _boundary_focus(self) -> Focus:
        """The boundary starts at the strike or at r / q times it, and never passes the perpetual option's."""
        problem, expiry, side = self._problem, self._problem.claim.expiry, self._problem.claim.payoff.side
        deviation, period = problem.model.deviation(expiry), next(p for p in problem.periods if p.constrained)
        perpetual = math.log1p(deviation**2 / (2 * expiry * max(exercise_gain(problem.claim, period), 1e-9)))
        travel = max(1 / math.hypot(1 / (_BOUNDARY_AT * deviation), 1 / perpetual), _NARROWEST)
        start = side * math.log(period.rate / period.dividend_yield) if period.rate * period.dividend_yield > 0 else 0.0
        start = min(max(start, 0.0), _BOUNDARY_AT * deviation)
        return Focus(
            side * math.hypot(start, travel), _BOUNDARY_SCALE * math.hypot(start, travel), problem.recipe.weight
        )

    def _carried_strikes(self) -> list[float]:
        claim = self._problem.claim
        drift = 0.0 if self._problem.frame.moving else claim.carry(claim.expiry)
        if jumps := self._problem.jumps:
            drift += (jumps.drift - jumps.frame_speed) * claim.expiry
        paid = sum(amount * math.exp(claim.carry(claim.expiry) - claim.carry(time)) for time, amount in claim.dividends)
        return [-drift, math.log1p(paid) - drift]

    def _spot_foci(self) -> list[Focus]:
        """As fine as the latest kink has spread by today, but coarser far from every feature, where all is smooth."""
        problem, model, claim = self._problem, self._problem.model, self._problem.claim
        age = problem.age
        if problem.constrained:
            scale, weight = 0.22 * model.peak_width(age), problem.recipe.weight
        else:
            scale, weight = model.deviation(age) * (0.5 if age < claim.expiry else 1.0), 0.7 * problem.recipe.weight
        scale = max(scale, _NARROWEST)
        features = [0.0, *self._carried_strikes(), problem.frame.offset(0.0), *problem.frame.barriers]
        if claim.american or claim.exercise_times:
            ratios = [p.rate / p.dividend_yield for p in problem.periods if p.rate * p.dividend_yield > 0]
            features += map(math.log, ratios)
        # Dividends move barriers and exercise boundaries anywhere.
        spread = math.inf if claim.dividends else 4 * model.deviation(claim.expiry)
        low, high = min(features) - spread, max(features) + spread
        positions = problem.frame.positions(problem.spots, 0.0)
        if len(positions) > 1:
            scale = max(scale, float(np.ptp(positions.clip(low, high))) / _MOST_SPOT_FOCI)
            positions = np.unique(np.round(positions / scale)) * scale
        # Out of the money there is no exercise boundary to resolve.
        smooth = problem.constrained * -claim.payoff.side * positions
        sizes = np.maximum.reduce([np.clip(smooth, scale, 4 * scale), low - positions, positions - high])
        return [Focus(at, size, weight) for at, size in zip(positions.tolist(), sizes.tolist(), strict=True)]
