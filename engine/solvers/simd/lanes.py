"""Arithmetic on the vectors of `intrinsics`, so that a kernel can do eight small problems as it would write one.

A number counts as a vector that has it in every lane. No access is bounds-checked.
"""

# mypy: allow-subclassing-any, allow-untyped-decorators, allow-untyped-calls

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from engine.solvers.simd.intrinsics import LANES, REGISTER, VECTOR, spread

Vectors = Any  # what `vectors` returns: [row] is a vector, and [row, lane] a number

_BYTES = 8 * LANES
_INDEX = ir.IntType(64)


class _VectorsType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vectors")


@register_model(_VectorsType)
class _VectorsModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        members = [("owner", types.MemInfoPointer(types.float64)), ("data", types.CPointer(types.float64))]
        super().__init__(manager, numba_type, members)


_VECTORS = _VectorsType()


@intrinsic
def vectors(_: Any, rows: Any) -> Any:
    """So many vectors of zeros, each on a cache line of its own."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size = builder.mul(values[0], _INDEX(_BYTES))
        owner = context.nrt.meminfo_alloc_aligned(builder, size, _BYTES)
        data = context.nrt.meminfo_data(builder, owner)
        cgutils.memset(builder, data, size, 0)
        return cgutils.pack_struct(builder, [owner, builder.bitcast(data, ir.DoubleType().as_pointer())])

    return _VECTORS(types.intp), generate


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _as_vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", *operands[:2]), *operands[2:])

    return VECTOR(left, right, then, otherwise), generate


@intrinsic
def any_positive(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered(">", values[0], REGISTER(None)), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(VECTOR), generate


def _as_vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [
        value if kind == VECTOR else spread(builder, context.cast(builder, value, kind, types.float64))
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _define(operation: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_as_vectors(context, builder, signature, values), flags=["contract"])

    type_callable(operation)(lambda _: lambda left, right: VECTOR if VECTOR in (left, right) else None)
    for operands in ((VECTOR, VECTOR), (VECTOR, types.Number), (types.Number, VECTOR)):
        lower_builtin(operation, *operands)(generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _address(builder: Any, signature: Any, values: Any) -> Any:
    is_row = isinstance(signature.args[1], types.Integer)
    row, lane = (values[1], _INDEX(0)) if is_row else cgutils.unpack_tuple(builder, values[1])
    first = builder.gep(builder.extract_value(values[0], 1), [builder.mul(row, _INDEX(LANES))], inbounds=True)
    return builder.bitcast(first, REGISTER.as_pointer()) if is_row else builder.gep(first, [lane], inbounds=True)


@type_callable(operator.getitem)
def _item_type(_: Any) -> Any:
    return lambda rows, at: (VECTOR if isinstance(at, types.Integer) else types.float64) if rows == _VECTORS else None


@type_callable(operator.setitem)
def _assignment_type(_: Any) -> Any:
    return lambda rows, at, value: types.none if rows == _VECTORS else None


@lower_builtin(operator.getitem, _VECTORS, types.Any)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(builder, signature, values))


@lower_builtin(operator.setitem, _VECTORS, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(builder, signature, values))
    return context.get_dummy_value()
