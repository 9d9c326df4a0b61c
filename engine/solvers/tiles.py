"""Squares of LANES x LANES doubles that stay in registers, a vector to a row.

Eight sums at once are what two multiply-add units with a latency of four cycles need to stay busy. As in `simd`, no
access is bounds-checked, and (row, column) is a tile's corner in a C-ordered matrix.
"""

# mypy: allow-untyped-decorators

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from engine.solvers.simd import LANES, REGISTER, VECTOR, RegisterType, address, fused, spread

_TILE = RegisterType("Tile", ir.ArrayType(REGISTER, LANES))
_INDEX = ir.IntType(32)


def _row_addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    array, row, column = values[:3]
    below = (builder.add(row, row.type(line)) for line in range(LANES))
    return [address(context, builder, signature, (array, each, column)) for each in below]


def _spread_entry(builder: Any, row_address: Any, lane: int) -> Any:
    entries = builder.bitcast(row_address, ir.DoubleType().as_pointer())
    return spread(builder, builder.load(builder.gep(entries, [_INDEX(lane)])))


def _rows(builder: Any, tile: Any) -> list[Any]:
    return [builder.extract_value(tile, line) for line in range(LANES)]


@intrinsic
def load_tile(_: Any, array: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _row_addresses(context, builder, signature, values)
        return cgutils.pack_array(builder, [builder.load(place, align=8) for place in places])

    return _TILE(array, types.intp, types.intp), generate


@intrinsic
def store_tile(_: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        places = _row_addresses(context, builder, signature, values)
        for place, line in zip(places, _rows(builder, values[3]), strict=True):
            builder.store(line, place, align=8)

    return types.void(array, types.intp, types.intp, _TILE), generate


@intrinsic
def less_outer(_: Any, array: Any, row: Any, column: Any, vector: Any, tile: Any) -> Any:
    """The tile less the outer product of array[row : row + LANES, column] and the vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places, negated = _row_addresses(context, builder, signature, values), builder.fneg(values[3])
        pairs = zip(places, _rows(builder, values[4]), strict=True)
        return cgutils.pack_array(
            builder, [fused(builder, line, _spread_entry(builder, place, 0), negated) for place, line in pairs]
        )

    return _TILE(array, types.intp, types.intp, VECTOR, _TILE), generate


@intrinsic
def times_tile(_: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
    """The array's tile at (row, column), times the given one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places, totals = _row_addresses(context, builder, signature, values), [REGISTER([-0.0] * LANES)] * LANES
        for inner, factor in enumerate(_rows(builder, values[3])):
            pairs = zip(places, totals, strict=True)
            totals = [fused(builder, total, _spread_entry(builder, place, inner), factor) for place, total in pairs]
        return cgutils.pack_array(builder, totals)

    return _TILE(array, types.intp, types.intp, _TILE), generate


@intrinsic
def inverse(_: Any, tile: Any) -> Any:
    """By Gauss-Jordan in place, without pivoting: each cleared column makes room for one of the inverse."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, one, nought = _rows(builder, values[0]), ir.DoubleType()(1.0), ir.DoubleType()(0.0)
        for pivot in range(LANES):
            lane = _INDEX(pivot)
            scale = spread(builder, builder.fdiv(one, builder.extract_element(rows[pivot], lane)))
            rows[pivot] = builder.fmul(builder.insert_element(rows[pivot], one, lane), scale)
            negated = builder.fneg(rows[pivot])
            for other in set(range(LANES)) - {pivot}:
                factor = spread(builder, builder.extract_element(rows[other], lane))
                rows[other] = fused(builder, builder.insert_element(rows[other], nought, lane), factor, negated)
        return cgutils.pack_array(builder, rows)

    return _TILE(_TILE), generate
