"""The error estimate on a line. In space it comes from a lower degree on the same mesh, which tests every element.

Two solves can agree at one point by chance, so they are compared at probes all around it, and the worst counts.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.context import Context
from engine.fem.grading import GROWTH, anchored_vertices
from engine.fem.line import Line
from engine.fem.recovery import recover
from engine.jit import kernel
from engine.options.one_factor.march import FLOPS_PER_NODE, Solutions, march, stages_of
from engine.options.one_factor.problem import Problem
from engine.options.query import Query
from engine.solvers.condensation import DEGREE
from engine.solvers.line_bdf import COLUMNS, VALUE
from engine.solvers.refinement import Assessment, Levels, OutOfWork
from engine.solvers.richardson import extrapolation_error

_STEPS_SCALE = 0.16
_KINKED_SAFETY, _SMOOTH_SAFETY = 1.3, 2.0  # two degrees apart, and one
_DIVIDEND_SAFETY = 3.0  # after each dividend the exercise boundary sweeps through the coarse part of the mesh
_PECLETS = (8.0, 2.5)  # the lower degree adds four times the diffusion, so that its effect shows in the estimate
_MAX_NODES = 30_000
_MAX_NODE_STEPS = 2e7  # in one period, which cannot be interrupted
_PROGRESS_PER_ROUND = 0.3  # of what is left


class Found(NamedTuple):
    """By the solves of the higher degree."""

    solutions: Solutions
    readings: Floats  # at the spots, times the numeraire: (solves, w and its two derivatives in x, spots, COLUMNS)
    steps: int


class LineLadder:
    """Levels are (x, time)."""

    def __init__(self, problem: Problem, positions: Floats, query: Query, context: Context) -> None:
        self._problem, self._query, self._context = problem, query, context
        self._anchors, self._foci = problem.anchors(), problem.foci(positions)
        self.gains: tuple[float, ...] = (1.7 if problem.constrained else 2.5, 6.0)
        # The extrapolated error in time is of third order, and grows with the spread of the spot.
        spread = problem.model.deviation(problem.frame.claim.expiry)
        self._steps = math.ceil(min(max(_STEPS_SCALE * (spread / problem.tolerance) ** (1 / 3), 2), 6))
        self.found: dict[Levels, Found] = {}
        self.spent, self._budget, self._left, self._latest = 0.0, math.inf, 1.0, (0, 0, 0, 0)

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget, (level, time), problem = budget, levels, self._problem
        vertices, stages = anchored_vertices(self._anchors, self._foci, level), stages_of(problem, self._steps, time)
        higher, lower = Line(vertices, DEGREE), Line(vertices, DEGREE - 1 - problem.constrained)
        fine = march(problem, stages, higher, _PECLETS[0], range(3), self._spend, self._query.exercise_boundary)
        coarse = march(problem, stages, lower, _PECLETS[1], range(1, 2), self._spend)
        probes, tilt = higher.probes(problem.positions), problem.frame.tilt
        readings, values = _read(higher.nodes, fine.states, fine.pins, probes, DEGREE + 3, tilt)
        _, on_lower = _read(lower.nodes, coarse.states, coarse.pins, probes, lower.degree + 3, tilt)
        steps = sum(len(stage.times) - 1 for stage in stages)
        self.found[levels] = Found(fine, readings, steps)
        self._latest, self._left = (level, time, len(higher.nodes), steps), self._left * (1 - _PROGRESS_PER_ROUND)
        safety, fixed = _SMOOTH_SAFETY, problem.domain_error
        if problem.constrained:
            safety = _DIVIDEND_SAFETY if problem.frame.claim.dividends else _KINKED_SAFETY
            fixed += 0.01 * min(self._query.tolerances.tolist())
        in_time = extrapolation_error(values[0], values[1], values[2], self._steps << time)
        return Assessment(levels, *_parts(values, on_lower, safety, in_time, fixed))

    def cost(self, levels: Levels) -> float:
        level, time, nodes, steps = self._latest
        size, length = nodes * GROWTH ** (levels[0] - level), steps * 2.0 ** (levels[1] - time)
        if size > _MAX_NODES or size * length > _MAX_NODE_STEPS * len(self._problem.periods):
            return math.inf
        return 6 * FLOPS_PER_NODE * size * length

    def _spend(self, work: float) -> None:
        self._context.checkpoint(1 - self._left)
        self.spent += work
        if self.spent > self._budget:
            raise OutOfWork


@kernel
def _read(nodes: Floats, states: Floats, pins: Flags, probes: Floats, size: int, tilt: int) -> tuple[Floats, Floats]:
    """The readings of `Found`, and w at the probes as (solves, spots, probes), times the numeraire at their spot."""
    spots, count = probes.shape
    readings, values = np.empty((len(states), 3, spots, COLUMNS)), np.empty((len(states), spots, count))
    for solve in range(len(states)):
        for spot in range(spots):
            found, numeraire = (
                recover(nodes, states[solve], pins[solve], probes[spot], size),
                math.exp(tilt * probes[spot, 0]),
            )
            for probe in range(count):
                values[solve, spot, probe] = numeraire * found[0, probe, VALUE]
            for order in range(3):
                for column in range(COLUMNS):
                    readings[solve, order, spot, column] = numeraire * found[order, 0, column]
    return readings, values


@kernel
def _parts(higher: Floats, lower: Floats, safety: float, in_time: Floats, fixed: float) -> tuple[Floats, Floats]:
    """Those of an `Assessment`. A solve that broke down leaves NaN."""
    parts = np.zeros((2, len(in_time)))
    for spot in range(len(in_time)):
        for probe in range(higher.shape[2]):
            parts[0, spot] = np.maximum(parts[0, spot], safety * abs(higher[1, spot, probe] - lower[0, spot, probe]))
        parts[1, spot] = in_time[spot]
    return parts, np.full(len(in_time), fixed)
