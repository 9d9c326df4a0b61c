"""The periodic elements, the smoothing and the two-scale steps that the prices rest on."""

import numpy as np
import pytest

from benchmarks.baskets import combination
from engine.baskets.plan import Plan
from engine.fem.smoothing import ramp_excess, smooth_step
from engine.fem.torus.circle import Circle
from engine.fem.torus.grid import Torus, TorusEquation
from engine.fem.torus.stepping import march_modes
from engine.models.clayton import ClaytonCopula
from engine.solvers.two_scale import TwoScale, rannacher, rannacher_factors


def torus(*ratios):
    return Torus(tuple(Circle(-1.0, 2.0, 3, index == 1, 6, ratio) for index, ratio in enumerate(ratios)))


@pytest.mark.parametrize("degree", [1, 3])
def test_the_second_derivative_converges_at_twice_the_degree(degree):
    errors = [Circle(0.0, 2 * np.pi, degree, False, cells).derivative(2)[1] + 1 for cells in (32, 64)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2 * degree, abs=0.1)


@pytest.mark.parametrize("degree", [1, 3])
def test_a_coarse_operator_is_the_projection_of_the_fine_one(degree):
    fine = Circle(0.0, 1.0, degree, True, 10, 3)
    assert fine.coarsen(fine.derivative(2) + 1) == pytest.approx(fine.coarse.derivative(2) + 1)


@pytest.mark.parametrize("ratios", [(1, 1), (3, 1), (2, 4)])
def test_a_field_gives_back_its_values(ratios):
    grid = torus(*ratios)
    values = np.random.default_rng(0).normal(size=np.multiply(ratios, 6))
    field = grid.transform(values)
    assert grid.values(field) == pytest.approx(values)
    assert grid.read(field, grid.nodes)[:-1, :-1] == pytest.approx(values)


@pytest.mark.parametrize("shift", [0.0, 0.3, 0.5])
def test_samples_of_a_smoothed_kink_integrate_as_the_kink_does(shift):
    """Against a normal density of three cells, where plain samples of the ramp are out by up to 0.01."""
    points = np.arange(-40, 41) + shift
    density = np.exp(-(points**2) / 18) / np.sqrt(18 * np.pi)
    assert density @ (np.maximum(points, 0) + ramp_excess(points)) == pytest.approx(3 / np.sqrt(2 * np.pi), abs=1e-6)
    assert density @ smooth_step(points) == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("layout", [[(2, 4)], [(3, 1), (1, 2)]], ids=["two_scale", "combination"])
def test_the_kernel_takes_the_steps_of_the_papers_algorithm(layout):
    random = np.random.default_rng(1)
    transfers = [torus(*ratios).transfer() for ratios in [(1, 1), *layout]]
    fields, wholes, locals_ = ([random.random((*each.shape, 2)) @ [1, 1j] for each in transfers] for _ in range(3))
    locals_[0] = wholes[0]
    for whole, transfer in zip(wholes[1:], transfers[1:], strict=True):  # the coarse operator is their projection
        whole += wholes[0] - (transfer**2 * whole).sum(axis=0)
    coarse, *fine = (TorusEquation(*arrays, 0.1) for arrays in zip(transfers, wholes, locals_, strict=True))
    scales = TwoScale(coarse, fine)
    views = scales.combine(fields)
    for theta in rannacher(5):
        views = scales.theta_step(views, theta)
    owners = np.repeat(np.arange(len(fields)), list(map(len, fields)))
    stacked = map(np.concatenate, (fields, wholes, locals_, transfers))
    assert march_modes(*stacked, owners, 0.1, np.array(rannacher(5))) == pytest.approx(np.concatenate(views))


@pytest.mark.parametrize(
    "plan",
    [
        Plan("pde", (12, 18), (1, 1), 12, 1.5),
        Plan("pde", (12, 12), (1, 1), 12, 1.5, square=True),
        Plan("combination", (12, 18), (2, 4), 12, 1.5),
    ],
)
def test_no_difference_is_blamed_on_two_directions(plan):
    differences = [frozenset(pair) for pair in plan.neighbours() if pair[0] != pair[1]]
    assert len(set(differences)) == len(differences)


def test_squaring_takes_the_same_steps():
    decays = np.array([[0.01, 0.5 + 0.2j, 30]])
    scales, views = TwoScale(TorusEquation(np.ones((1, 3)), decays, decays, 0.5), []), [np.ones((1, 3), complex)]
    for theta in rannacher(13):
        views = scales.theta_step(views, theta)
    assert rannacher_factors(decays, 13) == pytest.approx(views[0])


@pytest.mark.parametrize("theta", [0.1, 1, 8])
def test_the_layers_add_up_to_the_copula(theta):
    copula, tails = ClaytonCopula(theta, 1), np.array([0.3, 2, 0.05])
    layers = copula.layers(1e-14, 2, 2.0)
    total = layers.rates @ copula.chances(layers.logs, tails).prod(axis=1)
    assert total == pytest.approx((tails**-theta).sum() ** (-1 / theta), rel=1e-6)


def test_a_combination_matches_a_full_grid_with_a_tenth_of_its_unknowns():
    truth, full = combination.values(3, combination.full_grid(72)), combination.full_grid(192)

    def error_of(plan):
        return np.abs(combination.values(1, plan) - truth).max()

    assert combination.smallest_combination(192, error_of, error_of(full)).unknowns <= full.unknowns / 10
