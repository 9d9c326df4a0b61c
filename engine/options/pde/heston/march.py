"""One solve on one mesh, from expiry back to today."""

import math
from functools import partial

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.pde.events import Exercise
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.heston import exercise
from engine.options.pde.heston.assembly import Equation, Tangents, equation_of, matrices_along, system_of
from engine.options.pde.heston.jumps import JumpOperator
from engine.options.pde.heston.mesh import Mesh
from engine.options.pde.heston.problem import Problem
from engine.options.pde.heston.solution import Solution
from engine.options.pde.periods import Period
from engine.solvers.kronecker import bdf, coupled
from engine.solvers.kronecker.complementarity import Constraint
from engine.solvers.kronecker.exponential import Exponential
from engine.solvers.kronecker.frontal import factorisation_flops, solve_flops
from engine.solvers.kronecker.graded_steps import even_times, graded_times
from engine.solvers.kronecker.system import Kronecker
from engine.solvers.refinement import OutOfWork
from engine.solvers.simd.dense import padded
from engine.solvers.skyline.split_system import FLOPS_PER_CALL

_FLOPS_PER_CHECKPOINT = 2e9
_UNREAD_IMPORTANCE = 0.003
_SMOOTHED_IMPORTANCE = 0.03  # of an earlier period's ripple, which the periods after it damp


