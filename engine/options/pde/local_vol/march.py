"""The four solves on one mesh, from expiry back to today.

Three have the higher degree, with all the steps, a half and a quarter of them. The last has a lower degree and half
the steps. A solve takes microseconds, so whatever does not happen on a date is done in kernels.
"""

import math
from collections.abc import Callable
from itertools import repeat
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import Line
from engine.fem.lobatto import element
from engine.jit import kernel
from engine.models.local_vol import sample_surface
from engine.options.pde.events import Exercise, terminal_state
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.local_vol.problem import Problem
from engine.options.pde.local_vol.steps import Surface, steps_in, times_of
from engine.options.pde.periods import may_exercise
from engine.solvers.line import line_bdf
from engine.solvers.line.condensation import DEGREE
from engine.solvers.line.line_bdf import COLUMNS, VALUE
from engine.solvers.line.line_operator import REFERENCES

FULL, HALF, QUARTER, LOWER = range(4)
NODES, SPOTS, PAYOFFS = range(3)
FLOPS_PER_NODE = 200.0  # dense operations that take as long as one node of one linear solve
ITERATION_SHARE = 1e-4  # of the tolerance, in each step
DEGREES = (DEGREE, DEGREE - 1), (DEGREE, DEGREE - 2)  # with no exercise boundary, and with one

_PLACES = np.array([np.resize(element(max(degree, 1)).nodes, DEGREE) for degree in range(DEGREE + 1)])  # by degree
_PECLETS = (8.0, 2.5)  # the lower degree adds four times the diffusion, so that its effect shows in the estimate
_NONE, _NO_OBSTACLES = np.empty((0, 0)), np.empty((2, 0))


Mesh = tuple[Floats, tuple[int, int], Floats, Floats, Flags]  # the arrays of `Solves`, as kernels take them
Span = tuple[float, float, float, int]  # a period's start and end, its steps at level 0, and the level


class Solves(NamedTuple):
    """The lower degree has fewer nodes, and leaves the rest of its arrays unused."""

    vertices: Floats
    degrees: tuple[int, int]
    grids: Floats  # (NODES, SPOTS and PAYOFFS in terms of w; the two degrees; nodes)
    states: Floats  # (solves, nodes, COLUMNS). The tangents, of FULL alone, are in the rate and in the volatility.
    pins: Flags  # (solves, nodes): today's exercise region
    snapshots: list[Snapshot]
    steps: int

    @property
    def mesh(self) -> Mesh:
        return self.vertices, self.degrees, self.grids, self.states, self.pins


def march(
    problem: Problem, vertices: Floats, coarsest: int, level: int, spend: Callable[[float], None], trace: bool
) -> Solves:
    """`spend` hears of each period's work."""
    frame, model, claim, payoff = problem.frame, problem.model, problem.frame.claim, problem.frame.claim.payoff
    degrees = DEGREES[problem.constrained]
    terms = float(payoff.side), float(payoff.slope), float(payoff.level), float(payoff.cash)
    grids, states, pins = at_expiry(vertices, degrees, terms, frame.tilt)
    held, slack = (frame.left_is_barrier, frame.right_is_barrier), ITERATION_SHARE * problem.tolerance
    is_rough = any(held) or not payoff.slope or (frame.left < 0 < frame.right and 0.0 not in vertices.tolist())
    lines = _by_line(vertices, degrees, states) if is_rough or claim.dividends or claim.exercise_times else []
    if is_rough:
        for line, state in lines:
            state[:, :1] = terminal_state(frame, line, 0, 1)
    surface, mesh = (model.times, model.spots, model.vols, model.kink_times), (vertices, degrees, grids, states, pins)
    snapshots, steps = [], 0
    for period in problem.periods:
        for condition in period.conditions:
            if trace and isinstance(condition, Exercise):
                snapshots.append(Snapshot(condition.time, states[FULL, :, VALUE].copy(), pasted=False))
            for line, state in lines:
                state[...] = condition.apply(frame, line, np.ascontiguousarray(state))
        obstacles, drift = _NO_OBSTACLES, 0.0 if frame.moving else float(period.rate - period.dividend_yield)
        if period.constrained:  # so the frame stands still
            eligible = may_exercise(claim, period.rate, period.dividend_yield, grids[SPOTS])
            obstacles = np.where(eligible, grids[PAYOFFS], -np.inf)
        equation = 2.0 * frame.tilt - 1, drift, period.rate - frame.tilt * drift, 1.0 - frame.tilt
        fewest = steps_in(period.length, claim.expiry, period.rate, period.dividend_yield, coarsest)
        span, traced = (period.start, period.end, fewest, level), _NONE
        if trace and period.constrained:
            dates = np.maximum(period.end - times_of(surface, *span)[2][1:], period.start).tolist()
            traced = np.empty((len(dates), pins.shape[1]))
        solves, taken = advance(surface, mesh, obstacles, held, (equation, span, slack), traced)
        spend(FLOPS_PER_NODE * solves * pins.shape[1])
        steps += taken
        if len(traced):  # the boundary is found by equality with the frame's payoff, which may round differently
            np.copyto(traced, frame.payoff(grids[NODES, 0], 0.0), where=traced <= obstacles[0])
            snapshots += map(Snapshot, dates, traced, repeat(True))
    return Solves(vertices, degrees, grids, states, pins, snapshots, steps)


