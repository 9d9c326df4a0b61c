import pytest
from pydantic import ValidationError

import engine
from tests.engine.portfolio.books import EVERY_CONTRACT, FLAT, MARKET, PUT, SURFACE, positions, price, risk


def test_the_totals_are_those_of_the_trades_one_by_one():
    held = [position | {"multiplier": 10} for position in positions(EVERY_CONTRACT)]
    result = risk(held, model=SURFACE)
    options = [(10 * each["quantity"], price(each["instrument"], model=SURFACE)) for each in held[1:]]
    total = result.underlyings["A"]
    assert result.converged and not result.positions_left_out
    assert abs(result.value - 1000 - sum(units * each.price for units, each in options)) <= result.error_estimate
    assert result.error_estimate == pytest.approx(sum(row.error_estimate for row in result.positions))
    for name, greek in total.greeks:
        expected = sum(units * getattr(each.greeks, name) for units, each in options) + 10 * (name == "delta")
        assert abs(greek - expected) <= getattr(total.greek_errors, name)
    assert (total.hedge, total.cash_delta) == pytest.approx((-total.greeks.delta, 100 * total.greeks.delta))
    assert total.cash_gamma == pytest.approx(100 * total.greeks.gamma)
    assert [bucket.strike for bucket in total.vega_by_strike] == [95, 100, 105, None]
    for buckets in (total.vega_by_expiry, total.vega_by_strike):
        assert sum(bucket.vega for bucket in buckets) == pytest.approx(total.greeks.vega)


def test_underlyings_add_up_in_money_alone():
    underlyings = {"A": {"market": MARKET, "model": FLAT}, "B": {"market": MARKET | {"spot": 50}, "model": FLAT}}
    result = risk(positions([PUT], "B") + positions([{"type": "stock"}]), underlyings=underlyings)
    put = price(PUT, MARKET | {"spot": 50})
    assert [row.id for row in result.positions] == ["B0", "A0"]
    assert [each.greeks.delta for each in result.underlyings.values()] == pytest.approx([1, put.greeks.delta])
    assert result.cash_delta == pytest.approx(100 + 50 * put.greeks.delta)
    assert result.underlyings["B"].vega_by_strike is None


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"underlying": "Z"}, "positions[1].underlying"),
        ({"quantity": "many"}, "positions[1].quantity"),
        ({"instrument": PUT | {"strike": -1}}, "positions[1].instrument.strike"),
        ({"instrument": PUT | {"expiry": "2020-01-01"}}, "positions[1].instrument.expiry"),
        ({"instrument": {"type": "swap"}}, "positions[1].instrument.type"),
    ],
)
def test_a_bad_position_fails_alone_and_the_totals_say_so(change, field):
    good, bad = positions([PUT, PUT])
    result = risk([good, bad | change, 7], scenarios={"spot_shifts": [0.1]})
    assert [error.field for error in result.positions[1].error.errors] == [field]
    assert (result.converged, result.positions_left_out) == (False, 2) and "leave out 2 of the 3" in result.warnings[0]
    alone = risk([good], scenarios={"spot_shifts": [0.1]})
    assert (result.value, result.scenarios) == (alone.value, alone.scenarios)


def test_too_many_revaluations_are_refused_at_once():
    body = {"underlyings": {"A": {"market": MARKET, "model": FLAT}}, "positions": [{}] * 10_000}
    with pytest.raises(ValidationError, match="at most 5,000,000"):
        engine.RiskRequest.model_validate(body | {"scenarios": {"spot_shifts": [0] * 101, "days": [0] * 5}})
