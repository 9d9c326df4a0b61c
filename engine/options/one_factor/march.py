"""Solves on one line, from expiry back to today."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import Line
from engine.jit import kernel
from engine.options.boundary import Snapshot
from engine.options.conditions import Exercise, terminal_state
from engine.options.one_factor.problem import Problem
from engine.options.schedule import Period, may_exercise
from engine.solvers import line_bdf

FLOPS_PER_NODE = 2000.0  # dense operations that take as long as one node of one solve

_ITERATION_SHARE = 1e-4  # of the tolerance, in each step
_NO_TRACE = np.empty((0, 0))


class Solution(NamedTuple):
    fields: Floats  # (nodes, ...): w, then any derivatives in the rate and in a shift of the volatility
    rate: Floats  # the derivative of w in the time to expiry
    pinned: Flags  # today's exercise region
    snapshots: list[Snapshot]
    steps: int


class March:
    """Arrays are kept in the order of elimination, which ends on the side where exercise pays.

    Where the drift would carry the solution across a node faster than `peclet` times diffusion does, diffusion is
    added. Without it the scheme oscillates, or is unstable, where the volatility is near zero.
    """

    def __init__(self, problem: Problem, line: Line, coarsest_steps: float, peclet: float) -> None:
        self.line, self._problem, self._coarsest_steps = line, problem, coarsest_steps
        frame, claim = problem.frame, problem.frame.claim
        self._order = order = slice(None, None, claim.payoff.side)
        bands = line_bdf.bands_of(line.weak_derivatives(lumped=True), 2.0 * frame.tilt - 1)
        self._bands = np.ascontiguousarray(bands[:, order, order])
        self._spots = np.exp(line.nodes[order])
        self._least_variances = 2 / peclet * line.lumped_mass()[order]  # for a unit of drift
        self._held = np.zeros(len(line.nodes), bool)
        self._held[order][0], self._held[order][-1] = frame.left_is_barrier, frame.right_is_barrier
        # A frame that moves is the log-spot at expiry, and has no obstacle.
        self._terminal = self._payoff = frame.payoff(line.nodes[order], claim.expiry)
        if frame.barriers or claim.payoff.slope == 0 or (frame.left < 0 < frame.right and 0.0 not in line.vertices):
            self._terminal = terminal_state(frame, line, 0, 1)[order, 0, 0]
        self._prepared: dict[float, tuple[line_bdf.Diffusion, Floats]] = {}

    def run(self, time_level: int, spend: Callable[[float], None], *, tangents: bool, trace: bool = False) -> Solution:
        """`spend` hears of each period's work."""
        problem, order, snapshots, steps = self._problem, self._order, [], 0
        fields, slack = np.zeros((3 if tangents else 1, len(self._spots))), _ITERATION_SHARE * problem.tolerance
        fields[0] = self._terminal
        for period in problem.periods:
            for condition in period.conditions:
                if trace and isinstance(condition, Exercise):
                    snapshots.append(Snapshot(condition.time, fields[0, order].copy(), pasted=False))
                state = np.ascontiguousarray(fields.T[order])[:, :, None]
                fields = np.ascontiguousarray(condition.apply(problem.frame, self.line, state)[order, :, 0].T)
            equation, obstacle = self._prepared.get(period.end) or self._prepare(period)
            times = _step_times(equation.times, self.steps(period), time_level)
            traced = np.empty((len(times) - 1, len(obstacle))) if trace and period.constrained else _NO_TRACE
            rate, pinned, solves = line_bdf.march(equation, times, obstacle, self._held, slack, fields, traced)
            spend(FLOPS_PER_NODE * solves * len(obstacle))
            steps += len(times) - 1
            if len(traced):
                dates = np.maximum(period.end - times[1:], period.start).tolist()
                snapshots += map(Snapshot, dates, traced[:, order], [True] * len(dates))
        return Solution(fields.T[order].copy(), rate[order], (pinned & ~self._held)[order].copy(), snapshots, steps)

    def steps(self, period: Period) -> float:
        """At time level 0. The error grows as length / steps^2, and a step times a rate must stay small."""
        growth = period.length * max(abs(period.rate), abs(period.dividend_yield))
        share = period.length / self._problem.frame.claim.expiry
        return max(self._coarsest_steps * math.sqrt(share), 5 * math.sqrt(growth), growth)

    def _prepare(self, period: Period) -> tuple[line_bdf.Diffusion, Floats]:
        frame, model, margin = self._problem.frame, self._problem.model, 1e-10 * period.end
        inside = [time for time in model.kink_times.tolist() if period.start + margin < time < period.end - margin]
        dates, drift = np.array([period.end, *inside[::-1], period.start]), period.rate - period.dividend_yield
        drift = 0.0 if frame.moving else drift
        roots, decay = model.sample(dates, self._spots)[0], period.rate - frame.tilt * drift
        np.maximum(roots, np.sqrt(abs(drift) * self._least_variances), out=roots)
        equation = line_bdf.Diffusion(self._bands, period.end - dates, roots, drift, float(decay), 1.0 - frame.tilt)
        eligible = period.constrained and may_exercise(frame.claim, period.rate, period.dividend_yield, self._spots)
        prepared = equation, np.where(eligible, self._payoff, -np.inf)
        if len(self._prepared) < 20:  # a long schedule would fill the memory
            self._prepared[period.end] = prepared
        return prepared


@kernel
def _step_times(knots: Floats, steps: float, level: int) -> Floats:
    """Even in the root of time, as a kink spreads, and with a step ending on each knot. A level doubles them all."""
    roots, total = np.empty(len(knots)), 0
    counts = np.empty(len(knots) - 1, np.int64)
    for index in range(len(knots)):
        roots[index] = math.sqrt(knots[index])
    for index in range(len(counts)):
        counts[index] = max(math.ceil(steps * (roots[index + 1] - roots[index]) / roots[-1] - 0.2), 1) << level
        total += counts[index]
    times, total = np.zeros(total + 1), 0
    for index in range(len(counts)):
        for step in range(1, counts[index]):
            times[total + step] = (roots[index] + (roots[index + 1] - roots[index]) * step / counts[index]) ** 2
        total += counts[index]
        times[total] = knots[index + 1]
    return times
