"""The meshes and steps of one claim under Heston's or Bates's model, and which solves judge them."""

import math
from dataclasses import replace

from engine.arrays import Floats
from engine.context import Context
from engine.models.bates import BatesDynamics
from engine.models.heston import HestonDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.beside_boundary import UNSTEADY_SAFETY, UNSTEADY_WITHIN, Beside
from engine.options.pde.estimate import Term, difference, extrapolation_terms
from engine.options.pde.heston.assembly import NO_TANGENTS, tangents_of
from engine.options.pde.heston.mesh import TensorMesh
from engine.options.pde.heston.meshes import Meshes
from engine.options.pde.heston.probes import probes_for
from engine.options.pde.heston.problem import LEAST_ALIGNMENT, dilated, relaxed, set_up
from engine.options.pde.heston.stepper import HestonStepper
from engine.options.pde.readings import Probes
from engine.options.pde.rollback import Solution
from engine.options.pde.scheme import Plan, Scheme, Stage
from engine.options.query import Query
from engine.solvers.kronecker.exponential import basis_bytes
from engine.solvers.kronecker.frontal import factor_bytes, factorisation_flops
from engine.solvers.kronecker.rational import KEPT_FACTORISATIONS
from engine.solvers.refinement import Levels

_X, _V, _TIME = range(3)
_FIRST_TIME_LEVEL, _MAX_TIME_LEVEL = 2, 9
_TIME_GAIN = 6.0
_RATIONAL_SAFETY = 2.0
_GREEK_TIME_SAFETY = 0.6
_DOMAIN_SHARES = 0.004, 0.02  # of the tolerance. A wider domain costs a European little, but an American more lines
_MAX_BYTES = 110e6
_SPACE_SHARE, _SPACE_WORK_SHARE = 0.87, 0.4  # of an American's tolerance, and of its budget
_USUAL_WIDTH = 0.05  # of the distribution's peak, below which the same price error means worse Greeks
_HARD_WITHIN = 0.45


