"""Europeans and digitals under jumps, by both methods."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from benchmarks import levy_draws
from tests.engine import bodies
from tests.engine.bodies import assert_agree
from tests.engine.options.pde.levy import oracles
from tests.engine.options.pde.levy.bodies import (
    EDGE_MODELS,
    KOU,
    MERTON,
    MODELS,
    VARIANCE_GAMMA,
    assert_covers,
    attempt,
    price,
)

CASES = [json.loads(line) for line in (Path(__file__).parent / "reference_prices.jsonl").read_text().splitlines()]
ALL_MODELS = MODELS | EDGE_MODELS


@pytest.mark.parametrize("method", ["auto", "pde"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_prices(case, method):
    result = bodies.price(case["request"], tolerance=case["tolerance"], method=method)
    assert result.solver.method == ("pde" if method == "pde" or "american" in case["name"] else "fourier")
    assert_covers(result, case["price"], case["uncertainty"])


@pytest.mark.parametrize("method", ["fourier", "pde"])
@pytest.mark.parametrize("kind", ["vanilla", "digital"])
@pytest.mark.parametrize(("expiry", "strike"), [(1 / 365, 100), (1 / 365, 100.04), (2, 90)])
@pytest.mark.parametrize(
    ("model", "oracle"),
    [(VARIANCE_GAMMA, oracles.variance_gamma_put), (MERTON | {"sigma": 0}, oracles.merton_put)],
    ids=["infinite density", "atom"],
)
def test_a_characteristic_function_that_hardly_decays(model, oracle, expiry, strike, kind, method):
    result = price(model, type=kind, expiry=expiry, strike=strike, method=method)
    assert_covers(result, oracle(model, strike, expiry, kind == "digital"), 1e-11)


@pytest.mark.parametrize("kind", ["vanilla", "digital"])
@pytest.mark.parametrize(
    "changes",
    [
        {"sigma": 0, "jump_std": 0},
        {"sigma": 0.01, "jump_std": 0.001, "intensity": 60},
        {"sigma": 0, "jump_mean": -0.02, "jump_std": 0.00026, "intensity": 100},
    ],
)
def test_jumps_of_one_size_fool_neither_method(changes, kind):
    truth = oracles.merton_put(MERTON | changes, 90, 1, kind == "digital")
    assert_covers(price(MERTON | changes, type=kind, strike=90, tolerance=1e-8), truth, 1e-11)
    result = attempt(MERTON | changes, type=kind, strike=90, method="pde", work_budget=5)
    if result.converged:
        assert_covers(result, truth)
    else:
        assert "work budget" in result.warnings[-1]


@pytest.mark.parametrize("name", ALL_MODELS)
def test_the_methods_agree_on_greeks_and_sensitivities(name):
    curve = {"times": [0.3, 2], "zero_rates": [0.02, 0.05]}
    for right in ("put", "call"):
        terms = {"right": right, "strike": 104, "rate": curve, "sensitivities": True, "tolerance": 1e-5}
        exact, solved = (price(ALL_MODELS[name], method=method, **terms) for method in ("fourier", "pde"))
        assert_agree((1, exact), (-1, solved))
        assert dict(solved.greeks) == pytest.approx(dict(exact.greeks), rel=1e-3, abs=1e-6)
        assert solved.sensitivities == pytest.approx(exact.sensitivities, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("model", [KOU, MERTON | {"jump_std": 0.01}, MERTON | {"jump_std": 0, "intensity": 0}])
def test_fourier_greeks_match_bumps(model):
    result = price(model, sensitivities=True)
    assert result.greeks.vega == result.sensitivities["sigma"]
    for name, slope in result.sensitivities.items():
        bumped = price(model | {name: model[name] + 1e-7}).price
        assert slope == pytest.approx((bumped - result.price) / 1e-7, rel=1e-4, abs=1e-4)
    later, sooner = (price(model, expiry=1 + bump).price for bump in (1e-4, -1e-4))
    assert result.greeks.theta == pytest.approx((sooner - later) / 2e-4, rel=1e-6)


@pytest.mark.parametrize("method", ["fourier", "pde"])
def test_with_no_randomness_the_price_is_the_forwards_payoff(method):
    result = price(MERTON | {"sigma": 0, "intensity": 0}, right="call", method=method)
    assert_covers(result, 100 * (math.exp(-0.01) - math.exp(-0.04)))


@pytest.mark.parametrize("kind", levy_draws.LEVY_MODELS)
def test_the_estimate_covers_the_error_on_random_inputs(kind):
    random = np.random.default_rng(11)
    for family in (levy_draws.european, levy_draws.digital) * 4:
        body = family(kind, random)
        exact, solved = (bodies.price(body, method=method) for method in ("fourier", "pde"))
        assert_agree((1, exact), (-1, solved))
