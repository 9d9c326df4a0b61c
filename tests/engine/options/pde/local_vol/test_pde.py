import math

import numpy as np
import pytest

import engine
from benchmarks import draws
from benchmarks.local_vol import draws as surfaces
from tests.engine.bodies import (
    CORRIDOR,
    CURVE,
    FLAT,
    SMILE,
    assert_agree,
    body,
    flat_volatility,
    price,
    refusal,
    request,
    shifted_rate,
)

DIVIDENDS = [{"time": 0.3, "amount": 3}, {"time": 0.8, "amount": 2}]
CONTRACTS = {
    "european": {"rate": CURVE},
    "digital": {"type": "digital", "payout": 10},
    "american": {"exercise": "american", "rate": CURVE},
    "two boundaries": {"exercise": "american", "rate": -0.005, "dividend_yield": -0.03, "strike": 115, "expiry": 2},
    "call on dividends": {"exercise": "american", "right": "call", "dividends": DIVIDENDS},
    "put on dividends": {"exercise": "american", "dividends": DIVIDENDS},
    "bermudan": {"exercise": "bermudan", "exercise_times": [0.25, 0.5, 0.75]},
    "corridor": CORRIDOR | {"rate": CURVE},
    "american corridor": CORRIDOR | {"exercise": "american"},
    "knock-in": CORRIDOR | {"knock": "in", "dividends": DIVIDENDS},
}


@pytest.mark.parametrize("contract", CONTRACTS)
def test_a_flat_volatility_agrees_with_hestons_solver(contract):
    terms = CONTRACTS[contract]
    own, hestons = price(FLAT, method="pde", **terms), price(method="pde", **flat_volatility(0.25), **terms)
    assert_agree((1, own), (-1, hestons))
    for name in ("delta", "gamma", "theta", "rho"):
        assert getattr(own.greeks, name) == pytest.approx(getattr(hestons.greeks, name), rel=0.02, abs=1e-3), name


@pytest.mark.parametrize("contract", CONTRACTS)
def test_greeks_under_a_smile_match_bumps(contract):
    terms = body(SMILE, spot=103, **CONTRACTS[contract])
    result, rate = price(terms), terms["market"]["rate"]

    for name, step, change in (
        ("delta", 0.2, lambda step: {"spot": 103 + step}),
        ("vega", 2e-3, lambda step: {"vols": np.add(SMILE["model"]["vols"], step).tolist()}),
        ("rho", 5e-4, lambda step: {"rate": shifted_rate(rate, step)}),
    ):
        up, down = (price(terms, tolerance=1e-5, **change(sign * step)) for sign in (1, -1))
        slope = (up.price - down.price) / (2 * step)
        assert getattr(result.greeks, name) == pytest.approx(slope, rel=5e-3, abs=1e-5 / step), name
        if name == "delta":
            assert result.greeks.gamma == pytest.approx(
                (up.greeks.delta - down.greeks.delta) / (2 * step), rel=0.02, abs=1e-5
            )


@pytest.mark.parametrize("method", ["pde", "dwr"])
def test_a_volatility_that_depends_on_time_alone_acts_through_its_mean_square(method):
    times, vols = [0.2, 0.5, 0.5 + 1e-9, 3], [0.1, 0.4, 0.05, 0.3]
    variance = np.mean(np.interp((np.arange(10**6) + 0.5) / 10**6, times, vols) ** 2)
    result = price(SMILE, times=times, spots=[100], vols=[[vol] for vol in vols], method=method)
    assert_agree((1, result), (-1, price(FLAT, sigma=math.sqrt(variance))))


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_surface_is_resolved_by_both_methods(seed):
    """Elements that skipped its nodes would sample it at random."""
    random = np.random.default_rng(seed)
    surface = {
        "times": np.linspace(0, 1, 6),
        "spots": np.linspace(50, 180, 90),
        "vols": random.uniform(0.1, 0.4, (6, 90)),
    }
    rough = body(SMILE, **{name: values.tolist() for name, values in surface.items()})
    assert_agree((1, price(rough)), (-1, price(rough, method="dwr", tolerance=3e-3)))


@pytest.mark.parametrize("draw", [18, 43, 630, 815, 969])
def test_the_estimate_holds_where_a_surface_changes_abruptly(draw):
    """Two of these change fast in time, and three have a sharp kink beside the spot."""
    random, family = np.random.default_rng(1), surfaces.rough(surfaces.flat(draws.barrier))
    terms = [family(random) for _ in range(draw + 1)][-1]
    result, fine = price(terms), price(terms, tolerance=1e-6)
    assert_agree((1, result), (-1, fine))
    assert result.greeks.gamma == pytest.approx(fine.greeks.gamma, rel=0.02, abs=1e-5)


