import itertools
from datetime import date, timedelta

import pytest

from benchmarks.draws import with_vol_shift
from tests.engine.portfolio.books import (
    EVERY_CONTRACT,
    FLAT,
    HESTON,
    MARKET,
    NOTE,
    PUT,
    QUARTERS,
    SURFACE,
    TODAY,
    one_by_one,
    positions,
    price,
    risk,
)

SMILE = {"type": "local_vol", "times": [TODAY, "2026-12-01"], "spots": [70, 130], "vols": [[0.35, 0.15], [0.3, 0.2]]}
TO_JUNE = 95  # days, which pass the first of the quarters


def later(days, market=MARKET, **changes):
    return market | {"valuation_date": str(date.fromisoformat(TODAY) + timedelta(days))} | changes


def value_in(instrument, spot_shift, days, market=MARKET):
    """With what it was paid on the way."""
    result = risk(positions([instrument]), market, scenarios={"spot_shifts": [spot_shift], "days": [days]})
    assert result.converged
    return pytest.approx(result.value + result.scenarios.pnl[0][0][0], abs=2 * result.scenarios.error_estimate + 1e-9)


@pytest.mark.parametrize("model", [FLAT, SURFACE, HESTON], ids=lambda model: model["type"])
def test_each_cell_is_the_trades_priced_one_by_one(model):
    held = positions(EVERY_CONTRACT)
    grid = {"days": [0, 7], "vol_shifts": [0, 0.03], "spot_shifts": [-0.1, 0, 0.09]}
    found = risk(held, model=model, scenarios=grid).scenarios
    today, today_error = one_by_one(held, model=model)
    assert found.pnl[0][0][1] == 0 and found.error_estimate < 0.5
    for day, vol, spot in [(0, 0, 0), (0, 1, 2), (1, 1, 0), (1, 0, 1)]:
        market = later(grid["days"][day], spot=100 * (1 + grid["spot_shifts"][spot]))
        value, error = one_by_one(held, market, with_vol_shift(model, grid["vol_shifts"][vol]))
        assert (
            abs(found.pnl[day][vol][spot] - (value - today))
            <= found.error_estimates[day][vol][spot] + error + today_error
        )


def test_curves_and_a_local_volatility_keep_their_dates():
    market = MARKET | {"rate": {"times": [30 / 365, 1], "zero_rates": [0.01, 0.06]}}
    forward = (0.06 - 0.01 * 30 / 365) / (335 / 365)
    rolled = SMILE | {"times": [0, 200 / 365], "vols": [[0.35 - 0.05 * 60 / 260, 0.15 + 0.05 * 60 / 260], [0.3, 0.2]]}
    result = risk(positions([PUT]), market, SMILE, scenarios={"days": [60]})
    expected = price(PUT, later(60, rate=forward), rolled).price
    assert result.value + result.scenarios.pnl[0][0][0] == pytest.approx(expected, abs=2e-3)


def test_an_option_that_outlives_the_surface_keeps_its_last_smile():
    model = SURFACE | {"expiries": ["2026-03-18"], "strikes": SURFACE["strikes"][:1], "vols": SURFACE["vols"][:1]}
    market = MARKET | {"dividend_yield": 0.04}
    result = risk(positions([PUT | {"strike": 90}]), market, model, scenarios={"days": [30]})
    expected = price(PUT | {"strike": 90}, later(30, market), FLAT | {"sigma": 0.245}).price
    assert result.value + result.scenarios.pnl[0][0][0] == pytest.approx(expected)


def test_a_method_whose_mesh_is_for_one_spot_solves_each():
    adaptive = {"A": {"market": MARKET, "model": FLAT, "solver": {"method": "dwr", "tolerance": 0.01}}}
    grid = {"spot_shifts": [-0.2, 0.2]}
    found = risk(positions([PUT]), underlyings=adaptive, scenarios=grid).scenarios
    assert found.pnl[0][0] == pytest.approx(risk(positions([PUT]), scenarios=grid).scenarios.pnl[0][0], abs=0.02)


def test_a_dividend_drops_the_spot_and_is_paid_to_the_stock():
    market = MARKET | {"dividends": [{"time": "2026-03-18", "amount": 5}]}
    call = PUT | {"right": "call", "strike": 70, "exercise": "american"}
    assert value_in({"type": "stock"}, 0.1, 7, market) == 110
    assert value_in(PUT, 0.1, 7, market) == price(PUT, later(7, spot=105)).price
    assert value_in(call, 0.1, 7, market) == 40  # exercised before it
    assert value_in(PUT | {"type": "barrier", "knock": "out", "lower": 97, "rebate": 2}, 0, 7, market) == 2


