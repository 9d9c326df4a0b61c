"""A mesh, with what all the solves on it share."""

from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine
from engine.options.pde.events import Dividend, Exercise, Transfer, terminal_state
from engine.options.pde.heston.assembly import grid_of
from engine.options.pde.heston.exercise import FROM_PAYOFF
from engine.options.pde.heston.problem import Problem


class Along:
    """The mesh in x, which several in v may share."""

    def __init__(self, problem: Problem, line: Line) -> None:
        self._problem, self.line = problem, line
        self._transfers: dict[Exercise | Dividend, Transfer] = {}

    @cached_property
    def payoff(self) -> Floats:
        """With a lumped mass and the kink on a vertex, the nodal values are already the projection."""
        frame = self._problem.frame
        if self._problem.constrained and not frame.barriers and 0.0 in self.line.vertices:
            return frame.payoff(self.line.nodes, frame.claim.expiry)
        return terminal_state(frame, self.line, 0, 1)[:, 0, 0]

    def transfer(self, condition: Exercise | Dividend) -> Transfer:
        if condition not in self._transfers:
            self._transfers[condition] = condition.on(self._problem.frame, self.line)
        return self._transfers[condition]


class Mesh:
    def __init__(self, problem: Problem, along: Along, variances: MappedLine) -> None:
        self._problem, self.along, self.line, self.variances = problem, along, along.line, variances
        self.grid = grid_of(problem, along.line, variances)
        self.size = len(along.line.widths), along.line.degree, len(variances.nodes)

    def terminal_state(self, tangents: int) -> Floats:
        """In the layout of `conditions`. On a dilated mesh the payoff differs from line to line."""
        if self._problem.dilation:
            return FROM_PAYOFF
        state = np.zeros((len(self.line.nodes), 1 + tangents, len(self.variances.nodes)))
        state[:, 0] = self.along.payoff[:, None]
        return state
