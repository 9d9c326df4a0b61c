"""The meshes and steps of one claim at each level, with what they cost and how wrong they are."""

import math

from engine.arrays import Floats
from engine.context import Context
from engine.fem.grading import GROWTH, anchored_vertices
from engine.options.pde.local_vol.estimate import read
from engine.options.pde.local_vol.march import FLOPS_PER_NODE, Solves, march
from engine.options.pde.local_vol.problem import Problem
from engine.options.pde.local_vol.steps import coarsest_steps
from engine.options.query import Query
from engine.solvers.refinement import Assessment, Levels, OutOfWork

# Each pair is for a claim with no exercise boundary, whose degrees are one apart, and for one with, where they are two.
FIRST_LEVELS = (1, 3), (2, 3)
SAFETIES = 2.0, 1.3
SLACK_SHARE = 0.01  # of the tolerance, for the slack in all the active sets

_DIVIDEND_SAFETY = 3.0  # after each dividend the exercise boundary sweeps through the coarse part of the mesh
_MAX_NODES = 30_000
_MAX_NODE_STEPS = 4e7  # in one period, which cannot be interrupted
_MAX_TRACED = 5e6  # nodes times steps, all of which are kept for the exercise boundary
_PROGRESS_PER_ROUND = 0.3  # of what is left


class LineRefinement:
    """Levels are (x, time)."""

    def __init__(self, problem: Problem, positions: Floats, query: Query, context: Context) -> None:
        self._problem, self._query, self._context = problem, query, context
        self._anchors, self._foci = problem.anchors(), problem.foci(positions)
        self.gains: tuple[float, ...] = (1.7 if problem.constrained else 2.5, 6.0)
        self._steps = coarsest_steps(problem.model.deviation(problem.frame.claim.expiry), problem.tolerance)
        self.found: dict[Levels, tuple[Solves, Floats]] = {}  # with the readings of `read`
        self.spent, self._budget = 0.0, math.inf
        self._left = 1.0  # of the progress
        self._latest = 0, 0, 0, 0  # the last assessment's two levels, its nodes and its steps

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget, (level, time), problem = budget, levels, self._problem
        vertices = anchored_vertices(self._anchors, self._foci, level)
        solves = march(problem, vertices, self._steps, time, self._spend, self._query.exercise_boundary)
        self._latest = level, time, solves.pins.shape[1], solves.steps
        self._left *= 1 - _PROGRESS_PER_ROUND
        safety, fixed = SAFETIES[problem.constrained], problem.domain_error
        if problem.constrained:
            safety = _DIVIDEND_SAFETY if problem.frame.claim.dividends else safety
            fixed += SLACK_SHARE * min(self._query.tolerances.tolist())
        terms = problem.frame.tilt, self._steps << time, safety, fixed
        readings, by_direction, rest = read(solves.mesh, problem.model.kinks, problem.positions, *terms)
        self.found[levels] = solves, readings
        return Assessment(levels, by_direction, rest)

    def cost(self, levels: Levels) -> float:
        level, time, nodes, steps = self._latest
        size, length = nodes * GROWTH ** (levels[0] - level), steps * 2.0 ** (levels[1] - time)
        is_traced = self._query.exercise_boundary and self._problem.constrained
        most = _MAX_TRACED if is_traced else _MAX_NODE_STEPS * len(self._problem.periods)
        if size > _MAX_NODES or size * length > most:
            return math.inf
        return 6 * FLOPS_PER_NODE * size * length

    def _spend(self, work: float) -> None:
        self._context.checkpoint(1 - self._left)
        self.spent += work
        if self.spent > self._budget:
            raise OutOfWork
