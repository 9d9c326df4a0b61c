"""Crosses periods as Heston's stepper does, each with the system of its own row of the leverage."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.models.leverage import LeveragedDynamics
from engine.options.pde.heston import exercise
from engine.options.pde.heston.assembly import Equation, Tangents, equation_of
from engine.options.pde.heston.mesh import TensorMesh
from engine.options.pde.heston.problem import HestonProblem
from engine.options.pde.heston.stepper import HestonStepper
from engine.options.pde.leveraged.assembly import Across, diagonal_of, matrices_along
from engine.options.pde.periods import Period
from engine.options.pde.stepper import Crossed, Meter, State
from engine.solvers.kronecker.graded_steps import even_times
from engine.solvers.kronecker.system import Kronecker


class LeveragedStepper(HestonStepper):
    def __init__(
        self, problem: HestonProblem, mesh: TensorMesh, tangents: Tangents, time_level: int, *, watch: bool
    ) -> None:
        super().__init__(problem, mesh, tangents, time_level, watch=watch)
        assert isinstance(problem.model, LeveragedDynamics)
        self._leverage = problem.model.leverage
        self._row = self._leverage.row_at(problem.claim.expiry)
        self._across: dict[Equation, Across] = {}
        self._kinked_at = problem.claim.expiry  # the latest date, going back, that left the value sharp

    def advance(self, state: State, period: Period, meter: Meter) -> Crossed:
        row = self._leverage.row_at((period.start + period.end) / 2)
        if row is not self._row:
            self._row = row
            self._forget_systems()
        if period.events:
            self._kinked_at = period.end
        return super().advance(state, period, meter)

    def _assembled(self, equation: Equation) -> Kronecker:
        return self._system_with(self._along(), equation)

    def _spacing(self, period: Period) -> Callable[[int], Floats]:
        return even_times if self._kinked_at - period.end > period.length / 2 else super()._spacing(period)

    def _exercised(
        self, layer: Floats, period: Period, times: Floats, flops: float, meter: Meter
    ) -> exercise.Exercised:
        problem = self._problem
        equation = equation_of(problem, period)
        right = exercise.right_of(problem, period)._replace(pushes=False)  # the value need not be convex
        _, constraint, march, payoff = exercise.begin(self.mesh.grid, equation, self._tangents, right, layer, times)
        is_reversed = problem.claim.payoff.side < 0
        along = np.flip(self._along(), (1, 2, 3)).copy() if is_reversed else self._along()
        constraint = constraint._replace(mass=diagonal_of(along))
        self._step_in_bursts(self._system_with(along, equation), constraint, march, flops, meter)
        return exercise.finish(march, constraint, payoff, is_reversed, self.mesh.variances.nearest_to_centre)

    def _along(self) -> Floats:
        return matrices_along(self.mesh.line, self._row, self._problem.frame.tilt, lump=self._problem.constrained)

    def _system_with(self, along: Floats, equation: Equation) -> Kronecker:
        if equation not in self._across:
            self._across = {equation: Across(self.mesh.variances, equation, self._tangents)}
        return self._across[equation].system(along)