class March:
    """`time_level` doubles the BDF2 steps. A period with no exercise constraint takes one exponential step."""

    def __init__(self, problem: Problem, mesh: Mesh, tangents: Tangents, time_level: int, work_limit: float) -> None:
        self._problem, self._mesh, self._tangents = problem, mesh, tangents
        self._time_level, self._work_limit = time_level, work_limit
        self._solution = Solution(problem, mesh.line, mesh.variances, mesh.grid.dilation)
        self._exponentials: dict[Equation, Exponential] = {}
        self._jumps, self._snapshots = None, False
        if problem.jumps:
            of_jumps = tangents.scales[-3:].tolist() if tangents.in_parameters else []
            terms = matrices_along(mesh.grid), problem.implicit_jump_rate, len(tangents.scales), of_jumps
            self._jumps = JumpOperator(problem.frame, problem.jumps, mesh.line, *terms)

    def run(self, context: Context, *, snapshots: bool = False) -> Solution:
        problem, solution, scales = self._problem, self._solution, self._tangents.scales
        self._snapshots, expiry = snapshots, problem.claim.expiry
        state = self._mesh.terminal_state(len(scales))
        for period in problem.periods:
            cross = self._cross_above_obstacle if period.constrained else self._cross_freely
            part = context.part(1 - period.end / expiry, period.length / expiry)
            state, solution.rate = cross(period, self._meet_conditions(period, state), part)
        if len(scales):
            state[:, 1:] /= scales[:, None]
        solution.state = state
        return solution

    def _meet_conditions(self, period: Period, state: Floats) -> Floats:
        for condition in period.conditions:
            if self._snapshots and isinstance(condition, Exercise):
                at_v0 = state[:, 0] @ self._mesh.variances.at_centre
                self._solution.snapshots.append(Snapshot(condition.time, at_v0, pasted=False))
            if not (isinstance(condition, Exercise) and self._problem.waits_for_dividends):
                state = self._mesh.along.transfer(condition)(state)
        return state

    def _cross_freely(self, period: Period, state: Floats, context: Context) -> tuple[Floats, Floats]:
        problem, solution, count = self._problem, self._solution, state.shape[2]
        fields = np.zeros((state.shape[1], len(state), padded(count)))
        fields[:, :, :count] = state.swapaxes(0, 1)
        exponential = self._exponential(equation_of(problem, period), fields.shape[1:])
        importance, grow, counted = self._importance(period, fields.shape[1:]), None, 0.0
        per_factorisation, per_solve = factorisation_flops(*self._mesh.size), solve_flops(*self._mesh.size)
        if self._jumps:
            flops = per_solve + self._jumps.flops(fields.shape[2]) + FLOPS_PER_CALL
            on_solve = partial(self._checkpoint, context, 0.0, flops)
            grow = coupled.Krylov(exponential.system, self._jumps, exponential.pinned, importance, on_solve).grow
        tolerance = problem.tuning.krylov * problem.slack / math.sqrt(len(problem.periods))
        for advanced in exponential.advance(fields, period.length, importance, tolerance, grow):
            work = advanced.factorisations * per_factorisation + advanced.solves * per_solve
            self._checkpoint(context, 0.0, work - counted)
            counted = work
        solution.pinned = np.zeros(len(state), bool)
        solution.iteration_error += advanced.error
        solution.steps += advanced.steps
        return advanced.fields[:, :, :count].swapaxes(0, 1).copy(), advanced.rate[:, :count].copy()

    def _exponential(self, equation: Equation, shape: tuple[int, ...]) -> Exponential:
        """Only the latest is kept, as each holds a factorisation."""
        if equation not in self._exponentials:
            frame, pinned = self._problem.frame, np.zeros(shape, bool)
            pinned[0], pinned[-1] = frame.left_is_barrier, frame.right_is_barrier
            system = system_of(self._mesh.grid, equation, self._tangents, False)
            self._exponentials = {equation: Exponential(system, pinned)}
        return self._exponentials[equation]

    def _importance(self, period: Period, shape: tuple[int, ...]) -> Floats:
        """Today's solution is read only near the spots and v0. Elsewhere a slow ripple on v = 0 does no harm."""
        problem, line = self._problem, self._mesh.line
        if period.start > 0 or len(problem.spots) > 1:
            return np.full(shape, _SMOOTHED_IMPORTANCE if period.start > period.length / 4 else 1.0)
        node = int(line.nodes.searchsorted(math.log(problem.spots[0]) + problem.frame.offset(0.0)))
        across = int(self._mesh.variances.nodes.searchsorted(problem.model.v0))
        importance = np.full(shape, _UNREAD_IMPORTANCE)
        importance[max(node - 2 * line.degree, 0) : node + 2 * line.degree, max(across - 2, 0) : across + 2] = 1.0
        return importance

    def _checkpoint(self, context: Context, progress: float, work: float) -> None:
        self._solution.work += work
        context.checkpoint(progress)
        if self._solution.work > self._work_limit:
            raise OutOfWork

    def _cross_above_obstacle(self, period: Period, state: Floats, context: Context) -> tuple[Floats, Floats]:
        problem, solution, mesh, steps = self._problem, self._solution, self._mesh, self._steps(period)
        spacing = even_times if period.after_waiting else graded_times
        times, watched = period.length * spacing(steps), mesh.variances.nearest_to_centre
        terms = (
            mesh.grid,
            equation_of(problem, period),
            self._tangents,
            exercise.right_of(problem, period),
            state,
            times,
        )
        flops = factorisation_flops(*mesh.size) / 4  # most fronts are kept
        if self._jumps or 4 * flops * steps > _FLOPS_PER_CHECKPOINT:
            system, constraint, march, payoff = exercise.begin(*terms)
            self._step_in_bursts(system, constraint, march, flops, context)
            crossed = exercise.finish(march, constraint, payoff, problem.claim.payoff.side < 0, watched)
        else:
            crossed, factorisations = exercise.cross(*terms, watched)
            self._checkpoint(context, 1.0, flops * (steps + factorisations))
        solution.pinned = crossed.pinned
        solution.iteration_error += 2 * problem.slack * period.length / problem.claim.expiry
        solution.steps += steps
        if self._snapshots:
            dates = np.maximum(period.end - times[1:], period.start).tolist()
            values = crossed.gaps + problem.frame.payoff(mesh.line.nodes, period.end)
            solution.snapshots += map(Snapshot, dates, values, [True] * steps)
        return crossed.state, crossed.rate

    def _step_in_bursts(
        self, system: Kronecker, constraint: Constraint, march: bdf.March, flops: float, context: Context
    ) -> None:
        steps, watched, jumps = len(march.trace), self._mesh.variances.nearest_to_centre, self._jumps
        burst, jump_flops = math.ceil(_FLOPS_PER_CHECKPOINT / (4 * flops)), 0.0
        bursts = bdf.run(system, constraint, march, watched, burst)
        if jumps:
            order = slice(None, None, self._problem.claim.payoff.side)
            burst, jump_flops = 1, len(march.fields) * (jumps.flops(march.fields.shape[2]) + FLOPS_PER_CALL)
            bursts = coupled.run_bdf(system, lambda k, field: jumps(k, field[order])[order], constraint, march, watched)
        for done, factorisations in enumerate(bursts, start=1):
            self._checkpoint(context, min(1.0, done * burst / steps), flops * (burst + factorisations) + jump_flops)

    def _steps(self, period: Period) -> int:
        """The time error grows as length / steps^2, so short periods get fewer. A step times a rate stays small."""
        problem, growth = self._problem, period.length * max(abs(period.rate), abs(period.dividend_yield))
        steps = max(
            problem.coarsest_steps * math.sqrt(period.length / problem.claim.expiry), 10 * math.sqrt(growth), 2 * growth
        )
        if problem.jumps:  # they are explicit
            steps = max(steps, 2 * problem.jumps.rate(problem.frame.tilt) * period.length)
        return max(math.ceil(steps), 2) << self._time_level
