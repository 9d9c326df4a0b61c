"""Marking, and refinement by newest-vertex bisection, which keeps a mesh conforming and its angles bounded."""

import numpy as np

from engine.arrays import Floats, Integers
from engine.fem.triangles.mesh import TriangleMesh


def mark(indicators: Floats, bulk: float, most: float = 1.0) -> Integers:
    """Doerfler's rule: the fewest triangles that hold `bulk` of the sum, but no more than the share `most` of all."""
    order = np.argsort(-indicators)
    count = np.searchsorted(np.cumsum(indicators[order]), bulk * indicators.sum())
    return order[: 1 + min(int(count), int(most * len(order)))]


def bisect(mesh: TriangleMesh, marked: Integers | slice = slice(None)) -> TriangleMesh:
    """Halve every side of the marked triangles, which makes four of each, and whatever else conformity needs."""
    sides = mesh.edges.of_sides
    cut = np.zeros(len(mesh.edges.ends), bool)
    cut[sides[marked]] = True
    while (hanging := cut[sides].any(axis=1) & ~cut[sides[:, 0]]).any():
        cut[sides[hanging, 0]] = True
    triangles, midpoints = mesh.triangles, np.where(cut, len(mesh.vertices) + np.cumsum(cut) - 1, -1)[sides]
    for _ in range(2):
        triangles, midpoints = _halve(triangles, midpoints)
    return TriangleMesh(np.concatenate([mesh.vertices, mesh.midpoints(np.flatnonzero(cut))]), triangles)


def _halve(triangles: Integers, midpoints: Integers) -> tuple[Integers, Integers]:
    """Split each triangle whose side 0 has a midpoint (-1 is none). Children stay next to each other in memory."""
    split = midpoints[:, 0] >= 0
    places = np.flatnonzero(split) + np.arange(split.sum())
    children = np.repeat(triangles, 1 + split, axis=0)
    inherited = np.full_like(children, -1)
    for child, corners, side in ((places, [0, 1], 2), (places + 1, [2, 0], 1)):
        children[child, 0], children[child, 1:] = midpoints[split, 0], triangles[split][:, corners]
        inherited[child, 0] = midpoints[split, side]
    return children, inherited
