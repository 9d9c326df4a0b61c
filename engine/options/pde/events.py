"""What happens to a claim's value at one instant, going back in time. Knows no model.

A state is an array (nodes in x, 1 + tangents, lines), with a line for each value of the model's other factors.
Each condition is projected onto the elements, not sampled at the nodes, so that a kink costs no order of accuracy.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.lobatto import gauss_shapes
from engine.jit import kernel
from engine.options.pde.frame import Frame
from engine.solvers.simd.vectors import fill

Transfer = Callable[[Floats], Floats]  # from the state just after an instant to the one just before

_POINTS_PER_DEGREE = 10  # in each element, to find an exercise boundary that differs from line to line


def terminal_state(frame: Frame, line: Line, tangents: int, lines: int) -> Floats:
    """The payoff. At expiry the strike is at x = 0 in every frame."""
    points, weights = line.quadrature(line.degree + 3, None if 0.0 in line.vertices else np.zeros(1))
    state = np.zeros((len(line.nodes), 1 + tangents, lines))
    state[:, :1] = _project(frame, line, points, weights, frame.payoff(points, frame.claim.expiry)[:, None, None])
    return state


@dataclass(frozen=True)
class Condition(ABC):
    time: float

    @abstractmethod
    def on(self, frame: Frame, line: Line) -> Transfer:
        """With all that depends on the mesh alone worked out."""

    def apply(self, frame: Frame, line: Line, state: Floats) -> Floats:
        return self.on(frame, line)(state)


@dataclass(frozen=True)
class Exercise(Condition):
    """The holder may take the payoff."""

    def on(self, frame: Frame, line: Line) -> Transfer:
        count = _POINTS_PER_DEGREE * line.degree
        (points, weights), shapes = line.quadrature(count), gauss_shapes(line.degree, count)
        payoff = frame.payoff(points, self.time)
        for end, _ in frame.barrier_values():
            payoff[end] = 0.0

        def transfer(state: Floats) -> Floats:
            moments = _moments_of_gains(state, payoff, weights, shapes, line.widths, line.reference.mass)
            return state + line.with_moments(moments.reshape(len(state), -1)).reshape(state.shape)

        return transfer


@kernel
def _moments_of_gains(
    state: Floats, payoff: Floats, weights: Floats, shapes: Floats, widths: Floats, mass: Floats
) -> Floats:
    """What exercise adds to the value and its tangents, as `Line.with_moments` takes it."""
    (count, size), (_, fields, lines) = shapes.shape, state.shape
    moments, values = np.zeros_like(state), np.empty(lines)
    for point in range(1, len(payoff) - 1):
        if payoff[point] <= 0:
            continue
        first, own = (point - 1) // count * (size - 1), shapes[(point - 1) % count]
        fill(values, 0.0)
        for local in range(size):
            for line in range(lines):
                values[line] += own[local] * state[first + local, 0, line]
        for line in range(lines):
            for field in range(fields * (values[line] < payoff[point])):
                gain = 0.0 if field else payoff[point] - values[line]
                for local in range(size * (field > 0)):
                    gain -= own[local] * state[first + local, field, line]
                for local in range(size):
                    moments[first + local, field, line] += weights[point] * own[local] * gain
    for end, inwards in ((0, 1), (-1, -1)):
        for line in range(lines):
            taken = payoff[end] > 0 and state[end, 0, line] < payoff[end]
            for field in range(fields):
                gain = payoff[end] * (field == 0) - state[end, field, line] if taken else 0.0
                for local in range(1, size - (len(widths) == 1)):
                    moments[end + inwards * local, field, line] -= mass[local, 0] * widths[end] * gain
                moments[end, field, line] = gain
    return moments


@dataclass(frozen=True)
class Dividend(Condition):
    """The spot drops by `amount`, never below zero. A drop through the lower barrier knocks the claim out."""

    amount: float

    def on(self, frame: Frame, line: Line) -> Transfer:
        shifted_vertices = np.concatenate([frame.spots(line.vertices, self.time), [0.0]]) + self.amount
        points, weights = line.quadrature(line.degree + 2, frame.positions(shifted_vertices, self.time))
        after = np.maximum(frame.spots(points, self.time) - self.amount, 1e-300)
        sources, knocked_out = frame.positions(after, self.time), np.count_nonzero(after <= frame.claim.lower)
        scale = frame.numeraire(sources - points)[:, None, None]

        def transfer(state: Floats) -> Floats:
            values = _evaluate(line, state, sources)
            if frame.tilt:
                values *= scale
            if knocked_out:
                values[:knocked_out] = 0.0
                values[:knocked_out, 0] = frame.claim.rebate / frame.numeraire(points[:knocked_out, None])
            return _project(frame, line, points, weights, values)

        return transfer


def _evaluate(line: Line, state: Floats, points: Floats) -> Floats:
    return line.evaluate(state.reshape(len(state), -1), points).reshape(len(points), *state.shape[1:])


def _project(frame: Frame, line: Line, points: Floats, weights: Floats, values: Floats) -> Floats:
    for end, barrier_value in frame.barrier_values():
        values[end] = 0.0
        values[end, 0] = barrier_value
    return line.project(points, weights, values.reshape(len(points), -1)).reshape(-1, *values.shape[1:])
