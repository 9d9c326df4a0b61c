"""The solves of one problem at any levels, each made once, as is every part that they share."""

from engine.context import Context
from engine.options.pde.heston.assembly import NO_TANGENTS, tangents_of
from engine.options.pde.heston.march import March
from engine.options.pde.heston.mesh import Along, Mesh
from engine.options.pde.heston.meshes import Meshes
from engine.options.pde.heston.problem import Problem
from engine.options.pde.heston.solution import Solution
from engine.options.query import Query
from engine.solvers.refinement import Levels

_PROGRESS_PER_SOLVE = 0.15  # of what is left, as the number of solves is not known ahead


class Solves:
    """Levels are (x, v, time)."""

    def __init__(self, problem: Problem, query: Query, context: Context) -> None:
        self.meshes, self.spent, self.budget = Meshes(problem, thin=True), 0.0, float("inf")
        self._problem, self._query, self._context = problem, query, context
        self._along: dict[int, Along] = {}
        self._meshes: dict[tuple[int, int], Mesh] = {}
        self._solved: dict[Levels, tuple[Solution, bool]] = {}

    def at(self, levels: Levels, *, final: bool = False) -> Solution:
        """Only a solve that may be the `final` one has tangents and snapshots. Raises OutOfWork past the budget."""
        if levels in self._solved and self._solved[levels][1] >= final:
            return self._solved[levels][0]
        x, v, time = levels
        left = (1 - _PROGRESS_PER_SOLVE) ** len(self._solved)
        tangents = tangents_of(self._problem, in_parameters=self._query.sensitivities) if final else NO_TANGENTS
        march = March(self._problem, self._mesh(x, v), tangents, time, self.budget - self.spent)
        solution = march.run(
            self._context.part(1 - left, _PROGRESS_PER_SOLVE * left), snapshots=final and self._query.exercise_boundary
        )
        self.spent += solution.work
        self._solved[levels] = solution, final
        return solution

    def _mesh(self, x: int, v: int) -> Mesh:
        if (x, v) not in self._meshes:
            if x not in self._along:
                self._along[x] = Along(self._problem, self.meshes.line(x))
            self._meshes[x, v] = Mesh(self._problem, self._along[x], self.meshes.variances(v))
        return self._meshes[x, v]
