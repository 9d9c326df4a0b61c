"""The meshes and steps of one claim under a Lévy model, and which solves judge them."""

import math

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.fem.convolution import FLOPS_PER_PAIR
from engine.models.levy import LevyDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.beside_boundary import UNSTEADY_SAFETY, UNSTEADY_WITHIN, Beside
from engine.options.pde.estimate import Comparison, Term, difference, extrapolation_change, greek_terms
from engine.options.pde.exercise_boundary import exercise_boundary
from engine.options.pde.jumps.generator import layout_of
from engine.options.pde.layers import has_strike_grid
from engine.options.pde.levy import tuning
from engine.options.pde.levy.assembly import Assembly
from engine.options.pde.levy.meshes import Meshes
from engine.options.pde.levy.problem import set_up
from engine.options.pde.levy.stepper import LevyStepper
from engine.options.pde.readings import Probes
from engine.options.pde.rollback import Solution, rollback
from engine.options.pde.scheme import Plan, Scheme, Stage
from engine.options.pde.stepper import Meter
from engine.options.pde.transfers import Transfers
from engine.options.query import Query
from engine.solvers.refinement import Levels
from engine.solvers.skyline import matrix as skyline

_X, _TIME = range(2)
_PILOT = (2, 1)  # the levels of the solve that finds the exercise boundary
_CROWDING = 3.0  # of the nodes along a boundary that is to be reported, as it is only as precise as they are close
_HARD_WITHIN = 0.2
_MANY_PERIODS = 10  # each of which takes its own steps
_MAX_LEVELS = (22, 12)
_MAX_NODES = 5000
_MAX_BYTES = 110e6
_DOUBTFUL_LEVEL = 2  # in time, at which the correction is as uncertain as it is large


