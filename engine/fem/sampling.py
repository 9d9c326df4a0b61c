"""Weighted sums of several fields on a line, sampled at points in any order."""

import numpy as np

from engine.arrays import Floats, Integers
from engine.fem.lobatto import shapes_at
from engine.jit import kernel


@kernel
def weighted_samples(
    vertices: Floats, unit_nodes: Floats, fields: Floats, sources: Integers, points: Floats, weights: Floats
) -> Floats:
    """The sum over the terms of weight x fields[source](point): (sums, samples, columns).

    `fields` is (fields, nodes, columns). The last three are (sums, terms, samples), with the points inside the line.
    """
    sums, terms, samples = weights.shape
    values = np.zeros((sums, samples, fields.shape[2]))
    shapes = np.empty(len(unit_nodes))
    cell = 0
    for row in range(sums):
        for term in range(terms):
            for sample in range(samples):
                weight, point = weights[row, term, sample], points[row, term, sample]
                if weight == 0:
                    continue
                cell = shapes_at(vertices, unit_nodes, point, cell, shapes)
                source = sources[row, term, sample]
                first = cell * (len(unit_nodes) - 1)
                for local in range(len(unit_nodes)):
                    share = weight * shapes[local]
                    for column in range(fields.shape[2]):
                        values[row, sample, column] += share * fields[source, first + local, column]
    return values
