"""Squares of LANES x LANES doubles that stay in registers, a vector to a row.

As in `intrinsics`, no access is bounds-checked, and (row, column) is a tile's corner in a C-ordered matrix.
"""

# mypy: allow-untyped-decorators

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from engine.solvers.simd.intrinsics import LANES, REGISTER, RegisterType, address, fused, spread

_TILE = RegisterType("Tile", ir.ArrayType(REGISTER, LANES))
_INDEX = ir.IntType(32)


def _row_addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    array, row, column = values[:3]
    below = (builder.add(row, row.type(line)) for line in range(LANES))
    return [address(context, builder, signature, (array, each, column)) for each in below]


def _spread_entry(builder: Any, row_address: Any, column: Any) -> Any:
    entries = builder.bitcast(row_address, ir.DoubleType().as_pointer())
    return spread(builder, builder.load(builder.gep(entries, [column])))


def _rows(builder: Any, tile: Any) -> list[Any]:
    return [builder.extract_value(tile, line) for line in range(LANES)]


def _passes(context: Any, places: list[Any]) -> list[list[Any]]:
    """The rows that are summed together.

    Eight registers of sums are what two multiply-add units with a latency of four cycles need to stay busy. Without
    AVX-512 a row takes two, and a whole tile would leave none for the factors.
    """
    _, _, features = context.codegen().magic_tuple()
    rows = LANES if "+avx512f" in features.split(",") else LANES // 2
    return [places[first : first + rows] for first in range(0, LANES, rows)]


@intrinsic
def store_tile(_: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        places = _row_addresses(context, builder, signature, values)
        for place, line in zip(places, _rows(builder, values[3]), strict=True):
            builder.store(line, place, align=8)

    return types.void(array, types.intp, types.intp, _TILE), generate


@intrinsic
def less_product(_: Any, array: Any, row: Any, column: Any, top: Any, depth: Any) -> Any:
    """The array's tile, less array[its rows, :depth] times array[top : top + depth, its columns]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, row, column, top, depth = values
        lefts, totals = _row_addresses(context, builder, signature, (array, row, row.type(0))), []
        pairs = list(zip(lefts, _row_addresses(context, builder, signature, values), strict=True))
        for together in _passes(context, pairs):
            sums = [cgutils.alloca_once_value(builder, builder.load(own, align=8)) for _, own in together]
            with cgutils.for_range(builder, depth) as inner:
                above = address(context, builder, signature, (array, builder.add(top, inner.index), column))
                negated = builder.fneg(builder.load(above, align=8))
                for (left, _), total in zip(together, sums, strict=True):
                    factor = _spread_entry(builder, left, inner.index)
                    builder.store(fused(builder, builder.load(total), factor, negated), total)
            totals += [builder.load(total) for total in sums]
        return cgutils.pack_array(builder, totals)

    return _TILE(array, types.intp, types.intp, types.intp, types.intp), generate


@intrinsic
def times_tile(_: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
    """The array's tile at (row, column), times the given one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        totals = []
        for places in _passes(context, _row_addresses(context, builder, signature, values)):
            sums = [REGISTER([-0.0] * LANES)] * len(places)
            for inner, line in enumerate(_rows(builder, values[3])):
                factors = [_spread_entry(builder, place, _INDEX(inner)) for place in places]
                sums = [fused(builder, total, factor, line) for total, factor in zip(sums, factors, strict=True)]
            totals += sums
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