def test_what_expires_on_the_way_is_paid_at_the_scenarios_spot():
    soon = {"expiry": "2026-03-18"}
    for shift, days in itertools.product((-0.2, 0.2), (2, 30)):
        assert value_in(PUT | soon, shift, days) == 20 * (shift < 0)
        assert value_in(PUT | soon | {"type": "digital"}, shift, days) == (shift < 0)
        assert value_in({"type": "touch", "pays_on": "no_touch", "upper": 110} | soon, shift, days) == (shift < 0)
    assert value_in(PUT | {"type": "asian", "fixing_times": QUARTERS, "past_fixings": [110]}, -0.2, 400) == 10
    assert value_in(NOTE, -0.4, 400) == 60
    assert value_in(NOTE, -0.1, 400) == 104


def test_an_american_is_exercised_before_it_is_knocked_out():
    """At a spot of 90 the put pays 10, until the dividend takes the spot through the barrier."""
    paying = MARKET | {"dividends": [{"time": "2026-04-01", "amount": 8}]}
    knock_out = PUT | {"type": "barrier", "knock": "out", "lower": 85, "rebate": 1, "exercise": "american"}
    assert value_in(knock_out, -0.1, 30, paying) == 10
    assert value_in(knock_out | {"exercise": "european"}, -0.1, 30, paying) == 1
    assert value_in(knock_out, -0.2, 30, paying) == 1


def test_dates_that_pass_on_the_way_leave_their_mark():
    down = later(TO_JUNE, spot=80)
    dated = PUT | {"type": "barrier", "lower": 85, "rebate": 1, "monitoring_times": QUARTERS}
    asian = PUT | {"type": "asian", "fixing_times": QUARTERS}
    assert value_in(dated | {"knock": "out"}, -0.2, TO_JUNE) == 1
    assert value_in(dated | {"knock": "in"}, -0.2, TO_JUNE) == price(PUT, down).price
    assert value_in(dated | {"knock": "out"}, -0.2, 7) == price(dated | {"knock": "out"}, later(7, spot=80)).price
    assert value_in(asian, -0.2, TO_JUNE) == price(asian | {"past_fixings": [80]}, down).price
    assert value_in(NOTE, 0.05, TO_JUNE) == value_in(NOTE, 0.05, TO_JUNE - 1).expected
    assert value_in(NOTE, 0.05, TO_JUNE) == 102
    assert value_in(NOTE, -0.2, TO_JUNE) == price(NOTE | {"missed_coupons": 1}, down).price
    assert value_in(NOTE, -0.1, TO_JUNE) == 2 + price(NOTE | {"missed_coupons": 0}, later(TO_JUNE, spot=90)).price


def test_the_explain_is_the_trades_priced_step_by_step():
    held = positions(EVERY_CONTRACT)
    before, old_model = later(-3, spot=98, rate=0.035), with_vol_shift(SURFACE, 0.01)
    found = risk(held, model=SURFACE, previous={"A": {"market": before, "model": old_model}}).explain
    waited = before | {"valuation_date": TODAY}
    worlds = [(before, old_model), (waited, old_model), (waited | {"spot": 100}, old_model), (waited, SURFACE)]
    worlds += [(waited | {"rate": 0.04}, old_model), (MARKET, SURFACE)]
    (start, base, spot, vol, rate, end), errors = zip(*(one_by_one(held, *world) for world in worlds), strict=True)
    expected = {"total": end - start, "time": base - start, "spot": spot - base, "volatility": vol - base}
    expected |= {"rates": rate - base, "cross": end - spot - vol - rate + 2 * base}
    assert found.model_dump(exclude={"error_estimate"}) == pytest.approx(
        expected, abs=found.error_estimate + sum(errors)
    )
    assert found.total == pytest.approx(found.time + found.spot + found.volatility + found.rates + found.cross)


def test_what_has_not_changed_explains_nothing():
    found = risk(
        positions(EVERY_CONTRACT[:4]), previous={"A": {"market": MARKET | {"spot": 99}, "model": FLAT}}
    ).explain
    assert (found.time, found.volatility, found.rates) == (0, 0, 0) and abs(found.cross) <= found.error_estimate < 0.05
