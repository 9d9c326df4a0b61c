import math

import numpy as np
import pydantic
import pytest

import engine
from benchmarks.leverage.monte_carlo import mean_and_error, spots_at
from tests.engine import bodies
from tests.engine.bodies import FELLER_VIOLATED, MILD, assert_agree, assert_greeks_agree

MARKET = {"spot": 100, "rate": 0.04, "dividend_yield": 0.01}
WITH_DIVIDENDS = MARKET | {"dividends": [{"time": 0.3, "amount": 2}]}
SKEW = {
    "times": [0.2, 0.6, 1],
    "spots": [60, 85, 97, 110, 150],
    "leverage": [[1.9, 1.4, 1.0, 0.7, 0.9], [1.5, 1.1, 1.2, 0.8, 0.6], [1.7, 1.3, 0.9, 0.9, 1.1]],
}
PUT = {"type": "vanilla", "right": "put", "strike": 104, "expiry": 1}
CALL = PUT | {"right": "call", "strike": 95}
MONTHS = [month / 12 for month in range(1, 13)]
CONTRACTS = {
    "put": (MARKET, PUT),
    "call": (MARKET, CALL),
    "american put": (MARKET, PUT | {"exercise": "american"}),
    "american call": (WITH_DIVIDENDS | {"dividend_yield": 0.05}, CALL | {"exercise": "american"}),
    "bermudan": (MARKET, PUT | {"exercise": "bermudan", "exercise_times": [0.25, 0.5]}),
    "digital": (MARKET, CALL | {"type": "digital"}),
    "knock-in": (WITH_DIVIDENDS, CALL | {"type": "barrier", "knock": "in", "upper": 120}),
    "touch": (MARKET, {"type": "touch", "lower": 80, "expiry": 1}),
}


def leveraged(heston=MILD, table=SKEW):
    return {"type": "stochastic_local_vol"} | heston | table


def request(model, instrument=PUT, market=MARKET):
    return bodies.request({"market": market, "model": model, "instrument": instrument})


def price(model, instrument=PUT, market=MARKET, **fields):
    return bodies.price({"market": market, "model": model, "instrument": instrument}, **fields)


def assert_same(one, other):
    """Vega moves something else under each model."""
    assert_agree((1, one), (-1, other))
    assert_greeks_agree(one, other, but="vega")


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_constant_leverage_is_a_heston_model(name):
    market, instrument = CONTRACTS[name]
    level = 1 if name == "put" else 1.25
    heston = FELLER_VIOLATED
    scaled = heston | {
        "v0": level**2 * heston["v0"],
        "theta": level**2 * heston["theta"],
        "sigma": level * heston["sigma"],
    }
    ours = price(leveraged(heston, {"times": [1], "spots": [100], "leverage": [[level]]}), instrument, market)
    theirs = price({"type": "heston"} | scaled, instrument, market)
    assert_same(ours, theirs)
    allowed = ours.greek_errors.vega + level * theirs.greek_errors.vega
    assert ours.greeks.vega == pytest.approx(level * theirs.greeks.vega, abs=allowed)


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_variance_that_stands_still_is_local_volatility(name):
    market, instrument = CONTRACTS[name]
    still = {"v0": 0.04, "kappa": 1, "theta": 0.04, "sigma": 0, "rho": -0.5}
    local = {
        "type": "local_vol",
        "times": [0, 0.2, 0.2 + 1e-7, 0.6, 0.6 + 1e-7, 1],
        "spots": SKEW["spots"],
        "vols": (0.2 * np.repeat(SKEW["leverage"], 2, axis=0)).tolist(),
    }
    assert_same(price(leveraged(still), instrument, market), price(local, instrument, market))