class HestonScheme(Scheme):
    """Levels are (x, v), or (x, v, time) to assess BDF2's or the rational steps as well. A solve has all three."""

    _set_up = staticmethod(set_up)
    _stepper = HestonStepper

    def __init__(
        self,
        claim: Claim,
        model: HestonDynamics | BatesDynamics,
        query: Query,
        context: Context,
        boundary: tuple[float, ...] = (),
    ) -> None:
        share = _DOMAIN_SHARES[claim.american]
        problem = dilated(relaxed(self._set_up(claim, model, query, domain_share=share), query), query)
        self.problem = self._problem = replace(problem, boundary=boundary) if boundary else problem
        self._model, self._query, self._context = model, query, context
        self._meshes = Meshes(self._problem, thin=True)
        self._tensor_meshes: dict[tuple[int, int], TensorMesh] = {}
        self.gains = (*problem.tuning.gains, _TIME_GAIN)
        self.norm = problem.tuning.norm
        self.hard_within = _HARD_WITHIN * problem.constrained
        self.stages = self._stages()
        # The tables that compare both directions at once were fitted where the variance has ample noise.
        self._caution = math.sqrt(problem.alignment / LEAST_ALIGNMENT) if problem.tuning.in_both else 1.0

    def crowded(self, beside: Beside) -> Scheme:
        return type(self)(self._problem.claim, self._model, self._query, self._context, beside.edges)

    def stepper(self, solve: Levels, *, final: bool) -> HestonStepper:
        (x, v, time), problem = solve, self._problem
        if (x, v) not in self._tensor_meshes:
            self._tensor_meshes[x, v] = TensorMesh(problem, self._meshes.line(x), self._meshes.variances(v), x)
        tangents = tangents_of(problem, in_parameters=self._query.sensitivities) if final else NO_TANGENTS
        watch = final and self._query.exercise_boundary
        return self._stepper(problem, self._tensor_meshes[x, v], tangents, time, watch=watch)

    def plan(self, levels: Levels) -> Plan:
        problem, (x, v) = self._problem, levels[:2]
        few, many = self._time_levels(levels)
        terms = (
            self._in_both_directions(x, v, few) if problem.tuning.in_both else self._in_each_direction(x, v, few, many)
        )
        for_greeks = [self._for_greeks(x, v, many)]
        if problem.has_dense_dates:  # the steps' error hardly depends on the mesh
            in_time = difference(_RATIONAL_SAFETY, (x - 1, v - 2, few), (x - 1, v - 2, few + 1))
            return Plan(levels, None, [*terms, Term(_TIME, [in_time])], for_greeks)
        if len(levels) == 2:
            return Plan((x, v, few), None, terms, for_greeks)
        time = levels[_TIME]
        full, half = (x, v, time), (x, v, time - 1)
        mesh = (x - 1, v - 1) if problem.tuning.in_both and many < time else (x, v)  # whose half is solved already
        coarser = (*mesh, time - 1), (*mesh, time - 2)
        terms += extrapolation_terms(
            _TIME, problem.tuning.in_time, (full, half), coarser, problem.coarsest_steps << time
        )
        return Plan(full, half, terms, [*for_greeks, Term(_TIME, [difference(_GREEK_TIME_SAFETY, full, half)])])

    def size(self, levels: Levels) -> float:
        problem, degrees = self._problem, self._problem.tuning.variance_degrees
        time = levels[_TIME] if len(levels) == 3 else self._time_levels(levels)[0]
        if levels[_V] >= len(degrees) or time > _MAX_TIME_LEVEL:
            return math.inf
        line = self._meshes.line(levels[_X])
        size = len(line.widths), line.degree, degrees[levels[_V]] + 1
        tangents = problem.needs_rho_tangent + max(self._query.parameters - 1, 0)
        factorisations = 1 + KEPT_FACTORISATIONS * problem.has_dense_dates
        if factorisations * factor_bytes(*size) + basis_bytes((1 + tangents) * math.prod(size)) > _MAX_BYTES:
            return math.inf
        return (1 << time) * factorisation_flops(*size)

    def probes(self, finest: Solution) -> Probes:
        assert isinstance(finest.mesh, TensorMesh)
        return probes_for(self._problem, finest, finest.mesh.variances.nodes)

    def allow_for_unseen(self, errors: Floats, finest: Solution, positions: Floats) -> None:
        problem = self._problem
        if problem.jumps and problem.jumps.ripple:
            errors[_X] += problem.jumps.ripple.hidden_by(finest.mesh.line)
        if problem.constrained and len(errors) > _TIME:
            near = finest.near_boundary(positions, UNSTEADY_WITHIN).any(axis=1)
            errors[_TIME, near | problem.has_two_boundaries] *= UNSTEADY_SAFETY

    def _stages(self) -> list[Stage]:
        """An American's mesh is settled on few steps, so that the dear solves are made once."""
        problem = self._problem
        difficulty = problem.difficulty(self._query) if any(own.slopes for own in problem.tuning.first) else ()
        first = tuple(own.level(difficulty) for own in problem.tuning.first)
        if problem.constrained:
            return [Stage(first, _SPACE_SHARE, _SPACE_WORK_SHARE), Stage((_FIRST_TIME_LEVEL,))]
        first += (0,) * problem.has_dense_dates
        for_greeks = min(max(problem.model.peak_width(problem.claim.expiry) / _USUAL_WIDTH, 0.05), 1.0)
        return [Stage(first, problem.tuning.aim * for_greeks)]

    def _in_each_direction(self, x: int, v: int, few: int, many: int) -> list[Term]:
        """From solves that differ in one direction alone."""
        tuning = self._problem.tuning
        coarse_x, coarse_v = x - len(tuning.in_x), v - len(tuning.in_v)
        in_x = [
            difference(safety, (x, coarse_v, many), (x - gap, coarse_v, many))
            for gap, safety in enumerate(tuning.in_x, 1)
        ]
        in_v = [difference(safety, (x, v, few), (x, v - gap, few)) for gap, safety in enumerate(tuning.in_v, 1)]
        if tuning.earlier:
            in_v.append(difference(tuning.earlier, (coarse_x, coarse_v, few), (coarse_x, coarse_v - 1, few)))
        return [Term(_X, in_x), Term(_V, in_v)]

    def _in_both_directions(self, x: int, v: int, time: int) -> list[Term]:
        """From solves that are coarser in x and v at once, which takes half as many."""
        fine, between = (x, v, time), (x, v - 1, time)
        safeties = [self._caution * safety for safety in self._problem.tuning.in_both]
        comparisons = [difference(safety, fine, (x - gap, v - gap, time)) for gap, safety in enumerate(safeties, 1)]
        blame = difference(1.0, between, (x - 1, v - 1, time)), difference(1.0, fine, between)
        return [Term(_X, comparisons, blame)]

    def _for_greeks(self, x: int, v: int, time: int) -> Term:
        """From a solve that the price's estimate makes too."""
        tuning = self._problem.tuning
        coarse_x, coarse_v = x - (len(tuning.in_x) or 1), v - (len(tuning.in_v) or 1)
        fine, between, coarse = (x, v, time), (x, coarse_v, time), (coarse_x, coarse_v, time)
        blame = difference(1.0, between, coarse), difference(1.0, fine, between)
        return Term(_X, [difference(self._caution * tuning.for_greeks, fine, coarse)], blame)

    def _time_levels(self, levels: Levels) -> tuple[int, int]:
        """Those on which the errors in v and in x are measured. The first hardly depends on the steps.

        Around a kink in x the elements dip below the payoff. A long step smooths that dip, but a short one lifts it.
        So long steps would hide an error: a small one at the strike's vertex, and a large one after a dividend.
        """
        tuning = self._problem.tuning
        if not self._problem.constrained:
            return (levels[_TIME],) * 2 if len(levels) == 3 else (0, 0)
        final = levels[_TIME] if len(levels) == 3 else _FIRST_TIME_LEVEL
        for_x = final if tuning.on_all_steps else final - 1
        return for_x if tuning.in_both else max(final - 3, 0), for_x
