"""The exponential of the small matrix that an Arnoldi process leaves."""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.solvers.simd.vectors import add_multiple, dot, fill


@kernel
def exponential_column(hessenberg: Floats, count: int, scale: float) -> tuple[Floats, Floats]:
    """exp(G) e1 and G exp(G) e1, for G = scale (I - H^-1), by scaling, a Taylor sum and squaring."""
    generator = _inverse(hessenberg, count)
    norm = 0.0
    for row in range(count):
        for column in range(count):
            generator[row, column] = scale * ((row == column) - generator[row, column])
        norm = max(norm, math.sqrt(count * dot(generator[row], generator[row])))
    squarings = int(math.log2(norm + 1)) + 4 if norm < 1e18 else 0
    # E = exp(G) - I squares to E^2 + 2 E, which keeps the digits that a sum with I would round away.
    excess, spare = np.zeros((count, count)), np.empty((count, count))
    for order in range(8, 0, -1):
        np.dot(generator, excess, spare)
        fill(excess.reshape(excess.size), 0.0)
        add_multiple(excess.reshape(excess.size), 0.5**squarings / order, spare.reshape(spare.size))
        add_multiple(excess.reshape(excess.size), 0.5**squarings / order, generator.reshape(spare.size))
    for _ in range(squarings):
        np.dot(excess, excess, spare)
        add_multiple(spare.reshape(spare.size), 2.0, excess.reshape(excess.size))
        excess, spare = spare, excess
    weights, slopes = np.empty(count), np.empty(count)
    for row in range(count):
        weights[row] = excess[row, 0] + (row == 0)
    for row in range(count):
        slopes[row] = dot(generator[row], weights)
    return weights, slopes


@kernel
def _inverse(hessenberg: Floats, count: int) -> Floats:
    """Of the leading square, by elimination with neighbouring rows as pivots. Singularity gives NaN, not an error."""
    work = np.zeros((count, 2 * count))
    for row in range(count):
        add_multiple(work[row, :count], 1.0, hessenberg[row])
        work[row, count + row] = 1.0
    for row in range(count - 1):
        if abs(work[row + 1, row]) > abs(work[row, row]):
            for column in range(2 * count):
                work[row, column], work[row + 1, column] = work[row + 1, column], work[row, column]
        add_multiple(work[row + 1], -work[row + 1, row] / work[row, row], work[row])
    inverse = np.zeros((count, count))
    for row in range(count - 1, -1, -1):
        add_multiple(inverse[row], 1 / work[row, row], work[row, count:])
        for later in range(row + 1, count):
            add_multiple(inverse[row], -work[row, later] / work[row, row], inverse[later])
    return inverse
