"""One solve on one mesh, from expiry back to today."""

import math
from functools import partial

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.boundary import Snapshot
from engine.options.conditions import Exercise
from engine.options.pde.assembly import Across, Along
from engine.options.pde.jumps import JumpOperator
from engine.options.pde.problem import Problem
from engine.options.pde.solution import Solution
from engine.options.schedule import Period
from engine.solvers import bdf, coupled
from engine.solvers.complementarity import settle
from engine.solvers.exponential import Exponential
from engine.solvers.frontal import factorisation_flops, solve_flops
from engine.solvers.graded_steps import graded_times
from engine.solvers.kronecker import Kronecker, padded_width
from engine.solvers.refinement import OutOfWork
from engine.solvers.split_system import FLOPS_PER_CALL

_FLOPS_PER_CHECKPOINT = 1e9
_UNREAD_IMPORTANCE = 0.003
_SMOOTHED_IMPORTANCE = 0.03  # of an earlier period's ripple, which the periods after it damp


class March:
    """`time_level` doubles the BDF2 steps. A period with no exercise constraint takes one exponential step."""

    def __init__(self, problem: Problem, along: Along, across: Across, time_level: int, work_limit: float) -> None:
        self._problem, self._along, self._across = problem, along, across
        self._time_level, self._work_limit = time_level, work_limit
        self._solution = Solution(problem, along.line, across.variances)
        self._count = len(across.variances.nodes)
        self._exponential: Exponential | None = None
        self._jumps, self._snapshots = None, False
        if problem.jumps:
            terms = along.matrices, problem.implicit_jump_rate, len(across.scales), across.jump_scales
            self._jumps = JumpOperator(problem.frame, problem.jumps, along.line, *terms)

    def run(self, context: Context, *, snapshots: bool = False) -> Solution:
        problem, solution, count, scales = self._problem, self._solution, self._count, self._across.scales
        self._snapshots, expiry = snapshots, problem.claim.expiry
        fields = np.zeros((1 + len(scales), len(self._along.payoff), padded_width(count)))
        fields[0, :, :count] = self._along.payoff[:, None]
        for period in problem.periods:
            if period.conditions:
                fields[:, :, :count] = self._meet_conditions(period, _state(fields, count)).swapaxes(0, 1)
            cross = self._cross_above_obstacle if period.constrained else self._cross_freely
            fields, rate = cross(period, fields, context.part(1 - period.end / expiry, period.length / expiry))
        solution.state, solution.rate = _state(fields, count), rate[:, :count]
        if len(scales):
            solution.state[:, 1:] /= scales[:, None]
        return solution

    def _meet_conditions(self, period: Period, state: Floats) -> Floats:
        for condition in period.conditions:
            if self._snapshots and isinstance(condition, Exercise):
                at_v0 = state[:, 0] @ self._across.variances.at_centre
                self._solution.snapshots.append(Snapshot(condition.time, at_v0, pasted=False))
            state = self._along.transfer(condition)(state)
        return state

    def _cross_freely(self, period: Period, fields: Floats, context: Context) -> tuple[Floats, Floats]:
        solution, tolerance = self._solution, self._problem.slack / math.sqrt(len(self._problem.periods))
        system = Kronecker(self._along.matrices, self._across.matrices(period))
        if self._exponential is None or self._exponential.system.across is not system.across:
            pinned = np.repeat(self._along.held, fields.shape[2]).reshape(fields.shape[1:])
            self._exponential = Exponential(system, pinned)
        importance, grow, counted = self._importance(period, fields.shape[1:]), None, 0.0
        per_factorisation, per_solve = factorisation_flops(*system.size), solve_flops(*system.size)
        if self._jumps:
            flops = per_solve + self._jumps.flops(fields.shape[2]) + FLOPS_PER_CALL
            on_solve = partial(self._checkpoint, context, 0.0, flops)
            grow = coupled.Krylov(system, self._jumps, self._exponential.pinned, importance, on_solve).grow
        for advanced in self._exponential.advance(fields, period.length, importance, tolerance, grow):
            work = advanced.factorisations * per_factorisation + advanced.solves * per_solve
            self._checkpoint(context, 0.0, work - counted)
            counted = work
        solution.pinned = np.zeros(fields.shape[1], bool)
        solution.iteration_error += advanced.error
        solution.steps += advanced.steps
        return advanced.fields, advanced.rate

    def _importance(self, period: Period, shape: tuple[int, ...]) -> Floats:
        """Today's solution is read only near the spots and v0. Elsewhere a slow ripple on v = 0 does no harm."""
        problem, line = self._problem, self._along.line
        if period.start > 0 or len(problem.spots) > 1:
            return np.full(shape, _SMOOTHED_IMPORTANCE if period.start > period.length / 4 else 1.0)
        node = int(line.nodes.searchsorted(math.log(problem.spots[0]) + problem.frame.offset(0.0)))
        across = int(self._across.variances.nodes.searchsorted(problem.model.v0))
        importance = np.full(shape, _UNREAD_IMPORTANCE)
        importance[max(node - 2 * line.degree, 0) : node + 2 * line.degree, max(across - 2, 0) : across + 2] = 1.0
        return importance

    def _checkpoint(self, context: Context, progress: float, work: float) -> None:
        self._solution.work += work
        context.checkpoint(progress)
        if self._solution.work > self._work_limit:
            raise OutOfWork

    def _cross_above_obstacle(self, period: Period, fields: Floats, context: Context) -> tuple[Floats, Floats]:
        problem, solution, jumps, order = self._problem, self._solution, self._jumps, self._along.order
        system = Kronecker(self._along.ordered_matrices, self._across.matrices(period))
        constraint, steps = self._along.constraint(period), self._steps(period)
        times = period.length * graded_times(steps)
        fields = fields[:, order].copy()
        if period.conditions:
            settle(constraint, fields[0], self._count, self._along.line.degree)
        stepping, flops = bdf.start(fields, constraint, times), factorisation_flops(*system.size)
        watched = self._across.variances.nearest_to_centre
        burst = min(math.ceil(_FLOPS_PER_CHECKPOINT / flops), steps)
        bursts, jump_flops = bdf.run(system, constraint, stepping, watched, burst), 0.0
        if jumps:
            burst, jump_flops = 1, len(fields) * (jumps.flops(fields.shape[2]) + FLOPS_PER_CALL)
            bursts = coupled.run_bdf(
                system, lambda k, field: jumps(k, field[order])[order], constraint, stepping, watched
            )
        for done, factorisations in enumerate(bursts, start=1):
            work = flops * (burst + factorisations) / 4  # most fronts are kept
            self._checkpoint(context, min(1.0, done * burst / steps), work + jump_flops)
        solution.pinned = stepping.pinned[order, watched] & ~self._along.held
        solution.iteration_error += 2 * problem.slack * period.length / problem.claim.expiry
        solution.steps += steps
        if self._snapshots:
            dates = np.maximum(period.end - times[1:], period.start).tolist()
            solution.snapshots += map(Snapshot, dates, stepping.trace[:, order], [True] * steps)
        return stepping.fields[:, order], stepping.rate[order]

    def _steps(self, period: Period) -> int:
        """The time error grows as length / steps^2, so short periods get fewer. A step times a rate stays small."""
        problem, growth = self._problem, period.length * max(abs(period.rate), abs(period.dividend_yield))
        steps = max(
            problem.coarsest_steps * math.sqrt(period.length / problem.claim.expiry), 5 * math.sqrt(growth), growth
        )
        if problem.jumps:  # they are explicit
            steps = max(steps, problem.jumps.rate(problem.frame.tilt) * period.length)
        return math.ceil(steps) << self._time_level


def _state(fields: Floats, count: int) -> Floats:
    """The layout of `conditions`: (nodes in x, 1 + tangents, nodes in v)."""
    return fields[:, :, :count].swapaxes(0, 1).copy()
