"""The mesh in the price ratio Y, and expectations over time on it. A field is (price nodes, inventories)."""

import math

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.jit import kernel
from engine.solvers.line.five_bands import implicit_step
from engine.storage.jumps import JumpStep
from engine.storage.prices import PriceProcess

CERTAIN = np.ones(1)  # the mesh of a price with no noise

_LEAST_SPREAD = 1e-5  # a narrower mesh would lose its nodes' differences to rounding
_MOST_PECLET = 8.0  # drift x node spacing / (2 x diffusion)
_MOST_REACH = 25.0  # in log Y


def price_vertices(process: PriceProcess, per_side: int, level: int, least_spread: float = _LEAST_SPREAD) -> Floats:
    """Graded by sinh towards a vertex on 1. Each level doubles the elements and moves the ends out as well, so that
    comparing two levels also tests the cut-off.
    """
    spread = max(process.spread, least_spread)
    jumps = process.jumps
    deviations = 4.0 + 0.4 * level
    core = 0.8 * min(max(process.sigma * math.sqrt(process.memory), spread / 8), 1.0)
    sides = []
    for sign in (-1, 1):
        reach = spread**2 / 2 + deviations * spread
        if jumps.intensity:
            reach = max(reach, sign * jumps.mean + 0.8 * deviations * jumps.std + 2 * spread)
        count = math.ceil(per_side * min(max(spread, 1.0), 4.0)) * 2**level
        sides.append(sign * core * np.sinh(np.linspace(0, math.asinh(min(reach, _MOST_REACH) / core), count + 1)))
    vertices: Floats = np.exp(np.concatenate([sides[0][::-1], sides[1][1:]]))
    return vertices


class PriceAxis:
    """Lobatto elements with a lumped mass. The value is linear in Y far out, so the end rows have no second derivative.

    With `upwind` they are of degree 1 and reduce to the monotone differences, stepped by backward Euler.
    """

    def __init__(self, process: PriceProcess, vertices: Floats, degree: int, *, upwind: bool = False) -> None:
        self.process, self.order = process, 1 if upwind else 2
        self.line = Line(vertices, degree) if len(vertices) > 1 else None
        self.nodes = CERTAIN if self.line is None else self.line.nodes
        self.jumps = JumpStep(self.line, process.jumps) if self.line and process.jumps.intensity else None
        if self.line is not None:
            self._derivatives = derivative_bands(self.line)
            drift = process.drift(self.nodes) + (self.jumps.compensation if self.jumps else 0.0)
            self._terms = np.array([(process.sigma * self.nodes) ** 2 / 2, drift, process.lever(self.nodes)])

    def step(self, field: Floats, span: float, pull: float, *, transposed: bool = False) -> Floats:
        """The expectation of a field `span` later; transposed, a probability mass moved on by `span`."""
        if self.line is None or span <= 0:
            return field
        bands = _generator(self._derivatives, self.nodes, self._terms, pull, self.order == 1)
        if self.jumps is None:
            return implicit_step(bands, span, self.order, transposed, field)
        half = self.jumps.matrix(span / 2).T if transposed else self.jumps.matrix(span / 2)
        return half @ implicit_step(bands, span, self.order, transposed, half @ field)

    def between(self, field: Floats, start: float, end: float, *, transposed: bool = False) -> Floats:
        if self.line is None or end <= start:
            return field
        pull = float(self.process.pull(np.array(start), np.array(end)))
        return self.step(field, end - start, pull, transposed=transposed)

    def evaluate(self, field: Floats, ratios: Floats) -> Floats:
        """The field's rows at increasing ratios."""
        return np.repeat(field, len(ratios), axis=0) if self.line is None else self.line.evaluate(field, ratios)


def derivative_bands(line: Line) -> Floats:
    """(2, nodes, 5): the first and second derivatives at the nodes, each a weak form over the lumped mass."""
    blocks = line.weak_derivatives(lumped=True)[1:]
    bands = np.zeros((2, len(line.nodes), 5))
    for test in range(line.degree + 1):
        rows = test + line.degree * np.arange(len(line.widths))
        for trial in range(line.degree + 1):
            bands[:, rows, 2 + trial - test] += blocks[:, :, test, trial]
    bands[1, [0, -1]] = 0.0
    return bands / line.lumped_mass()[:, None]


@kernel
def _generator(derivatives: Floats, nodes: Floats, terms: Floats, pull: float, upwind: bool) -> Floats:
    """The bands of diffusion V'' + drift V'. An upwind difference is a central one plus |drift| h / 2 of diffusion.

    Elements get a little of that where the drift swamps their own. At the ends, only a drift inwards is kept.
    """
    last = len(nodes) - 1
    bands = np.empty((last + 1, 5))
    for row in range(last + 1):
        drift = terms[1, row] + pull * terms[2, row]
        if (row == 0 and drift < 0) or (row == last and drift > 0):
            drift = 0.0
        behind = max(row - 1, 0) if drift > 0 else min(row + 1, last)
        artificial = drift * (nodes[row] - nodes[behind]) / 2
        diffusion = terms[0, row] + artificial if upwind else max(terms[0, row], artificial / _MOST_PECLET)
        for band in range(5):
            bands[row, band] = drift * derivatives[0, row, band] + diffusion * derivatives[1, row, band]
    return bands
