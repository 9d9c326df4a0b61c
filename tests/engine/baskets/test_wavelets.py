"""Algorithm 3.3: the wavelets, the compressed matrix, and prices by the method `wavelet`."""

import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks.baskets import geometric
from benchmarks.baskets.draws import priced
from benchmarks.baskets.wavelets import coarse_equation
from engine.baskets import costs
from engine.baskets.plan import Plan
from engine.baskets.problem import Problem
from engine.fem.torus.sparse_tensor import WaveletEquation, most_entries
from engine.fem.torus.wavelets import wavelet_levels
from engine.schema.basket import BasketRequest
from engine.schema.basket_solver import LEAST_WAVELET_MEGABYTES
from tests.engine.baskets.bodies import CLAYTON, KOU, MERTON, NIG, VARIANCE_GAMMA, assert_holds, body
from tests.engine.baskets.test_european import CASES


@pytest.mark.parametrize("degree", [1, 3])
def test_wavelets_are_orthonormal_with_a_vanishing_moment_more_than_their_degree(degree):
    levels = wavelet_levels(192, degree, 3)
    transform = np.concatenate(levels)
    assert [len(level) for level in levels] == [24, 24, 48, 96]
    assert transform @ transform.T == pytest.approx(np.eye(192), abs=1e-12)
    moments = levels[-1][48] @ np.vander(np.arange(192.0) - 97, degree + 2, increasing=True)
    assert moments[:-1] == pytest.approx(0, abs=1e-6)
    assert abs(moments[-1]) > 0.1


def test_the_compressed_matrix_is_the_galerkin_matrix_without_its_small_entries():
    equation, symbol = coarse_equation(body(tie=CLAYTON), 32, 2)
    units = np.eye(equation.matrix.shape[0])
    dense = np.array([equation.to_wavelets(symbol * equation.to_splines(unit)) for unit in units]).T
    compressed = equation.matrix.toarray()
    kept = compressed != 0
    assert len(dense) == 32**2 / 2
    assert kept.mean() < 0.4
    assert compressed[kept] == pytest.approx(dense[kept], abs=1e-6)
    assert np.abs(dense[~kept]).max() < 1e-3 * dense.diagonal().max()


def test_the_entries_grow_far_more_slowly_than_a_dense_matrix():
    small, large = (coarse_equation(body(), 12 << depth, depth)[0].matrix for depth in (2, 4))
    assert large.shape[0] == 6 * small.shape[0]
    assert large.nnz <= most_entries((192, 192), 4) < 15 * small.nnz


@pytest.mark.parametrize("case", [CASES[index] for index in (0, 1, 2, 4)], ids=lambda case: case["name"])
def test_reference_prices(case):
    result = priced(case["request"], tolerance=case["tolerance"], method="wavelet")
    assert_holds(result, case["price"], case["uncertainty"])
    assert result.solver.method == "wavelet"


@pytest.mark.parametrize(
    ("margins", "degree"), [((VARIANCE_GAMMA, NIG), 3), ((KOU, MERTON), 1), ((KOU, MERTON, KOU), 3)]
)
def test_geometric_baskets_match_their_formula(margins, degree):
    request = body(margins, payoff="geometric", right="call")
    assert_holds(priced(request, method="wavelet", degree=degree, tolerance=0.1), geometric.european(request))


def test_early_exercise_matches_the_basket_as_one_asset():
    request = body(payoff="geometric", exercise="american")
    result = priced(request, method="wavelet", tolerance=0.1)
    assert_holds(result, geometric.american(request))
    assert result.price - geometric.european(request) > 2 * result.error_estimate


def test_the_coarse_solves_are_in_wavelets_even_on_the_least_budget(monkeypatch):
    shares, solve = [], WaveletEquation.solve

    def watched(equation, load):
        shares.append(equation.matrix.shape[0] / load.size)
        return solve(equation, load)

    monkeypatch.setattr(WaveletEquation, "solve", watched)
    result = priced(body(), method="wavelet", work_budget=1e-3)
    assert len(shares) > 2 * result.solver.time_steps
    assert max(shares) < 1.5  # a full grid has nearly two real unknowns for each mode that is stored
    assert abs(result.price - priced(body()).price) < result.error_estimate


@pytest.mark.parametrize(("count", "megabytes"), LEAST_WAVELET_MEGABYTES.items())
def test_the_least_memory_budget_holds_the_coarsest_grids(count, megabytes):
    request = body([KOU] * count) | {"solver": {"method": "wavelet", "memory_budget": megabytes}}
    plan = Plan("wavelet", (24,) * count, (2,) * count, 12, 1.5, depth=1)
    assert costs.fits(Problem(BasketRequest.model_validate(request).canonical()), plan, 0)
    with pytest.raises(ValidationError, match=f"below the {megabytes} MB"):
        priced(request, method="wavelet", memory_budget=megabytes - 1)


def test_four_assets_are_refused():
    with pytest.raises(ValidationError, match="two or three assets"):
        priced(body([KOU] * 4), method="wavelet")


def test_the_greeks_match_those_of_one_full_grid():
    request = body() | {"outputs": {"greeks": True}}
    ours, full = priced(request, method="wavelet", tolerance=0.1), priced(request, tolerance=1e-4)
    for name in ("deltas", "vegas", "theta", "rho"):
        gap = np.abs(np.subtract(getattr(ours.greeks, name), getattr(full.greeks, name)))
        assert (gap <= np.add(getattr(ours.greek_errors, name), getattr(full.greek_errors, name))).all()
