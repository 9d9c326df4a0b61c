"""The finance-free pieces that the jump equation is built from."""

import numpy as np
import pytest
from scipy.special import erf

from engine.fem.convolution import convolution
from engine.fem.line import Line
from engine.fem.panels import Panels
from engine.fem.profiles import profile_within
from engine.fem.toeplitz import ToeplitzProduct
from engine.solvers.fixed_point import fixed_point
from engine.solvers.skyline import matrix as skyline
from engine.solvers.skyline.split_steps import ORDER, POLE, doubling_steps, rational_weights
from engine.solvers.skyline.split_system import Resolvent, SplitSystem

GRADED = Line(np.array([0, 1e-7, 1e-4, 0.01, 0.2, 0.25, 0.6, 0.9, 1.0]), 4)


def dense(profile, values):
    return np.column_stack([skyline.product(profile, values, column) for column in np.eye(profile.shape[1])])


def random_system(random):
    profile = profile_within(Line(np.sort(random.random(25)), 3), 0.2)
    values, identity = random.normal(size=skyline.entries(profile)), np.zeros(skyline.entries(profile))
    identity[profile[skyline.ORIGIN] + np.arange(profile.shape[1])] = 1.0
    return SplitSystem(profile, [values], None, 0.0, identity, lambda field: field)


@pytest.mark.parametrize("power", [0.5, 0.9])
def test_a_singular_kernel_is_integrated_exactly(power):
    """With k = y^-power for y > 0, v = x and u = x^2, the double integral is elementary."""
    panels = Panels(np.append(0, 2.0 ** np.arange(-400, 2)))
    kernels, profile = np.array([[0 * panels.points, panels.points**-power]]), profile_within(GRADED, np.inf)
    matrix = dense(profile, convolution(GRADED, profile, panels, kernels)[0])
    assert GRADED.nodes @ matrix @ GRADED.nodes**2 == pytest.approx(-2 / ((1 - power) * (3 - power)), rel=1e-9)
    assert np.abs(matrix.sum(axis=1)).max() < 1e-13 * np.abs(matrix).max()


def test_the_toeplitz_product_converges_at_high_order():
    panels, (points, weights) = Panels(np.linspace(0, 1.5, 61)), GRADED.quadrature(30)
    kernels = np.exp(-(((np.array([-1, 1])[:, None, None] * panels.points - 0.1) / 0.08) ** 2))[None]
    convolved = 0.04 * np.sqrt(np.pi) * (erf((0.9 - points) / 0.08) + erf((points + 0.1) / 0.08))
    exact = GRADED.evaluate(np.eye(len(GRADED.nodes)), points).T @ (weights * convolved)
    coarse, fine = (
        np.abs(ToeplitzProduct(GRADED, cells, panels, kernels)(0, np.ones(len(exact))) - exact).max()
        for cells in (50, 100)
    )
    assert fine < 1e-8
    assert coarse / fine > 2**7


@pytest.mark.parametrize("order", [slice(None, None, 1), slice(None, None, -1)])
def test_the_resolvent_solves_a_complementarity_problem(order):
    random = np.random.default_rng(3)
    system = random_system(random)
    rows = system.profile.shape[1]
    held, right_side, obstacle = np.arange(rows) == 0, 30 * random.normal(size=rows), random.normal(size=rows)
    resolvent = Resolvent(system, held, order)
    resolvent.set_shift(30.0)
    # The second obstacle has left some nodes that the first one pinned.
    for floor in (obstacle, np.where(np.arange(rows) % 3, obstacle, -np.inf)):
        field = resolvent.solve_above(floor, right_side, np.full(rows, 7.0), 1e-12)
        push = (30 * field - dense(system.profile, system.near[0]) @ field - right_side)[1:]
        assert field[0] == 7
        assert 5 < resolvent.pinned.sum() < rows - 5
        assert np.minimum(push, (field - floor)[1:]) == pytest.approx(0, abs=1e-10)


def test_acceleration_solves_a_slow_contraction():
    rates = np.linspace(0, 0.97, 300)
    solution, error = fixed_point(lambda field: rates * field + 1, np.zeros(300), 1e-6)
    assert np.abs(solution - 1 / (1 - rates)).max() < 10 * error < 1e-5


def test_the_rational_step_is_stable_and_of_its_order():
    def step(z):
        return sum(weight / (1 - POLE * z) ** (stage + 1) for stage, weight in enumerate(rational_weights()))

    assert np.abs(step(1j * np.geomspace(1e-3, 1e6, 5000))).max() < 1 + 1e-11
    coarse, fine = (abs(step(-2 / steps) ** steps - np.exp(-2)) for steps in (8, 16))
    assert np.log2(coarse / fine) == pytest.approx(ORDER, abs=0.3)


def test_doubling_steps_fill_the_period_with_few_sizes():
    lengths = doubling_steps(3.0, 2, 4)
    assert (sum(lengths), len(lengths), len(set(lengths))) == (pytest.approx(3), 64, 6)
