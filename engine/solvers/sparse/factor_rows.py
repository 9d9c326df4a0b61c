"""Rows of a sparse matrix's factors, each LANES numbers long.

The largest factors are stored in single precision, to halve their memory. Such a row takes the room of LANES / 2
doubles, and the array's width tells which kind it is, so one compiled kernel serves both.
"""

# mypy: allow-untyped-decorators

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from engine.solvers.simd.intrinsics import LANES, REGISTER, fused, spread

_SINGLES = ir.VectorType(ir.FloatType(), LANES)


def _row(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """Its address, and whether it is in double precision."""
    panels = context.make_array(signature.args[0])(context, builder, values[0])
    width = cgutils.unpack_tuple(builder, panels.shape)[1]
    return builder.gep(panels.data, [builder.mul(values[1], width)]), builder.icmp_signed(
        "==", width, width.type(LANES)
    )


@intrinsic
def add_row(_: Any, panels: Any, row: Any, scalar: Any, total: Any) -> Any:
    """total + scalar * panels[row], fused."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, is_double = _row(context, builder, signature, values)
        vector = cgutils.alloca_once(builder, REGISTER)
        with builder.if_else(is_double) as (double, single):
            with double:
                builder.store(builder.load(builder.bitcast(address, REGISTER.as_pointer()), align=8), vector)
            with single:
                stored = builder.load(builder.bitcast(address, _SINGLES.as_pointer()), align=8)
                builder.store(builder.fpext(stored, REGISTER), vector)
        return fused(builder, values[3], spread(builder, values[2]), builder.load(vector))

    return total(panels, types.intp, types.float64, total), generate


@intrinsic
def write_row(_: Any, panels: Any, row: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, is_double = _row(context, builder, signature, values)
        with builder.if_else(is_double) as (double, single):
            with double:
                builder.store(values[2], builder.bitcast(address, REGISTER.as_pointer()), align=8)
            with single:
                rounded = builder.fptrunc(values[2], _SINGLES)
                builder.store(rounded, builder.bitcast(address, _SINGLES.as_pointer()), align=8)

    return types.void(panels, types.intp, vector), generate
