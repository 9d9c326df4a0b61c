"""Mass matrices with a weight that may be rough inside an element."""

import numpy as np

from engine.arrays import Floats
from engine.fem.lobatto import shapes_at
from engine.jit import kernel

_LEAST_SHARE = 0.5  # of what the element's least weight would give a node


@kernel
def weighted_masses(vertices: Floats, unit_nodes: Floats, points: Floats, weights: Floats) -> Floats:
    """The integrals of phi_i phi_j by each rule: (rules, elements, degree + 1, degree + 1).

    The points increase, and `weights` is (rules, points).
    """
    size = len(unit_nodes)
    masses = np.zeros((len(weights), len(vertices) - 1, size, size))
    shapes = np.empty(size)
    cell = 0
    for index, point in enumerate(points):
        cell = shapes_at(vertices, unit_nodes, point, cell, shapes)
        for rule in range(len(weights)):
            for test in range(size):
                weight = weights[rule, index] * shapes[test]
                for trial in range(size):
                    masses[rule, cell, test, trial] += weight * shapes[trial]
    return masses


def lumped(masses: Floats, plain: Floats, least_weights: Floats) -> Floats:
    """Row sums on the diagonal. A rough weight could make one negative, so each has a floor.

    `plain` is the lumped mass with no weight, (elements, degree + 1), and `least_weights` is (rules, elements).
    """
    sums = np.maximum(masses.sum(axis=-1), _LEAST_SHARE * least_weights[..., None] * plain)
    diagonals: Floats = sums[..., None] * np.eye(masses.shape[-1])
    return diagonals
