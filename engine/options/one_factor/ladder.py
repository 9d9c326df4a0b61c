"""The error estimate on a line. In space it comes from a lower degree on the same mesh, which tests every element.

Two solves can agree at one point by chance, so they are compared at probes all around it, and the worst counts.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.fem.grading import GROWTH, anchored_vertices
from engine.fem.line import Line
from engine.fem.recovery import recover
from engine.options.one_factor.march import FLOPS_PER_NODE, March, Solution
from engine.options.one_factor.problem import Problem
from engine.options.query import Query
from engine.solvers.refinement import Assessment, Levels, OutOfWork
from engine.solvers.richardson import extrapolation_error

_MANY_ANCHORS = 60  # so many elements need no high degree
_STEPS_SCALE = 0.16
_KINKED_SAFETY, _SMOOTH_SAFETY = 1.3, 2.0  # two degrees apart, and one
_DIVIDEND_SAFETY = 3.0  # after each dividend the exercise boundary sweeps through the coarse part of the mesh
_PECLETS = (8.0, 2.5)  # the lower degree adds four times the diffusion, so that its effect shows in the estimate
_MAX_NODES = 30_000
_MAX_NODE_STEPS = 2e7  # in one period, which cannot be interrupted
_PROGRESS_PER_ROUND = 0.3  # of what is left


class LineLadder:
    """Levels are (x, time)."""

    def __init__(self, problem: Problem, spots: Floats, query: Query, context: Context) -> None:
        self._problem, self._query, self._context = problem, query, context
        self._anchors, self._foci = problem.anchors(), problem.foci(spots)
        degree = 5 if len(self._anchors) < _MANY_ANCHORS else 4
        self._degrees = degree, degree - 1 - problem.constrained
        self.gains: tuple[float, ...] = (1.7 if problem.constrained else 2.5, 6.0)
        # The extrapolated error in time is of third order, and grows with the spread of the spot.
        spread = problem.model.deviation(problem.frame.claim.expiry)
        self._steps = math.ceil(min(max(_STEPS_SCALE * (spread / problem.tolerance) ** (1 / 3), 2), 6))
        self._marches: dict[int, tuple[March, March]] = {}
        self._solved: dict[Levels, tuple[Solution, Solution]] = {}
        self.spent, self._budget, self._left, self._latest = 0.0, math.inf, 1.0, (0, 0, 0, 0)

    def solutions(self, levels: Levels) -> tuple[Line, Solution, Solution]:
        """The solve with tangents, and the one with half its steps."""
        return self._marches[levels[0]][0].line, *self._solved[levels]

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget, (level, time), problem = budget, levels, self._problem
        if level not in self._marches:
            vertices = anchored_vertices(self._anchors, self._foci, level)
            higher, lower = (
                March(problem, Line(vertices, degree), self._steps, peclet)
                for degree, peclet in zip(self._degrees, _PECLETS, strict=True)
            )
            self._marches[level] = higher, lower
        fine, coarse = self._marches[level]
        full = fine.run(time, self._spend, tangents=True, trace=self._query.exercise_boundary)
        half, quarter = (fine.run(time - fewer, self._spend, tangents=False) for fewer in (1, 2))
        self._solved[levels], line = (full, half), fine.line
        self._latest, self._left = (level, time, len(line.nodes), full.steps), self._left * (1 - _PROGRESS_PER_ROUND)
        probes = line.probes(problem.positions)

        def values(march: March, solution: Solution) -> Floats:
            found = recover(march.line.nodes, solution.fields, solution.pinned, probes.ravel(), march.line.degree + 3)
            return found[0, :, 0].reshape(probes.shape)

        on_half = values(fine, half)
        in_x = np.abs(on_half - values(coarse, coarse.run(time - 1, self._spend, tangents=False))).max(axis=1)
        in_time = extrapolation_error(values(fine, full), on_half, values(fine, quarter), self._steps << time)
        safety = _DIVIDEND_SAFETY if problem.frame.claim.dividends else _KINKED_SAFETY
        in_x *= safety if problem.constrained else _SMOOTH_SAFETY
        parts = np.array([in_x, in_time]) * problem.frame.numeraire(problem.positions)
        fixed = problem.domain_error + 0.01 * problem.constrained * self._query.tolerances.min()
        return Assessment(levels, parts, np.full(len(in_x), fixed))

    def cost(self, levels: Levels) -> float:
        level, time, nodes, steps = self._latest
        size, length = nodes * GROWTH ** (levels[0] - level), steps * 2.0 ** (levels[1] - time)
        if size > _MAX_NODES or size * length > _MAX_NODE_STEPS * len(self._problem.periods):
            return math.inf
        return 6 * FLOPS_PER_NODE * size * length

    def _spend(self, work: float) -> None:
        self._context.checkpoint(1 - self._left)
        self.spent += work
        if self.spent > self._budget:
            raise OutOfWork
