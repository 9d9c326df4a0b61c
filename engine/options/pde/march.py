"""One solve on one mesh, from expiry back to today."""

import math
from functools import partial

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine
from engine.options.boundary import Snapshot
from engine.options.conditions import Exercise, terminal_state
from engine.options.levy.overshoot import exercisable
from engine.options.pde.assembly import Assembly
from engine.options.pde.jumps import JumpOperator
from engine.options.pde.problem import Problem
from engine.options.pde.solution import Solution
from engine.options.schedule import Period, may_exercise
from engine.solvers import bdf, coupled, exponential
from engine.solvers.complementarity import Constraint
from engine.solvers.frontal import factorisation_flops, solve_flops
from engine.solvers.graded_steps import graded_times
from engine.solvers.kronecker import Kronecker
from engine.solvers.refinement import OutOfWork
from engine.solvers.split_system import FLOPS_PER_CALL

_FLOPS_PER_CHECKPOINT = 1e9
_UNREAD_IMPORTANCE = 0.003


class March:
    """`time_level` doubles the BDF2 steps. A period with no exercise constraint takes one exponential step."""

    def __init__(self, problem: Problem, line: Line, variances: MappedLine, time_level: int, work_limit: float) -> None:
        self._work_limit = work_limit
        self._problem, self._line, self._variances, self._time_level = problem, line, variances, time_level
        self._solution = Solution(problem, line, variances)
        self._held = np.zeros(len(line.nodes), bool)
        self._held[0], self._held[-1] = problem.frame.left_is_barrier, problem.frame.right_is_barrier

    def run(self, context: Context, *, rho: bool, parameters: bool) -> Solution:
        """`rho` and `parameters` ask for those tangents."""
        problem, line, solution = self._problem, self._line, self._solution
        expiry, count = problem.claim.expiry, len(self._variances.nodes)
        assembly = Assembly(problem, line, self._variances, rho=rho, parameters=parameters)
        state = terminal_state(problem.frame, line, len(assembly.scales), count)
        for period in problem.periods:
            for condition in period.conditions:
                if isinstance(condition, Exercise):
                    at_v0 = self._variances.interpolation(np.array([problem.model.v0], float))[0]
                    solution.snapshots.append(Snapshot(condition.time, state[:, 0] @ at_v0, pasted=False))
                state = condition.apply(problem.frame, line, state)
            system = assembly.system(period)
            fields = np.zeros((state.shape[1], len(state), system.across.shape[-1]))
            fields[:, :, :count] = state.swapaxes(0, 1)
            cross = self._cross_above_obstacle if period.constrained else self._cross_freely
            part = context.part(1 - period.end / expiry, period.length / expiry)
            fields, rate = cross(period, system, assembly.jumps, fields, part)
            state = np.ascontiguousarray(fields[:, :, :count].swapaxes(0, 1))
        state[:, 1:] /= assembly.scales[:, None]
        solution.state, solution.rate = state, rate[:, :count]
        return solution

    def _cross_freely(
        self, period: Period, system: Kronecker, jumps: JumpOperator | None, fields: Floats, context: Context
    ) -> tuple[Floats, Floats]:
        solution, tolerance = self._solution, self._problem.slack / math.sqrt(len(self._problem.periods))
        pinned = np.zeros(fields.shape[1:], bool)
        pinned[self._held] = True
        importance, grow, counted = self._importance(period, pinned.shape), None, 0.0
        if jumps:
            flops = solve_flops(*system.size) + jumps.flops(fields.shape[2]) + FLOPS_PER_CALL
            grow = coupled.Krylov(
                system, jumps, pinned, importance, partial(self._checkpoint, context, 0.0, flops)
            ).grow
        for advanced in exponential.advance(system, fields, pinned, period.length, importance, tolerance, grow):
            work = advanced.factorisations * factorisation_flops(*system.size)
            work += advanced.solves * solve_flops(*system.size)
            solution.work, counted = solution.work + work - counted, work
            self._checkpoint(context, 0.0)
        solution.pinned = np.zeros_like(self._held)
        solution.iteration_error += advanced.error
        solution.steps += advanced.steps
        return advanced.fields, advanced.rate

    def _importance(self, period: Period, shape: tuple[int, ...]) -> Floats:
        """Today's solution is read only near the spots and v0. Elsewhere a slow ripple on v = 0 does no harm."""
        problem, line = self._problem, self._line
        if period.start > 0 or len(problem.spots) > 1:
            return np.ones(shape)
        node = int(line.nodes.searchsorted(problem.frame.positions(problem.spots, 0.0)[0]))
        across = int(self._variances.nodes.searchsorted(problem.model.v0))
        importance = np.full(shape, _UNREAD_IMPORTANCE)
        importance[max(node - 2 * line.degree, 0) : node + 2 * line.degree, max(across - 2, 0) : across + 2] = 1.0
        return importance

    def _checkpoint(self, context: Context, progress: float, work: float = 0.0) -> None:
        self._solution.work += work
        context.checkpoint(progress)
        if self._solution.work > self._work_limit:
            raise OutOfWork

    def _cross_above_obstacle(
        self, period: Period, system: Kronecker, jumps: JumpOperator | None, fields: Floats, context: Context
    ) -> tuple[Floats, Floats]:
        problem, solution = self._problem, self._solution
        # Fronts before the first changed pin are kept, so eliminate from the side on which nothing is ever pinned.
        order = slice(None, None, problem.claim.payoff.side)
        if problem.claim.payoff.side < 0:
            system = system.mirrored()
        constraint, steps = self._constraint(period, order), self._steps(period)
        times = period.length * graded_times(steps)
        stepping, flops = bdf.start(fields[:, order], constraint, times), factorisation_flops(*system.size)
        watched = int(np.abs(self._variances.nodes - problem.model.v0).argmin())
        burst = min(math.ceil(_FLOPS_PER_CHECKPOINT / flops), steps)
        bursts, jump_flops = bdf.run(system, constraint, stepping, watched, burst), 0.0
        if jumps:
            burst, jump_flops = 1, len(fields) * (jumps.flops(fields.shape[2]) + FLOPS_PER_CALL)
            bursts = coupled.run_bdf(
                system, lambda k, field: jumps(k, field[order])[order], constraint, stepping, watched
            )
        for done, factorisations in enumerate(bursts, start=1):
            solution.work += flops * (burst + factorisations) / 4  # most fronts are kept
            self._checkpoint(context, min(1.0, done * burst / steps), jump_flops)
        solution.pinned = (stepping.pinned[:, watched] & ~constraint.held)[order].copy()
        solution.iteration_error += 2 * problem.slack * period.length / problem.claim.expiry
        solution.steps += steps
        dates = np.maximum(period.end - times[1:], period.start).tolist()
        solution.snapshots += map(Snapshot, dates, stepping.trace[:, order], [True] * steps)
        return stepping.fields[:, order], stepping.rate[order]

    def _constraint(self, period: Period, order: slice) -> Constraint:
        problem, line = self._problem, self._line
        eligible = may_exercise(problem.claim, period.rate, period.dividend_yield, np.exp(line.nodes))
        if problem.jumps:
            eligible = exercisable(problem.frame, period, np.exp(line.nodes))
        obstacle = np.where(eligible, problem.frame.payoff(line.nodes, period.end), -np.inf)
        ordered = obstacle[order].copy(), self._held[order].copy(), line.lumped_mass()[order].copy()
        return Constraint(*ordered, problem.slack, problem.slack / problem.claim.expiry)

    def _steps(self, period: Period) -> int:
        """The time error grows as length / steps^2, so short periods get fewer. A step times a rate stays small."""
        problem, growth = self._problem, period.length * max(abs(period.rate), abs(period.dividend_yield))
        steps = max(
            problem.coarsest_steps * math.sqrt(period.length / problem.claim.expiry), 5 * math.sqrt(growth), growth
        )
        if problem.jumps:  # they are explicit
            steps = max(steps, problem.jumps.rate(problem.frame.tilt) * period.length)
        return math.ceil(steps) << self._time_level
