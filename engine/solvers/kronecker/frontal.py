"""The LU factors of shift M - A for a Kronecker system, with some nodes pinned at u = 0.

Elements are eliminated in order along x, one dense front each. Pinned nodes at the start of a line across are left
out of the fronts, and when the pinned set changes, the fronts before the first change are kept.
"""

from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats, Integers
from engine.jit import inlined, kernel
from engine.solvers.kronecker.system import Kronecker
from engine.solvers.simd.dense import eliminate, padded
from engine.solvers.simd.intrinsics import LANES, add_scaled, add_times, load, store, zero
from engine.solvers.simd.vectors import aligned_empty, aligned_zeros

_SAME_SHIFT = 1e-11


class Factors(NamedTuple):
    """Storage for one factorisation. There is a front for each element, and one for the last node."""

    fronts: Floats  # (fronts x side, side): the transposed fronts, stacked; the last LANES columns take spills
    vectors: Floats  # (fronts, side): a right-hand side's share of each front
    starts: Integers  # (fronts, degree + 2): where each node's line starts in its front, then the front's size
    skipped: Integers  # (nodes along): how many pinned nodes are left out of each line
    shifted: Floats  # (3 x nodes across, padded + LANES): shift I - V_0, -D and -I, transposed
    shift: Floats  # (1): the one that was factorised last


def factorisation_flops(elements: int, degree: int, count: int) -> float:
    """Of the elimination, plus the assembly's cost in the same coin."""
    return elements * (2 / 3 * ((degree + 1) ** 3 - 1) * count**3 + 40 * ((degree + 1) * count) ** 2)


def solve_flops(elements: int, degree: int, count: int) -> float:
    """Of a substitution and a product. They wait on memory, so each operation counts ten times."""
    return 10.0 * elements * (2 * (degree + 1) ** 2 + 6 * degree) * count**2


def factor_bytes(elements: int, degree: int, count: int) -> int:
    return 8 * (elements + 1) * (padded(degree * count) + padded(count) + LANES) ** 2


@kernel
def allocate(system: Kronecker) -> Factors:
    elements, degree, count = len(system.mass), system.mass.shape[1] - 1, system.dense.shape[1] // 2
    side, width = padded(degree * count) + padded(count) + LANES, padded(count) + LANES
    return Factors(
        aligned_empty((elements + 1) * side * side).reshape((elements + 1) * side, side),
        aligned_zeros((elements + 1) * side).reshape(elements + 1, side),
        np.zeros((elements + 1, degree + 2), np.int64),
        np.zeros(elements * degree + 1, np.int64),
        aligned_zeros(3 * count * width).reshape(3 * count, width),
        np.zeros(1),
    )


@kernel
def factorise(system: Kronecker, shift: float, pinned: Flags, factors: Factors, first_change: int) -> None:
    """`first_change` is the first node along x whose pins differ from the last call's, or the number of nodes."""
    mass, dense, local = system.mass, system.dense[0], system.local[0]
    fronts, _, starts, skipped, shifted, last_shift = factors
    elements, degree, count, side = len(mass), mass.shape[1] - 1, len(dense) // 2, fronts.shape[1]
    if abs(shift - last_shift[0]) > _SAME_SHIFT * shift:
        first_change, last_shift[0] = 0, shift
        for row in range(count):
            for column in range(count):
                shifted[row, column], shifted[count + row, column] = -dense[row, column], -dense[count + row, column]
            shifted[row, row], shifted[2 * count + row, row] = shift - dense[row, row], -1.0
    if first_change == len(skipped):
        return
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
            _assemble(mass, local, shifted, starts, skipped, front, fronts)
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
    mass: Floats, local: Floats, shifted: Floats, starts: Integers, skipped: Integers, element: int, fronts: Floats
) -> None:
    """Write the element's transposed matrix. A store that overruns a line writes zeros, which the next replaces."""
    degree, count = mass.shape[1] - 1, len(shifted) // 3
    for trial in range(degree + 1):
        first_row = skipped[element * degree + trial]
        top = element * fronts.shape[1] + starts[element, trial] - first_row
        for test in range(degree + 1):
            first_column = skipped[element * degree + test]
            left = starts[element, test] - first_column
            weight, pair = mass[element, test, trial], (element * (degree + 1) + test) * (degree + 1) + trial
            for column in range(first_column, count, LANES):
                of_slope, of_value = load(local, 2 * pair, column), load(local, 2 * pair + 1, column)
                for row in range(first_row, count):
                    total = add_times(zero(), of_slope, load(shifted, count + row, column))
                    total = add_times(total, of_value, load(shifted, 2 * count + row, column))
                    if weight:
                        total = add_scaled(total, weight, load(shifted, row, column))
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
