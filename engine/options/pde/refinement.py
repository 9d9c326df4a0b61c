"""The ladder that the tolerance loop climbs, for any model: which solves assess a rung, and what they would cost."""

import math
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.pde import estimate, layers
from engine.options.pde.beside_boundary import ROUNDING, surely_exercised
from engine.options.pde.readings import Probes, reader
from engine.options.pde.rollback import Solution
from engine.options.pde.scheme import Plan, Scheme
from engine.options.pde.solves import Solves
from engine.options.query import Query
from engine.solvers.refinement import Assessment, Levels, Limit, refine

_LAYER_SAFETY = 1.5


class Refinement:
    """The levels are the scheme's. With a grid of running strikes, a level for that comes first."""

    def __init__(self, scheme: Scheme, query: Query, context: Context) -> None:
        self.scheme, self._query = scheme, query
        self._solves = Solves(scheme, context, watch=query.exercise_boundary)
        self.own_levels = int(layers.has_strike_grid(scheme.problem))  # levels before the scheme's
        self.gains: tuple[float, ...] = (layers.GAIN,) * self.own_levels + scheme.gains
        self.forecast: Levels = (layers.FIRST_LEVEL,) * self.own_levels + scheme.stages[0].first_levels
        self.first_levels = self._ahead_of_forecast(query.head_start)
        self._aims = query.tolerances * scheme.stages[0].tolerance_share
        self._has_early_tangents = bool(query.greek_aims) and not scheme.tangents_are_dear
        self._assessed: dict[Levels, Assessment] = {}
        self._plan = cache(scheme.plan)
        self._latest: tuple[Levels, float] = self.first_levels, 0.0  # assessed, and its finest solve's work

    @property
    def spent(self) -> float:
        return self._solves.spent

    def climb(self, tolerances: Floats) -> tuple[Assessment, Limit]:
        """Through the scheme's stages."""
        levels: Levels = ()
        for stage in self.scheme.stages:
            levels = levels + stage.first_levels if levels else self.first_levels
            self._aims = stage.tolerance_share * tolerances
            budget = stage.budget_share * self._query.work_budget
            best, limit = refine(self, levels, self._aims, budget)
            levels = best.levels
        self.lift_budget()
        return best, limit

    def lift_budget(self) -> None:
        """Reading the answer must not fail."""
        self._solves.budget = math.inf

    def plan(self, levels: Levels) -> Plan:
        return self._plan(levels[self.own_levels :])

    def solve(self, levels: Levels, solve: Levels) -> Solution:
        """One of the plan's, with its tangents."""
        return self._solves.at(solve, *levels[: self.own_levels], final=True)

    def pilot(self) -> Solution:
        """A coarse solve that the first levels need in any case."""
        levels = self.first_levels
        return self._solves.at(self.plan(levels).coarse, *levels[: self.own_levels], final=self._has_early_tangents)

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._solves.budget = budget
        if levels not in self._assessed:
            problem, finest = self.scheme.problem, self.finest(levels)
            self._latest = levels, finest.work
            self._solve_with_tangents(levels)
            fixed = problem.domain_error + finest.iteration_error * problem.frame.worth(problem.positions)
            errors = self.errors(levels, self.scheme.probes(finest), self._aims - fixed)
            if (exact := surely_exercised(finest)).any():
                exact &= surely_exercised(self._coarser(levels))
                errors[:, exact], fixed[exact] = 0.0, ROUNDING * np.maximum(self._query.spots[exact], 1.0)
            self._assessed[levels] = Assessment(levels, errors, fixed)
        return self._assessed[levels]

    def cost(self, levels: Levels) -> float:
        (latest, work), size = self._latest, self._size(levels)
        return self.scheme.overhead * work * size / self._size(latest) if size < math.inf else size

    def finest(self, levels: Levels) -> Solution:
        final = not self.scheme.tangents_are_dear
        return self._solves.at(self.plan(levels).finest, *levels[: self.own_levels], final=final)

    def answering(self, levels: Levels) -> tuple[Solution, Solution | None]:
        """The solve to read the answer from, and any with half its steps, to extrapolate from."""
        plan = self.plan(levels)
        return self.solve(levels, plan.finest), self.solve(levels, plan.half) if plan.half else None

    def errors(self, levels: Levels, probes: Probes, allowed: Floats | float = math.inf) -> Floats:
        """(directions, rows of probes). An error of two directions is split only where the sum is past `allowed`."""
        scheme, own, terms = self.scheme, levels[: self.own_levels], self.plan(levels).terms
        read = reader(scheme.problem.frame, probes)
        known: dict[Levels, Floats] = {}

        def values(solve: Levels) -> Floats:
            if solve not in known:
                known[solve] = read(self._solves.at(solve, *own))
            return known[solve]

        errors = estimate.errors_of(terms, values, len(levels) - self.own_levels, len(probes.positions))
        scheme.allow_for_unseen(errors, self.finest(levels), probes.positions[:, 0])
        if scheme.norm != 1:
            errors = estimate.in_norm(errors, scheme.norm)
        if (errors.sum(axis=0) > allowed).any():
            estimate.share_blame(errors, terms, values)
        if not own:
            return errors
        coarse = self.plan(levels).compared  # any solve that has been made will do, and a coarse one is quick
        change = values(coarse) - read(self._solves.at(coarse, own[0] - 1))
        return np.vstack([_LAYER_SAFETY * np.abs(change).max(axis=1), errors])

    def _ahead_of_forecast(self, head_start: Levels) -> Levels:
        """The first levels run whatever their size, so a head start must not make them too large."""
        if len(head_start) != len(self.forecast):
            return self.forecast
        ahead = tuple(level + more for level, more in zip(self.forecast, head_start, strict=True))
        return ahead if self._size(ahead) < math.inf else self.forecast

    def _coarser(self, levels: Levels) -> Solution:
        return self._solves.at(self.plan(levels).compared, *levels[: self.own_levels])

    def _solve_with_tangents(self, levels: Levels) -> None:
        """Those that the Greeks will need, so that none is made a second time."""
        plan = self.plan(levels)
        if not self.scheme.tangents_are_dear:
            self.answering(levels)
        if self._has_early_tangents:
            self.solve(levels, plan.coarse)

    def _size(self, levels: Levels) -> float:
        if self.own_levels and levels[0] > layers.MOST_LEVELS:
            return math.inf
        return self.scheme.size(levels[self.own_levels :]) * len(layers.strike_grid(self.scheme.problem, levels[0]))
