"""The meshes and steps of one claim under a local volatility, and which solves judge them.

The error in x comes from a lower degree on the same vertices, which tests every element.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.fem.grading import anchored_vertices
from engine.fem.line import Line
from engine.models.local_vol import LocalVolDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.beside_boundary import Beside
from engine.options.pde.estimate import Term, difference, extrapolation_terms, greek_terms
from engine.options.pde.exercise_boundary import spots_along_boundary
from engine.options.pde.local_vol import tuning
from engine.options.pde.local_vol.free_boundary import resting_errors
from engine.options.pde.local_vol.problem import LineProblem
from engine.options.pde.local_vol.stepper import LineStepper, Steps
from engine.options.pde.local_vol.steps import coarsest_steps
from engine.options.pde.local_vol.tuning import Tuning
from engine.options.pde.readings import Probes
from engine.options.pde.rollback import Solution
from engine.options.pde.scheme import Plan, Scheme, Stage
from engine.options.pde.stepper import Mesh
from engine.options.query import Query
from engine.solvers.refinement import Levels

_X, _TIME = range(2)
_HIGHER, _LOWER = range(2)  # degrees
_MAX_NODES = 30_000
_MAX_NODE_STEPS = 4e7  # in one period, which cannot be interrupted
_MAX_TRACED = 5e6  # nodes times steps, all of which are kept for the exercise boundary


class LocalVolScheme(Scheme):
    """Levels are (x, time). A solve also says which of the two degrees it has."""

    def __init__(
        self, claim: Claim, model: LocalVolDynamics, query: Query, context: Context, beside: Beside | None = None
    ) -> None:
        self._query, self._context, self._beside = query, context, beside
        spots, self._watch = query.spots, query.exercise_boundary
        if self._watch:
            spots = np.concatenate([spots, spots_along_boundary(claim, model.deviation(claim.expiry))])
        self.problem = self._problem = problem = LineProblem.of(claim, model, query, spots, scales=model.scales)
        self.gains = (1.7 if problem.constrained else 2.5, 6.0)
        self._tuning = _tuning_for(problem, is_beside=beside is not None)
        self.stages = [Stage(self._tuning.first_levels, self._tuning.aim)]
        self.norm = self._tuning.norm
        self.hard_within = tuning.HARD_WITHIN * problem.constrained
        self._anchors, self._foci = problem.anchors(), problem.foci(problem.frame.positions(spots, 0.0))
        self._coarsest_steps = coarsest_steps(model.deviation(claim.expiry), problem.tolerance)
        self._steps = {period.end: Steps.of(problem, period, self._coarsest_steps) for period in problem.periods}
        self._step_counts = [sum(steps.counts.tolist()) for steps in self._steps.values()]
        self._meshes: dict[tuple[int, int], Mesh] = {}

    def crowded(self, beside: Beside) -> Scheme:
        return LocalVolScheme(self._problem.claim, self._problem.model, self._query, self._context, beside)

    def stepper(self, solve: Levels, *, final: bool) -> LineStepper:
        x, time, degree = solve
        mesh, watch = self._mesh(x, degree), final and self._watch
        return LineStepper(self._problem, mesh, tuning.PECLETS[degree], self._steps, time, tangents=final, watch=watch)

    def plan(self, levels: Levels) -> Plan:
        x, time = levels
        full, half, quarter = ((x, time - coarser, _HIGHER) for coarser in range(3))
        lower = x, time - 1, _LOWER
        in_x = Term(_X, [difference(self._tuning.in_x, half, lower)])
        steps = self._coarsest_steps << time
        in_time = extrapolation_terms(_TIME, self._tuning.in_time, (full, half), (half, quarter), steps)
        return Plan(full, half, [in_x, *in_time], greek_terms(full, half, lower, self._tuning.for_greeks))

    def size(self, levels: Levels) -> float:
        nodes = len(self._mesh(levels[_X], _HIGHER).line.nodes)
        per_step = nodes * 2.0 ** levels[_TIME]
        is_traced = self._watch and self._problem.constrained
        if nodes > _MAX_NODES or per_step * max(self._step_counts) > _MAX_NODE_STEPS:
            return math.inf
        return math.inf if is_traced and per_step * sum(self._step_counts) > _MAX_TRACED else per_step

    def probes(self, finest: Solution) -> Probes:
        """An error in w at a probe counts as it would at the spot."""
        positions = super().probes(finest).positions
        return Probes(positions, weights=self._problem.frame.numeraire(positions[:, :1] - positions), floored=False)

    def allow_for_unseen(self, errors: Floats, finest: Solution, positions: Floats) -> None:
        problem, line = self._problem, finest.mesh.line
        if problem.constrained and problem.frame.moving:
            longest_step = 2 * problem.claim.expiry / finest.steps
            errors[_TIME] += problem.exercise_curvature * longest_step**2 / 8 * problem.frame.numeraire(positions)
        if (expected := problem.free_boundary).stillness:
            is_todays = len(finest.boundary) and not problem.claim.dividends
            edge = finest.boundary[np.abs(finest.boundary - expected.end).argmin()] if is_todays else expected.end
            resting = resting_errors(expected, float(edge), line.vertices, line.degree, positions.copy())
            errors[_X] += tuning.RESTING * resting * problem.frame.numeraire(positions)

    def _mesh(self, x: int, degree: int) -> Mesh:
        """The third derivative jumps at a kink of the volatility, so no polynomial should reach across one."""
        if (x, degree) not in self._meshes:
            problem, foci = self._problem, self._foci
            if self._beside:
                length = problem.free_boundary.length or problem.width
                foci = np.vstack([foci, *self._beside.foci(length, x - self._tuning.first_levels[_X])])
            line = Line(anchored_vertices(self._anchors, foci, x), self._tuning.degrees[degree])
            kinks, of_model = np.zeros(len(line.nodes), bool), set(self._problem.model.kinks.tolist())
            kinks[:: line.degree] = [vertex in of_model for vertex in line.vertices.tolist()]
            self._meshes[x, degree] = Mesh(line, kinks)
        return self._meshes[x, degree]


def _tuning_for(problem: LineProblem, *, is_beside: bool) -> Tuning:
    claim, model = problem.claim, problem.model
    is_rough = len(model.kinks) or len(model.kink_times)
    if not problem.constrained:
        has_dates = len(problem.periods) > 1 or claim.dividends or len(problem.frame.barriers) == 2
        return tuning.ROUGH if is_rough else tuning.DATED if has_dates else tuning.SMOOTH
    kinked = tuning.KINKED_AND_ROUGH if is_rough else tuning.KINKED
    if claim.dividends or claim.events:
        kinked = kinked._replace(in_x=tuning.SWEEPING)
    return kinked._replace(in_time=tuning.BESIDE_BOUNDARY) if is_beside else kinked
