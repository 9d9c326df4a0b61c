"""Operators of the form sum_t X_t (x) V_t, on a grid of elements along x and one dense line across it.

X_0 is the mass, and V_0 any matrix. Every other V_t is diag(p_t) D + diag(q_t), with one matrix D for all, so their
sum costs two products of vectors for each pair of nodes in an element, however many terms there are.

A field is an array (nodes along, padded nodes across). The padding, up to a multiple of LANES, stays zero.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.solvers.simd.dense import padded
from engine.solvers.simd.intrinsics import LANES, add_scaled, add_times, entry, load, store, zero
from engine.solvers.simd.vectors import aligned_empty, aligned_zeros


class Kronecker(NamedTuple):
    """The system M u' = A u, with M = X_0 (x) I. The first operator is A, and the others are its derivatives."""

    mass: Floats  # (elements, degree + 1, degree + 1)
    dense: Floats  # (operators, 2 x nodes across, padded): V_0 transposed, above D transposed
    local: Floats  # (operators, rows, padded): sum_t X_t p_t and sum_t X_t q_t, for each element, test and trial

    @property
    def size(self) -> tuple[int, int, int]:
        """Elements along, their degree, and nodes across."""
        return self.mass.shape[0], self.mass.shape[1] - 1, self.dense.shape[1] // 2


@kernel
def combine(along: Floats, first: Floats, slope: Floats, others: Floats) -> Kronecker:
    """The system, from its factors.

    `along` holds the element matrices of each X_t, (terms, elements, degree + 1, degree + 1), and `first` each
    operator's V_0. `slope` is D, and `others` is p_t and q_t: (operators, terms - 1, 2, nodes across).
    """
    terms, operators, count, width = len(along), len(first), len(slope), padded(len(slope))
    entries = along.reshape(terms, along[0].size)
    rows = 2 * entries.shape[1] + 1  # the last is for a load that overruns the one before
    dense = aligned_zeros(operators * 2 * count * width).reshape(operators, 2 * count, width)
    local = aligned_empty(operators * rows * width).reshape(operators, rows, width)
    factors = np.zeros((2 * terms, width))
    for operator in range(len(first)):
        for row in range(count):
            for column in range(count):
                dense[operator, row, column] = first[operator, column, row]
                dense[operator, count + row, column] = slope[column, row]
            for index in range(2, 2 * terms):
                factors[index, row] = others[operator, index // 2 - 1, index % 2, row]
        own = local[operator]
        for column in range(0, width, LANES):
            for pair in range(entries.shape[1]):
                of_slope, of_value = zero(), zero()
                for term in range(1, terms):
                    of_slope = add_scaled(of_slope, entry(entries, term, pair), load(factors, 2 * term, column))
                    of_value = add_scaled(of_value, entry(entries, term, pair), load(factors, 2 * term + 1, column))
                store(own, 2 * pair, column, of_slope)
                store(own, 2 * pair + 1, column, of_value)
            store(own, len(own) - 1, column, zero())
    return Kronecker(along[0], dense, local)


@kernel
def scratch_for(field: Floats) -> Floats:
    """What `add_product` needs."""
    return aligned_empty(2 * field.size).reshape(2 * len(field), field.shape[1])


@kernel
def add_product(
    system: Kronecker, operator: int, field: Floats, total: Floats, scratch: Floats, start: int, end: int
) -> None:
    """total += an operator times the field, over the elements from `start` to before `end`."""
    mass, dense, local = system.mass, system.dense[operator], system.local[operator]
    width, count, degree = field.shape[1], len(dense) // 2, mass.shape[1] - 1
    for node in range(start * degree, end * degree + 1):
        for column in range(0, width, LANES):
            first, slope = zero(), zero()
            for inner in range(count):
                value = entry(field, node, inner)
                first = add_scaled(first, value, load(dense, inner, column))
                slope = add_scaled(slope, value, load(dense, count + inner, column))
            store(scratch, 2 * node, column, first)
            store(scratch, 2 * node + 1, column, slope)
    weights = mass.reshape(len(mass) * (degree + 1), degree + 1)
    for element in range(start, end):
        for test in range(degree + 1):
            node, row = element * degree + test, element * (degree + 1) + test
            for column in range(0, width, LANES):
                first, second, third = load(total, node, column), zero(), zero()
                for trial in range(degree + 1):
                    source, pair = element * degree + trial, row * (degree + 1) + trial
                    first = add_scaled(first, entry(weights, row, trial), load(scratch, 2 * source, column))
                    second = add_times(second, load(local, 2 * pair, column), load(scratch, 2 * source + 1, column))
                    third = add_times(third, load(local, 2 * pair + 1, column), load(field, source, column))
                store(total, node, column, add_scaled(add_scaled(first, 1.0, second), 1.0, third))


@kernel
def add_mass_product(system: Kronecker, scale: float, field: Floats, total: Floats) -> None:
    """total += scale M field."""
    mass, degree = system.mass, system.mass.shape[1] - 1
    for element in range(len(mass)):
        for column in range(0, field.shape[1], LANES):
            for test in range(degree + 1):
                own = zero()
                for trial in range(degree + 1):
                    own = add_scaled(own, mass[element, test, trial], load(field, element * degree + trial, column))
                node = element * degree + test
                store(total, node, column, add_scaled(load(total, node, column), scale, own))
