"""The reference element on [0, 1]: Lagrange polynomials through the Gauss-Lobatto points."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre, roots_jacobi, roots_legendre

from engine.arrays import Floats
from engine.jit import inlined, kernel


class Element(NamedTuple):
    """Matrices are indexed [test, trial]."""

    nodes: Floats
    weights: Floats  # of the Lobatto rule
    derivative: Floats  # [i, j] is the slope of the j-th polynomial at the i-th node
    mass: Floats  # integral of phi_i phi_j
    convection: Floats  # integral of phi_i phi_j'
    stiffness: Floats  # integral of phi_i' phi_j'
    lumped_mass: Floats


@cache
def element(degree: int) -> Element:
    interior = roots_jacobi(degree - 1, 1, 1)[0] if degree > 1 else np.empty(0)
    centred = np.concatenate([[-1.0], interior, [1.0]])
    nodes, legendre = (centred + 1) / 2, eval_legendre(degree, centred)
    weights = 1 / (degree * (degree + 1) * legendre**2)
    derivative = np.outer(legendre, 1 / legendre) / (nodes[:, None] - nodes + np.eye(degree + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    # The rule is exact below degree 2p, so only the top Legendre polynomial's mass needs correcting.
    top = weights * legendre
    mass = np.diag(weights) - degree * (degree + 1) / (2 * degree + 1) * np.outer(top, top)
    convection = weights[:, None] * derivative
    return Element(nodes, weights, derivative, mass, convection, derivative.T @ convection, np.diag(weights))


@cache
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """Points and weights on [0, 1]."""
    points, weights = roots_legendre(count)
    return (points + 1) / 2, weights / 2


@cache
def gauss_shapes(degree: int, count: int) -> Floats:
    """The element's shapes at the points of `gauss_rule`: (count, degree + 1)."""
    shapes = np.empty((count, degree + 1))
    for point, row in zip(gauss_rule(count)[0], shapes, strict=True):
        lagrange(element(degree).nodes, point, row)
    return shapes


@kernel
def lagrange(nodes: Floats, point: float, values: Floats) -> None:
    """Fill `values` with each Lagrange polynomial of `nodes` at `point`."""
    for own in range(len(nodes)):
        above, below = 1.0, 1.0
        for other in range(len(nodes)):
            if other != own:
                above *= point - nodes[other]
                below *= nodes[own] - nodes[other]
        values[own] = above / below


@inlined
def shapes_at(vertices: Floats, nodes: Floats, point: float, cell: int, shapes: Floats) -> int:
    """Fill `shapes` at `point`, or at the nearer end if it is outside. Return its element, sought from `cell`."""
    while cell > 0 and point < vertices[cell]:
        cell -= 1
    while cell < len(vertices) - 2 and point > vertices[cell + 1]:
        cell += 1
    local = (point - vertices[cell]) / (vertices[cell + 1] - vertices[cell])
    lagrange(nodes, min(max(local, 0.0), 1.0), shapes)
    return cell
