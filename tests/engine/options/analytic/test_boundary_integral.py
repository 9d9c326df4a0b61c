import math

import numpy as np
import pytest
from pydantic import ValidationError

from tests.engine import oracles
from tests.engine.bodies import CURVE, FLAT, assert_agree, body, price, request

PUT = body(FLAT, exercise="american")


@pytest.mark.parametrize(
    ("right", "rate", "dividend_yield"), [("put", 0.06, 0), ("put", 0.03, 0.07), ("call", 0.02, 0.08)]
)
def test_it_agrees_with_a_binomial_tree(right, rate, dividend_yield):
    result = price(PUT, right=right, rate=rate, dividend_yield=dividend_yield, strike=105, tolerance=1e-6)
    on_a_tree = oracles.binomial_american(1 if right == "call" else -1, 100, 105, 1, rate, dividend_yield, 0.25)
    assert result.solver.method == "boundary_integral"
    assert result.price == pytest.approx(on_a_tree, abs=1e-4)


def test_a_century_at_a_high_rate_is_the_perpetual_put():
    power = 2 * 0.3 / 0.25**2
    boundary = 100 * power / (1 + power)
    exact = (100 - boundary) * (100 / boundary) ** -power
    result = price(PUT, rate=0.3, dividend_yield=0, expiry=100, tolerance=1e-7, exercise_boundary=True)
    assert_agree((1, result), total=exact)
    assert result.greeks.delta == pytest.approx(-power * exact / 100, rel=1e-6)
    assert result.greeks.gamma == pytest.approx(power * (power + 1) * exact / 100**2, rel=1e-6)
    assert result.exercise_boundary.upper[0] == pytest.approx(boundary, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_pde(seed):
    random = np.random.default_rng(seed)
    terms = {
        "right": ["call", "put"][seed % 2],
        "strike": random.uniform(85, 115),
        "expiry": math.exp(random.uniform(-4, 1)),
        "sigma": random.uniform(0.1, 0.6),
        "rate": random.uniform(0, 0.1),
        "dividend_yield": random.uniform(-0.02, 0.1),
    }
    assert_agree((1, price(PUT, **terms)), (-1, price(PUT, method="pde", **terms)))


@pytest.mark.parametrize("right", ["call", "put"])
def test_each_greek_is_the_slope_of_the_price(right):
    base = {"spot": 100, "sigma": 0.25, "rate": 0.06, "dividend_yield": 0.05, "expiry": 2}

    def slope(name, read=lambda result: result.price):
        up, down = (price(PUT, right=right, tolerance=1e-6, **base | {name: base[name] + h}) for h in (1e-4, -1e-4))
        return (read(up) - read(down)) / 2e-4

    bumped = {
        "delta": slope("spot"),
        "gamma": slope("spot", lambda result: result.greeks.delta),
        "theta": -slope("expiry"),
        "vega": slope("sigma"),
        "rho": slope("rate"),
    }
    assert dict(price(PUT, right=right, tolerance=1e-6, **base).greeks) == pytest.approx(bumped, rel=1e-5)


def test_gamma_jumps_at_the_boundary_and_not_before():
    edge = price(PUT, dividend_yield=0, tolerance=1e-7, exercise_boundary=True).exercise_boundary.upper[0]
    inside, outside = price(PUT, dividend_yield=0, tolerance=1e-7, ladder=[edge - 1e-3, edge + 1e-3]).ladder
    assert (inside.price, inside.greeks.delta, inside.greeks.gamma) == pytest.approx((100 - inside.spot, -1, 0))
    assert outside.greeks.gamma == pytest.approx(2 * 0.04 * 100 / (0.25 * edge) ** 2, rel=2e-3)


def test_a_call_with_no_yield_is_european():
    assert_agree(
        (1, price(PUT, right="call", dividend_yield=0)), total=oracles.black_scholes(1, 100, 100, 1, 0.04, 0, 0.25)
    )


@pytest.mark.parametrize(
    ("change", "obstacle"),
    [
        ({"rate": CURVE}, "curves"),
        ({"dividends": [{"time": 0.5, "amount": 1}]}, "cash dividends"),
        ({"rate": -0.01, "dividend_yield": -0.03}, "two exercise boundaries"),
        ({"right": "call", "rate": -0.03, "dividend_yield": -0.01}, "two exercise boundaries"),
        ({"sigma": 0}, "sigma below"),
        ({"sigma": 3, "dividend_yield": -0.01}, "root of the expiry"),
    ],
)
def test_auto_takes_the_pde_where_it_does_not_apply(change, obstacle):
    assert request(PUT, **change).canonical().solver.method == "pde"
    with pytest.raises(ValidationError, match=obstacle):
        request(PUT, method="boundary_integral", **change)
