"""The sparse direct solver, against dense algebra."""

import numpy as np
import pytest
from scipy.sparse import diags_array, random_array

from benchmarks.triangles.manufactured import EQUATION, unit_square
from engine.fem.triangles.galerkin import discretise
from engine.solvers.sparse import lu
from engine.solvers.sparse.lu import SparseLu


def assert_solves(factors, matrix, random):
    right_side, field = random.standard_normal((2, matrix.shape[0]))
    dense = np.where(factors.pinned[:, None], np.eye(len(field)), matrix.toarray())
    expected = np.linalg.solve(dense, np.where(factors.pinned, field, right_side))
    factors.complete(right_side, field)
    assert np.abs(field - expected).max() < 1e-10 * np.abs(expected).max()


@pytest.mark.parametrize(("size", "density"), [(1, 1), (7, 0), (9, 1), (60, 0.01), (200, 0.02), (150, 0.3)])
def test_any_pattern_is_solved(size, density):
    """Some are unsymmetric, and some fall apart into many trees."""
    random = np.random.default_rng(size)
    matrix = random_array((size, size), density=density, rng=random)
    matrix = (matrix + diags_array(1 + matrix.sum(axis=1))).tocsr()
    assert_solves(SparseLu(matrix, random.random(size) < 0.2), matrix, random)


@pytest.mark.parametrize("limit", [None, "_MOST_KEPT", "_MOST_DOUBLES", "_FRONTS_AT_A_TIME"])
@pytest.mark.parametrize(("method", "degree", "cells"), [("cg", 1, 18), ("cg", 2, 9), ("dg", 1, 8), ("dg", 2, 6)])
def test_factors_follow_their_pins_however_they_are_stored(monkeypatch, method, degree, cells, limit):
    if limit:
        monkeypatch.setattr(lu, limit, 1)
    system, random = discretise(unit_square(method, degree, cells), EQUATION), np.random.default_rng(0)
    matrix = system.mass + 0.1 * system.operator
    factors = SparseLu(matrix, system.fixed, system.tree, will_change=True)
    for share in (0, 0.005, 0.5, 0.01, 1):
        factors.repin(factors.pinned ^ (random.random(matrix.shape[0]) < share))
        assert_solves(factors, matrix, random)


def test_one_more_pin_costs_a_small_part_of_a_factorisation():
    system, work = discretise(unit_square("cg", 2, 40), EQUATION), []
    factors = SparseLu(system.mass, system.fixed, system.tree, work.append, will_change=True)
    whole = sum(work)
    factors.repin(system.fixed | (np.arange(len(system.fixed)) == 100))
    assert 0 < sum(work) - whole < whole / 3


@pytest.mark.parametrize("most_doubles", [0, 10**9])
def test_positive_pivots_mean_positive_definite(monkeypatch, most_doubles):
    monkeypatch.setattr(lu, "_MOST_DOUBLES", most_doubles)
    system = discretise(unit_square("cg", 2, 9), EQUATION)
    least = np.linalg.eigvalsh(system.mass.toarray()[np.ix_(~system.fixed, ~system.fixed)])[0]
    for factor in (0.99, 1.01):
        shifted = (system.mass - diags_array(np.full(len(system.fixed), factor * least))).tocsr()
        assert SparseLu(shifted, system.fixed, system.tree).has_positive_pivots == (factor < 1)