class LevyScheme(Scheme):
    """Levels and solves are (x, time). Tangents are dear here, so only the answer's own solves have them."""

    tangents_are_dear = True

    def __init__(
        self, claim: Claim, model: LevyDynamics, query: Query, context: Context, beside: Beside | None = None
    ) -> None:
        self._query, self._context = query, context
        self.problem = self._problem = problem = set_up(claim, model, query)
        self._tuning = tuning.TUNING
        self._watch = query.exercise_boundary
        self._parameters = model.parameter_names[: max(query.parameters, 1)]
        self.gains = (2.0, 5.0) if problem.rough else (3.0, 20.0)
        self.overhead = 5.0 + len(self._parameters)
        x, time = (4, 3) if problem.rough else (2, 2)  # about what the default tolerance needs
        first = (min(x, 3), time - 1) if len(problem.periods) > _MANY_PERIODS else (x, time)
        if has_strike_grid(problem):  # the first levels are solved whatever the budget, for every layer
            first = 2, 2 if problem.rough else 1
        self.stages = [Stage(first)]
        self._assemblies: dict[tuple[int, bool], Assembly] = {}
        self.meshes = Meshes(problem, np.empty(0))
        if problem.constrained or claim.exercise_times:
            edges = self._pilot_edges(context.part(0.0, 0.0))
            self.meshes = Meshes(problem, edges, _CROWDING if self._watch else 1.0, beside)
        self.hard_within = _HARD_WITHIN * problem.constrained

    def crowded(self, beside: Beside) -> Scheme:
        return LevyScheme(self._problem.claim, self._problem.model, self._query, self._context, beside)

    def stepper(self, solve: Levels, *, final: bool) -> LevyStepper:
        x, time = solve
        if (x, final) not in self._assemblies:
            near = {key: kept for key, kept in self._assemblies.items() if not final and abs(key[0] - x) <= 2}
            self._assemblies = near
            self._assemblies[x, final] = self._assemble(x, tangents=final)
        return LevyStepper(self._problem, self._assemblies[x, final], time, watch=final and self._watch)

    def plan(self, levels: Levels) -> Plan:
        x, time = levels
        terms = [Term(_X, self._in_x(x, time)), Term(_TIME, self._in_time(x, time))]
        half = (x, time - 1) if self._problem.constrained else None
        for_greeks = greek_terms(levels, half, (x - 1, time - 1), self._tuning.for_greeks)
        if not half:
            blame = difference(1.0, (x, time - 1), (x - 1, time - 1)), difference(1.0, levels, (x, time - 1))
            for_greeks = [for_greeks[0]._replace(blame=blame)]
        return Plan(levels, half, terms, for_greeks)

    def size(self, levels: Levels) -> float:
        if levels[_X] > _MAX_LEVELS[_X] or levels[_TIME] > _MAX_LEVELS[_TIME]:
            return math.inf
        line = self.meshes.line(levels[_X])
        nodes, stored = len(line.nodes), skyline.entries(layout_of(line).profile)
        if nodes > _MAX_NODES or 8 * stored * (len(self._parameters) + 8) > _MAX_BYTES:
            return math.inf
        return float((nodes + 100) * min(nodes + 100, 500) << levels[_TIME])

    def probes(self, finest: Solution) -> Probes:
        """Off the ends, as the value may jump at a barrier."""
        line = finest.mesh.line
        positions = line.probes(self._problem.positions).clip(line.nodes[1], line.nodes[-2])
        positions[:, 0] = self._problem.positions
        return Probes(positions)

    def allow_for_unseen(self, errors: Floats, finest: Solution, positions: Floats) -> None:
        problem = self._problem
        errors[_TIME, finest.near_boundary(positions, UNSTEADY_WITHIN).any(axis=1)] *= UNSTEADY_SAFETY
        if problem.ripple:
            errors[_X] += problem.ripple.hidden_by(finest.mesh.line)
            errors[_TIME] += problem.ripple.hidden_by_steps(
                problem.distance, finest.steps, second_order=problem.constrained
            )

    def _in_x(self, x: int, time: int) -> list[Comparison]:
        problem = self._problem
        if problem.rough or problem.ripple:  # errors fall slowly and unevenly, and depend on the steps
            return [difference(self._rough_safety(), (x, time), (x - coarser, time)) for coarser in (1, 2)]
        fine, coarse, coarsest = ((x - coarser, time - 1) for coarser in range(3))
        safety = self._tuning.corner if problem.frame.barriers else self._tuning.smooth
        return [difference(safety, fine, coarse), difference(self._tuning.earlier, coarse, coarsest)]

    def _in_time(self, x: int, time: int) -> list[Comparison]:
        full, half, quarter = ((x, time - coarser) for coarser in range(3))
        if self._problem.constrained:
            doubt = max(3.0 ** (_DOUBTFUL_LEVEL - time), self._tuning.floor)
            return [
                extrapolation_change(self._tuning.change, (full, half), (half, quarter)),
                difference(doubt / 3, full, half),
            ]
        earlier = [difference(self._tuning.earlier, half, quarter)] if self._problem.rough else []
        return [difference(self._tuning.in_time, full, half), *earlier]

    def _rough_safety(self) -> float:
        problem = self._problem
        if not problem.claim.only_kinks or (problem.frame.barriers and (problem.ripple or not problem.constrained)):
            return self._tuning.step
        return self._tuning.ripple if problem.ripple else self._tuning.kink

    def _pilot_edges(self, context: Context) -> Floats:
        problem, frame, meter = self._problem, self._problem.frame, Meter(context, math.inf)
        stepper = LevyStepper(problem, self._assemble(_PILOT[_X], tangents=False), _PILOT[_TIME], watch=True)
        pilot = rollback(problem, stepper, Transfers(frame, stepper.mesh.line, np.ones(1)), meter, watch=True)
        self.set_up_work += pilot.work
        rows = exercise_boundary(frame, stepper.mesh.line.nodes, pilot.snapshots)
        edges: Floats = np.array([frame.positions(row[1:], row[0]) for row in rows]).ravel()
        return edges[np.isfinite(edges)]

    def _assemble(self, level: int, *, tangents: bool) -> Assembly:
        line = self.meshes.line(level)
        layout = layout_of(line)
        self.set_up_work += FLOPS_PER_PAIR * skyline.entries(layout.profile) / (2 * line.degree**2)
        parameters = self._parameters if tangents else ()
        return Assembly(self._problem, line, layout, parameters, rho=tangents and self._problem.needs_rho_tangent)
