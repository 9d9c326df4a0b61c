import math

import numpy as np
import pytest

import engine
from tests.engine import oracles
from tests.engine.bodies import CURVE, FLAT, SURFACE, assert_agree, body, price, refusal, request

MODEL = SURFACE["model"]
DIVIDENDS = [{"time": 0.2, "amount": 1}, {"time": 0.7, "amount": 1}, {"time": 1.2, "amount": 1}]
OUT_OF_REACH = {"type": "barrier", "knock": "out", "upper": 1e4}  # a vanilla, but priced under the local volatility


def under(model, **fields):
    return body(SURFACE | {"model": MODEL | model}, **fields)


@pytest.mark.parametrize("terms", [{}, {"exercise": "american"}, {"exercise": "american", "dividends": DIVIDENDS}])
def test_a_node_is_priced_as_black_scholes_at_its_volatility(terms):
    own, flat = (price(base, strike=80, expiry=1.5, **terms) for base in (SURFACE, body(FLAT, sigma=0.255)))
    assert own.solver.method == flat.solver.method
    assert (own.price, dict(own.greeks)) == (pytest.approx(flat.price), pytest.approx(dict(flat.greeks)))


def test_total_variance_is_linear_in_time_and_a_volatility_is_held_outside():
    term_structure = under({"strikes": [[100], [100]], "vols": [[0.3], [0.2]]}, strike=70)
    between = math.sqrt((0.4 * 0.3**2 * 0.25 + 0.6 * 0.2**2 * 1.5) / 1)
    results = [price(term_structure, expiry=expiry) for expiry in (0.2, 1, 3)]
    assert [result.implied_vol for result in results] == pytest.approx([0.3, between, 0.2])
    assert [len(result.warnings) for result in results] == [0, 0, 1] and "surface ends" in results[2].warnings[0]


def test_a_call_just_after_a_dividend_is_the_call_just_before_it():
    before = price(SURFACE, right="call", dividends=DIVIDENDS, expiry=0.7 - 1e-9, strike=101)
    assert_agree((1, before), (-1, price(SURFACE, right="call", dividends=DIVIDENDS, expiry=0.7, strike=100)))


@pytest.mark.parametrize("market", [{}, {"rate": CURVE}, {"dividends": DIVIDENDS}], ids=["flat", "curve", "dividends"])
@pytest.mark.parametrize(("strike", "expiry"), [(95, 0.1), (85, 1), (110, 1.5)])
def test_the_local_volatility_gives_a_vanilla_its_price_and_its_greeks(strike, expiry, market):
    terms = {"strike": strike, "expiry": expiry, "tolerance": 2e-3} | market
    vanilla, local = price(SURFACE, **terms), price(SURFACE, **terms, **OUT_OF_REACH)
    assert_agree((1, vanilla), (-1, local))
    assert dict(local.greeks) == pytest.approx(dict(vanilla.greeks), rel=0.01)


def test_a_digital_is_the_slope_of_the_vanillas():
    low, high = (price(SURFACE, strike=95 + step).price for step in (-0.01, 0.01))
    assert_agree((1, price(SURFACE, type="digital", strike=95)), total=(high - low) / 0.02)


def test_a_barriers_greeks_are_those_of_bumps_that_keep_the_surface():
    terms = {"type": "barrier", "knock": "out", "right": "call", "upper": 125, "tolerance": 1e-5}
    result = price(SURFACE, **terms, ladder=[99.5, 100.5])
    down, up = (point.price for point in result.ladder)
    lower, higher = (
        price(under({"vols": (np.array(MODEL["vols"]) + shift).tolist()}), **terms).price for shift in (-1e-3, 1e-3)
    )
    bumped = {"delta": up - down, "gamma": (up - 2 * result.price + down) / 0.25, "vega": (higher - lower) / 2e-3}
    assert result.greeks.model_dump(include=set(bumped)) == pytest.approx(bumped, rel=0.01)
    assert price(SURFACE, **terms, spot=100.5).price == pytest.approx(up, abs=2e-5)


def test_a_flat_surface_prices_a_barrier_as_black_scholes():
    flat = under({"vols": [[0.25] * 5] * 2}, type="barrier", knock="out", lower=85, upper=130)
    exact = oracles.knock_out(lambda spot: max(100 - spot, 0), 100, 85, 130, 1, 0.04, 0.01, 0.25)
    assert_agree((1, price(flat)), total=exact)


def test_a_surface_with_arbitrage_gives_no_converged_exotic():
    falling = under({"vols": [[0.5] * 5, [0.15] * 5]}, **OUT_OF_REACH)
    result = engine.price(request(falling))
    assert not result.converged and "has arbitrage" in result.warnings[-1]
    assert abs(result.price - price(falling | {"instrument": SURFACE["instrument"]}).price) <= result.error_estimate


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"expiries": [1, 0.5]}, "model.expiries[1]"),
        ({"expiries": [0, 0.5]}, "model.expiries[0]"),
        ({"strikes": [[100]]}, "model.strikes"),
        ({"strikes": [[80, 100, 90, 110, 120], MODEL["strikes"][1]]}, "model.strikes[0][2]"),
        ({"vols": [[0.2] * 5, [0.2] * 4]}, "model.vols[1]"),
        ({"vols": [[0.2] * 5, [0.2] * 4 + [-0.1]]}, "model.vols[1][4]"),
    ],
)
def test_a_bad_surface_names_its_cell(change, field):
    assert refusal(under(change)).field == field
