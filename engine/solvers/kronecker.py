"""Operators of the form sum_t X_t (x) V_t, on a grid of elements along x and one dense line across it.

A field is an array (nodes along, padded nodes across). The padding, up to a multiple of LANES, stays zero.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.solvers.simd import LANES, add_scaled, entry, load, store, zero

TERMS = 3


class Kronecker(NamedTuple):
    """The system M u' = A u, with A = sum_t X_t (x) V_t and M = X_0 (x) I.

    `along` holds the element matrices of each X_t: (TERMS, elements, degree + 1, degree + 1).
    `across` holds each V_t transposed and padded: (1 + tangents, TERMS, nodes across, padded nodes across).
    `across[0]` is the operator itself, and `across[k]` its derivative in the k-th parameter.
    """

    along: Floats
    across: Floats

    @property
    def size(self) -> tuple[int, int, int]:
        """Elements along, their degree, and nodes across."""
        return self.along.shape[1], self.along.shape[2] - 1, self.across.shape[2]


def stored_across(matrices: Floats) -> Floats:
    """`Kronecker.across`, from unpadded, untransposed V_t."""
    count = matrices.shape[-1]
    stored = np.zeros((*matrices.shape[:-1], padded_width(count)))
    stored[..., :count] = matrices.swapaxes(-1, -2)
    return stored


def mirrored(along: Floats) -> Floats:
    """`Kronecker.along` with the nodes in reverse order."""
    return np.ascontiguousarray(along[:, ::-1, ::-1, ::-1])


def padded_width(count: int) -> int:
    return -(-count // LANES) * LANES


@kernel
def add_product(along: Floats, across: Floats, field: Floats, total: Floats, scratch: Floats, start: int) -> None:
    """total += sum_t X_t field V_t^T, over the elements from `start` on.

    `across` is one operator's, and `scratch` is (TERMS x nodes along, padded).
    """
    nodes, width = field.shape
    count, degree = across.shape[1], along.shape[2] - 1
    stacked = across.reshape(TERMS * count, width)
    for node in range(start * degree, nodes):
        for column in range(0, width, LANES):
            first, second, third = zero(), zero(), zero()
            for inner in range(count):
                value = entry(field, node, inner)
                first = add_scaled(first, value, load(stacked, inner, column))
                second = add_scaled(second, value, load(stacked, count + inner, column))
                third = add_scaled(third, value, load(stacked, 2 * count + inner, column))
            store(scratch, TERMS * node, column, first)
            store(scratch, TERMS * node + 1, column, second)
            store(scratch, TERMS * node + 2, column, third)
    for element in range(start, along.shape[1]):
        for test in range(degree + 1):
            node = element * degree + test
            for column in range(0, width, LANES):
                first, second, third = load(total, node, column), zero(), zero()
                for trial in range(degree + 1):
                    source = TERMS * (element * degree + trial)
                    first = add_scaled(first, along[0, element, test, trial], load(scratch, source, column))
                    second = add_scaled(second, along[1, element, test, trial], load(scratch, source + 1, column))
                    third = add_scaled(third, along[2, element, test, trial], load(scratch, source + 2, column))
                store(total, node, column, add_scaled(add_scaled(first, 1.0, second), 1.0, third))
