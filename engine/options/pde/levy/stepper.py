"""Crosses periods on a line: by rational steps, or by BDF2 where the holder may exercise."""

import math
from collections.abc import Callable
from functools import partial
from itertools import repeat

import numpy as np

from engine.arrays import Floats
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.jumps.overshoot import exercisable
from engine.options.pde.levy.assembly import Assembly
from engine.options.pde.levy.problem import LevyProblem
from engine.options.pde.periods import Period
from engine.options.pde.stepper import Crossed, Mesh, Meter, State, first_layer
from engine.solvers.skyline.split_steps import STAGES, doubling_steps, obstacle_steps, rational_steps
from engine.solvers.skyline.split_system import Resolvent

_MOST_FIRST_STEPS = 16
_AMPLIFICATION = 1.5  # of an iteration's error, by BDF2


class LevyStepper:
    """`time_level` doubles the steps. With `watch`, each step above the obstacle leaves a snapshot."""

    def __init__(self, problem: LevyProblem, assembly: Assembly, time_level: int, *, watch: bool) -> None:
        self.mesh = Mesh(assembly.line)
        self._problem, self._assembly = problem, assembly
        self._time_level, self._watch = time_level, watch
        self._held = np.zeros(len(assembly.line.nodes), bool)
        self._held[0], self._held[-1] = problem.frame.left_is_barrier, problem.frame.right_is_barrier
        self._resolvents: dict[tuple[float, float, bool], Resolvent] = {}

    def at_expiry(self, projected: Callable[[], Floats]) -> Floats:
        return first_layer(projected(), self._assembly.tangents, 1)

    def advance(self, state: State, period: Period, meter: Meter) -> Crossed:
        cross = self._cross_above_obstacle if period.constrained else self._cross_freely
        layers = [cross(np.ascontiguousarray(layer[:, :, 0].T), period, meter) for layer in state]
        error = max(own.iteration_error for own in layers)
        return layers[0]._replace(state=[own.state[0] for own in layers], iteration_error=error)

    def _resolvent(self, period: Period) -> Resolvent:
        """Only the latest is kept. Its factors may serve the next period too."""
        key = period.rate, period.dividend_yield, period.constrained
        if key not in self._resolvents:
            order = slice(None, None, self._problem.claim.payoff.side)
            self._resolvents = {key: Resolvent(self._assembly.system(period), self._held, order)}
        return self._resolvents[key]

    def _cross_freely(self, fields: Floats, period: Period, meter: Meter) -> Crossed:
        problem, resolvent = self._problem, self._resolvent(period)
        steps = first_steps(problem, period) << self._time_level
        tolerance = problem.slack * period.length / problem.claim.expiry
        stages = rational_steps(resolvent, fields, period.length, steps, tolerance)
        for done in range(1, STAGES * steps + 1):
            latest = next(stages)
            _count(resolvent, meter, done / (STAGES * steps))
        return self._crossed(resolvent, *latest, steps)

    def _cross_above_obstacle(self, fields: Floats, period: Period, meter: Meter) -> Crossed:
        problem, resolvent, snapshots = self._problem, self._resolvent(period), []
        lengths = doubling_steps(period.length, first_steps(problem, period), self._time_level)
        times = [period.end, *(period.end - np.cumsum(lengths[:-1])).tolist(), period.start]
        obstacle = partial(self._obstacle, period)
        obstacles = map(obstacle, times) if problem.frame.moving else repeat(obstacle(period.end))
        tolerance = problem.slack * period.length / problem.claim.expiry
        for done, latest in enumerate(obstacle_steps(resolvent, fields, obstacles, lengths, tolerance), start=1):
            if self._watch:
                snapshots.append(Snapshot(times[done], latest[0][0].copy(), pasted=True))
            _count(resolvent, meter, done / len(lengths))
        crossed = self._crossed(resolvent, *latest, len(lengths))
        return crossed._replace(iteration_error=crossed.iteration_error + tolerance, snapshots=snapshots)

    def _crossed(self, resolvent: Resolvent, fields: Floats, time_derivative: Floats, steps: int) -> Crossed:
        error, resolvent.error = _AMPLIFICATION * resolvent.error, 0.0
        layer = np.ascontiguousarray(fields.T[:, :, None])
        return Crossed([layer], time_derivative[:, None], resolvent.pinned & ~self._held, steps, error)

    def _obstacle(self, period: Period, time: float) -> Floats:
        frame, nodes = self._problem.frame, self.mesh.line.nodes
        return np.where(exercisable(frame, period, frame.spots(nodes, time)), frame.payoff(nodes, time), -np.inf)


def _count(resolvent: Resolvent, meter: Meter, progress: float) -> None:
    work, resolvent.work = resolvent.work, 0.0
    meter.spend(work, progress)


def first_steps(problem: LevyProblem, period: Period) -> int:
    """At level 0. A step must not carry the peak far past its own width, nor discount by much."""
    growth = period.length * max(abs(period.rate), abs(period.dividend_yield), abs(problem.frame.peak_speed))
    crossings = abs(problem.travel(period)) / problem.model.deviation(period.length)
    return math.ceil(max(min(crossings / 2, _MOST_FIRST_STEPS), min(growth, 200), 1))
