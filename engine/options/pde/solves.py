"""The solves of one problem, each made once, as are the transfers that they share."""

import math

from engine.context import Context
from engine.fem.line import Line
from engine.options.pde.layers import strike_grid
from engine.options.pde.rollback import Solution, rollback
from engine.options.pde.scheme import Scheme
from engine.options.pde.stepper import Meter
from engine.options.pde.transfers import Transfers
from engine.solvers.refinement import Levels

_PROGRESS_PER_SOLVE = 0.12  # of what is left, as the number of solves is not known ahead
_KEPT_LINES = 4  # whose transfers are remembered


class Solves:
    """With `watch`, final solves keep the exercise boundary's snapshots."""

    def __init__(self, scheme: Scheme, context: Context, *, watch: bool) -> None:
        self.budget = math.inf
        self._scheme, self._context, self._watch = scheme, context, watch
        self._work = 0.0
        self._solved: dict[tuple[Levels, int], tuple[Solution, bool]] = {}
        self._transfers: dict[tuple[Line, int], Transfers] = {}

    @property
    def spent(self) -> float:
        return self._work + self._scheme.set_up_work

    def at(self, solve: Levels, layer_level: int = 0, *, final: bool = False) -> Solution:
        """Only a solve that may be the `final` one has tangents. Raises OutOfWork past the budget."""
        known = self._solved.get((solve, layer_level))
        if known and known[1] >= final:
            return known[0]
        stepper, left = self._scheme.stepper(solve, final=final), (1 - _PROGRESS_PER_SOLVE) ** len(self._solved)
        meter = Meter(self._context.part(1 - left, _PROGRESS_PER_SOLVE * left), self.budget - self.spent)
        transfers = self._transfers_on(stepper.mesh.line, layer_level)
        try:
            solution = rollback(self._scheme.problem, stepper, transfers, meter, watch=final and self._watch)
        finally:
            self._work += meter.work
        self._solved[solve, layer_level] = solution, final
        return solution

    def _transfers_on(self, line: Line, layer_level: int) -> Transfers:
        problem = self._scheme.problem
        if (line, layer_level) not in self._transfers:
            self._transfers = dict(list(self._transfers.items())[1 - _KEPT_LINES :])
            self._transfers[line, layer_level] = Transfers(problem.frame, line, strike_grid(problem, layer_level))
        return self._transfers[line, layer_level]
