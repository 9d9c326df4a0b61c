"""Bates's model, against QuantLib's figures and against its two halves."""

import numpy as np
import pytest

import engine
from benchmarks import levy_draws
from engine.options.pde.jumps import generator
from tests.engine import bodies
from tests.engine.bodies import assert_agree
from tests.engine.options.pde.levy.bodies import BATES, KNOCK_OUT, MERTON, assert_covers, attempt, price, request

CONTRACTS = {
    "american": {"exercise": "american"},
    "rebate": KNOCK_OUT | {"right": "call", "lower": 80, "rebate": 2},
    "american knock-out": KNOCK_OUT | {"right": "call", "upper": 130, "exercise": "american", "dividend_yield": 0},
    "bermudan": {"exercise": "bermudan", "exercise_times": [0.5], "dividends": [{"time": 0.3, "amount": 2}]},
}


@pytest.mark.parametrize("method", ["fourier", "pde"])
@pytest.mark.parametrize(
    ("changes", "terms", "quantlib"),
    [
        ({}, {}, 9.36249302528779),
        ({}, {"right": "call", "strike": 120, "expiry": 0.25}, 0.4402878071791516),
        ({}, {"strike": 80, "expiry": 3}, 6.4728395325670505),
        ({"jump_std": 0.02}, {}, 8.301719376852667),
    ],
)
def test_europeans_match_quantlibs_bates_engine(changes, terms, quantlib, method):
    assert_covers(price(BATES | changes, method=method, **terms), quantlib)


def test_an_american_matches_quantlibs_finite_differences():
    """FdBatesVanillaEngine's American less its European, extrapolated in each direction."""
    # By (steps, spot nodes, variance nodes).
    premiums = {
        (100, 400, 25): 9.763855662 - 9.361937429,
        (200, 400, 25): 9.766233764 - 9.361888772,
        (100, 800, 25): 9.763910286 - 9.361772865,
        (100, 400, 50): 9.764901228 - 9.362313663,
        (100, 200, 50): 9.764702994 - 9.362975855,
        (100, 200, 100): 9.765248270 - 9.363230692,
    }
    in_time = 2 * (premiums[200, 400, 25] - premiums[100, 400, 25])  # first order
    in_spot = 4 / 3 * (premiums[100, 800, 25] - premiums[100, 400, 25])  # second order
    in_variance = 2 * (premiums[100, 200, 100] - premiums[100, 200, 50])  # about first order
    quantlib = 9.362493025 + premiums[100, 400, 50] + in_time + in_spot + in_variance
    assert_covers(price(BATES, exercise="american", tolerance=2e-4), quantlib, 1e-4)


@pytest.mark.parametrize("contract", CONTRACTS)
def test_with_a_constant_variance_it_is_mertons_model(contract):
    flat = BATES | bodies.flat_volatility(MERTON["sigma"])
    bates, merton = (price(model, sensitivities=True, **CONTRACTS[contract]) for model in (flat, MERTON))
    assert_agree((1, bates), (-1, merton))
    for name in ("delta", "gamma", "theta", "rho"):
        assert getattr(bates.greeks, name) == pytest.approx(getattr(merton.greeks, name), rel=0.01)
    for name in ("intensity", "jump_mean", "jump_std"):
        assert bates.sensitivities[name] == pytest.approx(merton.sensitivities[name], rel=0.01)


@pytest.mark.parametrize("contract", ["american", "rebate"])
def test_with_no_jumps_it_is_hestons_model(contract):
    assert_agree((1, price(BATES | {"intensity": 0}, **CONTRACTS[contract])), (-1, bodies.price(**CONTRACTS[contract])))


@pytest.mark.parametrize("changes", [{}, {"jump_std": 0.02}, {"intensity": 8, "jump_mean": -0.01, "jump_std": 0.04}])
@pytest.mark.parametrize("right", ["put", "call"])
def test_the_methods_agree_on_every_output(right, changes):
    terms = {"right": right, "sensitivities": True, "surface": {"spots": [90, 110], "variances": [0.03, 0.1]}}
    exact, solved = (price(BATES | changes, method=method, tolerance=1e-4, **terms) for method in ("fourier", "pde"))
    assert_agree((1, exact), (-1, solved))
    assert dict(solved.greeks) == pytest.approx(dict(exact.greeks), rel=1e-3)
    assert solved.sensitivities == pytest.approx(exact.sensitivities, rel=1e-3, abs=1e-3)
    assert np.abs(np.subtract(solved.surface.prices, exact.surface.prices)).max() <= solved.surface.error_estimate


@pytest.mark.parametrize("contract", ["american", "rebate"])
def test_the_toeplitz_form_serves_every_line_of_variance(contract, monkeypatch):
    whole = price(BATES, **CONTRACTS[contract])
    monkeypatch.setattr(generator, "COARSE_NODES", 0)
    assert_agree((1, whole), (-1, price(BATES, **CONTRACTS[contract])))


def test_the_estimate_covers_the_error_on_random_inputs():
    random = np.random.default_rng(5)
    for body in (levy_draws.european("bates", random) for _ in range(12)):
        exact, solved = (bodies.price(body, method=method) for method in ("fourier", "pde"))
        assert_agree((1, exact), (-1, solved))


def test_a_call_whose_jumps_need_a_huge_drift_is_right_or_says_so():
    model = BATES | {"intensity": 85, "jump_mean": 0.87, "jump_std": 0.036}
    solved = attempt(model, right="call", expiry=0.7, method="pde", work_budget=2)
    assert_covers(solved, price(model, right="call", expiry=0.7).price)


def test_early_exercise_among_too_many_jumps_fails_with_the_limit():
    with pytest.raises(engine.PricingError, match="250 expected jumps"):
        engine.price(request(BATES | {"intensity": 1000, "jump_mean": 0, "jump_std": 0.005}, exercise="american"))
