"""Reads prices and Greeks off today's finite element solution."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import Line
from engine.fem.recovery import recover
from engine.options.boundary import Snapshot
from engine.options.levy.problem import Problem
from engine.options.query import COLUMNS, DELTA, RHO, THETA, VEGA
from engine.options.readings import exercise_rows, exercised_today, table_of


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
        return np.where(self._exercised(positions, values), payoff, values)

    def table(self, spots: Floats, parameters: int) -> tuple[Floats, Flags]:
        """The readings of `engine.options.query`, and the spots at which the holder exercises today."""
        problem, frame = self.problem, self.problem.frame
        positions = frame.positions(spots, 0.0)
        in_x = self._recover(np.column_stack([self.state, self.rate]), positions)
        value, tangents, in_expiry = in_x[0, :, 0], in_x[0, :, 1:-1], in_x[0, :, -1]
        table = table_of(frame, problem.periods[-1], spots, in_x[:, :, 0], in_expiry, parameters)
        table[:, THETA] -= frame.peak_speed * spots * table[:, DELTA]
        table[:, VEGA], table[:, COLUMNS:] = tangents[:, 0], tangents[:, :parameters]
        if problem.needs_rho_tangent:
            table[:, RHO] = tangents[:, -1]
        exercised = self._exercised(positions, value)
        exercise_rows(table, problem.claim, spots, exercised)
        return table, exercised

    def _recover(self, columns: Floats, positions: Floats) -> Floats:
        """w and its derivatives in x, each times the numeraire."""
        recovered = recover(self.line.nodes, columns, self.pinned, positions, self.line.degree + 3)
        return recovered * self.problem.frame.numeraire(positions)[:, None]

    def _exercised(self, positions: Floats, values: Floats) -> Flags:
        problem = self.problem
        return exercised_today(problem.frame, problem.periods[-1], self.line.nodes, self.pinned, positions, values)
