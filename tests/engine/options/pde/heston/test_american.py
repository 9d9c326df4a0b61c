import numpy as np
import pytest

import engine
from benchmarks import draws
from engine.options.pde.heston import problem
from tests.engine import oracles
from tests.engine.bodies import (
    CLARKE_PARROTT,
    FELLER_VIOLATED,
    american,
    assert_agree,
    body,
    flat_volatility,
    price,
    request,
)
from tests.engine.options.pde.heston import finite_differences

AMERICAN = body(exercise="american")


def two_dividends(amounts, expiry):
    return [{"time": share * expiry, "amount": paid} for share, paid in zip((0.25, 0.75), amounts, strict=True)]


@pytest.mark.parametrize(
    ("side", "strike", "rate", "dividend_yield"),
    [(-1, 105, 0.06, 0), (1, 95, 0.02, 0.07), (1, 90, -0.03, 0), (-1, 115, -0.01, -0.04), (-1, 130, 0.02, 0.05)],
)
def test_agrees_with_a_binomial_tree_at_constant_volatility(side, strike, rate, dividend_yield):
    terms = {"right": "call" if side > 0 else "put", "strike": strike, "rate": rate, "dividend_yield": dividend_yield}
    result = price(AMERICAN, **terms, **flat_volatility(0.2))
    tree = oracles.binomial_american(side, 100, strike, 1, rate, dividend_yield, 0.2)
    assert result.price == pytest.approx(tree, abs=result.error_estimate + 1e-4)


def test_agrees_with_finite_differences_just_outside_the_exercise_region():
    coarse, fine = (finite_differences.american_put(90, 100, 0.25, 0.04, FELLER_VIOLATED, n) for n in (15, 30))
    result = price(AMERICAN, spot=90, expiry=0.25, dividend_yield=0, tolerance=1e-4, **FELLER_VIOLATED)
    extrapolation_error = 1.2e-4  # from grids up to 758 by 266
    assert result.price == pytest.approx(fine + (fine - coarse) / 3, abs=extrapolation_error + result.error_estimate)


def test_a_call_is_the_put_of_the_symmetric_model():
    """Under the share's measure the roles of spot and strike, and of the two rates, are swapped."""
    call = price(AMERICAN, right="call", strike=95, rate=0.02, dividend_yield=0.06)
    kappa = 2.5 + 0.5 * 0.4  # kappa - rho sigma
    put = price(AMERICAN, spot=95, rate=0.06, dividend_yield=0.02, kappa=kappa, theta=2.5 * 0.05 / kappa, rho=0.5)
    assert_agree((1, call), (-1, put))


@pytest.mark.parametrize(
    "changes",
    [{"v0": 0}, {"sigma": 1e-6}, {"rho": -0.999}, {"rho": 0.999}, {"expiry": 1 / 365}, {"expiry": 30}, {"rate": 1e-6}],
    ids=str,
)
def test_extremes_agree_with_a_finer_solve_and_stay_above_the_european(changes):
    result = price(AMERICAN, tolerance=4e-3, **changes)
    assert_agree((1, result), (-1, price(AMERICAN, **changes)))
    assert result.price >= price(**changes).price


@pytest.mark.parametrize("tolerance", [1e-1, 3e-2, 1e-2, 3e-3])
def test_estimate_holds_where_two_coarse_extrapolations_agree_by_chance(tolerance):
    model = {"v0": 0.14358, "kappa": 2.032, "theta": 0.06414, "sigma": 0.7905, "rho": -0.4157}
    hard = body(AMERICAN, rate=0.01, dividend_yield=0.0052, strike=123.78, expiry=2, **model)
    assert_agree((1, price(hard, tolerance=tolerance)), (-1, price(hard, tolerance=2e-4)))


def test_with_no_reason_to_exercise_it_is_the_european():
    for terms in ({"right": "call", "dividend_yield": 0}, {"rate": -0.01, "dividend_yield": 0.02}):
        assert_agree((1, price(AMERICAN, **terms)), (-1, price(**terms)))


