import math

import numpy as np
import pytest
from scipy.linalg import expm

from engine.fem.line import Line
from engine.solvers import bdf, exponential, frontal
from engine.solvers.complementarity import Constraint
from engine.solvers.kronecker import Kronecker, padded_width, stored_across
from engine.solvers.refinement import Assessment, OutOfWork, refine


def diffusion(random, elements, degree, count, *, lumped=False):
    """A random convection-diffusion system with one tangent, and its dense M, A and dA."""
    line = Line(np.cumsum(random.uniform(0.5, 1.5, elements + 1)) / elements, degree)
    along, across = line.weak_derivatives(lumped=lumped), 0.1 * random.normal(size=(2, 3, count, count))
    across[:, 2] = np.diag(random.uniform(0.02, 0.1, count))
    assembled = np.zeros((3, len(line.nodes), len(line.nodes)))
    for cell in range(elements):
        own = slice(cell * degree, (cell + 1) * degree + 1)
        assembled[:, own, own] += along[:, cell]
    dense = [sum(map(np.kron, assembled, terms)) for terms in across]
    return line, Kronecker(along, stored_across(across)), np.kron(assembled[0], np.eye(count)), *dense


def padded(array):
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, padded_width(array.shape[-1]) - array.shape[-1])])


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
        frontal.add_solution(factors, padded(pinned), padded(right_side), solution)
        expected[free] = np.linalg.solve((7 * mass - operator)[np.ix_(free, free)], right_side.ravel()[free])
        assert solution[:, :count].ravel() == pytest.approx(expected, abs=1e-10)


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


def march(line, system, start, obstacle, times):
    constraint = Constraint(obstacle, np.zeros(len(obstacle), bool), line.lumped_mass(), 1e-13, 1e-13)
    stepping = bdf.start(padded(start[None]), constraint, times)
    list(bdf.run(Kronecker(system.along, system.across[:1]), constraint, stepping, 0, 5))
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


class Halving:
    """Errors of 1 and 0.001 that halve with each level, at a cost of 1 an assessment."""

    gains = (2.0, 2.0)

    def __init__(self, largest=99, overrun_after=math.inf):
        self.spent, self.largest, self.overrun_after = 0.0, largest, overrun_after

    def assess(self, levels, budget):
        self.spent += 1
        if self.spent > self.overrun_after:
            raise OutOfWork
        return Assessment(levels, np.array([[1.0], [0.001]]) / 2.0 ** np.array(levels)[:, None], np.zeros(1))

    def cost(self, levels):
        return 1.0 if max(levels) <= self.largest else math.inf


@pytest.mark.parametrize(
    ("ladder", "budget", "levels", "limit"),
    [
        (Halving(), 99, (8, 0), None),
        (Halving(), 2, (3, 0), "work"),
        (Halving(overrun_after=2), 99, (3, 0), "work"),
        (Halving(largest=4), 99, (4, 0), "size"),
    ],
)
def test_refinement_raises_only_the_blamed_direction_and_names_its_limit(ladder, budget, levels, limit):
    best, met = refine(ladder, (0, 0), np.array([0.01]), budget)
    assert (best.levels, met) == (levels, limit)
