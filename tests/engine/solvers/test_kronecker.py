import math

import numpy as np
import pytest
from scipy.linalg import expm

from engine.fem.line import Line
from engine.solvers.kronecker import bdf, exponential, frontal
from engine.solvers.kronecker.complementarity import Constraint
from engine.solvers.kronecker.substitution import add_solution
from engine.solvers.kronecker.system import add_product, combine, scratch_for
from engine.solvers.simd import dense


def diffusion(random, elements, degree, count, *, lumped=False):
    """A random convection-diffusion system with one tangent, and its dense M, A and dA."""
    line = Line(np.cumsum(random.uniform(0.5, 1.5, elements + 1)) / elements, degree)
    along, first = line.weak_derivatives(lumped=lumped), 0.1 * random.normal(size=(2, count, count))
    slope, others = random.normal(size=(count, count)), 0.1 * random.normal(size=(2, 2, 2, count))
    others[:, 1] = np.zeros(count), random.uniform(0.02, 0.1, count)
    across = [
        [own, *(p[:, None] * slope + np.diag(q) for p, q in rest)] for own, rest in zip(first, others, strict=True)
    ]
    assembled = np.zeros((3, len(line.nodes), len(line.nodes)))
    for cell in range(elements):
        own = slice(cell * degree, (cell + 1) * degree + 1)
        assembled[:, own, own] += along[:, cell]
    whole = [sum(map(np.kron, assembled, terms)) for terms in across]
    return line, combine(along, first, slope, others), np.kron(assembled[0], np.eye(count)), *whole


def padded(array):
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, dense.padded(array.shape[-1]) - array.shape[-1])])


@pytest.mark.parametrize(("elements", "degree", "count"), [(1, 2, 1), (5, 3, 5), (4, 4, 8), (3, 3, 19)])
def test_frontal_solve_matches_a_dense_one_as_the_pins_change(elements, degree, count):
    random = np.random.default_rng(count)
    line, system, mass, operator, _ = diffusion(random, elements, degree, count)
    factors, pinned = frontal.allocate(system), np.zeros((len(line.nodes), count), bool)
    for first_change in [0, *random.integers(len(pinned), size=8)]:
        pinned[first_change:] = random.random(pinned[first_change:].shape) < random.choice([0.1, 0.6, 1.0])
        right_side, free = random.normal(size=pinned.shape), ~pinned.ravel()
        solution, expected = padded(np.zeros(pinned.shape)), np.zeros(pinned.size)
        frontal.factorise(system, 7.0, padded(pinned), factors, int(first_change))
        add_solution(factors, padded(pinned), padded(right_side), solution)
        expected[free] = np.linalg.solve((7 * mass - operator)[np.ix_(free, free)], right_side.ravel()[free])
        assert solution[:, :count].ravel() == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("count", [1, 8, 13])
def test_products_match_dense_ones(count):
    random = np.random.default_rng(count)
    line, system, _, *operators = diffusion(random, 4, 3, count)
    field = random.normal(size=(len(line.nodes), count))
    for index, operator in enumerate(operators):
        total = padded(np.zeros_like(field))
        add_product(system, index, padded(field), total, scratch_for(total), 0, 4)
        assert total == pytest.approx(padded((operator @ field.ravel()).reshape(field.shape)), abs=1e-12)


def test_exponential_step_and_its_tangent_match_the_matrix_exponential():
    random = np.random.default_rng(1)
    line, system, mass, operator, derivative = diffusion(random, 6, 3, 4)
    start = np.stack([np.abs(line.nodes - 0.6)[:, None] * np.ones(4), np.zeros((len(line.nodes), 4))])
    rate, change = np.linalg.solve(mass, operator), np.linalg.solve(mass, derivative)
    expected = expm(0.7 * np.block([[rate, 0 * rate], [change, rate]])) @ start.ravel()
    everywhere = padded(np.ones(start.shape[1:]))
    *_, end = exponential.Exponential(system, everywhere < 0).advance(padded(start), 0.7, everywhere, 1e-10)
    assert end.fields[..., :4].ravel() == pytest.approx(expected, abs=1e-8)
    assert end.rate[:, :4].ravel() == pytest.approx(rate @ expected[: len(rate)], abs=1e-6)


