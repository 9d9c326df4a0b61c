"""Conforming triangle meshes of a convex domain."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.jit import kernel

_BATCH = 2048
_INSIDE = -1e-12  # the least barycentric coordinate of a point that counts as in its triangle


def batches(count: int) -> list[slice]:
    """Of triangles or edges. One batch's temporaries stay in the cache, and reuse memory that is already mapped."""
    return [slice(first, first + _BATCH) for first in range(0, count, _BATCH)]


class Edges(NamedTuple):
    ends: Integers  # (edges, 2): vertices, counter-clockwise as the first owner sees them
    owners: Integers  # (edges, 2): 3 x triangle + side; the second is -1 on the boundary
    of_sides: Integers  # (triangles, 3)


class TriangleMesh:
    """Corners run counter-clockwise. Side k is opposite corner k, and side 0 is the one that bisection cuts."""

    def __init__(self, vertices: Floats, triangles: Integers) -> None:
        self.vertices, self.triangles = vertices, triangles
        # slopes[t, k] is the gradient of the k-th barycentric coordinate.
        self.areas, self.slopes = np.empty(len(triangles)), np.empty((len(triangles), 3, 2))
        _geometry(vertices, triangles, self.areas, self.slopes)

    @classmethod
    def rectangle(cls, xs: Floats, ys: Floats, *, rising: bool = True) -> "TriangleMesh":
        """A tensor grid with each cell cut along its rising or its falling diagonal."""
        index = np.arange(len(xs) * len(ys)).reshape(len(xs), len(ys))
        cells = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
        halves = [1, 2, 0, 3, 0, 2] if rising else [0, 1, 3, 2, 3, 1]
        vertices = np.column_stack([np.repeat(xs, len(ys)), np.tile(ys, len(xs))]).astype(float)
        return cls(vertices, np.ascontiguousarray(cells[..., halves].reshape(-1, 3)))

    def __len__(self) -> int:
        return len(self.triangles)

    @cached_property
    def edges(self) -> Edges:
        (ends, owners), of_sides = np.empty((2, 3 * len(self), 2), np.int64), np.empty((len(self), 3), np.int64)
        count = _edges(self.triangles, len(self.vertices), ends, owners, of_sides)
        return Edges(ends[:count], owners[:count], of_sides)

    @cached_property
    def boundary(self) -> Integers:
        """The edges with one owner."""
        return np.flatnonzero(self.edges.owners[:, 1] < 0)

    @property
    def corners(self) -> Floats:
        return self.vertices[self.triangles]

    def midpoints(self, edges: Integers | slice = slice(None)) -> Floats:
        ends = self.edges.ends[edges]
        return (self.vertices[ends[:, 0]] + self.vertices[ends[:, 1]]) / 2

    def points(self, barycentric: Floats, cells: slice = slice(None)) -> tuple[Floats, Floats]:
        """x and y, each (triangles, points), of the same barycentric points in each of these triangles."""
        x, y = (axis[self.triangles[cells]] @ barycentric.T for axis in self.vertices.T)
        return x, y

    def locate(self, x: Floats, y: Floats) -> tuple[Integers, Floats]:
        """The triangle of each point and its barycentric coordinates. Fastest if each is near the one before."""
        points = np.column_stack([np.ravel(x), np.ravel(y)]).astype(float)
        return _locate(self.vertices, self.triangles, self.slopes, self.edges.owners, self.edges.of_sides, points)


@kernel
def _geometry(vertices: Floats, triangles: Integers, areas: Floats, slopes: Floats) -> None:
    for cell in range(len(triangles)):
        for side in range(3):
            start, end = triangles[cell, (side + 1) % 3], triangles[cell, (side + 2) % 3]
            slopes[cell, side, 0] = vertices[start, 1] - vertices[end, 1]
            slopes[cell, side, 1] = vertices[end, 0] - vertices[start, 0]
        doubled = slopes[cell, 1, 0] * slopes[cell, 2, 1] - slopes[cell, 1, 1] * slopes[cell, 2, 0]
        areas[cell] = doubled / 2
        for side in range(3):
            slopes[cell, side, 0] /= doubled
            slopes[cell, side, 1] /= doubled


@kernel
def _edges(triangles: Integers, vertex_count: int, ends: Integers, owners: Integers, of_sides: Integers) -> int:
    """Fills in the `Edges` and counts them. Each vertex heads a linked list of the edges whose lower end it is."""
    heads = np.full(vertex_count, -1)
    following = np.empty(triangles.size, np.int64)
    count = 0
    for cell in range(len(triangles)):
        for side in range(3):
            start, end = triangles[cell, (side + 1) % 3], triangles[cell, (side + 2) % 3]
            edge = heads[min(start, end)]
            while edge >= 0 and not (ends[edge, 0] == end and ends[edge, 1] == start):
                edge = following[edge]
            if edge < 0:
                edge, count = count, count + 1
                ends[edge, 0] = start
                ends[edge, 1] = end
                owners[edge, 0] = 3 * cell + side
                owners[edge, 1] = -1
                following[edge], heads[min(start, end)] = heads[min(start, end)], edge
            else:
                owners[edge, 1] = 3 * cell + side
            of_sides[cell, side] = edge
    return count


@kernel
def _locate(
    vertices: Floats, triangles: Integers, slopes: Floats, owners: Integers, of_sides: Integers, points: Floats
) -> tuple[Integers, Floats]:
    """Walk across any side that the point lies beyond. Taking the sides in a scrambled order rules out a cycle."""
    cells, coordinates = np.empty(len(points), np.int64), np.empty((len(points), 3))
    cell, scramble = 0, 1
    for index in range(len(points)):
        moved = True
        while moved:
            moved, scramble = False, scramble * 48271 % 2147483647
            for turn in range(3):
                side = (scramble + turn) % 3
                origin = triangles[cell, (side + 1) % 3]
                coordinate = slopes[cell, side, 0] * (points[index, 0] - vertices[origin, 0])
                coordinate += slopes[cell, side, 1] * (points[index, 1] - vertices[origin, 1])
                coordinates[index, side], edge = coordinate, of_sides[cell, side]
                if coordinate < _INSIDE and owners[edge, 1] >= 0:
                    cell, moved = owners[edge, 0] // 3 + owners[edge, 1] // 3 - cell, True
                    break
        cells[index] = cell
    return cells, coordinates
