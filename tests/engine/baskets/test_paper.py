"""The rates and tables of Chen, Liu, Reich, Winter and Zhou, section 4, and the wavelets of their Algorithm 3.3."""

import numpy as np
import pytest
from scipy.integrate import quad

from benchmarks.baskets import paper
from benchmarks.baskets.manufactured import ORDERS, norms, solve
from engine.fem.box.equation import BoxEquation
from engine.fem.box.interval import Interval
from engine.fem.box.sparse_tensor import WaveletEquation
from engine.fem.box.wavelets import multiscale_transform


@pytest.mark.parametrize(("example", "method", "steps"), paper.FIGURES)
def test_the_rates_of_theorems_3_1_and_3_3(example, method, steps):
    one_h1, two_h1, one_l2, two_l2, gap_h1, gap_l2 = paper.rates(
        [paper.errors(example, method, level, steps) for level in (4, 5)]
    )
    h = 2 if example == 1 else 1  # as a power of H
    assert (one_h1, two_h1, one_l2) == pytest.approx((h, h, 2 * h), abs=0.1)
    assert two_l2 > min(2 * h, 3) - 0.1
    assert gap_h1 > 1.9
    assert gap_l2 > 2.9


@pytest.mark.parametrize("method", ["two_scale", "combination"])
def test_the_h1_errors_of_tables_2_and_3(method):
    for level, published in zip(paper.LEVELS[1:], paper.PUBLISHED[2, method][1:], strict=True):
        assert paper.errors(2, method, level)[:2] == pytest.approx(published[:2], rel=0.01)


def test_a_jump_entry_matches_quadrature():
    axis = Interval(8, 0.8)

    def hat(x, node):
        return max(1 - abs(8 * x - node), 0)

    def pull(x):
        return quad(lambda y: hat(y, 6) * abs(y - x) ** -1.8, 5 / 8, 7 / 8, points=[6 / 8])[0]

    assert axis.jumps[1, 5] == pytest.approx(-quad(lambda x: hat(x, 2) * pull(x), 1 / 8, 3 / 8, points=[2 / 8])[0])


def test_wavelets_have_two_vanishing_moments_and_are_a_stable_basis():
    conditions = []
    for top in (5, 7):
        transform, axis = multiscale_transform(top).toarray(), Interval(2 << top, 0.8)
        inner = np.delete(transform, [2**level - end for level in range(1, top + 2) for end in (2, 1)][:-1], axis=1)
        assert np.abs(np.vander(axis.nodes, 2).T @ inner).max() < 1e-10
        conditions.append(np.linalg.cond(transform.T @ axis.mass @ transform))
    assert conditions[1] < 1.5 * conditions[0]


def test_compression_changes_a_solution_by_less_than_its_own_error():
    axes, dense, _ = solve(1, "pde", 256, 1)
    compressed = WaveletEquation(axes, 0, 1)
    change = compressed.solve_sparse(BoxEquation(axes, axes, 0, 1).apply(dense)) - dense
    assert norms(axes, change).l2 < 0.1 * norms(axes, dense, 1).l2
    assert compressed.matrix.nnz < dense.size**2 / 5


def test_the_wavelet_solve_is_exact_on_its_own_space():
    axes = [Interval(4, order) for order in ORDERS[2]]
    field = np.outer([0.5, 1, 0.5], [1.0, -2, 0.5])
    load = BoxEquation(axes, axes, 1.0, 0.3).apply(field)
    assert WaveletEquation(axes, 1.0, 0.3).solve_sparse(load) == pytest.approx(field)


@pytest.mark.parametrize(("example", "method", "cells"), [(2, "two_scale", 64), (3, "combination", 32)])
def test_algorithm_3_3_is_as_accurate_as_one_fine_grid(example, method, cells):
    one, two = solve(example, "pde", cells, 2), solve(example, method, cells, 2, wavelets=True)
    assert norms(two.axes, two.corrected, 1).h1 < 1.05 * norms(one.axes, one.corrected, 1).h1


@pytest.mark.parametrize(("count", "tops"), [(1, (7, 8, 9)), (2, (6, 7, 8))])
def test_the_non_zeros_grow_as_n_times_a_power_of_log_n(count, tops):
    matrices = [WaveletEquation([Interval(2 << top, order) for order in ORDERS[count]], 0, 1).matrix for top in tops]
    shares = [matrix.nnz / matrix.shape[0] / np.log(matrix.shape[0]) ** (2 * count) for matrix in matrices]
    assert shares == sorted(shares, reverse=True)
