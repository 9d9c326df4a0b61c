import math

import numpy as np
import pydantic
import pytest

import engine
from benchmarks.leverage.monte_carlo import mean_and_error, spots_at
from tests.engine.calibration.synthetic import HESTON, MARKET, fit, priced, request, vol_quotes

TYPE = "stochastic_local_vol"
NAMES = ["v0", "kappa", "theta", "sigma", "rho"]
OTHER = {"v0": 0.03, "kappa": 1, "theta": 0.09, "sigma": 0.35, "rho": -0.2}
GRID = {"expiries": (0.25, 1), "strikes": (75, 85, 95, 100, 105, 115, 130)}


def fit_under(heston, quotes=None, market=MARKET, **fitting):
    return fit(quotes or vol_quotes(HESTON, **GRID), heston | {"type": TYPE}, market, fixed=NAMES, **fitting)


def assert_reprices(result, step=3):
    """What the fit reports is what /price gives."""
    quotes = result.quotes[::step]
    terms = [quote.model_dump(include={"right", "strike", "expiry", "exercise"}) for quote in quotes]
    prices = [quote["price"] for quote in priced(result.model, terms, result.market)]
    assert prices == pytest.approx([quote.model_price for quote in quotes], abs=1.5e-5 * result.market.spot)


def test_hestons_own_quotes_give_back_its_parameters_and_a_leverage_near_one():
    result = fit(vol_quotes(HESTON, expiries=(0.1, 0.15, 0.25, 0.35, 0.5), strikes=range(80, 121, 4)), TYPE)
    assert result.converged and not result.warnings and result.fit.mean_vol_error < 5e-5
    assert [getattr(result.model, name) for name in NAMES] == pytest.approx([HESTON[name] for name in NAMES], rel=0.01)
    later = np.array(result.model.leverage)[np.array(result.model.times) > 0.1]
    assert np.abs(later[:, np.abs(np.log(np.array(result.model.spots) / 100)) < 0.12] - 1).max() < 0.05


def test_another_variance_matches_the_same_quotes_by_every_method():
    result = fit_under(OTHER)
    assert result.converged and result.fit.quality == "good" and not result.capped
    assert result.fit.max_vol_error < 3e-4
    assert {name: getattr(result.model, name) for name in NAMES} == OTHER
    assert_reprices(result)
    paths = spots_at(MARKET, result.model.model_dump(), list(GRID["expiries"]), 150_000, 12, seed=2)
    at_expiry = dict(zip(GRID["expiries"], paths, strict=True))
    for quote in result.quotes:
        gains = (at_expiry[quote.expiry] - quote.strike) * (1 if quote.right == "call" else -1)
        mean, error = mean_and_error(math.exp(-MARKET["rate"] * quote.expiry) * np.maximum(gains, 0))
        assert quote.price == pytest.approx(mean, abs=4 * error)


def test_mixing_runs_from_local_volatility_to_the_full_variance():
    touch = {"type": "touch", "pays_on": "no_touch", "lower": 80, "upper": 120, "expiry": 1}

    def price(model):
        return engine.price(engine.PriceRequest(market=MARKET, model=model, instrument=touch)).price

    fits = [fit_under(HESTON, mixing=mixing) for mixing in (0, 0.5, 1)]
    assert [result.model.sigma for result in fits] == [0, 0.3, 0.6]
    none, half, full = (price(result.model) for result in fits)
    assert none == pytest.approx(price(fits[0].surface), abs=2e-3)
    assert none + 0.005 < half < full - 0.005


def test_a_week_far_wings_and_a_variance_that_sticks_at_zero():
    quotes = vol_quotes(HESTON, expiries=(7 / 365,), strikes=range(88, 109, 2))
    quotes += vol_quotes(HESTON, expiries=(0.5,), strikes=(40, 55, 70, 85, 100, 115, 130, 150))
    result = fit_under({"v0": 0.05, "kappa": 0.5, "theta": 0.04, "sigma": 1.2, "rho": -0.6}, quotes)
    assert result.converged and result.fit.mean_vol_error < 5e-4 and result.fit.max_vol_error < 3e-3
    assert_reprices(result, step=4)


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_cash_dividends_and_early_exercise(exercise):
    market = MARKET | {"dividends": [{"time": 0.25, "amount": 1}, {"time": 0.6, "amount": 2.5}]}
    terms = [
        {"expiry": expiry, "strike": strike, "right": "call" if strike > 100 else "put", "exercise": exercise}
        for expiry in GRID["expiries"]
        for strike in (80, 90, 100, 110, 120)
    ]
    result = fit_under(HESTON | {"sigma": 0.45}, priced(HESTON, terms, market), market)
    assert result.converged and result.solver.method == "forward_equation+pde" and result.fit.max_vol_error < 5e-4
    assert_reprices(result, step=1)


def test_a_call_is_right_when_the_forward_lies_in_the_far_tail():
    quotes = [
        {"expiry": 2, "strike": 100 * math.exp(1.7 * deviations), "implied_vol": 1.2 + 0.03 * deviations**2}
        for deviations in (-2, -1, 0, 1, 2)
    ]
    result = fit_under({"v0": 1.5, "kappa": 3, "theta": 1.5, "sigma": 3, "rho": 0}, quotes)
    assert result.converged and result.fit.max_vol_error < 1e-3
    assert_reprices(result, step=4)


def test_a_cap_is_reported_and_spoils_the_grade():
    result = fit_under(OTHER, bounds={"leverage": [None, 1.1]})
    assert np.max(result.model.leverage) == pytest.approx(1.1) and result.fit.quality != "good"
    assert any(cap.bound == "ceiling" and cap.spots[0] < 90 < cap.spots[1] for cap in result.capped)
    assert any("capped at its ceiling" in warning for warning in result.warnings)
    assert_reprices(result)


def test_a_fitted_model_is_a_valid_start():
    first = fit_under(OTHER)
    assert fit_under(first.model.model_dump()).model == first.model


@pytest.mark.parametrize(
    ("model", "fitting", "field"),
    [
        (TYPE, {"mixing": 1.5}, "mixing"),
        ("heston", {"mixing": 0.5}, "mixing"),
        (TYPE, {"fixed": ["kappa"]}, "fixed"),
        (TYPE, {"fixed": ["leverage"]}, "fixed"),
        (TYPE, {"bounds": {"leverage": [-1, 2]}}, "bounds"),
        (TYPE, {"bounds": {"spots": [1, 2]}}, "bounds"),
    ],
)
def test_settings_that_cannot_apply_are_refused(model, fitting, field):
    with pytest.raises(pydantic.ValidationError) as refusal:
        request(vol_quotes(HESTON, **GRID), model, **fitting)
    assert refusal.value.errors()[0]["loc"][:2] == ("fitting", field)
