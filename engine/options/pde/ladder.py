"""The error estimate: each direction's error is read from a solve that is coarser in that direction alone.

Two solves can agree at one point by chance, so they are compared at probes all around it, and the worst counts.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.pde.assembly import Across, Along
from engine.options.pde.march import March
from engine.options.pde.meshes import VARIANCE_DEGREES, Meshes
from engine.options.pde.problem import Problem
from engine.options.pde.solution import Solution, reader
from engine.options.query import Query
from engine.solvers.exponential import basis_bytes
from engine.solvers.frontal import factor_bytes, factorisation_flops
from engine.solvers.refinement import Assessment, Levels
from engine.solvers.richardson import extrapolation_error

FIRST_TIME_LEVEL = 3

_SPACE_TIME_LEVEL = 1
_MAX_TIME_LEVEL = 10
_MAX_BYTES = 110e6
_V_PROBES = np.array([0.0, -0.5, 0.5])  # in spacings of the nodes around v0
_DIVIDEND_SAFETY = 2.0  # each dividend leaves a kink or a fast exercise boundary in the coarse part of the mesh
_TIME_GAIN = 6.0
_PROGRESS_PER_SOLVE = 0.15  # of what is left, as the number of solves is not known ahead


class PdeLadder:
    """Levels are (x, v), or (x, v, time) to assess BDF2's extrapolated steps as well."""

    def __init__(self, problem: Problem, query: Query, context: Context) -> None:
        self.gains: tuple[float, ...] = (problem.recipe.gain, problem.recipe.gain, _TIME_GAIN)
        self.spent = 0.0
        self._problem, self._query, self._context, self._meshes = (
            problem,
            query,
            context,
            Meshes(problem, thin=True),
        )
        self._positions = problem.frame.positions(query.spots, 0.0)
        self._solved: dict[Levels, tuple[Solution, bool]] = {}
        self._probed: dict[Levels, Callable[..., Floats]] = {}
        self._along = cache(lambda level: Along(problem, self._meshes.line(level)))
        self._across = cache(lambda level, **tangents: Across(problem, self._meshes.variances(level), **tangents))
        self._work_per_unit, self._budget = 1.0, math.inf

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget, mesh = budget, levels[:2]
        if mesh not in self._probed:
            self._probed[mesh] = self._reader(
                self._meshes.line(mesh[0]).probes(self._positions), self._near_v0(mesh[1])
            )
        parts = self._errors(levels, self._probed[mesh])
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

        return self._errors(levels, self._reader(positions, variances))

    def _near_v0(self, level: int) -> Floats:
        v0 = self._problem.model.v0
        if self._problem.constrained:
            return np.array([v0], float)
        nodes = self._meshes.variances(level).nodes
        before = nodes[1:-1].searchsorted(v0)
        probes: Floats = np.maximum(v0 + (nodes[before + 1] - nodes[before]) * _V_PROBES, 0.0)
        return probes

    def _reader(self, positions: Floats, variances: Floats) -> Callable[..., Floats]:
        """From levels to that solve's values, with a row for each row of `positions`."""
        read = reader(self._problem, positions.ravel(), variances)
        return cache(lambda *levels: read(self._solve(levels, tangents=False)).reshape(len(positions), -1))

    def _errors(self, levels: Levels, values: Callable[..., Floats]) -> Floats:
        def worst(changes: list[Floats]) -> Floats:
            largest: Floats = np.abs(changes).max(axis=(0, 2))
            return largest

        self.solutions(levels)  # first, so that the solves which need tangents are not also made without
        (x, v), time, recipe = levels[:2], self._space_time_level(levels), self._problem.recipe
        coarse_x, coarse_v = x - len(recipe.safety[0]), v - len(recipe.safety[1])
        many = self._time_level_for_x(levels)
        changes_in_x = [
            safety * (values(x, coarse_v, many) - values(x - gap, coarse_v, many))
            for gap, safety in enumerate(recipe.safety[0], start=1)
        ]
        changes_in_v = [
            safety * (values(x, v, time) - values(x, v - gap, time))
            for gap, safety in enumerate(recipe.safety[1], start=1)
        ]
        if recipe.earlier:
            changes_in_v.append(
                recipe.earlier * (values(coarse_x, coarse_v, time) - values(coarse_x, coarse_v - 1, time))
            )
        parts = [worst(changes_in_x), worst(changes_in_v)]
        if self._problem.constrained and self._problem.claim.dividends:
            parts[0] *= _DIVIDEND_SAFETY
        if len(levels) == 3:
            quarter, half, full = (values(x, v, levels[2] - coarser) for coarser in (2, 1, 0))
            parts.append(extrapolation_error(full, half, quarter, math.ceil(self._problem.coarsest_steps) << levels[2]))
        if (jumps := self._problem.jumps) and jumps.comb:
            parts[0] = parts[0] + jumps.comb.hidden_by(self._meshes.line(x))
        return _in_norm(np.array(parts), recipe.norm)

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
        """Errors in v hardly depend on the steps, so they are measured with few."""
        if not self._problem.constrained:
            return 0
        return max(_SPACE_TIME_LEVEL, levels[2] - 3 if len(levels) == 3 else 0)

    def _time_level_for_x(self, levels: Levels) -> int:
        """Around a kink in x the elements dip below the payoff. A long step smooths that dip, but a short one lifts it.

        So long steps would hide an error: a small one at the strike's vertex, and a large one after a dividend.
        """
        if not self._problem.constrained:
            return 0
        final = levels[2] if len(levels) == 3 else FIRST_TIME_LEVEL
        return final if self._problem.claim.dividends else final - 1

    def _size(self, levels: Levels) -> tuple[int, int, int]:
        line = self._meshes.line(levels[0])
        return len(line.widths), line.degree, VARIANCE_DEGREES[levels[1]] + 1

    def _solve(self, levels: Levels, *, tangents: bool) -> Solution:
        if levels in self._solved and self._solved[levels][1] >= tangents:
            return self._solved[levels][0]
        x, v, time = levels
        left = (1 - _PROGRESS_PER_SOLVE) ** len(self._solved)
        rho, parameters = tangents and self._problem.needs_rho_tangent, tangents and self._query.sensitivities
        across = self._across(v, rho=rho, parameters=parameters)
        solution = March(self._problem, self._along(x), across, time, self._budget - self.spent).run(
            self._context.part(1 - left, _PROGRESS_PER_SOLVE * left),
            snapshots=tangents and self._query.exercise_boundary,
        )
        self.spent += solution.work
        self._solved[levels] = solution, tangents
        return solution


def _in_norm(parts: Floats, norm: float) -> Floats:
    """Scaled so that their sum over the directions is their p-norm."""
    if norm == 1:
        return parts
    total = parts.sum(axis=0) + 1e-300
    scaled: Floats = parts * ((parts / total) ** norm).sum(axis=0) ** (1 / norm)
    return scaled
