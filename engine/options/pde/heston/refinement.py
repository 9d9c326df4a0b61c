"""The family of meshes that the tolerance loop climbs: which solves assess a rung, and what they would cost."""

import math

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.pde.heston.estimate import Values, in_both_directions, in_each_direction, in_norm, share_of_x
from engine.options.pde.heston.probes import values_around, values_at
from engine.options.pde.heston.problem import Problem
from engine.options.pde.heston.solution import Solution
from engine.options.pde.heston.solves import Solves
from engine.options.query import Query
from engine.solvers.kronecker.exponential import basis_bytes
from engine.solvers.kronecker.frontal import factor_bytes, factorisation_flops
from engine.solvers.refinement import Assessment, Levels
from engine.solvers.richardson import extrapolation_error

FIRST_TIME_LEVEL = 2
SPACE_SHARE = 0.87  # of an American's tolerance

_MAX_TIME_LEVEL = 9
_MAX_BYTES = 110e6
_TIME_GAIN = 6.0
# The error in time has no steady order next to an exercise boundary, or once two have met.
_UNSTEADY_WITHIN = 0.3  # peak widths
_UNSTEADY_SAFETY = 3.0


class PdeRefinement:
    """Levels are (x, v), or (x, v, time) to assess BDF2's extrapolated steps as well."""

    def __init__(self, problem: Problem, query: Query, context: Context) -> None:
        self.gains: tuple[float, ...] = (*problem.tuning.gains, _TIME_GAIN)
        self._problem, self._query, self._solves = problem, query, Solves(problem, query, context)
        self._positions = problem.frame.positions(query.spots, 0.0)
        self._numeraire = problem.frame.numeraire(self._positions)
        self._probed: dict[Levels, Values] = {}
        self._assessed: dict[Levels, Assessment] = {}
        self._work_per_unit = 1.0

    @property
    def spent(self) -> float:
        return self._solves.spent

    def assess(self, levels: Levels, budget: float) -> Assessment:
        if levels not in self._assessed:
            self._solves.budget, mesh = budget, levels[:2]
            finest, in_time = self.solutions(levels)[0], None
            if mesh not in self._probed:
                self._probed[mesh] = values_around(self._problem, self._solves, self._positions, finest)
            fixed = self._problem.domain_error + finest.iteration_error * self._numeraire
            allowed = self._query.tolerances * (1.0 if len(levels) == 3 else SPACE_SHARE) - fixed
            if len(levels) == 3:
                in_time = self._error_in_time(levels, self._probed[mesh])
                near = finest.near_boundary(self._positions, _UNSTEADY_WITHIN).any(axis=1)
                in_time[near | self._problem.has_two_boundaries] *= _UNSTEADY_SAFETY
            errors = self._errors(levels, self._probed[mesh], in_time, allowed)
            self._assessed[levels] = Assessment(levels, errors, fixed)
        return self._assessed[levels]

    def solutions(self, levels: Levels) -> list[Solution]:
        """The solve to read the answer from, then any with half its steps, to extrapolate from."""
        x, v = levels[:2]
        time = levels[2] if len(levels) == 3 else self._time_level_for_space(levels)
        solutions = [self._solves.at((x, v, time), final=time >= FIRST_TIME_LEVEL or not self._problem.constrained)]
        if len(levels) == 3:
            solutions.append(self._solves.at((x, v, time - 1)))
        self._work_per_unit = solutions[0].work / ((1 << time) * factorisation_flops(*self._size(levels)))
        return solutions

    def errors(self, levels: Levels, positions: Floats, variances: Floats) -> Floats:
        """For each direction, the worst error over each row of `positions` and all the variances."""
        values = values_at(self._problem, self._solves, positions, variances)
        return self._errors(levels, values, self._error_in_time(levels, values) if len(levels) == 3 else None, math.inf)

    def cost(self, levels: Levels) -> float:
        time = levels[2] if len(levels) == 3 else self._time_level_for_space(levels)
        if levels[1] >= len(self._problem.tuning.variance_degrees) or time > _MAX_TIME_LEVEL:
            return math.inf
        elements, degree, count = size = self._size(levels)
        tangents = self._problem.needs_rho_tangent + max(self._query.parameters - 1, 0)
        if factor_bytes(*size) + basis_bytes((1 + tangents) * elements * degree * count) > _MAX_BYTES:
            return math.inf
        return 2 * self._work_per_unit * (1 << time) * factorisation_flops(*size)  # the coarser solves double it

    def _errors(self, levels: Levels, values: Values, in_time: Floats | None, allowed: Floats | float) -> Floats:
        """An error of both directions is shared out with care only where it is more than `allowed`."""
        problem, (x, v), few = self._problem, levels[:2], self._time_level_for_space(levels)
        if problem.tuning.in_both:
            parts = [in_both_directions(problem.tuning, values, x, v, few), np.zeros(len(values(x, v, few)))]
        else:
            parts = in_each_direction(problem.tuning, values, x, v, few, self._time_level_for_x(levels))
        if problem.jumps and problem.jumps.ripple:
            parts[0] += problem.jumps.ripple.hidden_by(self._solves.meshes.line(x))
        errors = in_norm(np.array(parts if in_time is None else [*parts, in_time]), problem.tuning.norm)
        if problem.tuning.in_both and (errors.sum(axis=0) > allowed).any():
            share = share_of_x(values, x, v, few)
            errors[0], errors[1] = share * errors[0], (1 - share) * errors[0]
        return errors

    def _error_in_time(self, levels: Levels, values: Values) -> Floats:
        x, v, time = levels
        quarter, half, full = (values(x, v, time - coarser) for coarser in (2, 1, 0))
        return extrapolation_error(full, half, quarter, self._problem.coarsest_steps << time)

    def _time_level_for_space(self, levels: Levels) -> int:
        """Errors in v alone hardly depend on the steps, so they are measured with few."""
        if self._problem.tuning.in_both:
            return self._time_level_for_x(levels)
        return max(levels[2] - 3, 0) if len(levels) == 3 else 0

    def _time_level_for_x(self, levels: Levels) -> int:
        """Around a kink in x the elements dip below the payoff. A long step smooths that dip, but a short one lifts it.

        So long steps would hide an error: a small one at the strike's vertex, and a large one after a dividend.
        """
        if not self._problem.constrained:
            return 0
        final = levels[2] if len(levels) == 3 else FIRST_TIME_LEVEL
        return final if self._problem.tuning.on_all_steps else final - 1

    def _size(self, levels: Levels) -> tuple[int, int, int]:
        line = self._solves.meshes.line(levels[0])
        return len(line.widths), line.degree, self._problem.tuning.variance_degrees[levels[1]] + 1
