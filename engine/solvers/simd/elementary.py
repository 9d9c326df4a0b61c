"""Elementary functions with no call and no branch, so that a loop over them is vectorised.

Each is a Taylor series on a reduced argument, and is as accurate as a few roundings of its argument would leave it.
"""

# mypy: allow-untyped-decorators

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from engine.arrays import Floats
from engine.jit import inlined
from engine.solvers.simd.doubles import BIAS, MANTISSA_BITS, ROOT_HALF

_EXPM1 = np.array([1 / math.factorial(order + 1) for order in range(13)])
_SINE = np.array([(-1) ** order * math.pi ** (2 * order + 1) / math.factorial(2 * order + 1) for order in range(11)])
_COSINE = np.array([(-1) ** order * math.pi ** (2 * order) / math.factorial(2 * order) for order in range(11)])
_ARTANH = 1 / (2.0 * np.arange(20) + 1)  # over its argument, in that argument's square


@intrinsic
def _bits(_: Any, number: Any) -> Any:
    return types.int64(types.float64), _reinterpret


@intrinsic
def _from_bits(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


@inlined
def _series(coefficients: Floats, terms: int, x: float) -> float:
    total = 0.0
    for order in range(terms - 1, -1, -1):
        total = total * x + coefficients[order]
    return total


@inlined
def exp_and_expm1(x: float) -> tuple[float, float]:
    """x is held within -690 and 709, so exp(x) neither overflows nor falls below about 1e-300."""
    doublings = (-690.0 if x < -690 else 709.0 if x > 709 else x) / math.log(2)
    whole = np.rint(doublings)
    rest, power = (doublings - whole) * math.log(2), _from_bits((np.int64(whole) + BIAS) << MANTISSA_BITS)
    excess = rest * _series(_EXPM1, 13, rest)
    exp = power * (1 + excess)
    return exp, excess if whole == 0 else exp - 1


@inlined
def cos_and_sin(x: float) -> tuple[float, float]:
    half_turns = x * (1 / math.pi)
    whole = np.rint(half_turns)
    rest, sign = half_turns - whole, 1.0 if np.rint(0.5 * whole) == 0.5 * whole else -1.0
    return sign * _series(_COSINE, 11, rest * rest), sign * rest * _series(_SINE, 11, rest * rest)


@inlined
def over(numerator: complex, denominator: complex) -> complex:
    """For a denominator whose square neither overflows nor vanishes."""
    scale = 1 / (denominator.real**2 + denominator.imag**2)
    return numerator * complex(scale * denominator.real, -scale * denominator.imag)


@inlined
def sqrt(z: complex) -> complex:
    larger = math.sqrt((math.sqrt(z.real**2 + z.imag**2) + abs(z.real)) / 2)
    smaller = abs(z.imag) / (2 * larger) if larger > 0 else 0.0
    real, imaginary = (larger, smaller) if z.real >= 0 else (smaller, larger)
    return complex(real, math.copysign(imaginary, z.imag))


@inlined
def log1p(z: complex) -> complex:
    across, up = 1 + z.real, abs(z.imag)
    square = across**2 + up**2
    doublings = (_bits(square) - ROOT_HALF) >> MANTISSA_BITS
    excess = _from_bits(_bits(square) - (doublings << MANTISSA_BITS)) - 1
    excess = z.real * (2 + z.real) + up**2 if doublings == 0 else excess
    ratio = excess / (2 + excess)
    modulus = doublings * (math.log(2) / 2) + ratio * _series(_ARTANH, 11, ratio**2)
    # The angle is reduced to within pi / 8 of an axis or of a diagonal.
    small, large = (up, abs(across)) if up < abs(across) else (abs(across), up)
    is_diagonal = small > math.tan(math.pi / 8) * large
    tangent = (small - large if is_diagonal else small) / (small + large if is_diagonal else large)
    angle = tangent * _series(_ARTANH, 20, -(tangent**2)) + (math.pi / 4 if is_diagonal else 0.0)
    angle = angle if up < abs(across) else math.pi / 2 - angle
    return complex(modulus, math.copysign(angle if across >= 0 else math.pi - angle, z.imag))
