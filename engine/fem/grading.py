"""Meshes whose elements grow in proportion to their distance from the nearest point of interest."""

import math
from collections.abc import Sequence
from itertools import pairwise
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


def graded_vertices(anchors: Sequence[float], foci: Sequence[Focus], level: int) -> Floats:
    """A mesh with a vertex on each anchor, from the first to the last.

    Each level has GROWTH times the elements of the one before, and at least one more between any two anchors, so
    that a comparison of two levels leaves no part of the mesh untested.
    """
    table, pieces = np.array(foci, dtype=float), [np.array(anchors[:1])]
    for left, right in pairwise(anchors):
        positions, lengths = _tabulate(left, right, table)
        count = 0
        for coarser in range(level + 1):
            count = max(count + 1, round(lengths[-1] * GROWTH**coarser))
        pieces += [np.interp(np.arange(1, count) * (lengths[-1] / count), lengths, positions), positions[-1:]]
    return np.concatenate(pieces)


@kernel
def anchored_vertices(anchors: Floats, foci: Floats, level: int) -> Floats:
    """The same grading, for any number of anchors: a short gap between two stays one element for a few levels."""
    vertices = [anchors[0]]
    for index in range(len(anchors) - 1):
        positions, lengths = _tabulate(anchors[index], anchors[index + 1], foci)
        count, row = max(round((lengths[-1] + _SHORT) * GROWTH**level - _SHORT), 1), 1
        for vertex in range(1, count):
            length = lengths[-1] * vertex / count
            while lengths[row] < length:
                row += 1
            share = (lengths[row] - length) / (lengths[row] - lengths[row - 1])
            vertices.append(positions[row] - share * (positions[row] - positions[row - 1]))
        vertices.append(anchors[index + 1])
    return np.array(vertices)


@kernel
def _tabulate(left: float, right: float, foci: Floats) -> tuple[Floats, Floats]:
    """Positions from left to right, and the graded length (the integral of 1 / size) up to each."""
    capacity = 2
    for focus in foci:
        capacity += int(3 * focus[2] * (math.asinh((right - left) / focus[1]) + 1) / _TABLE_STEP)
    positions, lengths = np.empty(capacity), np.empty(capacity)
    positions[0], lengths[0], count = left, 0.0, 1
    while positions[count - 1] < right:
        here, size = positions[count - 1], math.inf
        for index in range(len(foci)):
            size = min(size, math.sqrt(foci[index, 1] ** 2 + (here - foci[index, 0]) ** 2) / foci[index, 2])
        positions[count] = min(here + _TABLE_STEP * size, right) if count < capacity - 1 else right
        lengths[count] = lengths[count - 1] + (positions[count] - here) / size
        count += 1
    return positions[:count], lengths[:count]