def _by_line(vertices: Floats, degrees: tuple[int, int], states: Floats) -> list[tuple[Line, Floats]]:
    """Each degree's line, and a view of its solves as the state that a condition takes."""
    lines = [Line(vertices, degree) for degree in degrees]
    return [
        (line, states[solves, : len(line.nodes)].transpose(1, 2, 0))
        for line, solves in zip(lines, (slice(LOWER), slice(LOWER, None)), strict=True)
    ]


@kernel
def at_expiry(
    vertices: Floats, degrees: tuple[int, int], payoff: tuple[float, float, float, float], tilt: int
) -> tuple[Floats, Floats, Flags]:
    """The payoff is its side, slope, level and cash. At expiry x is the log-spot in every frame."""
    (side, slope, level, cash), elements = payoff, len(vertices) - 1
    count = elements * DEGREE + 1
    grids, states = np.zeros((3, 2, count)), np.zeros((4, count, COLUMNS))
    for line, degree in enumerate(degrees):
        for cell in range(elements + 1):
            for local in range(degree if cell < elements else 1):
                x = vertices[cell] + ((vertices[cell + 1] - vertices[cell]) * _PLACES[degree, local] if local else 0.0)
                node, spot = cell * degree + local, math.exp(x)
                value = ((slope * spot + level if side * x > 0 else 0.0) + cash) / (spot if tilt else 1.0)
                grids[NODES, line, node], grids[SPOTS, line, node], grids[PAYOFFS, line, node] = x, spot, value
                for solve in range(line * LOWER, LOWER + line):
                    states[solve, node, VALUE] = value
    return grids, states, np.zeros((4, count), np.bool_)


@kernel
def advance(
    surface: Surface,
    mesh: Mesh,
    obstacles: Floats,
    held: tuple[bool, bool],
    terms: tuple[line_bdf.Terms, Span, float],
    trace: Floats,
) -> tuple[int, int]:
    """Through one period. Returns the linear solves that it took, and its steps."""
    (surface_times, surface_spots, vols, _), (vertices, degrees, grids, states, pins) = surface, mesh
    equation, span, slack = terms
    (dates, knots, times), solves = times_of(surface, *span), 0
    for line, degree in enumerate(degrees):
        first, stop, spots = line * LOWER, LOWER + line, grids[SPOTS, line, : (len(vertices) - 1) * degree + 1]
        roots = sample_surface(surface_times, surface_spots, vols, dates, spots)[0]
        solves += line_bdf.march(
            (vertices, REFERENCES[degree].copy(), equation, _PECLETS[line], knots, roots),
            (obstacles[line], held, slack),
            times,
            1 + line,
            states[first:stop],
            pins[first:stop],
            trace,
        )
    return solves, len(times) - 1
