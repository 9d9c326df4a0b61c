"""Solves on one line, from expiry back to today."""

import math
from collections.abc import Callable
from itertools import repeat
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
from engine.solvers.line_bdf import COLUMNS, VALUE

FLOPS_PER_NODE = 200.0  # dense operations that take as long as one node of one linear solve

_ITERATION_SHARE = 1e-4  # of the tolerance, in each step
_NO_TRACE, _NO_OBSTACLE = np.empty((0, 0)), np.empty(0)


class Stage(NamedTuple):
    """A period as the solver sees it. `knots` and `times` count back from its end."""

    period: Period
    terms: line_bdf.Terms
    dates: Floats  # its two ends, and the times between them at which the surface bends
    knots: Floats
    times: Floats


class Solutions(NamedTuple):
    """Of solves on one line, each with half the steps of the one before."""

    line: Line
    states: Floats  # (solves, nodes, COLUMNS). The tangents are in the rate and in a shift of the volatility.
    pins: Flags  # (solves, nodes): today's exercise region
    snapshots: list[Snapshot]


def stages_of(problem: Problem, coarsest_steps: int, level: int) -> list[Stage]:
    """The error grows as length / steps^2, and a step times a rate must stay small. A level doubles the steps."""
    frame, stages = problem.frame, []
    for period in problem.periods:
        growth = period.length * max(abs(period.rate), abs(period.dividend_yield))
        steps = max(coarsest_steps * math.sqrt(period.length / frame.claim.expiry), 5 * math.sqrt(growth), growth)
        drift = 0.0 if frame.moving else float(period.rate - period.dividend_yield)
        terms = 2.0 * frame.tilt - 1, drift, period.rate - frame.tilt * drift, 1.0 - frame.tilt
        stages.append(Stage(period, terms, *_times(problem.model.kink_times, period.start, period.end, steps, level)))
    return stages


def march(
    problem: Problem,
    stages: list[Stage],
    line: Line,
    peclet: float,
    halvings: range,
    spend: Callable[[float], None],
    trace: bool = False,
) -> Solutions:
    """A solve for each of the `halvings` of the steps. `spend` hears of each period's work."""
    frame, claim, spots = problem.frame, problem.frame.claim, np.exp(line.nodes)
    states, pins = np.zeros((len(halvings), len(spots), COLUMNS)), np.empty((len(halvings), len(spots)), bool)
    # A frame that moves is the log-spot at expiry, and has no obstacle.
    states[:, :, VALUE] = payoff = claim.payoff(spots) / spots if frame.tilt else claim.payoff(spots)
    held, slack, snapshots = (frame.left_is_barrier, frame.right_is_barrier), _ITERATION_SHARE * problem.tolerance, []
    if any(held) or claim.payoff.slope == 0 or (frame.left < 0 < frame.right and 0.0 not in line.vertices.tolist()):
        states[:, :, VALUE] = terminal_state(frame, line, 0, 1)[:, 0, 0]
    for period, terms, dates, knots, times in stages:
        for condition in period.conditions:
            if trace and isinstance(condition, Exercise):
                snapshots.append(Snapshot(condition.time, states[0, :, VALUE].copy(), pasted=False))
            states = condition.apply(frame, line, states.transpose(1, 2, 0)).transpose(2, 0, 1).copy()
        obstacle, roots = _NO_OBSTACLE, problem.model.sample(dates, spots)[0]
        if period.constrained:
            obstacle = np.where(may_exercise(claim, period.rate, period.dividend_yield, spots), payoff, -np.inf)
        traced = np.empty((len(times) - 1, len(spots))) if trace and period.constrained else _NO_TRACE
        equation = line.vertices, line_bdf.reference_element(line.degree), terms, peclet, knots, roots
        solves = line_bdf.march(*equation, obstacle, held, slack, times, 1 << halvings[0], states, pins, traced)
        spend(FLOPS_PER_NODE * solves * len(spots))
        if len(traced):
            snapshots += map(Snapshot, np.maximum(period.end - times[1:], period.start).tolist(), traced, repeat(True))
    return Solutions(line, states, pins, snapshots)


@kernel
def _times(kinks: Floats, start: float, end: float, steps: float, level: int) -> tuple[Floats, Floats, Floats]:
    """A stage's dates, knots and times. Steps are even in the root of time, as a kink spreads, and end on each knot."""
    dates, knots, counts = np.empty(len(kinks) + 2), np.zeros(len(kinks) + 2), np.empty(len(kinks) + 1, np.int64)
    dates[0], last, total = end, 0, 0
    for index in range(len(kinks) - 1, -2, -1):
        if index < 0 or start + 1e-10 * end < kinks[index] < end - 1e-10 * end:
            last += 1
            dates[last] = start if index < 0 else kinks[index]
            knots[last] = end - dates[last]
            share = (math.sqrt(knots[last]) - math.sqrt(knots[last - 1])) / math.sqrt(end - start)
            counts[last - 1] = max(math.ceil(steps * share - 0.2), 1) << level
            total += counts[last - 1]
    times, total = np.zeros(total + 1), 0
    for index in range(last):
        before, after = math.sqrt(knots[index]), math.sqrt(knots[index + 1])
        for step in range(1, counts[index]):
            times[total + step] = (before + (after - before) * step / counts[index]) ** 2
        total += counts[index]
        times[total] = knots[index + 1]
    return dates[: last + 1], knots[: last + 1], times
