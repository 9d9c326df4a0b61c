"""Vectors of eight doubles for Numba kernels. LLVM maps them to whatever registers the processor has.

Numba vectorises long loops only. The solver's loops are a few dozen entries long, and need sums held in registers.
No access is bounds-checked: `load` and `store` touch `array[row, column : column + LANES]` of a C-ordered matrix.
"""

# mypy: allow-subclassing-any, allow-untyped-decorators

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
REGISTER = ir.VectorType(ir.DoubleType(), LANES)


class RegisterType(types.Type):
    """The Numba type of a value that LLVM holds as `layout`."""

    def __init__(self, name: str, layout: Any) -> None:
        super().__init__(name=name)
        self.layout = layout


register_model(RegisterType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))

VECTOR = RegisterType("Vector", REGISTER)


def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    entry = cgutils.get_item_pointer(context, builder, signature.args[0], matrix, values[1:3])
    return builder.bitcast(entry, REGISTER.as_pointer())


def spread(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(REGISTER(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def fused(builder: Any, total: Any, left: Any, right: Any) -> Any:
    return builder.fadd(total, builder.fmul(left, right, flags=["contract"]), flags=["contract"])


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address(context, builder, signature, values), align=8)

    return VECTOR(array, types.intp, types.intp), generate


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], address(context, builder, signature, values), align=8)

    return types.void(array, types.intp, types.intp, VECTOR), generate


@intrinsic
def zero(_: Any) -> Any:
    return VECTOR(), lambda *_: REGISTER([0.0] * LANES)


@intrinsic
def add_scaled(_: Any, total: Any, scalar: Any, vector: Any) -> Any:
    """total + scalar * vector, fused."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return fused(builder, values[0], spread(builder, values[1]), values[2])

    return VECTOR(VECTOR, types.float64, VECTOR), generate


@intrinsic
def entry(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column], without Numba's test for negative indices."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = address(context, builder, signature, values)
        return builder.load(builder.bitcast(place, ir.DoubleType().as_pointer()))

    return types.float64(array, types.intp, types.intp), generate


@intrinsic
def add_times(_: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left * right, lane by lane, fused."""
    return VECTOR(VECTOR, VECTOR, VECTOR), lambda _, builder, __, values: fused(builder, *values)


@intrinsic
def put(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """array[row, column] = value, without Numba's test for negative indices."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = address(context, builder, signature, values)
        builder.store(values[3], builder.bitcast(place, ir.DoubleType().as_pointer()))

    return types.void(array, types.intp, types.intp, types.float64), generate
