"""What happens to a claim's value at one instant, going back in time. Knows no model.

A state is an array (nodes in x, 1 + tangents, lines), with a line for each value of the model's other factors.
Each condition is projected onto the elements, not sampled at the nodes, so that a kink costs no order of accuracy.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.options.frame import Frame

_POINTS_PER_DEGREE = 10  # in each element, to find an exercise boundary that differs from line to line


def terminal_state(frame: Frame, line: Line, tangents: int, lines: int) -> Floats:
    """The payoff. At expiry the strike is at x = 0 in every frame."""
    points, weights = line.quadrature(line.degree + 3, None if 0.0 in line.vertices else np.zeros(1))
    state = np.zeros((len(line.nodes), 1 + tangents, lines))
    state[:, :1] = _project(frame, line, points, weights, frame.payoff(points, frame.claim.expiry)[:, None, None])
    return state


@dataclass(frozen=True)
class Exercise:
    """The holder may take the payoff."""

    time: float

    def apply(self, frame: Frame, line: Line, state: Floats) -> Floats:
        points, weights = line.quadrature(_POINTS_PER_DEGREE * line.degree)
        values, payoff = _evaluate(line, state, points), frame.payoff(points, self.time)[:, None]
        taken = (values[:, 0] < payoff) & (payoff > 0)
        values *= ~taken[:, None]
        values[:, 0] += taken * payoff
        return _project(frame, line, points, weights, values)


@dataclass(frozen=True)
class Dividend:
    """The spot drops by `amount`, never below zero. A drop through the lower barrier knocks the claim out."""

    time: float
    amount: float

    def apply(self, frame: Frame, line: Line, state: Floats) -> Floats:
        shifted_vertices = np.append(frame.spots(line.vertices, self.time), 0.0) + self.amount
        points, weights = line.quadrature(line.degree + 2, frame.positions(shifted_vertices, self.time))
        after = np.maximum(frame.spots(points, self.time) - self.amount, 1e-300)
        sources = frame.positions(after, self.time)
        values = _evaluate(line, state, sources) * frame.numeraire(sources - points)[:, None, None]
        knocked_out = after <= frame.claim.lower
        values[knocked_out] = 0.0
        values[knocked_out, 0] = frame.claim.rebate / frame.numeraire(points[knocked_out, None])
        return _project(frame, line, points, weights, values)


def _evaluate(line: Line, state: Floats, points: Floats) -> Floats:
    return line.evaluate(state.reshape(len(state), -1), points).reshape(len(points), *state.shape[1:])


def _project(frame: Frame, line: Line, points: Floats, weights: Floats, values: Floats) -> Floats:
    for end, barrier_value in frame.barrier_values():
        values[end] = 0.0
        values[end, 0] = barrier_value
    return line.project(points, weights, values.reshape(len(points), -1)).reshape(-1, *values.shape[1:])
