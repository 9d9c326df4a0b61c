"""Direct solution of (shift M - A) u = b for a Kronecker system, with some nodes pinned at u = 0.

Elements are eliminated in order along x, one dense front each. Pinned nodes at the start of a line across are left
out of the fronts, and when the pinned set changes, the fronts before the first change are kept.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats, Integers
from engine.jit import inlined, kernel
from engine.solvers.dense import eliminate, padded, substitute_backward, substitute_forward
from engine.solvers.kronecker import TERMS, Kronecker, padded_width
from engine.solvers.simd import LANES, add_scaled, load, store, zero

_SAME_SHIFT = 1e-11


class Factors(NamedTuple):
    """Storage for one factorisation. There is a front for each element, and one for the last node."""

    fronts: Floats  # (fronts x side, side): the transposed fronts, stacked
    vectors: Floats  # (fronts, side): a right-hand side's share of each front
    starts: Integers  # (fronts, degree + 2): where each node's line starts in its front, then the front's size
    skipped: Integers  # (nodes along): how many pinned nodes are left out of each line
    shifted: Floats  # (TERMS x nodes across, padded + LANES): the V_t^T of shift M - A
    shift: Floats  # (1): the one that was factorised last


def front_side(degree: int, count: int) -> int:
    """The last LANES columns take what a vector store spills past the end of a line."""
    return padded_width(degree * count) + padded_width(count) + LANES


def factorisation_flops(elements: int, degree: int, count: int) -> float:
    """Of the elimination, plus the assembly's cost in the same coin."""
    return elements * (2 / 3 * ((degree + 1) ** 3 - 1) * count**3 + 40 * ((degree + 1) * count) ** 2)


def solve_flops(elements: int, degree: int, count: int) -> float:
    """Of a substitution and a product. They wait on memory, so each operation counts ten times."""
    return 10.0 * elements * (2 * (degree + 1) ** 2 + 6 * degree) * count**2


def factor_bytes(elements: int, degree: int, count: int) -> int:
    return 8 * (elements + 1) * front_side(degree, count) ** 2


def allocate(system: Kronecker) -> Factors:
    _, elements, local, _ = system.along.shape
    count, width = system.across.shape[2:]
    side = front_side(local - 1, count)
    return Factors(
        _aligned_empty((elements + 1) * side, side),
        np.zeros((elements + 1, side)),
        np.zeros((elements + 1, local + 1), np.int64),
        np.zeros(elements * (local - 1) + 1, np.int64),
        np.zeros((TERMS * count, width + LANES)),
        np.zeros(1),
    )


def _aligned_empty(rows: int, columns: int) -> Floats:
    """Rows start on cache lines, so that no vector load straddles two."""
    memory = np.empty(rows * columns + LANES)
    offset = -memory.__array_interface__["data"][0] // 8 % LANES
    return memory[offset : offset + rows * columns].reshape(rows, columns)


