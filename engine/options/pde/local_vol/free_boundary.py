"""Where an exercise boundary is expected on a line, and the error of not having a node on it.

The second derivative jumps at the boundary. While that moves through the elements, the error averages out, and two
solves show what is left. But over years, or at a high rate, it comes to rest near the perpetual option's. The error
then depends on where it rests between two nodes, and two solves can share it by chance.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.options.analytic.boundary_integral.boundary import Put, guess_at, log_start, perpetual_power

_USUAL_DEPTH = 1.2  # deviations, where the rates give no formula
_SWEPT = 10.0
_LEAST_SIGMA = 1e-4


class FreeBoundary(NamedTuple):
    """In the log of the spot."""

    start: float  # at expiry
    end: float
    length: float  # over which the value outside it falls away
    bend: float  # the jump in the second derivative of w, at its end
    stillness: float  # from 0 to 1, as its pace at the end falls from a diffusion's to nothing


NO_BOUNDARY = FreeBoundary(0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def is_swept(side: float, carry: float, deviation: float) -> bool:
    """Whether the drift carries the spot to the boundary so much faster than it spreads that the frame should move."""
    return side * carry > _SWEPT * deviation


@kernel
def expected_boundary(side: float, time: float, deviation: float, rate: float, dividend_yield: float) -> FreeBoundary:
    """That of Black and Scholes's model, with `time` to expiry. A call is a put with the rates swapped."""
    earned, forgone = (rate, dividend_yield) if side < 0 else (dividend_yield, rate)
    put = Put(time, max(deviation / math.sqrt(time), _LEAST_SIGMA), earned, forgone)
    if earned <= 0:
        return FreeBoundary(0.0, side * _USUAL_DEPTH * deviation, deviation, 0.0, 0.0)
    start, end = log_start(put), guess_at(put, time)
    length = min(deviation, 1 / (1 + perpetual_power(put)))
    bend = 2 * abs(earned - forgone * math.exp(end)) / put.sigma**2
    pace = (guess_at(put, time / 2) - end) / (start - end + 1e-300) / (1 - math.sqrt(0.5))
    return FreeBoundary(-side * start, -side * end, length, bend, min(max(1 - pace, 0.0), 1.0))


@kernel
def resting_errors(boundary: FreeBoundary, edge: float, vertices: Floats, degree: int, positions: Floats) -> Floats:
    """In w, up to a factor: the bend times the square of the node spacing at the `edge`, as felt at each position."""
    after = min(max(int(np.searchsorted(vertices, edge)), 1), len(vertices) - 1)
    spacing = (vertices[after] - vertices[after - 1]) / degree
    outside = (edge - positions) * np.sign(boundary.end)
    felt = np.exp(-np.abs(outside) / (2 * boundary.length)) * (outside > -2 * spacing)
    errors: Floats = boundary.bend * boundary.stillness * spacing**2 * felt
    return errors
