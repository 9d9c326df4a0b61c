import numpy as np
import pytest

import engine
from benchmarks import draws, honesty
from tests.engine.bodies import assert_agree, price, request

EXTREMES = [
    {"v0": 0},
    {"v0": 0, "expiry": 1 / 365},
    {
        "v0": 1e-8,
        "kappa": 0.214,
        "theta": 0.17,
        "sigma": 0.695,
        "rho": -0.578,
        "expiry": 5.67,
        "rate": -0.00167,
    },  # stalls in v
    {"sigma": 0},
    {"sigma": 1e-6, "v0": 0.3},
    {"rho": -0.999},
    {"rho": 1},
    {"sigma": 3, "kappa": 0.2, "expiry": 5},
    {"expiry": 30},
    {"expiry": 1 / 365, "v0": 0.005, "theta": 0.4},  # the variance's drift points out of the region it can reach
    {"strike": 1},
    {"strike": 5000},
    {"rate": -0.03, "dividend_yield": -0.05},
]


def test_estimate_holds_on_a_random_sweep():
    found = honesty.sweep(draws.wide_european, cases=100, seed=1)
    assert found.wrong == 0
    assert min(found.converged, found.covered) >= 99
    assert found.overstatement < 20


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("changes", EXTREMES, ids=str)
def test_pde_agrees_with_fourier_at_the_extremes(changes, right):
    solved, exact = price(right=right, method="pde", **changes), price(right=right, **changes)
    assert_agree((1, solved), (-1, exact))
    assert solved.price >= 0
    assert solved.greeks.delta == pytest.approx(exact.greeks.delta, abs=1e-3)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-5, 1e-7])
def test_pde_meets_any_tolerance(tolerance):
    assert abs(price(method="pde", tolerance=tolerance).price - price().price) <= tolerance


def test_a_spent_budget_gives_the_best_price_and_says_so():
    result = engine.price(request(method="pde", tolerance=1e-9, work_budget=0.05))
    assert not result.converged
    assert "solver.work_budget" in result.warnings[0]
    assert_agree((1, result), (-1, price()))


@pytest.mark.parametrize("method", ["pde", "fourier"])
def test_a_tolerance_below_rounding_is_not_called_met(method):
    result = engine.price(request(method=method, tolerance=1e-16, work_budget=1))
    assert not result.converged
    assert "solver.tolerance" in result.warnings[0]


@pytest.mark.parametrize(
    ("terms", "payoff"),
    [
        ({"strike": 110.3}, 110.3 - 100),
        ({"strike": 90}, 0),
        ({"strike": 90, "right": "call", "exercise": "american"}, 10),
        ({"strike": 110, "type": "digital", "payout": 5}, 5),
        ({"strike": 110, "type": "barrier", "knock": "in", "lower": 80, "rebate": 2}, pytest.approx(2)),
    ],
)
def test_an_expiry_of_zero_gives_the_payoff(terms, payoff):
    result = price(expiry=0, **terms)
    assert (result.price, result.error_estimate) == (payoff, 0)


def test_gamma_follows_the_exact_one_across_the_strike_a_week_from_expiry():
    terms = {"expiry": 7 / 365, "ladder": np.linspace(90, 110, 81).tolist()}
    solved, exact = ([point.greeks.gamma for point in price(method=m, **terms).ladder] for m in ("pde", "fourier"))
    assert solved == pytest.approx(exact, abs=0.003 * max(exact))
