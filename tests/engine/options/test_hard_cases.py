"""Prices at the edges: beside a boundary or a barrier, with no volatility, and far from the strike."""

import math

import pytest

from tests.engine.bodies import BASE, FLAT, FLAT_AS_MERTON, SMILE, body, price


def test_under_jumps_the_error_in_time_is_covered_beside_the_boundary():
    terms = {"exercise": "american", "strike": 261.99445854425744, "expiry": 1.081784087134333}
    terms |= {"rate": 0.07621481634274108, "dividend_yield": 0.05391824187618824, "sigma": 0.6731519721150782}
    found, exact = price(FLAT_AS_MERTON, **terms), price(FLAT, **terms, tolerance=1e-7)
    assert abs(found.price - exact.price) <= found.error_estimate


@pytest.mark.parametrize(("base", "outputs"), [(FLAT, {}), (FLAT, {"ladder": [100]}), (FLAT_AS_MERTON, {}), (BASE, {})])
def test_deep_in_the_exercise_region_the_price_is_exact(base, outputs):
    result = price(base, exercise="american", spot=40, method="pde", **outputs)
    assert result.price == 60 and result.error_estimate < 1e-12


@pytest.mark.parametrize(("base", "method"), [(FLAT, "closed_form"), (FLAT, "pde"), (FLAT, "dwr"), (BASE, "pde")])
def test_a_barrier_before_the_strike_leaves_only_the_rebate(base, method):
    terms = {"type": "barrier", "knock": "out", "lower": 90, "strike": 85, "method": method}
    result = price(base, **terms)
    assert (result.price, result.error_estimate, result.greeks.delta) == (0, 0, 0)
    assert price(base, **terms, rebate=2).price > 1


def test_with_no_volatility_a_put_is_exercised_on_the_best_date():
    best = math.log(0.5 * 100 / (0.01 * 120)) / 0.49
    result = price(FLAT, exercise="american", strike=120, expiry=40, rate=0.01, dividend_yield=0.5, sigma=0)
    assert abs(result.price - 120 * math.exp(-0.01 * best) + 100 * math.exp(-0.5 * best)) <= result.error_estimate
    assert abs(result.greeks.delta + math.exp(-0.5 * best)) <= result.greek_errors.delta < 0.004


@pytest.mark.parametrize("terms", [{}, {"method": "pde"}, {"exercise": "american"}])
@pytest.mark.parametrize("dividend_yield", [0.0, 0.04])
def test_on_the_kink_at_zero_volatility_a_puts_delta_is_not_positive(terms, dividend_yield):
    assert -1 <= price(FLAT, sigma=0, dividend_yield=dividend_yield, **terms).greeks.delta <= 0


@pytest.mark.parametrize("base", [BASE, SMILE])
def test_a_worthless_call_converges_however_far_its_strike(base):
    assert price(base, right="call", strike=1e12, method="pde", work_budget=1).price < 1e-6


def test_a_barrier_beside_the_spot_converges_at_fx_volatilities():
    model = {"type": "bates", "v0": 0.00465, "kappa": 0.705, "theta": 0.0042, "sigma": 0.232, "rho": -0.824}
    model |= {"intensity": 0.521, "jump_mean": -0.000948, "jump_std": 0.0479}
    market = {"spot": 97122.9, "rate": 0.105, "dividend_yield": 0.0317}
    put = body(BASE | {"model": model, "market": market}, type="barrier", knock="out", lower=97053, strike=1e5)
    assert price(put, expiry=0.0547).price == pytest.approx(64.157, abs=6.2)


def test_a_put_that_is_certain_to_wait_keeps_its_theta():
    terms = {"rate": 0.03, "dividend_yield": 0.18, "sigma": 0.002}
    assert price(FLAT, exercise="american", **terms).greeks.theta == pytest.approx(price(FLAT, **terms).greeks.theta)
