"""Reads prices and Greeks off today's finite element solution."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import Line
from engine.fem.recovery import recover
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.levy.problem import Problem
from engine.options.pde.line_readings import AtSpots, LineToday


@dataclass
class Solution:
    """Filled in by the march."""

    problem: Problem
    line: Line
    state: Floats = field(init=False)  # w: (nodes, 1 + tangents)
    rate: Floats = field(init=False)  # the derivative of w in the time to expiry
    pinned: Flags = field(init=False)  # today's exercise region
    snapshots: list[Snapshot] = field(default_factory=list)  # whenever exercise was possible
    iteration_error: float = 0.0
    steps: int = 0
    work: float = 0.0

    def values(self, positions: Floats) -> Floats:
        values: Floats = self._recover(self.state[:, :1].copy(), positions)[0, :, 0]
        payoff = self.problem.claim.payoff(self.problem.frame.spots(positions, 0.0))
        return np.where(self._today.exercised(positions, values), payoff, values)

    def table(self, spots: Floats, parameters: int) -> tuple[Floats, Flags]:
        """The readings of `engine.options.query`, and the spots at which the holder exercises today."""
        frame, positions = self.problem.frame, self.problem.frame.positions(spots, 0.0)
        recovered = self._recover(np.column_stack([self.state, self.rate]), positions)
        in_x, tangents = recovered[:, :, 0], recovered[0, :, 1:-1]
        in_expiry = recovered[0, :, -1] + frame.peak_speed * (in_x[1] + frame.tilt * in_x[0])
        found = AtSpots(in_x, in_expiry, tangents, tangents[:, -1] if self.problem.needs_rho_tangent else None)
        exercised = self._today.exercised(positions, in_x[0])
        return self._today.table(spots, found, exercised, parameters), exercised

    def _recover(self, columns: Floats, positions: Floats) -> Floats:
        """w and its derivatives in x, each times the numeraire."""
        recovered = recover(self.line.nodes, columns, self.pinned, positions, self.line.degree + 3)
        return recovered * self.problem.frame.numeraire(positions)[:, None]

    @property
    def _today(self) -> LineToday:
        return LineToday(self.problem.frame, self.problem.periods[-1], self.line.nodes, self.pinned)
