"""Partial LU of one dense front, in blocks of LANES x LANES, and substitution with it.

A front F is the square of `size` rows that starts at row `top` of a tall store. Its first `pivots` unknowns are
eliminated; both counts are multiples of LANES. Afterwards the diagonal blocks hold their inverses, U has a unit
diagonal, and the trailing square holds the Schur complement. Systems are solved as x F = b, since products with a
row vector need no sums across a register. There is no pivoting: the matrices are a mass plus an elliptic operator.
"""

from engine.arrays import Floats
from engine.jit import inlined, kernel
from engine.solvers.simd import LANES, add_scaled, entry, load, store, zero


@inlined
def padded(count: int) -> int:
    """The next multiple of LANES."""
    return (count + LANES - 1) // LANES * LANES


@inlined
def _subtract_product(fronts: Floats, top: int, block_row: int, column: int, depth: int) -> None:
    """One block of F -= F[its rows, :depth] F[:depth, its columns], four rows at a time."""
    for row in range(top + block_row, top + block_row + LANES, 4):
        first, second, third, fourth = zero(), zero(), zero(), zero()
        for inner in range(depth):
            upper = load(fronts, top + inner, column)
            first = add_scaled(first, entry(fronts, row, inner), upper)
            second = add_scaled(second, entry(fronts, row + 1, inner), upper)
            third = add_scaled(third, entry(fronts, row + 2, inner), upper)
            fourth = add_scaled(fourth, entry(fronts, row + 3, inner), upper)
        store(fronts, row, column, add_scaled(load(fronts, row, column), -1.0, first))
        store(fronts, row + 1, column, add_scaled(load(fronts, row + 1, column), -1.0, second))
        store(fronts, row + 2, column, add_scaled(load(fronts, row + 2, column), -1.0, third))
        store(fronts, row + 3, column, add_scaled(load(fronts, row + 3, column), -1.0, fourth))


@inlined
def _invert_block(fronts: Floats, row: int, column: int, scratch: Floats) -> None:
    """Gauss-Jordan on the block whose corner is (row, column), against an identity kept in `scratch`."""
    for line in range(LANES):
        store(scratch, line, 0, zero())
        scratch[line, line] = 1.0
    for pivot in range(LANES):
        scale = 1.0 / entry(fronts, row + pivot, column + pivot)
        left = add_scaled(zero(), scale, load(fronts, row + pivot, column))
        right = add_scaled(zero(), scale, load(scratch, pivot, 0))
        for line in range(LANES):
            factor = -entry(fronts, row + line, column + pivot)
            store(fronts, row + line, column, add_scaled(load(fronts, row + line, column), factor, left))
            store(scratch, line, 0, add_scaled(load(scratch, line, 0), factor, right))
        store(fronts, row + pivot, column, left)
        store(scratch, pivot, 0, right)
    for line in range(LANES):
        store(fronts, row + line, column, load(scratch, line, 0))


@inlined
def _divide_by_diagonal(fronts: Floats, row: int, diagonal: int, column: int, scratch: Floats) -> None:
    """The block at (row, column) becomes the inverted block at (row, diagonal) times itself."""
    for line in range(LANES):
        total = zero()
        for inner in range(LANES):
            total = add_scaled(total, entry(fronts, row + line, diagonal + inner), load(fronts, row + inner, column))
        store(scratch, line, 0, total)
    for line in range(LANES):
        store(fronts, row + line, column, load(scratch, line, 0))


@kernel
def eliminate(fronts: Floats, top: int, pivots: int, size: int, scratch: Floats) -> None:
    """Factorise in place, block row by block row. `scratch` is (LANES, LANES)."""
    for row in range(0, size, LANES):
        for column in range(0, size, LANES):
            depth = min(row, column, pivots)
            if depth > 0:
                _subtract_product(fronts, top, row, column, depth)
            if row < pivots and column == row:
                _invert_block(fronts, top + row, row, scratch)
            elif row < pivots and column > row:
                _divide_by_diagonal(fronts, top + row, row, column, scratch)


@inlined
def _subtract_row_product(
    fronts: Floats, top: int, vectors: Floats, at: int, column: int, start: int, end: int
) -> None:
    """One block of x -= x[start:end] F[start:end, its columns], where x is `vectors[at]`."""
    first, second, third, fourth = zero(), zero(), zero(), zero()
    for row in range(start, end, 4):
        first = add_scaled(first, entry(vectors, at, row), load(fronts, top + row, column))
        second = add_scaled(second, entry(vectors, at, row + 1), load(fronts, top + row + 1, column))
        third = add_scaled(third, entry(vectors, at, row + 2), load(fronts, top + row + 2, column))
        fourth = add_scaled(fourth, entry(vectors, at, row + 3), load(fronts, top + row + 3, column))
    total = add_scaled(add_scaled(first, 1.0, second), 1.0, add_scaled(third, 1.0, fourth))
    store(vectors, at, column, add_scaled(load(vectors, at, column), -1.0, total))


@inlined
def substitute_forward(fronts: Floats, top: int, pivots: int, size: int, vectors: Floats, at: int) -> None:
    """Solve y U = b in `vectors[at]`; its tail becomes the Schur complement's right-hand side."""
    for column in range(LANES, size, LANES):
        _subtract_row_product(fronts, top, vectors, at, column, 0, min(column, pivots))


@inlined
def substitute_backward(fronts: Floats, top: int, pivots: int, size: int, vectors: Floats, at: int) -> None:
    """Solve x L = y in `vectors[at]`, whose tail already holds the solution of the Schur system."""
    for column in range(pivots - LANES, -1, -LANES):
        _subtract_row_product(fronts, top, vectors, at, column, column + LANES, size)
        total = zero()
        for row in range(column, column + LANES):
            total = add_scaled(total, entry(vectors, at, row), load(fronts, top + row, column))
        store(vectors, at, column, total)
