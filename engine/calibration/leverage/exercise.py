"""What early exercise adds to a few options of one expiry, which share a mesh and its factors."""

import math
from itertools import pairwise

import numpy as np

from engine.arrays import Floats
from engine.calibration.leverage.density import variances_for
from engine.calibration.leverage.goal import dividend_at
from engine.fem.grading import Focus, graded_vertices
from engine.fem.line import Line
from engine.jit import kernel
from engine.models.carry import Carry
from engine.models.leverage import LeveragedDynamics
from engine.options.pde.heston.assembly import NO_TANGENTS, Equation
from engine.options.pde.leveraged.assembly import Across, diagonal_of, matrices_along
from engine.solvers.kronecker.frontal import allocate, factorise
from engine.solvers.kronecker.substitution import add_solution
from engine.solvers.kronecker.system import Kronecker
from engine.solvers.simd.dense import padded

_STEPS = 32  # of the coarser of two marches, over the life
_DEGREE = 3
_VARIANCE_DEGREE = 11
_ELEMENTS = 5.0  # to a unit of graded length
_POINTS = 16  # of the quadrature in an element, which must find a kink
_REACH = 8.0  # deviations beyond the strikes


def exercise_premiums(model: LeveragedDynamics, carry: Carry, expiry: float, strikes: Floats, sides: Floats) -> Floats:
    """Each American less its European, on one mesh. All is over today's spot."""
    line = _line(strikes, model.deviation(expiry))
    variances = variances_for(model.heston, expiry, _VARIANCE_DEGREE)
    spots = np.exp(line.nodes)
    count = len(variances.nodes)
    payoffs = _payoffs(spots, strikes, sides)
    # (marches, strikes, the American, its European and the constraint's multiplier, nodes, lines)
    fields = np.zeros((2, len(strikes), 3, len(spots), padded(count)))
    kinks = _Kinks(line, strikes, sides)
    fields[:, :, :2, :, :count] = kinks.at_expiry(dividend_at(carry, expiry))
    dates = np.union1d(model.leverage.ends, carry.dividend_times)
    for end, start in pairwise([expiry, *dates[dates < expiry][::-1].tolist(), 0.0]):
        if end < expiry and (dividend := dividend_at(carry, end)):
            fields[:, :, :2, :, :count] = kinks.before(dividend, fields[:, :, :2, :, :count])
            fields[:, :, 2] = 0.0
        growth, discount = (np.log(curve(np.array([start, end]))) for curve in (carry.growth, carry.discount))
        drift, minus_rate = np.diff([growth, discount])[:, 0] / (end - start)
        along = matrices_along(line, model.leverage.row_at((start + end) / 2), 0, lump=True)
        system = Across(variances, Equation(model.parameters, 0, drift, minus_rate), NO_TANGENTS).system(along)
        # Exercise can pay only where the discounted payoff drifts down.
        can_pay = sides[:, None] * ((drift + minus_rate) * spots - minus_rate * strikes[:, None]) < 0
        steps = math.ceil(_STEPS * (end - start) / expiry)
        for own, own_steps in zip(fields, (steps, 2 * steps), strict=True):
            _march(system, diagonal_of(along), own, payoffs * can_pay, (end - start) / own_steps, own_steps)
    today = int(np.abs(line.nodes).argmin())
    coarse, fine = (fields[:, :, 0, today, :count] - fields[:, :, 1, today, :count]) @ variances.at_centre
    extrapolated: Floats = 2 * fine - coarse
    return extrapolated


def _payoffs(spots: Floats, strikes: Floats, sides: Floats) -> Floats:
    payoffs: Floats = np.maximum(sides[:, None] * (spots - strikes[:, None]), 0.0)
    return payoffs


def _line(strikes: Floats, deviation: float) -> Line:
    """With a vertex on today's spot."""
    logs = np.log(strikes)
    reach = min(_REACH * deviation, 6.0)
    foci = [Focus(at, deviation, _ELEMENTS) for at in (0.0, *logs.clip(-2 * deviation, 2 * deviation).tolist())]
    return Line(graded_vertices([min(logs.min(), 0.0) - reach, 0.0, max(logs.max(), 0.0) + reach], foci, 0), _DEGREE)


class _Kinks:
    """What leaves a kink is projected, as the American's and the European's lie apart and would not err alike."""

    def __init__(self, line: Line, strikes: Floats, sides: Floats) -> None:
        points, weights = line.quadrature(_POINTS)
        self._line = line
        self._spots = np.exp(points)
        self._terms = strikes, sides
        self._payoffs = _payoffs(self._spots, strikes, sides)[:, :, None]
        self._projection = line.project(points, weights, np.eye(len(points)))

    def at_expiry(self, dividend: float) -> Floats:
        """(strikes, the American and its European, nodes, 1), just before any dividend of that date."""
        after = _payoffs((self._spots - dividend).clip(0.0), *self._terms)[:, :, None]
        projected: Floats = self._projection @ np.stack([np.maximum(after, self._payoffs), after], axis=1)
        return projected

    def before(self, dividend: float, fields: Floats) -> Floats:
        """`fields` is (marches, strikes, the American and its European, nodes, lines)."""
        sources = np.log(np.maximum(self._spots - dividend, 1e-300))
        values = self._line.evaluate(np.eye(len(self._line.nodes)), sources) @ fields
        np.maximum(values[:, :, 0], self._payoffs, out=values[:, :, 0])
        projected: Floats = self._projection @ values
        return projected


@kernel
def _march(system: Kronecker, mass: Floats, fields: Floats, payoffs: Floats, length: float, steps: int) -> None:
    """Backward Euler, with exercise by Ikonen and Toivanen's splitting. `fields` is (strikes, 3, nodes, lines)."""
    count = system.dense.shape[1] // 2
    factors = allocate(system)
    pinned = np.zeros(fields.shape[2:], np.bool_)
    right_side = np.zeros(fields.shape[2:])
    factorise(system, 1 / length, pinned, factors, len(pinned))
    for strike in range(len(fields)):
        own = fields[strike]
        for _ in range(steps):
            for kind in range(2):
                for node in range(len(mass)):
                    for line in range(count):
                        push = own[2, node, line] if kind == 0 else 0.0
                        right_side[node, line] = mass[node] * (own[kind, node, line] / length + push)
                        own[kind, node, line] = 0.0
                add_solution(factors, pinned, right_side, own[kind])
            for node in range(len(mass)):
                for line in range(count if payoffs[strike, node] > 0 else 0):
                    free = own[0, node, line] - length * own[2, node, line]
                    own[0, node, line] = max(free, payoffs[strike, node])
                    own[2, node, line] = (own[0, node, line] - free) / length