def test_deep_in_the_money_it_is_the_payoff():
    result = price(AMERICAN, strike=187.3)
    assert result.price == 187.3 - 100
    assert result.greeks.model_dump() == {"delta": -1, "gamma": 0, "theta": 0, "vega": 0, "rho": 0}


@pytest.mark.parametrize("model", [FELLER_VIOLATED, CLARKE_PARROTT])
def test_gamma_has_one_peak_and_delta_never_falls(model):
    ladder = price(AMERICAN, expiry=0.25, ladder=np.linspace(65, 135, 141).tolist(), tolerance=2e-3, **model).ladder
    gammas, deltas = np.array([[point.greeks.gamma, point.greeks.delta] for point in ladder]).T
    assert np.abs(np.diff(gammas)).sum() <= 1.01 * (2 * gammas.max() - gammas[0] - gammas[-1])
    assert gammas.min() >= 0
    assert np.diff(deltas).min() > -1e-3
    assert all(point.price >= 100 - point.spot for point in ladder)


def test_a_dividend_put_on_which_two_meshes_agree_by_chance():
    dividends = [{"time": 0.5, "amount": 1.6196834909467426}, {"time": 1.5, "amount": 1.914482601658108}]
    terms = {"rate": 0.044520272365180046, "dividend_yield": 0.014893574783086248, "dividends": dividends, "expiry": 2}
    result = price(exercise="american", strike=121.3298138180098, **flat_volatility(0.2415935007874574), **terms)
    assert abs(result.price - 25.86432) < result.error_estimate  # by the one-factor solver, to 1e-5


@pytest.mark.parametrize("tolerance", [3e-3, 5e-4])
@pytest.mark.parametrize(
    ("terms", "rates", "amounts", "model", "right_price"),
    [
        (
            ("put", 111.567014, 1),
            (0.0586803, 0.0188529),
            (1.795115, 2.387593),
            (0.05815241, 0.927411, 0.03217673, 0.8948203, -0.6247798),
            13.66028,
        ),
        (
            ("put", 124.414936, 2),
            (0.02372235, 0.00653724),
            (0.879898, 2.847439),
            (0.14605764, 1.13167, 0.0241105, 0.7788941, -0.7962557),
            26.25470,
        ),
        (
            ("put", 85.091533, 2),
            (0.04956718, 0.00773702),
            (1.368544, 0.976196),
            (0.13666853, 0.606856, 0.02097116, 0.4942954, 0.1242963),
            6.48139,
        ),
    ],
)
def test_dividend_puts_whose_boundary_hugs_the_strike(terms, rates, amounts, model, right_price, tolerance):
    result = price(american(terms, rates, model), dividends=two_dividends(amounts, terms[-1]), tolerance=tolerance)
    assert abs(result.price - right_price) < result.error_estimate  # by far finer solves, to 6e-5


def test_boundary_of_a_long_put_is_the_perpetual_one():
    found = price(AMERICAN, expiry=30, rate=0.2, dividend_yield=0, exercise_boundary=True, **flat_volatility(0.3))
    boundary = found.exercise_boundary
    assert boundary.times[0] == 0
    assert boundary.upper[0] == pytest.approx(100 * 0.4 / (0.4 + 0.09), rel=2e-3)
    assert set(boundary.lower) == {None}


def test_boundary_rises_to_the_strike_and_parts_exercise_from_waiting():
    boundary = price(AMERICAN, exercise_boundary=True).exercise_boundary
    today = boundary.upper[0]
    assert np.diff(boundary.upper).min() > -0.2
    assert 95 < boundary.upper[-1] < 100
    assert price(AMERICAN, spot=0.99 * today).price == pytest.approx(100 - 0.99 * today, abs=1e-12)
    assert price(AMERICAN, spot=1.01 * today).price > 100 - 1.01 * today


