"""One solve on one mesh, from expiry back to today."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.triangles.galerkin import discretise, project
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.space import Space
from engine.options.pde.periods import Period, may_exercise
from engine.options.triangles.exercise import ExerciseHistory
from engine.options.triangles.region import Region
from engine.schema.solver import Solver
from engine.solvers.sparse import theta
from engine.solvers.sparse.active_set import ActiveSet
from engine.solvers.sparse.elimination import FrontTree
from engine.solvers.sparse.psor import Psor
from engine.solvers.sparse.system import SparseSystem, Spend

_RATE_SHIFT = 1e-4  # the system is linear in the rate, so this difference is exact but for upwinding's switches
_GRADING = np.array([1, 4, 16]) / 64  # of the life, back from expiry


class Stage(NamedTuple):
    """A period, or a part of one, taken in equal steps."""

    period: Period
    steps: int


def stages_of(periods: list[Period], steps: int, *, graded: bool) -> list[Stage]:
    """About this many steps, and one at least to a period.

    An exercise boundary moves as the root of the time to expiry. `graded` steps follow that, to keep second order.
    """
    expiry = periods[0].end
    power = 0.5 if graded else 1.0
    stages = []
    for period in periods:
        cuts = [time for time in expiry * (1 - _GRADING) if graded and period.start < time < period.end]
        for end, start in pairwise([period.end, *cuts, period.start]):
            share = (1 - start / expiry) ** power - (1 - end / expiry) ** power
            stages.append(Stage(replace(period, start=start, end=end), max(math.ceil(steps * share - 1e-6), 1)))
    return stages


class March:
    """A claim discretised in space. Every period shares the mesh."""

    def __init__(self, region: Region, mesh: TriangleMesh, settings: Solver, spend: Spend) -> None:
        self.region, self.settings, self._problem, self._spend = region, settings, region.problem, spend
        self.space = Space(mesh, settings.degree or 2, continuous=settings.method == "cg")
        self._systems: dict[tuple[float, float], SparseSystem] = {}
        self._tree: FrontTree | None = None

    def system(self, period: Period) -> SparseSystem:
        key = period.rate, period.dividend_yield
        if key not in self._systems:
            self._systems.clear()
            self._systems[key] = self._discretised(period)
        return self._systems[key]

    def stable_step(self) -> float:
        """Of forward Euler. It depends on the period through the drift alone, so the extremes bound it."""
        by_drift = sorted(self._problem.periods, key=lambda period: period.rate - period.dividend_yield)
        expiry = self._problem.claim.expiry
        return min(
            theta.stable_step(self.system(period), expiry, self._spend) for period in {by_drift[0], by_drift[-1]}
        )

    def run(
        self, stages: list[Stage], *, rho: bool = False, like: ExerciseHistory | None = None
    ) -> Iterator[theta.Step]:
        """Time is the time to expiry. `rho` asks for the tangent in the rate. `like` is from a similar solve."""
        problem, expiry = self._problem, self._problem.claim.expiry
        field = self._payoff
        tangent = np.zeros_like(field)
        scheme = self.settings.scheme or "rannacher"
        taken = 0
        steps = sum(stage.steps for stage in stages)
        changed: tuple[SparseSystem, SparseSystem] | None = None  # a system, and its derivative
        for period, count in stages:
            system = self.system(period)
            times = expiry - np.linspace(period.end, period.start, count + 1)
            solver = Psor if period.constrained and self.settings.complementarity == "psor" else ActiveSet
            obstacle = self._obstacle(period)
            solver_for = partial(solver, obstacle=obstacle, slack=problem.slack / steps, spend=self._spend)
            if scheme == "rannacher" and taken >= 2 and times[0] >= times[1] - times[0]:  # the kink is smoothed
                scheme = "crank_nicolson"
            if rho and (changed is None or changed[0] is not system):
                changed = system, self._derivative(system, period)
            derivative = changed and (changed[1], tangent)
            improve = partial(like.improve, obstacle, expiry) if like and len(like.times) else None
            for step in theta.march(system, field, times, scheme, solver_for, derivative, improve):
                yield step
            field = step.field
            tangent = step.tangent
            taken = taken + count

    @cached_property
    def _payoff(self) -> Floats:
        problem, space = self._problem, self.space
        values = problem.frame.payoff(space.quadrature_points[0], problem.claim.expiry)
        return project(space, self.system(problem.periods[0]), values, spend=self._spend)

    def _discretised(self, period: Period) -> SparseSystem:
        form = self.settings.penalty or "symmetric"
        system = discretise(self.space, self.region.equation(period), form, self._tree, self._spend)
        self._tree = system.tree
        return system

    def _derivative(self, system: SparseSystem, period: Period) -> SparseSystem:
        shifted = self._discretised(replace(period, rate=period.rate + _RATE_SHIFT))
        operator = shifted.operator - system.operator
        load = system.load
        shifted_load = shifted.load
        operator.data /= _RATE_SHIFT
        return system._replace(operator=operator, load=lambda time: (shifted_load(time) - load(time)) / _RATE_SHIFT)

    def _obstacle(self, period: Period) -> Floats:
        if not period.constrained:
            return np.full(self.space.size, -np.inf)
        x = self.space.nodes[0]
        eligible = may_exercise(self._problem.claim, period.rate, period.dividend_yield, np.exp(x))
        return np.where(eligible, self._problem.frame.payoff(x, period.end), -np.inf)
