import cmath
import math

import mpmath
import numpy as np
import pytest

from engine.solvers.simd import elementary

RANDOM = np.random.default_rng(0)
REALS = (RANDOM.choice([-1, 1], 400) * np.exp(RANDOM.uniform(-30, math.log(600), 400))).tolist()
COMPLEXES = (np.exp(RANDOM.uniform(-25, 25, 400) * RANDOM.choice([0.04, 1], 400) + 7j * RANDOM.random(400))).tolist()


def test_real_functions_are_as_accurate_as_their_arguments():
    for x in [0.0, *REALS]:
        slack = 8e-16 * (1 + abs(x))
        assert elementary.exp_and_expm1(x) == pytest.approx((math.exp(x), math.expm1(x)), rel=2 * slack, abs=0)
        assert elementary.cos_and_sin(x)[0] == pytest.approx(math.cos(x), rel=0, abs=slack)
        assert elementary.cos_and_sin(x)[1] == pytest.approx(math.sin(x), rel=0, abs=8e-16 * abs(x))


def test_complex_functions_keep_their_digits_and_their_branches():
    for z in [0j, -3 + 0j, complex(-3, -0.0), -1 + 1e-9j, *COMPLEXES]:
        assert elementary.sqrt(z) == pytest.approx(cmath.sqrt(z), rel=1e-15, abs=0)
        with mpmath.workdps(40):
            expected = complex(mpmath.log(1 + mpmath.mpc(z.real, abs(z.imag))))
        expected = complex(expected.real, math.copysign(expected.imag, z.imag))
        assert elementary.log1p(z) == pytest.approx(expected, rel=2e-15, abs=0)


def test_what_is_not_a_number_stays_so():
    assert all(map(math.isnan, (*elementary.exp_and_expm1(math.nan), *elementary.cos_and_sin(math.nan))))
    assert cmath.isnan(elementary.log1p(complex(math.nan, 0)))
    assert elementary.exp_and_expm1(-math.inf) == pytest.approx((0, -1), abs=1e-299)