@kernel
def factorise(system: Kronecker, shift: float, pinned: Flags, factors: Factors, first_change: int) -> None:
    """`first_change` is the first node along x whose pins differ from the last call's, or the number of nodes."""
    along, across = system
    fronts, _, starts, skipped, shifted, last_shift = factors
    if abs(shift - last_shift[0]) > _SAME_SHIFT * shift:
        first_change, last_shift[0] = 0, shift
    if first_change == len(skipped):
        return
    elements, degree, count, side = along.shape[1], along.shape[2] - 1, across.shape[2], fronts.shape[1]
    for row in range(count):
        for term in range(TERMS):
            for column in range(count):
                shifted[term * count + row, column] = -across[0, term, row, column]
        shifted[row, row] += shift
    for node in range(first_change, len(skipped)):
        skipped[node] = 0
        while skipped[node] < count and pinned[node, skipped[node]]:
            skipped[node] += 1
    for front in range(max(first_change - 1, 0) // degree, elements + 1):
        _lay_out(starts, skipped, front, count)
        if starts[front, degree + 1] == 0:
            continue
        _pad(fronts, front * side, starts, skipped, front, count)
        if front < elements:
            _assemble(along, shifted, starts, skipped, front, fronts)
        if front > 0:
            _inherit(fronts, front * side, starts[front - 1, degree], count - skipped[front * degree])
        _decouple(pinned, starts, skipped, front, count, fronts)
        eliminate(fronts, front * side, starts[front, degree], starts[front, degree + 1])


@inlined
def _lay_out(starts: Integers, skipped: Integers, front: int, count: int) -> None:
    degree = starts.shape[1] - 2
    position = 0
    for local in range(degree + 1):
        if local == degree:
            position = padded(position)
        starts[front, local] = position
        if front * degree + local < len(skipped):
            position += count - skipped[front * degree + local]
    starts[front, degree + 1] = padded(position)


@inlined
def _pad(fronts: Floats, top: int, starts: Integers, skipped: Integers, front: int, count: int) -> None:
    """The identity, in the rows and columns that fill up the pivots and the rest. The last front is all cleared."""
    degree = starts.shape[1] - 2
    pivots, size = starts[front, degree], starts[front, degree + 1]
    if front == len(starts) - 1:
        _clear_rows(fronts, top, 0, size, size)
        return
    used = starts[front, degree - 1] + count - skipped[(front + 1) * degree - 1]
    for first, end in ((used, pivots), (pivots + count - skipped[(front + 1) * degree], size)):
        if first < end:
            for row in range(size):
                store(fronts, top + row, end - LANES, zero())
    _clear_rows(fronts, top, used, pivots, size)
    _clear_rows(fronts, top, pivots + count - skipped[(front + 1) * degree], size, size)


@inlined
def _clear_rows(fronts: Floats, top: int, first: int, end: int, size: int) -> None:
    for row in range(first, end):
        for column in range(0, size, LANES):
            store(fronts, top + row, column, zero())
        fronts[top + row, row] = 1.0


@inlined
def _assemble(
    along: Floats, shifted: Floats, starts: Integers, skipped: Integers, element: int, fronts: Floats
) -> None:
    """Write the element's transposed matrix. A store that overruns a line writes zeros, which the next replaces."""
    degree, count = along.shape[2] - 1, len(shifted) // TERMS
    for trial in range(degree + 1):
        first_row = skipped[element * degree + trial]
        top = element * fronts.shape[1] + starts[element, trial] - first_row
        for test in range(degree + 1):
            first_column = skipped[element * degree + test]
            left = starts[element, test] - first_column
            mass, slope = along[0, element, test, trial], along[1, element, test, trial]
            curvature = along[2, element, test, trial]
            for column in range(first_column, count, LANES):
                for row in range(first_row, count):
                    total = add_scaled(zero(), mass, load(shifted, row, column))
                    total = add_scaled(total, slope, load(shifted, count + row, column))
                    total = add_scaled(total, curvature, load(shifted, 2 * count + row, column))
                    store(fronts, top + row, left + column, total)


@inlined
def _inherit(fronts: Floats, top: int, offset: int, length: int) -> None:
    """Add the Schur complement that the front before left at `offset`. The last front has nothing else."""
    previous = top - fronts.shape[1] + offset
    kept = 1.0 if top + fronts.shape[1] < len(fronts) else 0.0
    for row in range(length):
        for column in range(0, length, LANES):
            schur = load(fronts, previous + row, offset + column)
            store(fronts, top + row, column, add_scaled(schur, kept, load(fronts, top + row, column)))


@inlined
def _decouple(pinned: Flags, starts: Integers, skipped: Integers, front: int, count: int, fronts: Floats) -> None:
    """Give the pinned nodes that are still in the front a row and a column of the identity."""
    degree, top = starts.shape[1] - 2, front * fronts.shape[1]
    for node in range(front * degree, min((front + 1) * degree + 1, len(skipped))):
        for index in range(skipped[node], count):
            if pinned[node, index]:
                position = starts[front, node - front * degree] + index - skipped[node]
                for other in range(starts[front, degree + 1]):
                    fronts[top + position, other] = fronts[top + other, position] = 0.0
                fronts[top + position, position] = 1.0


@kernel
def add_solution(factors: Factors, pinned: Flags, right_side: Floats, total: Floats) -> None:
    """total += (shift M - A)^-1 right_side at the free nodes, with `pinned` as it was factorised."""
    sweep_forward(factors, pinned, right_side, 0, 0)
    sweep_back(factors, total, 0, len(factors.starts))


@kernel
def sweep_forward(factors: Factors, pinned: Flags, right_side: Floats, first: int, first_loaded: int) -> None:
    """The first half of a solve, from the front `first` on. Before `first_loaded` the right side is taken as zero."""
    fronts, vectors, starts, skipped, shifted, _ = factors
    degree, count, side = starts.shape[1] - 2, len(shifted) // TERMS, fronts.shape[1]
    for front in range(first, len(starts)):
        for column in range(0, starts[front, degree + 1], LANES):
            store(vectors, front, column, zero())
        if front < first_loaded:
            continue
        for node in range(front * degree, min((front + 1) * degree, len(skipped))):
            line = vectors[front, starts[front, node - front * degree] :]
            held, given = pinned[node, skipped[node] :], right_side[node, skipped[node] :]
            for index in range(count - skipped[node]):
                line[index] = 0.0 if held[index] else given[index]
        if front > first_loaded:
            for column in range(0, count - skipped[front * degree], LANES):
                passed_on = load(vectors, front - 1, starts[front - 1, degree] + column)
                store(vectors, front, column, add_scaled(load(vectors, front, column), 1.0, passed_on))
        substitute_forward(fronts, front * side, starts[front, degree], starts[front, degree + 1], vectors, front)


@kernel
def sweep_back(factors: Factors, total: Floats, first: int, end: int) -> None:
    """The second half, added to `total` for the fronts from `first` to before `end`, whose vector is solved."""
    fronts, vectors, starts, skipped, shifted, _ = factors
    degree, count, side = starts.shape[1] - 2, len(shifted) // TERMS, fronts.shape[1]
    for front in range(end - 1, first - 1, -1):
        if front + 1 < len(starts):
            for column in range(0, count - skipped[(front + 1) * degree], LANES):
                store(vectors, front, starts[front, degree] + column, load(vectors, front + 1, column))
        substitute_backward(fronts, front * side, starts[front, degree], starts[front, degree + 1], vectors, front)
        for node in range(front * degree, min((front + 1) * degree, len(skipped))):
            line, found = total[node, skipped[node] :], vectors[front, starts[front, node - front * degree] :]
            for index in range(count - skipped[node]):
                line[index] += found[index]
