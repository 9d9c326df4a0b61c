"""One solve on one mesh, from expiry back to today."""

import math
from functools import partial
from itertools import repeat

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.options.pde.events import Exercise, terminal_state
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.jumps.overshoot import exercisable
from engine.options.pde.levy.assembly import Assembly
from engine.options.pde.levy.problem import Problem
from engine.options.pde.levy.solution import Solution
from engine.options.pde.periods import Period
from engine.solvers.refinement import OutOfWork
from engine.solvers.skyline.split_steps import STAGES, doubling_steps, obstacle_steps, rational_steps
from engine.solvers.skyline.split_system import Resolvent

_MOST_FIRST_STEPS = 16


class March:
    """`time_level` doubles the steps. With `watch`, the solution keeps a snapshot of each chance to exercise."""

    def __init__(
        self, problem: Problem, assembly: Assembly, time_level: int, work_limit: float, *, watch: bool
    ) -> None:
        self._watch = watch
        self._problem, self._assembly, self._time_level, self._work_limit = problem, assembly, time_level, work_limit
        self._solution = Solution(problem, assembly.line)
        self._held = np.zeros(len(assembly.line.nodes), bool)
        self._held[0], self._held[-1] = problem.frame.left_is_barrier, problem.frame.right_is_barrier

    def run(self, context: Context) -> Solution:
        problem, line, solution = self._problem, self._assembly.line, self._solution
        expiry, rates = problem.claim.expiry, None
        state = terminal_state(problem.frame, line, self._assembly.tangents, 1)
        for period in problem.periods:
            for condition in period.conditions:
                if self._watch and isinstance(condition, Exercise):
                    solution.snapshots.append(Snapshot(condition.time, state[:, 0, 0], pasted=False))
                state = condition.apply(problem.frame, line, state)
            if rates != (period.rate, period.dividend_yield, period.constrained):  # else the factors may serve again
                rates, order = (period.rate, period.dividend_yield, period.constrained), problem.claim.payoff.side
                resolvent = Resolvent(self._assembly.system(period), self._held, slice(None, None, order))
            cross = self._cross_above_obstacle if period.constrained else self._cross_freely
            part = context.part(1 - period.end / expiry, period.length / expiry)
            fields, solution.rate = cross(period, resolvent, np.ascontiguousarray(state[:, :, 0].T), part)
            state = np.ascontiguousarray(fields.T[:, :, None])
        solution.state, solution.pinned = state[:, :, 0], resolvent.pinned & ~self._held
        return solution

    def _cross_freely(
        self, period: Period, resolvent: Resolvent, fields: Floats, context: Context
    ) -> tuple[Floats, Floats]:
        problem = self._problem
        steps = first_steps(problem, period) << self._time_level
        tolerance = problem.slack * period.length / problem.claim.expiry
        stages = rational_steps(resolvent, fields, period.length, steps, tolerance)
        for done in range(1, STAGES * steps + 1):
            latest = next(stages)
            self._checkpoint(context, done / (STAGES * steps), resolvent)
        self._solution.steps += steps
        return latest

    def _cross_above_obstacle(
        self, period: Period, resolvent: Resolvent, fields: Floats, context: Context
    ) -> tuple[Floats, Floats]:
        problem, solution = self._problem, self._solution
        lengths = doubling_steps(period.length, first_steps(problem, period), self._time_level)
        times = [period.end, *(period.end - np.cumsum(lengths[:-1])).tolist(), period.start]
        obstacle = partial(self._obstacle, period)
        obstacles = map(obstacle, times) if problem.frame.moving else repeat(obstacle(period.end))
        tolerance = problem.slack * period.length / problem.claim.expiry
        for done, latest in enumerate(obstacle_steps(resolvent, fields, obstacles, lengths, tolerance), start=1):
            if self._watch:
                solution.snapshots.append(Snapshot(times[done], latest[0][0].copy(), pasted=True))
            self._checkpoint(context, done / len(lengths), resolvent)
        solution.iteration_error += tolerance
        solution.steps += len(lengths)
        return latest

    def _obstacle(self, period: Period, time: float) -> Floats:
        frame, nodes = self._problem.frame, self._assembly.line.nodes
        return np.where(exercisable(frame, period, frame.spots(nodes, time)), frame.payoff(nodes, time), -np.inf)

    def _checkpoint(self, context: Context, progress: float, resolvent: Resolvent) -> None:
        self._solution.work += resolvent.work
        self._solution.iteration_error += 1.5 * resolvent.error  # BDF2 amplifies it by half
        resolvent.work = resolvent.error = 0.0
        context.checkpoint(progress)
        if self._solution.work > self._work_limit:
            raise OutOfWork


def first_steps(problem: Problem, period: Period) -> int:
    """At level 0. A step must not carry the peak far past its own width, nor discount by much."""
    growth = period.length * max(abs(period.rate), abs(period.dividend_yield), abs(problem.frame.peak_speed))
    crossings = abs(problem.travel(period)) / problem.model.deviation(period.length)
    return math.ceil(max(min(crossings / 2, _MOST_FIRST_STEPS), min(growth, 200), 1))
