"""A shift of exp(x) on a mesh that is dilated line by line, x = z g. It is a different map of z on each line."""

import math

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.lobatto import Element, gauss_rule, lagrange
from engine.jit import kernel

_FARTHEST = 600.0  # in x, short of overflow


def shifted(line: Line, dilation: Floats, layer: Floats, amount: float) -> Floats:
    """The projection of w(log(exp(x) - amount)), which is held at its end value below the mesh.

    A layer is (nodes in z, fields, lines), and `dilation` has each line's g.
    """
    moments = _moments(line.vertices, line.reference, *gauss_rule(line.degree + 1), dilation, layer, amount)
    return line.with_moments(moments.reshape(len(layer), -1)).reshape(layer.shape)


@kernel
def _moments(
    vertices: Floats, element: Element, points: Floats, weights: Floats, dilation: Floats, layer: Floats, amount: float
) -> Floats:
    """As `Line.with_moments` takes them. Each piece of the rule lies in one element, and comes from one `source`."""
    degree, cells = len(element.nodes) - 1, len(vertices) - 1
    moments = np.zeros_like(layer)
    tests = np.empty(degree + 1)
    trials = np.empty(degree + 1)
    for line, g in enumerate(dilation):
        cell, source, left = 0, -1, vertices[0]
        while cell < cells:
            edge = _moved(vertices[source + 1], g, amount) if source < cells - 1 else math.inf
            right, own = min(edge, vertices[cell + 1]), max(source, 0)
            for point in range(len(points) * (right > left)):
                z = left + (right - left) * points[point]
                lagrange(element.nodes, _place(vertices, cell, z), tests)
                lagrange(element.nodes, _place(vertices, own, _moved(z, g, -amount)), trials)
                for field in range(layer.shape[1]):
                    value = 0.0
                    for local in range(degree + 1):
                        value += trials[local] * layer[own * degree + local, field, line]
                    value *= (right - left) * weights[point]
                    for local in range(degree + 1):
                        moments[cell * degree + local, field, line] += tests[local] * value
            left = max(left, right)
            if edge < vertices[cell + 1]:
                source += 1
            else:
                cell += 1
        for field in range(layer.shape[1]):
            first, last = layer[0, field, line], layer[-1, field, line]
            for local in range(degree + 1):
                moments[local, field, line] -= element.mass[local, 0] * (vertices[1] - vertices[0]) * first
                moments[-1 - local, field, line] -= element.mass[local, 0] * (vertices[-1] - vertices[-2]) * last
            moments[0, field, line], moments[-1, field, line] = first, last
    return moments


@kernel
def _moved(z: float, g: float, amount: float) -> float:
    return z if g * z > _FARTHEST else math.log(max(math.exp(g * z) + amount, 1e-300)) / g


@kernel
def _place(vertices: Floats, cell: int, z: float) -> float:
    """From 0 to 1 within the element."""
    return min(max((z - vertices[cell]) / (vertices[cell + 1] - vertices[cell]), 0.0), 1.0)
