"""What the mesh is adapted for. Each goal is a linear functional, given by its values on the dual's shapes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.recovery import recover
from engine.fem.slabs.slab import GAUSS, Slab
from engine.fem.slabs.sweeps import raised
from engine.options.pde.frame import Frame

Loads = dict[int, Floats]  # by slab: (nodes, modes)


class Stencil(NamedTuple):
    """Five points around the spot, and the weights that give w and its first two derivatives there from them."""

    points: Floats
    weights: Floats  # (3, points)

    @classmethod
    def around(cls, frame: Frame, position: float, spacing: float) -> "Stencil":
        """Next to a barrier it is one-sided."""
        spacing = min(spacing, (frame.right - frame.left) / 8)
        below = min(2, int((position - frame.left) / spacing))
        below = max(below, 4 - int((frame.right - position) / spacing))
        points = position + spacing * (np.arange(5.0) - below)
        return cls(points, recover(points, np.eye(5), np.zeros(5, bool), np.array([position]), 5)[:, 0])

    def of(self, slab: Slab, field: Floats) -> Floats:
        """At the end of the slab."""
        line = slab.lines[(len(field) - 1) // (len(slab.vertices) - 1)]
        derivatives: Floats = self.weights @ line.evaluate(field.sum(axis=1), self.points)[:, 0]
        return derivatives


def point_loads(slabs: Sequence[Slab], modes: int, points: Floats, weights: Floats) -> Loads:
    """A weighted sum of today's values."""
    moments = slabs[-1].lines[2].moments(points, weights, np.ones((len(points), 1)))
    return {len(slabs) - 1: np.tile(moments, modes)}


def window_loads(
    frame: Frame,
    slabs: Sequence[Slab],
    solutions: tuple[Sequence[Floats], Sequence[Floats]],
    window: Floats,
    times: Floats | None,
) -> Loads:
    """The root mean square of the error over a window of x today, plus that over it between two times to expiry.

    The norm of e is the functional (e, .) / |e| at e. For e, the higher-degree solution less the primal stands in.
    """

    def inner_product(index: int, today: bool) -> tuple[Floats, float]:
        line, error = slabs[index].lines[2], (solutions[1][index] - raised(solutions[0][index]))[:, :, 0]
        points, weights = line.quadrature(GAUSS + 1, window)
        inside = (points > window[0]) & (points < window[1])
        weights *= inside * np.exp(points) * frame.numeraire(points) ** 2 / np.ptp(np.exp(window))
        modes = error.shape[1]
        load = line.moments(points, weights, line.evaluate(error, points))
        load = np.tile(load.sum(axis=1, keepdims=True), modes) if today else load / (2 * np.arange(modes) + 1)
        return load, float((load * error)[1:-1].sum())

    load, square = inner_product(len(slabs) - 1, True)
    loads = {len(slabs) - 1: load / math.sqrt(max(square, 1e-300))}
    if times is not None:
        shares = {
            index: (slab.end - slab.start) / np.ptp(times)
            for index, slab in enumerate(slabs)
            if times[0] < (slab.start + slab.end) / 2 < times[1]
        }
        products = {index: inner_product(index, False) for index in shares}
        norm = math.sqrt(max(sum(shares[index] * square for index, (_, square) in products.items()), 1e-300))
        for index, (load, _) in products.items():
            loads[index] = loads.get(index, 0.0) + shares[index] / norm * load
    return loads
