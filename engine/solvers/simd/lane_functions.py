"""Elementary functions of a vector's eight lanes at once, each good to a few roundings."""

# mypy: allow-untyped-decorators, allow-untyped-calls

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from scipy.special import erfcx

from engine.arrays import Floats
from engine.jit import inlined
from engine.solvers.simd.doubles import BIAS, MANTISSA_BITS, ROOT_HALF
from engine.solvers.simd.intrinsics import LANES, REGISTER, VECTOR, zero
from engine.solvers.simd.lanes import if_less

Vector = Any

_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_EXP = np.array([1 / math.factorial(order) for order in range(14)])
_ARTANH = 1 / (2.0 * np.arange(12) + 1)  # over its argument, in that argument's square
_MILLS_CENTRE = 5.0


def _mills_series() -> Floats:
    """The power series of Mills's ratio times (x + c), in (x - c) / (x + c), which maps the half line onto (-1, 1)."""

    def scaled(mapped: Any) -> Any:
        point = _MILLS_CENTRE * (1 + mapped) / (1 - mapped)
        ratio: Floats = math.sqrt(math.pi / 2) * erfcx(point / math.sqrt(2))
        return ratio * (point + _MILLS_CENTRE)

    return np.array(np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(scaled, 23)), float)


_MILLS = _mills_series()


def _from_llvm(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(REGISTER, [REGISTER])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), values)

    return intrinsic(lambda _, vector: (VECTOR(VECTOR), generate))


sqrt = _from_llvm("sqrt")
absolute = _from_llvm("fabs")
_nearest_whole = _from_llvm("rint")


@intrinsic
def _two_to_the(_: Any, whole: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        exponents = builder.add(builder.fptosi(values[0], _INTEGERS), _INTEGERS([BIAS] * LANES))
        return builder.bitcast(builder.shl(exponents, _INTEGERS([MANTISSA_BITS] * LANES)), REGISTER)

    return VECTOR(VECTOR), generate


@intrinsic
def _doublings(_: Any, positive: Any) -> Any:
    """The whole number nearest to the binary log."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.sub(builder.bitcast(values[0], _INTEGERS), _INTEGERS([ROOT_HALF] * LANES))
        return builder.sitofp(builder.ashr(bits, _INTEGERS([MANTISSA_BITS] * LANES)), REGISTER)

    return VECTOR(VECTOR), generate


@inlined
def greater(left: Vector, right: Vector) -> Vector:
    """A NaN on the left stays."""
    return if_less(left, right, right, left)


@inlined
def lesser(left: Vector, right: Vector) -> Vector:
    """A NaN on the left stays."""
    return if_less(right, left, right, left)


@inlined
def _series(coefficients: Floats, terms: int, x: Vector) -> Vector:
    """An even count of terms. The even and the odd ones are summed apart, so that neither waits for the other."""
    square = x * x
    even = odd = zero()
    for order in range(terms - 2, -1, -2):
        even = even * square + coefficients[order]
        odd = odd * square + coefficients[order + 1]
    return even + x * odd


@inlined
def exp(x: Vector) -> Vector:
    """It never falls below about 1e-150, so that no product of two is subnormal."""
    held = lesser(greater(x, -345.0), 700.0)
    whole = _nearest_whole(if_less(held, 701.0, held, 0.0) * (1 / math.log(2)))  # a NaN has no whole part
    return _two_to_the(whole) * _series(_EXP, 14, held - whole * math.log(2))


@inlined
def log(x: Vector) -> Vector:
    """Of normal positive numbers."""
    whole = _doublings(x)
    mantissa = x * _two_to_the(0.0 - whole)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return whole * math.log(2) + 2.0 * ratio * _series(_ARTANH, 12, ratio * ratio)


@inlined
def normal_density(x: Vector) -> Vector:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))


@inlined
def normal_mass(x: Vector, density: Vector, total: Vector) -> Vector:
    """`total` N(x), given `total` n(x) as the density."""
    inverse = 1.0 / (absolute(x) + _MILLS_CENTRE)
    tail = density * inverse * _series(_MILLS, 24, 1.0 - 2 * _MILLS_CENTRE * inverse)
    return if_less(x, 0.0, tail, total - tail)
