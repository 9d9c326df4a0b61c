"""Digitals, barriers, Bermudans, dividends and curves, against formulas that hold at constant volatility."""

import math

import pytest

from tests.engine import oracles
from tests.engine.bodies import assert_agree, body, flat_volatility, price

FLAT = body(**flat_volatility(0.25))
RATES = (0.04, 0.01, 0.25)  # the rate, yield and volatility of FLAT
PAYOFFS = {"call": lambda spot: max(spot - 100, 0), "put": lambda spot: max(100 - spot, 0)}


def european(side, spot, expiry):
    return oracles.black_scholes(side, max(spot, 1e-100), 100, expiry, *RATES)


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize(
    "levels", [{"lower": 85}, {"upper": 120}, {"lower": 75, "upper": 140}, {"lower": 99.9}], ids=str
)
def test_knock_out(right, levels):
    exact = oracles.knock_out(PAYOFFS[right], 100, levels.get("lower", 15), levels.get("upper", 700), 1, *RATES)
    assert_agree((1, price(FLAT, type="barrier", knock="out", right=right, **levels)), total=exact)


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize(("name", "level"), [("lower", 85), ("upper", 120)])
def test_rebates_are_paid_at_the_touch_if_out_and_at_expiry_if_in(right, name, level):
    corridor = (level, 700) if name == "lower" else (15, level)
    rebates = {
        "out": oracles.one_touch(100, level, 1, *RATES),
        "in": oracles.knock_out(lambda _: 1, 100, *corridor, 1, *RATES),
    }
    for knock, unit_rebate in rebates.items():
        terms = {"type": "barrier", "knock": knock, "right": right, name: level}
        assert_agree((1, price(FLAT, rebate=3, **terms)), (-1, price(FLAT, **terms)), total=3 * unit_rebate)


@pytest.mark.parametrize("levels", [{"lower": 100}, {"lower": 120}, {"upper": 90}, {"lower": 50, "upper": 99}], ids=str)
def test_a_breached_barrier_gives_the_rebate_or_the_vanilla_and_a_warning(levels):
    dead, born = (price(type="barrier", knock=knock, rebate=2, **levels) for knock in ("out", "in"))
    assert (dead.price, dead.greeks.delta) == (2, 0)
    assert_agree((1, born), (-1, price()))
    assert all("breached" in result.warnings[0] for result in (dead, born))


@pytest.mark.parametrize(("right", "levels"), [("call", {"upper": 1e9}), ("put", {"lower": 1e-6})])
def test_a_barrier_out_of_reach_changes_nothing(right, levels):
    assert_agree((1, price(type="barrier", knock="out", right=right, **levels)), (-1, price(right=right)))


def test_american_up_and_out_call_is_exercised_at_the_barrier():
    """With no yield it is never exercised earlier, so it is the European with the payoff there as its rebate."""
    terms = {"type": "barrier", "knock": "out", "right": "call", "upper": 120, "dividend_yield": 0}
    assert_agree((1, price(exercise="american", **terms)), (-1, price(rebate=20, **terms)))


def test_american_knock_out_below_the_exercise_boundary_is_the_american():
    knock_out = price(FLAT, type="barrier", knock="out", lower=50, exercise="american")
    assert_agree((1, knock_out), (-1, price(FLAT, exercise="american")))


def test_bermudan_with_one_early_date():
    exact = oracles.expectation(lambda spot: max(100 - spot, european(-1, spot, 0.6)), 100, 0.4, *RATES)
    result = price(FLAT, exercise="bermudan", exercise_times=[0.4], exercise_boundary=True)
    assert_agree((1, result), total=exact)
    (time,), (critical,) = result.exercise_boundary.times, result.exercise_boundary.upper
    assert time == 0.4
    assert european(-1, critical, 0.6) == pytest.approx(100 - critical, abs=0.01)


def test_bermudan_that_may_be_exercised_today():
    result = price(strike=170, exercise="bermudan", exercise_times=[0, 0.5])
    assert (result.price, result.greeks.delta, result.greeks.rho) == (70, -1, 0)


@pytest.mark.parametrize(("side", "right"), [(1, "call"), (-1, "put")])
@pytest.mark.parametrize(("time", "amount"), [(0.5, 4), (0.002, 4), (0.99, 30), (0.5, 90), (0.5, 500)])
def test_european_with_a_cash_dividend(side, right, time, amount):
    exact = oracles.expectation(lambda spot: european(side, spot - amount, 1 - time), 100, time, *RATES)
    result = price(FLAT, right=right, dividends=[{"time": time, "amount": amount}])
    assert result.solver.method == "pde"
    assert_agree((1, result), total=exact)


def test_american_call_is_exercised_just_before_a_dividend():
    def before_the_drop(spot):
        return max(spot - 100, oracles.black_scholes(1, spot - 6, 100, 0.2, 0.04, 0, 0.25))

    result = price(FLAT, right="call", exercise="american", dividend_yield=0, dividends=[{"time": 0.8, "amount": 6}])
    assert_agree((1, result), total=oracles.expectation(before_the_drop, 100, 0.8, 0.04, 0, 0.25))


@pytest.mark.parametrize("kind", ["vanilla", "digital"])
def test_a_dividend_at_expiry_raises_the_strike_and_a_later_one_is_ignored(kind):
    terms = {"type": kind, "right": "call"}
    assert_agree((1, price(dividends=[{"time": 1, "amount": 5}], **terms)), (-1, price(strike=105, **terms)))
    assert price(dividends=[{"time": 1.01, "amount": 5}], **terms).price == price(**terms).price


def test_a_dividend_that_jumps_the_barrier_knocks_out():
    terms = {"type": "barrier", "knock": "out", "lower": 60, "rebate": 2, "dividends": [{"time": 0.01, "amount": 70}]}
    assert_agree((1, price(FLAT, **terms)), total=2 * math.exp(-0.04 * 0.01))


@pytest.mark.parametrize("method", ["fourier", "pde"])
@pytest.mark.parametrize(("expiry", "zero_rate"), [(0.1, 0.05), (1.5, (0.04 + 0.5 * 0.02) / 1.5), (4, 0.1 / 4)])
def test_curves_have_flat_forwards_between_and_beyond_the_pillars(method, expiry, zero_rate):
    curve = {"times": [0.25, 1, 2], "zero_rates": [0.05, 0.04, 0.03]}
    assert_agree((1, price(rate=curve, expiry=expiry, method=method)), (-1, price(rate=zero_rate, expiry=expiry)))


def test_american_put_waits_out_a_period_of_zero_rates():
    curve = {"times": [0.5, 1], "zero_rates": [0, 0.04]}  # forwards of 0, then 8%
    terms = {"exercise": "american", "dividend_yield": 0}
    spots = [100 * math.exp(0.25 * math.sqrt(0.5) * step / 8 - 0.25**2 / 4) for step in range(-48, 49)]
    later = price(FLAT, rate=0.08, expiry=0.5, ladder=spots, **terms).ladder
    weights = [math.exp(-((step / 8) ** 2) / 2) / 8 / math.sqrt(2 * math.pi) for step in range(-48, 49)]
    expected = sum(weight * point.price for weight, point in zip(weights, later, strict=True))
    assert price(FLAT, rate=curve, **terms).price == pytest.approx(expected, abs=2e-3)
