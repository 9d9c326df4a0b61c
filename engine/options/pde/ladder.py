"""The error estimate: each direction's error is read from a solve that is coarser in that direction alone.

Two solves can agree at one point by chance, so they are compared at probes all around it, and the worst counts.
"""

import math
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.pde.march import March
from engine.options.pde.meshes import VARIANCE_DEGREES, Meshes
from engine.options.pde.problem import Problem
from engine.options.pde.solution import Solution
from engine.options.query import Query
from engine.solvers.exponential import basis_bytes
from engine.solvers.frontal import factor_bytes, factorisation_flops
from engine.solvers.refinement import Assessment, Levels
from engine.solvers.richardson import extrapolation_error

_SPACE_TIME_LEVEL = 2
_MAX_TIME_LEVEL = 10
_MAX_BYTES = 110e6
_V_PROBES = np.array([0.0, -0.5, 0.5])  # in spacings of the nodes around v0
_DIVIDEND_SAFETY = 1.8  # after each dividend the exercise boundary sweeps through the coarse part of the mesh
_TIME_GAIN = 6.0
_PROGRESS_PER_SOLVE = 0.15  # of what is left, as the number of solves is not known ahead


class PdeLadder:
    """Levels are (x, v), or (x, v, time) to assess BDF2's extrapolated steps as well."""

    def __init__(self, problem: Problem, query: Query, context: Context) -> None:
        self.gains: tuple[float, ...] = (problem.recipe.gain, problem.recipe.gain, _TIME_GAIN)
        self.spent = 0.0
        self._problem, self._query, self._context, self._meshes = problem, query, context, Meshes(problem)
        self._positions = problem.frame.positions(query.spots, 0.0)
        self._solved: dict[Levels, tuple[Solution, bool]] = {}
        self._work_per_unit, self._budget = 1.0, math.inf

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget = budget
        line, v0 = self._meshes.line(levels[0]), self._problem.model.v0
        positions = line.probes(self._positions)
        variances = np.array([v0], float)
        if not self._problem.constrained:
            nodes = self._meshes.variances(levels[1]).nodes
            before = nodes[1:-1].searchsorted(v0)
            variances = np.maximum(v0 + (nodes[before + 1] - nodes[before]) * _V_PROBES, 0.0)
        parts = self.errors(levels, positions, variances)
        iteration_error = self.solutions(levels)[0].iteration_error * self._problem.frame.numeraire(self._positions)
        return Assessment(levels, parts, self._problem.domain_error + iteration_error)

    def solutions(self, levels: Levels) -> list[Solution]:
        """The solve to read the answer from, then any with half its steps, to extrapolate from.

        Tangents need no extrapolation, so only a solve that may be the last has them.
        """
        x, v = levels[:2]
        times = (levels[2], levels[2] - 1) if len(levels) == 3 else (self._space_time_level(levels),)
        is_final = len(levels) == 3 or not self._problem.constrained
        solutions = [self._solve((x, v, time), tangents=is_final and time == times[0]) for time in times]
        self._work_per_unit = solutions[0].work / ((1 << times[0]) * factorisation_flops(*self._size(levels)))
        return solutions

    def errors(self, levels: Levels, positions: Floats, variances: Floats) -> Floats:
        """For each direction, the worst error over each row of `positions` and all the variances."""

        @cache
        def values(*levels: int) -> Floats:
            return self._solve(levels, tangents=False).values(positions.ravel(), variances).reshape(len(positions), -1)

        def worst(change: Floats) -> Floats:
            largest: Floats = np.abs(change).max(axis=1)
            return largest

        self.solutions(levels)  # first, so that the solves which need tangents are not also made without
        (x, v), time, recipe = levels[:2], self._space_time_level(levels), self._problem.recipe
        coarse_x, coarse_v = x - recipe.gap, v - recipe.gap
        # An exercise boundary's error swings from level to level, so any one coarser mesh can agree by chance.
        in_x = np.max(
            [worst(values(x, coarse_v, time) - values(each, coarse_v, time)) for each in range(coarse_x, x)], 0
        )
        in_v = worst(values(x, v, time) - values(x, coarse_v, time))
        # A polynomial's error can stall for a level, so the change before must bear this one out.
        earlier = worst(values(coarse_x, coarse_v, time) - values(coarse_x, coarse_v - 1, time))
        in_x *= _DIVIDEND_SAFETY if self._problem.constrained and self._problem.claim.dividends else 1.0
        parts = [recipe.safety[0] * in_x, recipe.safety[1] * np.maximum(in_v, earlier / recipe.best_gain)]
        if len(levels) == 3:
            quarter, half, full = (values(x, v, levels[2] - coarser) for coarser in (2, 1, 0))
            parts.append(extrapolation_error(full, half, quarter, math.ceil(self._problem.coarsest_steps) << levels[2]))
        if (jumps := self._problem.jumps) and jumps.comb:
            parts[0] = parts[0] + jumps.comb.hidden_by(self._meshes.line(x))
        return np.array(parts)

    def cost(self, levels: Levels) -> float:
        time = levels[2] if len(levels) == 3 else self._space_time_level(levels)
        if levels[1] >= len(VARIANCE_DEGREES) or time > _MAX_TIME_LEVEL:
            return math.inf
        elements, degree, count = size = self._size(levels)
        tangents = self._problem.needs_rho_tangent + max(self._query.parameters - 1, 0)
        if factor_bytes(*size) + basis_bytes((1 + tangents) * elements * degree * count) > _MAX_BYTES:
            return math.inf
        return 2 * self._work_per_unit * (1 << time) * factorisation_flops(*size)  # the coarser solves double it

    def _space_time_level(self, levels: Levels) -> int:
        """Errors in space hardly depend on the steps, so they are measured with few."""
        if not self._problem.constrained:
            return 0
        return max(_SPACE_TIME_LEVEL, levels[2] - 2 if len(levels) == 3 else 0)

    def _size(self, levels: Levels) -> tuple[int, int, int]:
        line = self._meshes.line(levels[0])
        return len(line.widths), line.degree, VARIANCE_DEGREES[levels[1]] + 1

    def _solve(self, levels: Levels, *, tangents: bool) -> Solution:
        if levels in self._solved and self._solved[levels][1] >= tangents:
            return self._solved[levels][0]
        x, v, time = levels
        left = (1 - _PROGRESS_PER_SOLVE) ** len(self._solved)
        march = March(self._problem, self._meshes.line(x), self._meshes.variances(v), time, self._budget - self.spent)
        solution = march.run(
            self._context.part(1 - left, _PROGRESS_PER_SOLVE * left),
            rho=tangents and self._problem.needs_rho_tangent,
            parameters=tangents and self._query.sensitivities,
        )
        if not (tangents and self._query.exercise_boundary):
            solution.snapshots.clear()
        self.spent += solution.work
        self._solved[levels] = solution, tangents
        return solution
