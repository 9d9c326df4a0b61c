"""Kernels that factorise a sparse matrix along a `FrontTree`, and solve with the factors.

A front is held transposed and padded, as `simd.dense` wants it. Its factors are then packed into panels of
LANES columns, in the order in which a solve reads them. A pinned unknown's equation becomes a row of the identity, but
only in the front that eliminates it. So a change of pins spoils that front and its ancestors, and no others.
"""

from typing import Any

import numpy as np

from engine.arrays import Flags, Floats, Indices, Integers
from engine.jit import inlined, kernel
from engine.solvers.simd.dense import eliminate, padded
from engine.solvers.simd.intrinsics import LANES, add_scaled, entry, load, store, zero
from engine.solvers.sparse.factor_rows import add_row, write_row

Compressed = tuple[Indices, Indices, Floats]  # the starts, indices and entries of a matrix's rows or of its columns
Tree = tuple[Integers, Integers, Integers, Integers]  # a FrontTree as a plain tuple, which Numba takes in faster


@kernel
def factorise(
    tree: Tree,
    rows: Compressed,
    columns: Compressed,
    pinned: Flags,
    stale: Integers,
    panels: Floats,
    panel_starts: Integers,
    updates: Floats,
    update_starts: Integers,
    front: Floats,
) -> None:
    """Redo the `stale` fronts, in rising order. `updates` holds Schur complements, and `front` is scratch.

    Its last row and column take the entries that belong to earlier fronts, which spares a test.
    """
    unknowns, starts, pivots, eldest = tree
    elsewhere = front.shape[1] - 1
    places, targets = np.full(len(pinned), elsewhere), np.full(elsewhere, 0)
    for index in stale:
        first = starts[index]
        count = pivots[index]
        total = starts[index + 1] - starts[index]
        width, border = padded(count), total - count
        size = width + padded(border)
        for row in range(size):
            for column in range(0, size, LANES):
                store(front, row, column, zero())
        for local in range(total):
            places[unknowns[first + local]] = local if local < count else local - count + width
        for local in range(count):
            unknown = unknowns[first + local]
            for slot in range(np.uint64(rows[0][unknown]), np.uint64(rows[0][unknown + 1])):
                front[np.uint64(places[np.uint32(rows[1][slot])]), local] = rows[2][slot]
            for slot in range(np.uint64(columns[0][unknown]), np.uint64(columns[0][unknown + 1])):
                front[local, np.uint64(places[np.uint32(columns[1][slot])])] = columns[2][slot]
        child = index - 1
        while child >= eldest[index]:
            passed = starts[child + 1] - starts[child] - pivots[child]
            for local in range(passed):
                targets[local] = places[unknowns[starts[child] + pivots[child] + local]]
            _inherit(front, targets, passed, updates, update_starts[child])
            child = eldest[child] - 1
        for local in range(width):
            if local >= count or pinned[unknowns[first + local]]:
                for row in range(size):
                    front[row, local] = 0.0
                front[local, local] = 1.0
        eliminate(front, 0, width, size)
        _pack(front, width, size, panels, panel_starts[index])
        for row in range(border):
            for column in range(0, border, LANES):
                at = update_starts[index] + row * border + column
                store(updates, 0, at, load(front, width + row, width + column))
        for local in range(total):
            places[unknowns[first + local]] = elsewhere


@inlined
def _inherit(front: Floats, targets: Integers, count: int, updates: Floats, start: int) -> None:
    for row in range(np.uint64(count)):
        target = np.uint64(targets[row])
        for column in range(np.uint64(count)):
            front[target, np.uint64(targets[column])] += entry(updates, 0, start + np.int64(column))
        start += count


@inlined
def _pack(front: Floats, width: int, size: int, panels: Floats, at: int) -> None:
    """U by blocks of columns, and then L from its last block back, each with its inverted diagonal block last."""
    for column in range(LANES, size, LANES):
        for row in range(min(column, width)):
            write_row(panels, at, load(front, row, column))
            at += 1
    for column in range(width - LANES, -1, -LANES):
        for row in range(column + LANES, size + LANES):
            write_row(panels, at, load(front, row if row < size else row - size + column, column))
            at += 1


@inlined
def _product(vector: Floats, start: int, stop: int, panels: Floats, at: int) -> Any:
    """vector[start:stop] times the panel whose first row is `at`."""
    first, second, third, fourth = zero(), zero(), zero(), zero()
    for row in range(start, stop, 4):
        first = add_row(panels, at, entry(vector, 0, row), first)
        second = add_row(panels, at + 1, entry(vector, 0, row + 1), second)
        third = add_row(panels, at + 2, entry(vector, 0, row + 2), third)
        fourth = add_row(panels, at + 3, entry(vector, 0, row + 3), fourth)
        at += 4
    return add_scaled(add_scaled(first, 1.0, second), 1.0, add_scaled(third, 1.0, fourth))


@kernel
def substitute(
    tree: Tree, panels: Floats, panel_starts: Integers, pinned: Flags, known: Floats, field: Floats, vector: Floats
) -> None:
    """Solve for the free entries of `field`, given its pinned ones. The right side `known` is used up."""
    unknowns, starts, pivots, _ = tree
    for index in range(len(pivots)):
        first = starts[index]
        count = pivots[index]
        border = starts[index + 1] - starts[index] - pivots[index]
        width, at = padded(count), panel_starts[index]
        for column in range(0, width + border, LANES):
            store(vector, 0, column, zero())
        for local in range(np.uint64(count)):
            unknown = np.uint64(unknowns[np.uint64(first) + local])
            vector[0, local] = field[unknown] if pinned[unknown] else known[unknown]
        for column in range(LANES, width + border, LANES):
            taken = _product(vector, 0, min(column, width), panels, at)
            store(vector, 0, column, add_scaled(load(vector, 0, column), -1.0, taken))
            at += min(column, width)
        for local in range(np.uint64(count)):
            known[np.uint64(unknowns[np.uint64(first) + local])] = vector[0, local]
        for local in range(np.uint64(border)):
            known[np.uint64(unknowns[np.uint64(first + count) + local])] += vector[0, np.uint64(width) + local]
    for index in range(len(pivots) - 1, -1, -1):
        first = starts[index]
        count = pivots[index]
        border = starts[index + 1] - starts[index] - pivots[index]
        width = padded(count)
        size = width + padded(border)
        at = panel_starts[index + 1] - (2 * size - width + LANES) * width // (2 * LANES)
        store(vector, 0, width - LANES, zero())
        store(vector, 0, size - LANES, zero())
        for local in range(np.uint64(count)):
            vector[0, local] = known[np.uint64(unknowns[np.uint64(first) + local])]
        for local in range(np.uint64(border)):
            vector[0, np.uint64(width) + local] = field[np.uint64(unknowns[np.uint64(first + count) + local])]
        for column in range(width - LANES, -1, -LANES):
            taken = _product(vector, column + LANES, size, panels, at)
            store(vector, 0, column, add_scaled(load(vector, 0, column), -1.0, taken))
            at += size - column
            store(vector, 0, column, _product(vector, column, column + LANES, panels, at - LANES))
        for local in range(np.uint64(count)):
            unknown = np.uint64(unknowns[np.uint64(first) + local])
            field[unknown] = field[unknown] if pinned[unknown] else vector[0, local]
