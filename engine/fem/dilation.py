"""An operator whose coefficients depend on v alone, on a mesh that is dilated line by line: x = z g(v).

With h = g' / g, a derivative in x becomes d_z / g, and one in v becomes d_v - h z d_z. That gives six products of a
matrix in z and a matrix in v. Where g is 1 throughout, the last three vanish.
"""

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel

# The rows of an operator's coefficients, named after the derivative that they multiply.
W, X, XX, V, XV, VV = range(6)


@kernel
def terms_along(plain: Floats, nodes: Floats, weights: Floats, derivative: Floats) -> Floats:
    """The element matrices of u, u' and u'', followed by those of z u', (z u')' and (z^2 u')' by the Lobatto rule."""
    _, cells, size, _ = plain.shape
    matrices = np.zeros((6, cells, size, size))
    for cell in range(cells):
        first = cell * (size - 1)
        width = nodes[first + size - 1] - nodes[first]
        for test in range(size):
            for trial in range(size):
                for term in range(3):
                    matrices[term, cell, test, trial] = plain[term, cell, test, trial]
                matrices[3, cell, test, trial] = nodes[first + test] * plain[1, cell, test, trial]
                for point in range(size):
                    product = weights[point] * derivative[point, test] * derivative[point, trial] / width
                    matrices[4, cell, test, trial] -= nodes[first + point] * product
                    matrices[5, cell, test, trial] -= nodes[first + point] ** 2 * product
    return matrices


@kernel
def terms_across(coefficients: Floats, slope: Floats, curvature: Floats, dilation: Floats) -> tuple[Floats, Floats]:
    """The factors that `kronecker.combine` takes, from coefficients of shape (operators, 6, nodes) and g at the nodes.

    g' and g'' come from the mesh's own matrices, so that x itself is differentiated exactly.
    """
    operators, _, count = coefficients.shape
    first, others = np.empty((operators, count, count)), np.zeros((operators, 5, 2, count))
    for node in range(count):
        g, h, bend = dilation[node], 0.0, 0.0
        for other in range(count):
            h += slope[node, other] * (dilation[other] - g) / g
            bend += curvature[node, other] * (dilation[other] - g) / g
        for operator in range(operators):
            w, x, xx, v, xv, vv = coefficients[operator, :, node]
            for other in range(count):
                first[operator, node, other] = vv * curvature[node, other] + v * slope[node, other]
            first[operator, node, node] += w
            own = others[operator, :, :, node]
            own[0, 0], own[0, 1], own[1, 1] = xv / g, x / g, xx / g**2
            own[2, 0], own[2, 1] = -2 * vv * h, -vv * bend - v * h
            own[3, 1], own[4, 1] = -xv * h / g, vv * h**2
    return first, others