@pytest.mark.parametrize("method", ["pde", "dwr"])
def test_with_no_volatility_a_barrier_that_the_forward_avoids_costs_nothing(method):
    terms = {"type": "barrier", "knock": "out", "upper": 100.25, "right": "call", "strike": 99.93, "expiry": 0.008}
    result = price(FLAT, sigma=0, rate=0, dividend_yield=0.04, method=method, **terms)
    assert abs(result.price - (100 * math.exp(-0.04 * 0.008) - 99.93)) <= result.error_estimate


def test_strikes_share_a_solve_under_a_flat_volatility_only():
    for base, solves in ((FLAT, 1), (SMILE, 3)):
        book = [request(base, exercise="american", strike=k, spot=s) for k in (90, 100, 125) for s in (98, 104)]
        assert len(engine.shared_solves(book)) == solves
        for shared, alone in zip(engine.price_many(book), map(engine.price, book), strict=True):
            assert_agree((1, shared), (-1, alone))


def test_the_ladder_and_the_exercise_boundary():
    result = price(FLAT, exercise="american", ladder=[60, 90, 130], exercise_boundary=True, expiry=80, rate=0.1)
    drift = 0.09 - 0.25**2 / 2
    power = -(drift + math.sqrt(drift**2 + 2 * 0.1 * 0.25**2)) / 0.25**2  # Merton's perpetual put
    boundary = 100 * power / (power - 1)
    assert result.exercise_boundary.upper[0] == pytest.approx(boundary, rel=5e-3)
    for point in result.ladder:
        perpetual = (100 - boundary) * (point.spot / boundary) ** power if point.spot > boundary else 100 - point.spot
        assert point.price == pytest.approx(perpetual, abs=point.error_estimate + 1e-4)


def test_a_surfaces_times_may_be_dates():
    dated = request(SMILE, valuation_date="2028-01-01", times=["2028-01-01", "2028-03-14", 2])
    assert dated.canonical() == request(SMILE, times=[0, 0.2, 2]).canonical()


def with_cell(value):
    return {"vols": [SMILE["model"]["vols"][0], [0.4, 0.3, 0.2, value, 0.2], SMILE["model"]["vols"][2]]}


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"times": [0.1, 2, 0.6]}, "model.times[2]"),
        ({"spots": [60, 85, 85, 120, 170]}, "model.spots[2]"),
        ({"vols": SMILE["model"]["vols"][:2]}, "model.vols"),
        ({"vols": [[0.2] * 5, [0.2] * 4, [0.2] * 5]}, "model.vols[1]"),
        *((with_cell(bad), "model.vols[1][3]") for bad in (None, "", math.nan, -0.1)),
        ({"sensitivities": True}, "outputs.sensitivities"),
        ({"surface": {}}, "outputs.surface"),
    ],
)
def test_a_bad_surface_is_refused_by_its_cell(change, field):
    assert refusal(SMILE, **change).field == field


def test_volatilities_in_per_cent_get_a_warning():
    assert "looks like a percentage" in price(FLAT, sigma=20).warnings[0]
    result = engine.price(request(SMILE, vols=np.multiply(SMILE["model"]["vols"], 100).tolist()))
    assert "looks like a percentage" in result.warnings[0]


def test_a_worthless_put_on_its_strike_has_no_minus_sign():
    market = {"spot": 100, "rate": 0.05}
    put = {"type": "vanilla", "right": "put", "strike": 100, "expiry": 1e-200}
    result = price({"market": market, "model": {"type": "black_scholes", "sigma": 0}, "instrument": put}, method="pde")
    assert str(result.price) == "0.0"


@pytest.mark.parametrize(
    ("spot", "rate", "dividend", "sigma", "expiry", "reference"),
    [
        (99.02, 0.05, {"time": 0.00548, "amount": 0.536}, 0.138, 3.06, 5.74493107),
        (98.43, 0.0749, {"time": 0.00274, "amount": 1.09}, 0.155, 4.91, 6.1877263),
        (99.07, 0.0326, {"time": 0.00274, "amount": 1.78}, 0.202, 2.79, 11.0481464),
    ],
)
def test_a_put_leaves_its_obstacle_before_a_dividend(spot, rate, dividend, sigma, expiry, reference):
    """Going back through the drop, the whole exercise region is released within a step or two."""
    terms = {"spot": spot, "rate": rate, "dividend_yield": 0, "dividends": [dividend], "sigma": sigma, "expiry": expiry}
    assert price(FLAT, exercise="american", method="pde", work_budget=5, **terms).price == pytest.approx(
        reference, abs=1e-5 * spot
    )
