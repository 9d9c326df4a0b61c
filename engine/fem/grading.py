"""Meshes whose elements grow in proportion to their distance from the nearest point of interest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel

GROWTH = 1.27
_TABLE_STEP = 0.05
_SHORT = 0.3  # of graded length


class Focus(NamedTuple):
    """Asks for elements of size hypot(scale, distance from `at`) / weight, at level 0."""

    at: float
    scale: float
    weight: float = 1.0


def graded_vertices(
    anchors: Sequence[float], foci: Sequence[Focus], level: int, lowest: int = 0, reach: float = math.inf
) -> Floats:
    """A mesh with a vertex on each anchor, from the first to the last.

    Each level above the lowest has GROWTH times the elements of the one before, and at least one more between any
    two anchors, so that a comparison of two levels leaves no part of the mesh untested. Beyond `reach` of a focus,
    the sizes that it asks for grow as the distance to the power 3/2.
    """
    return _graded(np.array(anchors, float), np.array(foci, float), level, lowest, reach)


@kernel
def _graded(anchors: Floats, foci: Floats, level: int, lowest: int, reach: float) -> Floats:
    vertices = [anchors[0]]
    for index in range(len(anchors) - 1):
        positions, lengths = _tabulate(anchors[index], anchors[index + 1], foci, reach)
        count = 0
        for coarser in range(lowest, level + 1):
            count = max(count + 1, round(lengths[-1] * GROWTH**coarser))
        _divide(positions, lengths, count, vertices)
    return np.array(vertices)


@kernel
def anchored_vertices(anchors: Floats, foci: Floats, level: int) -> Floats:
    """The same grading, for any number of anchors: a short gap between two stays one element for a few levels."""
    vertices = [anchors[0]]
    for index in range(len(anchors) - 1):
        positions, lengths = _tabulate(anchors[index], anchors[index + 1], foci, math.inf)
        _divide(positions, lengths, max(round((lengths[-1] + _SHORT) * GROWTH**level - _SHORT), 1), vertices)
    return np.array(vertices)


@kernel
def _divide(positions: Floats, lengths: Floats, count: int, vertices: list[float]) -> None:
    """Append the right ends of `count` elements of equal graded length."""
    row = 1
    for vertex in range(1, count):
        length = lengths[-1] * vertex / count
        while lengths[row] < length:
            row += 1
        share = (lengths[row] - length) / (lengths[row] - lengths[row - 1])
        vertices.append(positions[row] - share * (positions[row] - positions[row - 1]))
    vertices.append(positions[-1])


@kernel
def _tabulate(left: float, right: float, foci: Floats, reach: float) -> tuple[Floats, Floats]:
    """Positions from left to right, and the graded length (the integral of 1 / size) up to each."""
    capacity = 2
    for focus in foci:
        capacity += int(3 * focus[2] * (math.asinh((right - left) / focus[1]) + 1) / _TABLE_STEP)
    positions, lengths = np.empty(capacity), np.empty(capacity)
    positions[0], lengths[0], count = left, 0.0, 1
    while positions[count - 1] < right:
        here, size = positions[count - 1], math.inf
        for index in range(len(foci)):
            square = (here - foci[index, 0]) ** 2
            size = min(size, (foci[index, 1] ** 2 + square) * math.sqrt(1 + square / reach**2) / foci[index, 2] ** 2)
        size = math.sqrt(size)
        positions[count] = min(here + _TABLE_STEP * size, right) if count < capacity - 1 else right
        lengths[count] = lengths[count - 1] + (positions[count] - here) / size
        count += 1
    return positions[:count], lengths[:count]
