"""Solves (shift M - A) u = b with the factors of `frontal`, over all the fronts or a range of them."""

from engine.arrays import Flags, Floats
from engine.jit import kernel
from engine.solvers.kronecker.frontal import Factors
from engine.solvers.simd.dense import substitute_backward, substitute_forward
from engine.solvers.simd.intrinsics import LANES, add_scaled, entry, load, put, store, zero


@kernel
def add_solution(factors: Factors, pinned: Flags, right_side: Floats, total: Floats) -> None:
    """total += (shift M - A)^-1 right_side at the free nodes, with `pinned` as it was factorised."""
    sweep_forward(factors, pinned, right_side, 0, 0)
    sweep_back(factors, total, 0, len(factors.starts))


@kernel
def sweep_forward(factors: Factors, pinned: Flags, right_side: Floats, first: int, first_loaded: int) -> None:
    """The first half of a solve, from the front `first` on. Before `first_loaded` the right side is taken as zero."""
    fronts, vectors, starts, skipped, shifted, _ = factors
    degree, count, side = starts.shape[1] - 2, len(shifted) // 3, fronts.shape[1]
    for front in range(first, len(starts)):
        for column in range(0, starts[front, degree + 1], LANES):
            store(vectors, front, column, zero())
        if front < first_loaded or starts[front, degree + 1] == 0:
            continue
        for node in range(front * degree, min((front + 1) * degree, len(skipped))):
            left = starts[front, node - front * degree] - skipped[node]
            for index in range(max(skipped[node], 0), count):
                put(vectors, front, left + index, 0.0 if pinned[node, index] else entry(right_side, node, index))
        if front > first_loaded:
            for column in range(0, count - skipped[front * degree], LANES):
                passed_on = load(vectors, front - 1, starts[front - 1, degree] + column)
                store(vectors, front, column, add_scaled(load(vectors, front, column), 1.0, passed_on))
        substitute_forward(fronts, front * side, starts[front, degree], starts[front, degree + 1], vectors, front)


@kernel
def sweep_back(factors: Factors, total: Floats, first: int, end: int) -> None:
    """The second half, added to `total` for the fronts from `first` to before `end`, whose vector is solved."""
    fronts, vectors, starts, skipped, shifted, _ = factors
    degree, count, side = starts.shape[1] - 2, len(shifted) // 3, fronts.shape[1]
    for front in range(end - 1, first - 1, -1):
        if starts[front, degree + 1] == 0:
            continue
        if front + 1 < len(starts):
            for column in range(0, count - skipped[(front + 1) * degree], LANES):
                store(vectors, front, starts[front, degree] + column, load(vectors, front + 1, column))
        substitute_backward(fronts, front * side, starts[front, degree], starts[front, degree + 1], vectors, front)
        for node in range(front * degree, min((front + 1) * degree, len(skipped))):
            left = starts[front, node - front * degree] - skipped[node]
            for index in range(skipped[node], count):
                put(total, node, index, entry(total, node, index) + entry(vectors, front, left + index))