def test_negative_rates_give_two_boundaries():
    terms = {"rate": -0.01, "dividend_yield": -0.04, "expiry": 0.25, "exercise_boundary": True}
    boundary = price(AMERICAN, **terms).exercise_boundary
    assert 25 < boundary.lower[0] < boundary.upper[0] < 100
    assert boundary.lower[-1] == pytest.approx(25, rel=0.03)  # strike x r / q


def test_a_long_put_whose_boundary_layer_at_low_variance_hides_from_coarse_meshes():
    model = {"v0": 0.0712417, "kappa": 2.282695, "theta": 0.0222235, "sigma": 0.6224157, "rho": -0.2140858}
    hard = body(AMERICAN, rate=0.0573057, dividend_yield=0.0087065, strike=100.984717, expiry=2, **model)
    assert_agree((1, price(hard)), (-1, price(hard, tolerance=2e-4)))


@pytest.mark.parametrize("seed", range(12))
def test_waiting_for_a_dividend_agrees_with_the_one_factor_solver(seed):
    """That solver constrains every period, so it checks the bounds by which `pde` drops the constraint."""
    drawn = draws.dividend_american(np.random.default_rng(seed))
    volatility = 0.1 + 0.03 * seed
    one_factor = price(drawn | {"model": {"type": "black_scholes", "sigma": volatility}}, tolerance=1e-4)
    assert_agree((1, price(drawn, **flat_volatility(volatility))), (-1, one_factor))


@pytest.mark.parametrize(("right", "dividend_yield"), [("call", 0.02), ("put", 0.0)])
def test_the_bound_on_waiting_covers_what_it_gives_up(right, dividend_yield, monkeypatch):
    terms = {"right": right, "rate": 0.04, "dividend_yield": dividend_yield, "expiry": 2, "sigma": 1.0, "rho": 0}
    option = body(AMERICAN, dividends=[{"time": 1, "amount": 5}], **terms)
    monkeypatch.setattr(problem, "_WAITING_SHARE", 0.0)
    constrained = price(option)
    monkeypatch.setattr(problem, "_WAITING_SHARE", 1e9)
    monkeypatch.setattr(problem, "_WAITING_SLACKS", 1e9)
    waiting = engine.price(request(option))
    assert waiting.solver.time_steps < constrained.solver.time_steps
    assert_agree((1, waiting), (-1, constrained))


@pytest.mark.parametrize(
    ("rate", "dividend_yield", "amounts", "variance", "strike", "expiry"),
    [
        (0.04839665, 0.04007957, (2.8828362, 0.8461137), 0.19998781, 124.706072, 0.5),
        (0.01121022, 0.01732671, (0.8734519, 2.2906207), 0.05496508, 106.870702, 2),
        (0.00392379, 0.03394241, (2.6275235, 0.5282849), 0.21740141, 101.334671, 0.5),
    ],
)
def test_calls_whose_error_in_x_shows_only_on_short_steps(rate, dividend_yield, amounts, variance, strike, expiry):
    market = {"rate": rate, "dividend_yield": dividend_yield, "dividends": two_dividends(amounts, expiry)}
    call = body(AMERICAN, right="call", strike=strike, expiry=expiry, **market)
    one_factor = price(call | {"model": {"type": "black_scholes", "sigma": variance**0.5}}, tolerance=2e-5)
    assert_agree((1, price(call, **flat_volatility(variance**0.5))), (-1, one_factor))


def test_numbers_that_would_underflow_are_read_as_zero():
    cgmy = {"type": "cgmy", "c": 1, "g": 5, "m": 5, "y": 0.5}
    assert price(AMERICAN | {"model": cgmy}, strike=110, expiry=5e-324).price == 10
    with pytest.raises(ValueError, match="kappa"):
        request(AMERICAN, kappa=5e-324, sigma=0, v0=0)