def test_monte_carlo_agrees_on_paths_and_dividends():
    model = leveraged(MILD | {"rho": -0.8})
    paths = np.array(list(spots_at(WITH_DIVIDENDS, model, MONTHS, 200_000, 4, seed=1)))
    alive = (paths < 120).all(axis=0)
    for instrument, payoffs in (
        (PUT, np.maximum(104 - paths[-1], 0)),
        (
            CALL | {"type": "barrier", "knock": "out", "upper": 120, "monitoring_times": MONTHS},
            alive * np.maximum(paths[-1] - 95, 0),
        ),
        (PUT | {"type": "asian", "fixing_times": MONTHS[3::4]}, np.maximum(104 - paths[3::4].mean(axis=0), 0)),
    ):
        mean, error = mean_and_error(math.exp(-0.04) * payoffs)
        result = price(model, instrument, WITH_DIVIDENDS, tolerance=0.01)
        assert result.price == pytest.approx(mean, abs=3.5 * error + result.error_estimate)


def test_sensitivities_are_in_hestons_parameters_and_match_bumps():
    tight = {"tolerance": 1e-5}
    result = price(leveraged(), CALL, sensitivities=True, **tight)
    assert list(result.sensitivities) == list(MILD)
    for name, value in MILD.items():
        up, down = (price(leveraged(MILD | {name: value * (1 + bump)}), CALL, **tight).price for bump in (0.02, -0.02))
        assert result.sensitivities[name] == pytest.approx((up - down) / (0.04 * value), rel=5e-3)


def test_a_leverage_of_zero_stops_the_spot():
    """With no drift, a spot that falls to 80 stays there, so a put struck below is worthless."""
    table = {"times": [1], "spots": [80, 90], "leverage": [[0, 1]]}
    result = price(leveraged(table=table), PUT | {"strike": 78}, {"spot": 100, "rate": 0})
    assert result.price <= result.error_estimate


def test_the_last_row_carries_on_and_times_may_be_dates():
    market = MARKET | {"valuation_date": "2026-01-01"}
    dated = price(leveraged(table=SKEW | {"times": ["2026-03-15", "2026-08-08", "2026-09-01"]}), PUT, market)
    assert dated.price == pytest.approx(price(leveraged()).price, abs=1e-9)
    assert "last row is held" in dated.warnings[0]


def test_strikes_in_a_batch_do_not_share_a_solve():
    requests = [request(leveraged(), PUT | {"strike": strike}) for strike in (80, 120)]
    for together, alone in zip(engine.price_many(requests), map(engine.price, requests), strict=True):
        assert_agree((1, together), (-1, alone))


@pytest.mark.parametrize(
    ("change", "cell"),
    [
        ({"times": [0.2, 0.1, 1]}, ("times", 1)),
        ({"spots": [60, 85, 85, 110, 150]}, ("spots", 2)),
        ({"leverage": SKEW["leverage"][:2]}, ("leverage",)),
        ({"leverage": [[1] * 5, [1] * 4, [1] * 5]}, ("leverage", 1)),
        ({"leverage": [[1] * 5, [1] * 5, [1, 1, 1, -0.1, 1]]}, ("leverage", 2, 3)),
    ],
)
def test_a_bad_table_is_refused_at_its_cell(change, cell):
    with pytest.raises(pydantic.ValidationError) as refusal:
        request(leveraged() | change)
    assert refusal.value.errors()[0]["loc"][-len(cell) :] == cell


def test_a_scenario_ages_the_rows_and_shifts_the_root_of_v0():
    body = {
        "underlyings": {"X": {"market": MARKET, "model": leveraged()}},
        "positions": [{"id": "a", "underlying": "X", "quantity": 1, "instrument": PUT}],
        "scenarios": {"spot_shifts": [-0.1], "vol_shifts": [0.05], "days": [146]},
    }
    moved = leveraged(MILD | {"v0": (MILD["v0"] ** 0.5 + 0.05) ** 2})
    moved |= {"times": [0.2, 0.6], "leverage": SKEW["leverage"][1:]}
    later = price(moved, PUT | {"expiry": 0.6}, MARKET | {"spot": 90})
    result = engine.risk(engine.RiskRequest.model_validate(body))
    assert result.scenarios.pnl[0][0][0] == pytest.approx(later.price - price(leveraged()).price, abs=2e-3)
