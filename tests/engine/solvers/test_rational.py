import numpy as np
import pytest

from engine.solvers.kronecker.rational import ACCURATE, QUICK


def value(approximant, points):
    powers = np.arange(1.0, len(approximant.weights) + 1)
    return (1 - approximant.pole * points[:, None]) ** -powers @ approximant.weights


@pytest.mark.parametrize(("approximant", "order"), [(QUICK, 2), (ACCURATE, 4)])
def test_a_step_is_a_stable_and_has_its_order(approximant, order):
    assert np.abs(value(approximant, 1j * np.geomspace(1e-2, 1e4, 2000))).max() <= 1 + 1e-12
    points = np.array([-0.04, -0.02])
    coarse, fine = np.abs(value(approximant, points) - np.exp(points))
    assert np.log2(coarse / fine) == pytest.approx(order + 1, abs=0.15)
