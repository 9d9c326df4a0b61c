"""The meshes and steps of one claim at each level, with what they cost and how wrong they are."""

import math

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.fem.convolution import FLOPS_PER_PAIR
from engine.options.pde.exercise_boundary import exercise_boundary
from engine.options.pde.jumps.generator import layout_of
from engine.options.pde.levy.assembly import Assembly
from engine.options.pde.levy.estimate import error_in_time, error_in_x
from engine.options.pde.levy.march import March
from engine.options.pde.levy.meshes import Meshes
from engine.options.pde.levy.problem import Problem
from engine.options.pde.levy.solution import Solution
from engine.options.query import Query
from engine.solvers.refinement import Assessment, Levels
from engine.solvers.skyline import matrix as skyline

_PILOT = (2, 1)  # the levels of the solve that finds the exercise boundary
_CROWDING = 3.0  # of the nodes along a boundary that is to be reported, as it is only as precise as they are close
_MAX_LEVELS = (22, 12)
_MAX_NODES = 5000
_MAX_BYTES = 110e6
_PROGRESS_PER_SOLVE = 0.1  # of what is left, as the number of solves is not known ahead


class LevyRefinement:
    """Levels are (x, time)."""

    def __init__(self, problem: Problem, query: Query, context: Context) -> None:
        self.gains: tuple[float, ...] = (2.0, 5.0) if problem.rough else (3.0, 20.0)
        self.spent = 0.0
        self._problem, self._query, self._context = problem, query, context
        self._positions = problem.positions
        self._parameters = problem.model.parameter_names[: max(query.parameters, 1)]
        self._budget, self._solves, self._work_per_unit = math.inf, 0, 1.0
        self._solved: dict[Levels, Solution] = {}
        self._assemblies: dict[int, Assembly] = {}
        self.meshes = Meshes(problem, np.empty(0))
        if problem.constrained or problem.claim.exercise_times:
            self.meshes = Meshes(problem, self._pilot_edges(), _CROWDING if query.exercise_boundary else 1.0)

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget, (x, time), line = budget, levels, self.meshes.line(levels[0])
        positions = line.probes(self._positions).clip(line.nodes[1], line.nodes[-2])
        positions[:, 0] = self._positions

        def values(*levels: int) -> Floats:
            return self._solve(levels).values(positions.ravel()).reshape(positions.shape)

        problem, solution = self._problem, self._solve(levels)
        parts = error_in_x(problem, values, x, time, line), error_in_time(problem, values, x, time, solution.steps)
        self._work_per_unit = solution.work / self._units(levels)
        iteration_error = solution.iteration_error * problem.frame.worth(self._positions)
        return Assessment(levels, np.array(parts), self._problem.domain_error + iteration_error)

    def cost(self, levels: Levels) -> float:
        """Of the assessment, and of the answer's solves with tangents, in case it is the last."""
        if levels[0] > _MAX_LEVELS[0] or levels[1] > _MAX_LEVELS[1]:
            return math.inf
        line = self.meshes.line(levels[0])
        stored = skyline.entries(layout_of(line).profile)
        if len(line.nodes) > _MAX_NODES or 8 * stored * (len(self._parameters) + 8) > _MAX_BYTES:
            return math.inf
        return (5 + len(self._parameters)) * self._work_per_unit * self._units(levels)

    def solutions(self, levels: Levels) -> list[Solution]:
        """With tangents: the solve to read the answer from, then any with half its steps, to extrapolate from."""
        self._budget, self._assemblies = math.inf, {}
        problem, (x, time) = self._problem, levels
        assembly = self._assemble(x, self._parameters, rho=problem.needs_rho_tangent)
        finest = self._march(assembly, time, watch=self._query.exercise_boundary)
        return [finest, self._march(assembly, time - 1)] if problem.constrained else [finest]

    def _units(self, levels: Levels) -> float:
        nodes = len(self.meshes.line(levels[0]).nodes)
        return float((nodes + 100) * min(nodes + 100, 500) << levels[1])

    def _pilot_edges(self) -> Floats:
        pilot, frame = self._march(self._assemble(_PILOT[0], (), rho=False), _PILOT[1], watch=True), self._problem.frame
        rows = exercise_boundary(frame, pilot.line.nodes, pilot.snapshots)
        edges: Floats = np.array([frame.positions(row[1:], row[0]) for row in rows]).ravel()
        return edges[np.isfinite(edges)]

    def _solve(self, levels: Levels) -> Solution:
        if levels not in self._solved:
            x, time = levels
            if x not in self._assemblies:
                self._assemblies = {level: kept for level, kept in self._assemblies.items() if abs(level - x) <= 2}
                self._assemblies[x] = self._assemble(x, (), rho=False)
            self._solved[levels] = self._march(self._assemblies[x], time)
        return self._solved[levels]

    def _assemble(self, level: int, parameters: tuple[str, ...], *, rho: bool) -> Assembly:
        line = self.meshes.line(level)
        layout = layout_of(line)
        self.spent += FLOPS_PER_PAIR * skyline.entries(layout.profile) / (2 * line.degree**2)
        return Assembly(self._problem, line, layout, parameters, rho=rho)

    def _march(self, assembly: Assembly, time_level: int, *, watch: bool = False) -> Solution:
        left, self._solves = (1 - _PROGRESS_PER_SOLVE) ** self._solves, self._solves + 1
        march = March(self._problem, assembly, time_level, self._budget - self.spent, watch=watch)
        solution = march.run(self._context.part(1 - left, _PROGRESS_PER_SOLVE * left))
        self.spent += solution.work
        return solution
