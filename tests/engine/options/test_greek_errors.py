"""The Greeks' error bars and their tolerances."""

import json
import math

import pytest
from pydantic import ValidationError
from scipy.stats import norm

import engine
from benchmarks.validation import families, sweep
from tests.engine.bodies import (
    BASE,
    FLAT,
    FLAT_AS_MERTON,
    SMILE,
    assert_greeks_agree,
    body,
    flat_volatility,
    price,
    request,
)

QUICK = [
    family
    for family in families.FAMILIES
    if family.against != "QuantLib" and family.method not in ("cg", "dg") and "differences" not in family.against
]


def test_a_small_sweep_against_independent_references():
    outcomes = list(sweep.sweep(250, 17, QUICK))
    greeks = [greek for outcome in outcomes for greek in outcome.greeks.values()]
    assert [own.body for own in outcomes if not own.converged or own.price.error > own.price.bar] == []
    assert not any(greek.has_wrong_sign for greek in greeks)
    assert sum(greek.error > greek.allowed for greek in greeks) <= 0.005 * len(greeks)
    assert sum(greek.error > greek.bar for greek in greeks) <= 0.01 * len(greeks)


@pytest.mark.parametrize(
    ("spot", "strike", "expiry", "rate", "dividend_yield", "sigma"),
    [
        (97.511, 100, 1.62, 0.111, 0.0341, 0.065),
        (71.680972, 232.95069, 6.8246575, 0.35771641, 0.15563245, 1.4648603),
        (100, 99, 20.9, 0.079, 0.059, 0.52),
        (100, 65, 3.9, 0.441, 0.039, 0.35),
        (47.333, 100, 1.18, 0.0321, 0.0262, 0.394),  # 0.1% outside the exercise region
        (100, 100, 0.5, 0.05, 0.02, 0.001),
    ],
)
def test_a_put_whose_boundary_rests_or_lies_beside_the_spot(spot, strike, expiry, rate, dividend_yield, sigma):
    put = body(FLAT, exercise="american", spot=spot, strike=strike, expiry=expiry, sigma=sigma)
    put = body(put, rate=rate, dividend_yield=dividend_yield)
    found, exact = price(put, method="pde"), price(put, tolerance=1e-6)
    assert abs(found.price - exact.price) <= found.error_estimate
    assert found.greeks.gamma == pytest.approx(exact.greeks.gamma, rel=0.01)
    assert_greeks_agree(found, exact)


@pytest.mark.parametrize(
    ("right", "strike", "expiry", "rate", "dividend_yield", "sigma"),
    [
        ("call", 49.5462, 0.0003, 0.0897, 0.0446, 0.2532),  # exercise earns less than the tolerance, yet decides rho
        ("call", 19.8053, 0.0093, 0.0575, 0.0114, 0.04),
        ("call", 23.9007, 0.0003, 0.0796, 0.0193, 0.8453),
        ("put", 96.2328, 3.1236, 0.4477, 0.0278, 0.1311),  # gamma falls away within a tenth of a deviation
        ("put", 97.0532, 15.0441, 0.079, 0.0165, 0.05),
        ("put", 61.4005, 0.8575, 0.0052, 0.0035, 0.7041),  # every line in v has the same error
        ("put", 80.63, 0.074, 0.0057, 0.0041, 0.876),  # so little interest that the boundary is far out
        ("put", 77.59, 0.251, 0.0064, 0.0042, 0.83),
    ],
)
def test_an_americans_greeks_on_hestons_mesh(right, strike, expiry, rate, dividend_yield, sigma):
    terms = {"right": right, "strike": strike, "expiry": expiry, "rate": rate, "dividend_yield": dividend_yield}
    found = price(BASE, exercise="american", **terms, **flat_volatility(sigma))
    exact = price(FLAT, exercise="american", **terms, sigma=sigma, tolerance=1e-7)
    assert abs(found.price - exact.price) <= found.error_estimate
    assert_greeks_agree(found, exact, but="vega")  # which is in v0 alone


def test_a_mesh_that_closes_in_on_a_spot_stops_short_of_rounding():
    put = body(FLAT, exercise="american", strike=586.0672, expiry=3.5515, rate=0.0082, dividend_yield=0.0357)
    found = price(put, sigma=0.3389, method="pde")
    assert found.warnings == ()
    assert_greeks_agree(found, price(put, sigma=0.3389, tolerance=1e-7))


