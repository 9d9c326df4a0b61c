import numpy as np
import pytest
from scipy.special import ndtr

from engine.jit import kernel
from engine.solvers.simd import lane_functions
from engine.solvers.simd.intrinsics import LANES, load, store


@kernel
def in_lanes(points):
    found = np.empty((3, points.shape[1]))
    for first in range(0, points.shape[1], LANES):
        x = load(points, 0, first)
        store(found, 0, first, lane_functions.exp(x))
        store(found, 1, first, lane_functions.log(lane_functions.absolute(x)))
        store(found, 2, first, lane_functions.normal_mass(x, lane_functions.normal_density(x), 1.0))
    return found


def test_the_elementary_functions_are_good_to_a_few_roundings():
    x = np.random.default_rng(0).uniform(-25, 25, 4000)
    assert in_lanes(x[None]) == pytest.approx(np.array([np.exp(x), np.log(np.abs(x)), ndtr(x)]), rel=3e-13, abs=0)
