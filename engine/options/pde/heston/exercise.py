"""Crosses a period in which the holder may exercise at any time.

Fronts before the first changed pin are kept, so the nodes are taken from the side on which nothing is ever pinned.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import lumped_mass
from engine.jit import kernel
from engine.options.pde.heston.assembly import Equation, Grid, Tangents, system_of
from engine.options.pde.heston.problem import HestonProblem
from engine.options.pde.jumps.overshoot import risky_barriers
from engine.options.pde.periods import Period
from engine.solvers.kronecker import bdf
from engine.solvers.kronecker.complementarity import Constraint
from engine.solvers.kronecker.frontal import allocate
from engine.solvers.kronecker.settling import settle
from engine.solvers.kronecker.system import Kronecker
from engine.solvers.simd.dense import padded
from engine.solvers.simd.vectors import aligned_zeros

FROM_PAYOFF = np.empty((0, 0, 0))  # as a state, stands for the payoff at the nodes
_FARTHEST = 200.0  # in x, where a dilated mesh would overflow; no path that counts gets there


class Right(NamedTuple):
    """The right to exercise, during one period."""

    payoff: tuple[int, float, float, float]  # the fields of a `Payoff`
    gain: tuple[float, float]  # it can pay where gain[0] x spot + gain[1] is positive
    barriers: tuple[bool, bool]  # whether each end is one
    slacks: tuple[float, float]  # those of a `Constraint`
    pushes: bool  # and its flag
    after_event: bool


class Exercised(NamedTuple):
    """At the period's start, in the order and the layout of a layer."""

    state: Floats
    time_derivative: Floats
    pinned: Flags  # on the watched line
    gaps: Floats  # (steps, nodes in x): w less the payoff on that line, after each step


def right_of(problem: HestonProblem, period: Period) -> Right:
    """Without jumps or barriers, the obstacle pushes wherever exercise can pay."""
    frame, payoff = problem.frame, problem.claim.payoff
    gain = float(period.dividend_yield * payoff.slope), float(period.rate * payoff.level)
    return Right(
        (payoff.side, float(payoff.slope), float(payoff.level), float(payoff.cash)),
        (0.0, 1.0) if problem.jumps and risky_barriers(frame) else gain,
        (bool(frame.left_is_barrier), bool(frame.right_is_barrier)),
        (problem.slack, problem.slack / problem.claim.expiry),
        not (problem.jumps or frame.barriers or problem.claim.events),
        bool(period.events),
    )


@kernel
def cross(
    grid: Grid, equation: Equation, tangents: Tangents, right: Right, state: Floats, times: Floats, watched: int
) -> tuple[Exercised, int]:
    """All in one call, for a solve that is too short to need a checkpoint. Also returns its factorisations."""
    system, constraint, march, payoff = begin(grid, equation, tangents, right, state, times)
    first = int(np.int64(0))  # a literal would have the steps compiled a second time
    count = bdf.take_steps(system, allocate(system), constraint, march, np.empty(0), watched, first, len(march.trace))
    return finish(march, constraint, payoff, right.payoff[0] < 0, watched), count


@kernel
def begin(
    grid: Grid, equation: Equation, tangents: Tangents, right: Right, state: Floats, times: Floats
) -> tuple[Kronecker, Constraint, bdf.March, Floats]:
    """What the steps need, and the payoff in terms of w."""
    (side, slope, level, cash), nodes, count = right.payoff, len(grid.nodes), len(grid.variances)
    width, operators = padded(count), 1 + len(tangents.scales)
    fields = aligned_zeros(operators * nodes * width).reshape(operators, nodes, width)
    payoff, obstacle, held = np.empty((nodes, count)), np.zeros((nodes, width)), np.zeros(nodes, np.bool_)
    mass, own_mass = np.empty(nodes), lumped_mass(grid.widths, grid.element.weights)
    for own in range(nodes):
        node, spot = own if side > 0 else nodes - 1 - own, 0.0
        mass[node] = own_mass[own]
        held[node] = (own == 0 and right.barriers[0]) or (own == nodes - 1 and right.barriers[1])
        for line in range(count):
            if grid.dilated or line == 0:
                spot = math.exp(min(max(grid.nodes[own] * grid.dilation[line], -_FARTHEST), _FARTHEST))
            in_the_money = side * (spot - 1) > 0
            payoff[node, line] = (in_the_money * (slope * spot + level) + cash) / (spot if equation.tilt else 1.0)
            can_pay = in_the_money and right.gain[0] * spot + right.gain[1] > 0
            obstacle[node, line], fields[0, node, line] = payoff[node, line] if can_pay else -np.inf, payoff[node, line]
            for operator in range(state.shape[1]):
                fields[operator, node, line] = state[own, operator, line]
    if right.after_event:
        settle(fields[0], obstacle, mass, count, len(grid.element.weights) - 1)
    constraint = Constraint(obstacle, held, mass, right.slacks[0], right.slacks[1], right.pushes)
    return system_of(grid, equation, tangents, side < 0), constraint, bdf.start(fields, constraint, times), payoff


@kernel
def finish(march: bdf.March, constraint: Constraint, payoff: Floats, reverse: bool, watched: int) -> Exercised:
    nodes, count = payoff.shape
    state, time_derivative = np.empty((nodes, len(march.fields), count)), np.empty((nodes, count))
    pinned, gaps = np.empty(nodes, np.bool_), np.empty_like(march.trace)
    for own in range(nodes):
        node = nodes - 1 - own if reverse else own
        pinned[own] = march.pinned[node, watched] and not constraint.held[node]
        for line in range(count):
            time_derivative[own, line] = march.rate[node, line]
            for operator in range(len(march.fields)):
                state[own, operator, line] = march.fields[operator, node, line]
        for step in range(len(gaps)):
            gaps[step, own] = march.trace[step, node] - payoff[node, watched]
    return Exercised(state, time_derivative, pinned, gaps)