def test_gamma_beside_a_barrier_is_covered_on_hestons_mesh():
    touch = {"type": "touch", "pays_on": "touch", "paid": "at_expiry", "expiry": 0.176, "upper": 100.027}
    market = {"spot": 100, "rate": 0.057, "dividend_yield": 0.02}
    heston, flat = BASE["model"] | flat_volatility(0.0623), FLAT["model"] | {"sigma": 0.0623}
    found, exact = (price({"market": market, "model": model, "instrument": touch}) for model in (heston, flat))
    assert abs(found.greeks.gamma - exact.greeks.gamma) <= found.greek_errors.gamma


@pytest.mark.parametrize(("base", "method"), [(FLAT, "pde"), (FLAT, "dwr"), (FLAT_AS_MERTON, "pde"), (BASE, "pde")])
def test_tolerances_on_the_greeks_are_met(base, method):
    wanted = {"gamma": 2e-7, "theta": 2e-5, "vega": 2e-4}
    result = price(base, method=method, greek_tolerances=wanted)
    assert all(getattr(result.greek_errors, name) <= tolerance for name, tolerance in wanted.items())
    assert_greeks_agree(result, price(base))


def test_strikes_share_a_solve_that_meets_the_tolerances_of_each():
    wanted = {"gamma": 2e-6, "rho": 1e-3}
    book = [request(FLAT, strike=strike, method="pde", greek_tolerances=wanted) for strike in (70, 100, 140)]
    results = engine.price_many(book)
    assert len(engine.shared_solves(book)) == len({result.solver for result in results}) == 1
    for option, result in zip(book, results, strict=True):
        assert all(getattr(result.greek_errors, name) <= tolerance for name, tolerance in wanted.items())
        assert_greeks_agree(result, price(FLAT, strike=option.instrument.strike))


def test_a_tolerance_that_cannot_be_met_is_not_converged():
    result = engine.price(request(SMILE, greek_tolerances={"gamma": 1e-15}, work_budget=0.1, ladder=[90]))
    assert not result.converged and not result.ladder[0].converged and result.error_estimate < 1e-3
    assert "error of gamma" in result.warnings[0] and "solver.greek_tolerances" in result.warnings[0]


def test_a_spot_on_the_boundary_warns_of_its_gamma():
    edge = price(FLAT, exercise="american", exercise_boundary=True, tolerance=1e-8).exercise_boundary.upper[0]
    result = price(FLAT, exercise="american", spot=edge)
    assert result.warnings[0].startswith("Rough Greeks: gamma")
    assert result.greek_errors.gamma > 0.9 * price(FLAT, exercise="american", spot=edge * 1.001).greeks.gamma


@pytest.mark.parametrize(("base", "method"), [(FLAT, "closed_form"), (FLAT, "pde"), (FLAT_AS_MERTON, "fourier")])
def test_vanna_and_volga_are_black_and_scholes(base, method):
    result = price(base, strike=110, method=method, second_order=True, ladder=[90])
    for spot, point in ((100, result), (90, result.ladder[0])):
        upper = (math.log(spot / 110) + 0.03) / 0.25 + 0.125
        vega = spot * math.exp(-0.01) * norm.pdf(upper)
        assert abs(point.greeks.vanna + vega * (upper - 0.25) / (spot * 0.25)) <= point.greek_errors.vanna < 0.016
        assert abs(point.greeks.volga - vega * upper * (upper - 0.25) / 0.25) <= point.greek_errors.volga < 1.6
    assert result.warnings == ()


def test_vanna_is_there_only_on_request():
    assert list(price().model_dump()["greek_errors"]) == ["delta", "gamma", "theta", "vega", "rho"]
    assert price(expiry=0, second_order=True).greeks.volga == 0
    with pytest.raises(ValidationError, match=r"needs outputs\.second_order"):
        request(greek_tolerances={"vanna": 1e-3})


def test_a_result_stored_without_error_bars_opens():
    stored = json.loads(price(ladder=[90]).model_dump_json())
    del stored["greek_errors"], stored["ladder"][0]["greek_errors"]
    assert engine.PriceResult.model_validate(stored).ladder[0].greek_errors is None