def march(line, system, start, obstacle, times, *, pushes=False):
    floor = padded(obstacle[:, None] * np.ones(start.shape[1]))
    constraint = Constraint(floor, np.zeros(len(obstacle), bool), line.lumped_mass(), 1e-13, 1e-13, pushes)
    stepping = bdf.start(padded(start[None]), constraint, times)
    list(bdf.run(system._replace(dense=system.dense[:1], local=system.local[:1]), constraint, stepping, 0, 5))
    return stepping.fields[0, :, : start.shape[1]].ravel()


def test_bdf2_is_second_order_on_graded_steps():
    line, system, mass, operator, _ = diffusion(np.random.default_rng(2), 6, 3, 3, lumped=True)
    start, none = np.cos(4 * line.nodes)[:, None] * np.ones(3), np.full(len(line.nodes), -np.inf)
    exact = expm(np.linalg.solve(mass, operator)) @ start.ravel()
    errors = [np.abs(march(line, system, start, none, np.linspace(0, 1, n + 1) ** 2) - exact).max() for n in (64, 128)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_a_step_solves_the_complementarity_problem(seed):
    line, system, mass, operator, _ = diffusion(np.random.default_rng(seed), 12, 3, 5, lumped=True)
    obstacle = np.maximum(np.sin(9 * line.nodes), 0)  # several separate regions of contact
    floor = np.repeat(obstacle, 5)
    solution = march(line, system, floor.reshape(-1, 5), obstacle, np.array([0, 0.1]))
    push = (10 * mass - operator) @ solution - 10 * mass @ floor
    assert np.abs(np.minimum(push, solution - floor)).max() < 1e-10
    assert 0 < (push > 1e-6).sum() < len(push)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("lift", [0.0, 0.05])
def test_rounds_that_keep_to_the_edge_of_the_contact_solve_the_whole_problem(seed, lift):
    """From the obstacle the contact recedes. From above it, contact begins far from any pin."""
    line, system, mass, operator, _ = diffusion(np.random.default_rng(seed), 30, 3, 5, lumped=True)
    obstacle = np.where(line.nodes > 0.2, 3 - 9 * (line.nodes - 0.9) ** 2, -np.inf)
    floor, start = np.repeat(obstacle, 5), np.repeat(np.maximum(obstacle, 0) + lift, 5)
    solution = march(line, system, start.reshape(-1, 5), obstacle, np.array([0, 0.1]))
    push = (10 * mass - operator) @ solution - 10 * mass @ start
    assert np.abs(np.minimum(push, solution - floor)).max() < 1e-10
    assert 0 < (push > 1e-6).sum() < len(push)


@pytest.mark.parametrize("pushes", [False, True])
def test_a_contact_that_recedes_across_hundreds_of_nodes_is_released(pushes):
    """One step of u' = u_xx / 2 - 1 from max(x, 0). The contact starts at -log(w dt) / w, w^2 = 2 / dt."""
    line, step = Line(np.linspace(-2, 1, 1501), 3), 0.05
    along = line.weak_derivatives(lumped=True)
    others = np.array([[[[0.0], [0.0]], [[0.0], [0.5]]]])
    system = combine(along, np.zeros((1, 1, 1)), np.zeros((1, 1)), others)
    obstacle = np.where(line.nodes > 0, line.nodes, -np.inf)
    start = np.maximum(line.nodes, 0) - step
    solution = march(line, system, start[:, None], obstacle, np.array([0, step]), pushes=pushes)
    frequency = math.sqrt(2 / step)
    edge = line.nodes[(solution > obstacle + 1e-12).nonzero()[0][-1]]
    assert edge == pytest.approx(math.log(1 / (frequency * step)) / frequency, abs=0.002)
