"""Where the nodes go, at each level of refinement.

With little or no diffusion, w stays singular at the strike and at a barrier. Elements shrink geometrically towards
those points, and further at each level, so that comparing two levels also tests how far that has gone.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.fem.grading import GROWTH, Focus, graded_vertices
from engine.fem.line import Line
from engine.options.pde.beside_boundary import Beside
from engine.options.pde.jumps.overshoot import risky_barriers
from engine.options.pde.knots import Knot, foci_at, knots_of, with_knots
from engine.options.pde.levy.problem import LevyProblem, finest_feature

_NARROWEST = 1e-10  # of an element at a singularity, which keeps it far wider than rounding
_NARROWEST_PEAK = 1e-7
_MOST_FOCI = 40  # of one kind; bounds the coarsest mesh, which is solved whatever the budget
_DETAIL, _DETAIL_SHRINK = 0.01, 0.3  # the size of the finest detail that a mesh resolves, and its factor a level
_CORNER_WEIGHT, _CORNER_GROWTH = 0.6, 1.12  # elements to an e-fold of distance from a singularity, and per level
_KNOT_WEIGHT = 1.0
_USUAL_LEVEL = 3
_FREQUENCY_STEPS = 1.5 ** np.arange(60.0)


class Meshes:
    """The refinement of meshes. `edges` are the positions that the exercise boundary passes through.

    If any spots are `beside` today's, each level closes in on them.
    """

    def __init__(
        self, problem: LevyProblem, edges: Floats, crowding: float = 1.0, beside: Beside | None = None
    ) -> None:
        self._problem, frame, model, expiry = problem, problem.frame, problem.model, problem.claim.expiry
        self._deviation, self._positions = model.deviation(expiry), problem.positions
        self._travel = sum(map(problem.travel, problem.periods))
        self._width = max(2 * self._detail(expiry, 1), abs(self._travel) / 8, _NARROWEST_PEAK)
        self._weight = 1.2 if problem.constrained else 1.0
        self._foci = [*self._payoff_foci(), *self._spot_foci(), *self._boundary_foci(edges, crowding)]
        self._foci += problem.ripple.foci() if problem.ripple else []
        self._foci.append(Focus((frame.left + frame.right) / 2, (frame.right - frame.left) / 2))  # a floor for all
        margin = min(1e-4 * self._width, 0.01 * (frame.right - frame.left))  # nearer an end, it would leave a sliver
        strike = [0.0] if frame.left + margin < 0 < frame.right - margin else []
        self._anchors = with_knots([frame.left, *strike, frame.right], self._knots(1))
        self._beside = beside
        self._lines: dict[int, Line] = {}

    def line(self, level: int) -> Line:
        if level not in self._lines:
            problem, weight = self._problem, _CORNER_WEIGHT * (_CORNER_GROWTH / GROWTH) ** level
            foci = [Focus(at, self._corner(at, level), weight) for at in problem.frame.barriers]
            if problem.frame.moving:
                foci.append(Focus(0.0, self._detail(problem.claim.expiry, level), weight))
            foci += foci_at(self._knots(level), 1.0, _KNOT_WEIGHT)
            if self._beside:
                foci += self._beside.foci(min(self._width, 1.0), level - _USUAL_LEVEL)
            vertices = graded_vertices(self._anchors, self._foci + foci, level)
            self._lines[level] = Line(vertices, 3 if problem.constrained else 4)
        return self._lines[level]

    def _knots(self, level: int) -> list[Knot]:
        """With little diffusion a jump stays sharp, and is followed further at each level."""
        model = self._problem.model
        return knots_of(
            self._problem, lambda gap: max(2 * self._detail(gap, level), 0.3 * model.deviation(gap) * 0.5**level)
        )

    def _detail(self, time: float, level: int) -> float:
        model, kink = self._problem.model, self._problem.claim.only_kinks
        size = _DETAIL * _DETAIL_SHRINK**level * (model.deviation(time) if kink else 3.0)
        return max(finest_feature(model, time, size, kink=kink), _NARROWEST)

    def _corner(self, barrier: float, level: int) -> float:
        """w goes as a power of the distance from a barrier, down to where any diffusion takes over."""
        problem, model = self._problem, self._problem.model
        frequencies = _FREQUENCY_STEPS / self._width
        carry = max(abs(problem.drift(period)) for period in problem.periods)
        diffusive = model.diffusion**2 / 2 * frequencies**2
        others = np.abs(model.symbol(frequencies.astype(np.complex128)) + diffusive) + carry * frequencies
        layer = 1 / frequencies[others > 0.5 * diffusive].max(initial=frequencies[0])
        scale = min(self._width, float(np.abs(self._positions - barrier).min()))
        return max(0.02 * scale * _DETAIL_SHRINK**level, 0.3 * float(layer) * 0.6**level, _NARROWEST)

    def _payoff_foci(self) -> list[Focus]:
        """The strike and the barriers, and where drift and dividends carry their kinks."""
        claim, frame = self._problem.claim, self._problem.frame
        paid = sum(amount * math.exp(claim.carry(claim.expiry) - claim.carry(time)) for time, amount in claim.dividends)
        sources = [0.0, *frame.barriers]
        carried = [at - self._travel for at in (*sources, math.log1p(paid))]
        if frame.left_is_barrier:
            carried += [math.log(claim.lower + amount) for _, amount in claim.dividends[:_MOST_FOCI]]
        foci = [Focus(at, 0.5 * self._width, self._weight) for at in sources]
        return foci + [Focus(at, self._width, self._weight) for at in carried]

    def _spot_foci(self) -> list[Focus]:
        """As fine as the latest kink has spread by today."""
        problem, age = self._problem, self._problem.age
        scale = max(2 * self._detail(age, 1), 0.05 * problem.model.deviation(age), _NARROWEST_PEAK)
        foci = _thinned(self._positions, scale, self._weight)
        # What drifts by unsmoothed must be told apart from the spot all the way, on the path that the peak takes.
        arrivals = self._positions + self._travel
        miss = float(np.abs(arrivals[:, None] - [0.0, *problem.frame.barriers]).min())
        path = (self._positions[:, None] + self._travel * np.linspace(0, 1, _MOST_FOCI)).ravel()
        path = path[(path > problem.frame.left) & (path < problem.frame.right)]
        scale = max(scale, 0.7 * miss, abs(self._travel) / _MOST_FOCI)
        return foci + (_thinned(path, scale, self._weight) if abs(self._travel) > scale else [])

    def _boundary_foci(self, edges: Floats, crowding: float) -> list[Focus]:
        """Fear of jumping over a barrier puts a boundary beside it, where w is as steep as the gap is narrow."""
        scale = max(0.4 * self._width, 0.1 * self._deviation) / crowding
        foci = _thinned(edges, scale, self._weight)
        for barrier in risky_barriers(self._problem.frame):
            gap = float(np.quantile(np.abs(edges - barrier), 0.25)) if len(edges) else 0.1 * scale
            foci.append(Focus(barrier, max(0.5 * gap, 1e-4 * scale), 2.5 * self._weight if gap < scale else 1.0))
        return foci


def _thinned(positions: Floats, scale: float, weight: float) -> list[Focus]:
    if len(positions) > 1:
        scale = max(scale, float(np.ptp(positions)) / _MOST_FOCI / 10)
        cells = np.unique(np.round(positions / scale))
        while len(cells) > _MOST_FOCI:
            scale *= 1.5
            cells = np.unique(np.round(positions / scale))
        positions = cells * scale
    return [Focus(at, scale, weight) for at in positions.tolist()]
