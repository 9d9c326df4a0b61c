"""Events on a mesh: from the state just after a date to the one just before.

Each is projected onto the elements, not sampled at the nodes, so that a kink or a jump costs no order of accuracy.
"""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.fem.dilated_shift import shifted
from engine.fem.line import Line
from engine.fem.lobatto import gauss_shapes
from engine.fem.sampling import weighted_samples
from engine.jit import kernel
from engine.options.contracts.events import Dividend, Event, Exercise
from engine.options.pde.frame import Frame
from engine.options.pde.stepper import Mesh, State
from engine.solvers.simd.vectors import fill

Transfer = Callable[[State], State]

_POINTS_PER_DEGREE = 10  # in each element, to find an exercise boundary that differs from line to line
_KEPT_TRANSFERS = 32


class Transfers:
    """Those on one line, each with all that depends on the mesh alone worked out once."""

    def __init__(self, frame: Frame, line: Line, strikes: Floats) -> None:
        self._frame, self._line, self._strikes = frame, line, strikes
        self._known: dict[tuple[object, float], Transfer] = {}
        self._payoff: Floats | None = None

    def payoff(self) -> Floats:
        """w at the nodes. At expiry the strike is at x = 0 in every frame."""
        if self._payoff is None:
            frame, line = self._frame, self._line
            points, weights = line.quadrature(line.degree + 3, None if 0.0 in line.vertices else np.zeros(1))
            values = frame.payoff(points, frame.claim.expiry)[:, None, None]
            self._payoff = _project(frame, line, points, weights, values)[:, 0, 0]
        return self._payoff

    def of(self, event: Exercise | Dividend | Event, time: float, mesh: Mesh) -> Transfer:
        if mesh.shear:
            assert isinstance(event, Dividend), "a dilated mesh has no other event, no barrier and no tilt"
            return lambda state: [shifted(self._line, mesh.dilation, layer, event.amount) for layer in state]
        key = event, self._frame.offset(time)
        if transfer := self._known.get(key):
            return transfer
        if isinstance(event, Exercise):
            transfer = _exercise(self._frame, self._line, time)
        elif isinstance(event, Dividend):
            transfer = _dividend(self._frame, self._line, time, event.amount)
        else:
            transfer = _by_rule(self._frame, self._line, time, event, self._strikes)
        if len(self._known) * len(self._strikes) < _KEPT_TRANSFERS:
            self._known[key] = transfer
        return transfer


def _by_rule(frame: Frame, line: Line, time: float, event: Event, strikes: Floats) -> Transfer:
    points, weights = line.quadrature(line.degree + 2, frame.positions(np.outer(event.knots, strikes).ravel(), time))
    rule = event.rule(frame.spots(points, time), strikes)
    positions = frame.positions(np.maximum(rule.source_spots, 1e-300), time).clip(line.vertices[0], line.vertices[-1])
    factors = rule.weights * frame.numeraire(positions - points)
    terms = [np.array(part, order="C") for part in np.broadcast_arrays(rule.sources, positions, factors)]
    cash = np.broadcast_to(rule.cash / frame.numeraire(points), terms[0][:, 0].shape)

    def transfer(state: State) -> State:
        fields = np.array(state).reshape(len(state), len(line.nodes), -1)
        values = weighted_samples(line.vertices, line.reference.nodes, fields, *terms)
        values = values.reshape(*cash.shape, *state[0].shape[1:])
        values[:, :, 0] += cash[:, :, None]
        return [_project(frame, line, points, weights, layer) for layer in values]

    return transfer


def _dividend(frame: Frame, line: Line, time: float, amount: float) -> Transfer:
    shifted_vertices = np.concatenate([frame.spots(line.vertices, time), [0.0]]) + amount
    points, weights = line.quadrature(line.degree + 2, frame.positions(shifted_vertices, time))
    after = np.maximum(frame.spots(points, time) - amount, 1e-300)
    sources, knocked_out = frame.positions(after, time), np.count_nonzero(after <= frame.claim.lower)
    scale = frame.numeraire(sources - points)[:, None, None]

    def dropped(layer: Floats) -> Floats:
        values = line.evaluate(layer.reshape(len(layer), -1), sources).reshape(len(sources), *layer.shape[1:])
        if frame.tilt:
            values *= scale
        if knocked_out:
            values[:knocked_out] = 0.0
            values[:knocked_out, 0] = frame.claim.rebate / frame.numeraire(points[:knocked_out, None])
        return _project(frame, line, points, weights, values)

    return lambda state: list(map(dropped, state))


def _exercise(frame: Frame, line: Line, time: float) -> Transfer:
    count = _POINTS_PER_DEGREE * line.degree
    (points, weights), shapes = line.quadrature(count), gauss_shapes(line.degree, count)
    payoff = frame.payoff(points, time)
    for end, _ in frame.barrier_values():
        payoff[end] = 0.0

    def exercised(layer: Floats) -> Floats:
        moments = _moments_of_gains(layer, payoff, weights, shapes, line.widths, line.reference.mass)
        return layer + line.with_moments(moments.reshape(len(layer), -1)).reshape(layer.shape)

    return lambda state: list(map(exercised, state))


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


def _project(frame: Frame, line: Line, points: Floats, weights: Floats, values: Floats) -> Floats:
    for end, barrier_value in frame.barrier_values():
        values[end] = 0.0
        values[end, 0] = barrier_value
    return line.project(points, weights, values.reshape(len(points), -1)).reshape(-1, *values.shape[1:])
