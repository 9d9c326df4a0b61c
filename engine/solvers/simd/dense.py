"""Partial LU of one dense front, in blocks of LANES x LANES, and substitution with it.

A front F is the square of `size` rows that starts at row `top` of a tall store. Its first `pivots` unknowns are
eliminated; both counts are multiples of LANES. Afterwards the diagonal blocks hold their inverses, U has a unit
diagonal, and the trailing square holds the Schur complement. Systems are solved as x F = b, since products with a
row vector need no sums across a register. There is no pivoting: the matrices are a mass plus an elliptic operator.
"""

from engine.arrays import Floats
from engine.jit import inlined, kernel
from engine.solvers.simd.intrinsics import LANES, add_scaled, entry, load, store, zero
from engine.solvers.simd.tiles import inverse, less_product, store_tile, times_tile


@inlined
def padded(count: int) -> int:
    """The next multiple of LANES."""
    return (count + LANES - 1) // LANES * LANES


@kernel
def eliminate(fronts: Floats, top: int, pivots: int, size: int) -> None:
    """Factorise in place, a tile at a time."""
    for row in range(0, size, LANES):
        for column in range(0, size, LANES):
            tile = less_product(fronts, top + row, column, top, min(row, column, pivots))
            if row < pivots and column == row:
                tile = inverse(tile)
            elif row < pivots and column > row:
                tile = times_tile(fronts, top + row, row, tile)
            store_tile(fronts, top + row, column, tile)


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
