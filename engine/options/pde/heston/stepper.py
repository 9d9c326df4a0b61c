"""Crosses periods on a tensor mesh: by one exponential step, or by BDF2 where the holder may exercise.

Between dates that are dense, a rational step stands in for the exponential.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from engine.arrays import Flags, Floats
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.heston import exercise
from engine.options.pde.heston.assembly import Equation, Tangents, equation_of, matrices_along, system_of
from engine.options.pde.heston.jumps import JumpOperator
from engine.options.pde.heston.mesh import TensorMesh
from engine.options.pde.heston.problem import HestonProblem
from engine.options.pde.periods import Period
from engine.options.pde.stepper import Crossed, Meter, State, first_layer
from engine.solvers.kronecker import bdf, coupled
from engine.solvers.kronecker.complementarity import Constraint
from engine.solvers.kronecker.exponential import Advanced, Exponential
from engine.solvers.kronecker.frontal import Factors, factorisation_flops, solve_flops
from engine.solvers.kronecker.graded_steps import even_times, graded_times
from engine.solvers.kronecker.rational import RationalSteps
from engine.solvers.kronecker.system import Kronecker
from engine.solvers.simd.dense import padded
from engine.solvers.skyline.split_system import FLOPS_PER_CALL

_FLOPS_PER_CHECKPOINT = 2e9
_UNCHECKED_LEVEL = 4  # of rational steps whose error no other solve measures
_THETA_SHARE = 1 / 30  # of the life; a shorter first period is solved more closely, as theta divides by its length
_UNREAD_IMPORTANCE = 0.003
_SMOOTHED_IMPORTANCE = 0.03  # of an earlier period's ripple, which the periods after it damp


class HestonStepper:
    """`time_level` is that of BDF2's steps or the rational ones. In a period, a tangent is carried times its scale."""

    def __init__(
        self, problem: HestonProblem, mesh: TensorMesh, tangents: Tangents, time_level: int, *, watch: bool
    ) -> None:
        self.mesh, self._problem = mesh, problem
        self._tangents, self._time_level, self._watch = tangents, time_level, watch
        self._scales = np.array([1.0, *tangents.scales.tolist()])[:, None]
        self._exponentials: dict[Equation, Exponential] = {}
        self._rationals: dict[tuple[Equation, int], RationalSteps] = {}
        self._jumps = None
        if problem.jumps:
            of_jumps = tangents.scales[-3:].tolist() if tangents.in_parameters else []
            terms = matrices_along(mesh.grid), problem.implicit_jump_rate, len(tangents.scales), of_jumps
            self._jumps = JumpOperator(problem.frame, problem.jumps, mesh.line, *terms)

    def at_expiry(self, projected: Callable[[], Floats]) -> Floats:
        """On a dilated mesh the payoff differs from line to line, and the steps fill it in."""
        problem, frame, line = self._problem, self._problem.frame, self.mesh.line
        if problem.dilation:
            return exercise.FROM_PAYOFF
        # With a lumped mass and the kink on a vertex, the nodal values are already the projection.
        is_nodal = problem.constrained and not frame.barriers and 0.0 in line.vertices
        payoff = frame.payoff(line.nodes, frame.claim.expiry) if is_nodal else projected()
        return first_layer(payoff, len(self._tangents.scales), len(self.mesh.variances.nodes))

    def advance(self, state: State, period: Period, meter: Meter) -> Crossed:
        if period.constrained:
            (layer,) = state
            return self._cross_above_obstacle(layer * self._scales if layer.size else layer, period, meter)
        is_short = self._problem.is_brief(period) or self._problem.is_instant(period)
        cross = self._cross_quickly if is_short else self._cross_freely
        layers, count = [cross(self._fields(layer), period, meter) for layer in state], state[0].shape[2]
        return Crossed(
            state=[np.divide(own.fields[:, :, :count].swapaxes(0, 1), self._scales, order="C") for own in layers],
            time_derivative=layers[0].rate[:, :count].copy(),
            pinned=np.zeros(len(state[0]), bool),
            steps=layers[0].steps,
            iteration_error=max(own.error for own in layers),
        )

    def _fields(self, layer: Floats) -> Floats:
        """In the layout of `kronecker`."""
        fields = np.zeros((layer.shape[1], len(layer), padded(layer.shape[2])))
        np.multiply(layer, self._scales, out=fields[:, :, : layer.shape[2]].swapaxes(0, 1))
        return fields

    def _cross_quickly(self, fields: Floats, period: Period, meter: Meter) -> Advanced:
        problem, equation, errors = self._problem, equation_of(self._problem, period), [0.0]
        level = self._time_level if problem.is_brief(period) else _UNCHECKED_LEVEL
        if (equation, level) not in self._rationals:
            self._rationals = {(equation, level): RationalSteps(*self._system(equation, fields.shape[1:]), level)}
        rational, per_solve, resolve = self._rationals[equation, level], solve_flops(*self.mesh.size), None
        if self._jumps:
            on_solve = partial(meter.spend, per_solve + self._jumps.flops(fields.shape[2]) + FLOPS_PER_CALL)
            krylov = coupled.Krylov(rational.system, self._jumps, rational.pinned, np.empty(0), on_solve)
            tolerance = problem.slack / (rational.stages * len(problem.periods))

            def resolve(factors: Factors, stage: Floats) -> None:
                errors.append(krylov.resolve(factors, stage, tolerance))

        rate, factorised = rational.advance(fields, period.length, resolve)
        solves = 0 if self._jumps else rational.stages * len(fields)
        meter.spend(factorised * factorisation_flops(*self.mesh.size) + solves * per_solve + FLOPS_PER_CALL, 1.0)
        return Advanced(fields, rate, sum(errors), rational.steps, factorised, solves)

    def _cross_freely(self, fields: Floats, period: Period, meter: Meter) -> Advanced:
        problem = self._problem
        exponential = self._exponential(equation_of(problem, period), fields.shape[1:])
        importance, grow, counted = self._importance(period, fields.shape[1:]), None, 0.0
        per_factorisation, per_solve = factorisation_flops(*self.mesh.size), solve_flops(*self.mesh.size)
        if self._jumps:
            on_solve = partial(meter.spend, per_solve + self._jumps.flops(fields.shape[2]) + FLOPS_PER_CALL)
            grow = coupled.Krylov(exponential.system, self._jumps, exponential.pinned, importance, on_solve).grow
        tolerance = problem.tuning.krylov * problem.slack / math.sqrt(problem.slow_periods)
        if period.start == 0:
            tolerance *= min(period.length / (_THETA_SHARE * problem.claim.expiry), 1.0)
        for advanced in exponential.advance(fields, period.length, importance, tolerance, grow):
            work = advanced.factorisations * per_factorisation + advanced.solves * per_solve
            meter.spend(work - counted)
            counted = work
        return advanced

    def _exponential(self, equation: Equation, shape: tuple[int, ...]) -> Exponential:
        """Only the latest is kept, as each holds a factorisation."""
        if equation not in self._exponentials:
            self._exponentials = {equation: Exponential(*self._system(equation, shape))}
        return self._exponentials[equation]

    def _system(self, equation: Equation, shape: tuple[int, ...]) -> tuple[Kronecker, Flags]:
        """With the nodes that barriers hold."""
        frame, pinned = self._problem.frame, np.zeros(shape, bool)
        pinned[0], pinned[-1] = frame.left_is_barrier, frame.right_is_barrier
        return self._assembled(equation), pinned

    def _assembled(self, equation: Equation) -> Kronecker:
        return system_of(self.mesh.grid, equation, self._tangents, False)

    def _forget_systems(self) -> None:
        self._exponentials.clear()
        self._rationals.clear()

    def _importance(self, period: Period, shape: tuple[int, ...]) -> Floats:
        """Today's solution is read only near the spots and v0. Elsewhere a slow ripple on v = 0 does no harm."""
        problem, line = self._problem, self.mesh.line
        if period.start > 0 or len(problem.spots) > 1:
            return np.full(shape, _SMOOTHED_IMPORTANCE if period.start > period.length / 4 else 1.0)
        node = int(line.nodes.searchsorted(problem.positions[0]))
        across = int(self.mesh.variances.nodes.searchsorted(problem.model.v0))
        importance = np.full(shape, _UNREAD_IMPORTANCE)
        importance[max(node - 2 * line.degree, 0) : node + 2 * line.degree, max(across - 2, 0) : across + 2] = 1.0
        return importance

    def _cross_above_obstacle(self, layer: Floats, period: Period, meter: Meter) -> Crossed:
        problem, mesh, steps = self._problem, self.mesh, self._steps(period)
        times = period.length * self._spacing(period)(steps)
        flops = factorisation_flops(*mesh.size) / 4  # most fronts are kept
        found = self._exercised(layer, period, times, flops, meter)
        snapshots = []
        if self._watch:
            dates = np.maximum(period.end - times[1:], period.start).tolist()
            values = found.gaps + problem.frame.payoff(mesh.line.nodes, period.end)
            snapshots = list(map(Snapshot, dates, values, [True] * steps))
        error = 2 * problem.slack * period.length / problem.claim.expiry
        return Crossed([found.state / self._scales], found.time_derivative, found.pinned, steps, error, snapshots)

    def _spacing(self, period: Period) -> Callable[[int], Floats]:
        return even_times if period.after_waiting else graded_times

    def _exercised(
        self, layer: Floats, period: Period, times: Floats, flops: float, meter: Meter
    ) -> exercise.Exercised:
        problem, steps, watched = self._problem, len(times) - 1, self.mesh.variances.nearest_to_centre
        right = exercise.right_of(problem, period)
        terms = self.mesh.grid, equation_of(problem, period), self._tangents, right, layer, times
        if self._jumps or 4 * flops * steps > _FLOPS_PER_CHECKPOINT:
            system, constraint, march, payoff = exercise.begin(*terms)
            self._step_in_bursts(system, constraint, march, flops, meter)
            return exercise.finish(march, constraint, payoff, problem.claim.payoff.side < 0, watched)
        found, factorisations = exercise.cross(*terms, watched)
        meter.spend(flops * (steps + factorisations), 1.0)
        return found

    def _step_in_bursts(
        self, system: Kronecker, constraint: Constraint, march: bdf.March, flops: float, meter: Meter
    ) -> None:
        steps, watched, jumps = len(march.trace), self.mesh.variances.nearest_to_centre, self._jumps
        burst, jump_flops = math.ceil(_FLOPS_PER_CHECKPOINT / (4 * flops)), 0.0
        bursts = bdf.run(system, constraint, march, watched, burst)
        if jumps:
            order = slice(None, None, self._problem.claim.payoff.side)
            burst, jump_flops = 1, len(march.fields) * (jumps.flops(march.fields.shape[2]) + FLOPS_PER_CALL)
            bursts = coupled.run_bdf(system, lambda k, field: jumps(k, field[order])[order], constraint, march, watched)
        for done, factorisations in enumerate(bursts, start=1):
            meter.spend(flops * (burst + factorisations) + jump_flops, min(1.0, done * burst / steps))

    def _steps(self, period: Period) -> int:
        """The time error grows as length / steps^2, so short periods get fewer. A step times a rate stays small."""
        problem, growth = self._problem, period.length * max(abs(period.rate), abs(period.dividend_yield))
        steps = max(
            problem.coarsest_steps * math.sqrt(period.length / problem.claim.expiry), 10 * math.sqrt(growth), 2 * growth
        )
        if problem.jumps:  # they are explicit
            steps = max(steps, 2 * problem.jumps.rate(problem.frame.tilt) * period.length)
        return max(math.ceil(steps), 2) << self._time_level
