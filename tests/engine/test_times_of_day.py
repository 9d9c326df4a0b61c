"""Dates with a time of day, and what a bare date means beside one."""

import math

import pytest
from pydantic import ValidationError

from engine import PriceRequest, price

HOUR = 1 / (24 * 365)


def request(valuation_date, expiry, **market):
    return PriceRequest.model_validate(
        {
            "market": {"spot": 100, "rate": 0, "valuation_date": valuation_date} | market,
            "model": {"type": "black_scholes", "sigma": 0.2},
            "instrument": {"type": "vanilla", "right": "call", "strike": 100, "expiry": expiry},
        }
    )


@pytest.mark.parametrize(
    ("valuation_date", "expiry", "hours"),
    [
        ("2026-03-20T10:00", "2026-03-20T16:00", 6),
        ("2026-03-20 10:00:00", "2026-03-21T09:30:00", 23.5),
        ("2026-03-20T14:00Z", "2026-03-20T16:00-04:00", 6),
        ("2026-03-20T10:00-04:00", "2026-03-20T16:00", 6),
        ("2026-03-20T10:00", "2026-03-20T16:00+09:00", 6),
        ("2026-03-20", "2026-03-20T16:00", 16),
        ("2026-03-20", "2026-03-22T00:00:00Z", 48),
        ("2026-03-20T10:00", "2026-03-22", 48),
    ],
)
def test_the_time_to_expiry(valuation_date, expiry, hours):
    assert request(valuation_date, expiry).canonical().instrument.expiry == pytest.approx(hours * HOUR, rel=1e-12)


def test_an_option_with_six_hours_left_has_blacks_price():
    result = price(request("2026-03-20T10:00", "2026-03-20T16:00"))
    assert result.price == pytest.approx(100 * math.erf(0.2 * math.sqrt(6 * HOUR / 8)), rel=1e-9)


def test_a_bare_ex_dividend_date_is_the_start_of_its_day():
    dividends = [{"time": "2026-03-20", "amount": 1}, {"time": "2026-03-21", "amount": 2}]
    market = request("2026-03-20T17:00", "2026-03-21T16:00", dividends=dividends).canonical().market
    assert [(dividend.time, dividend.amount) for dividend in market.dividends] == [(pytest.approx(7 * HOUR), 2)]


def test_an_expiry_earlier_today_is_refused():
    with pytest.raises(ValidationError, match="the valuation date"):
        request("2026-03-20T16:30", "2026-03-20T16:00")


def test_times_of_day_survive_json():
    original = request("2026-03-20T10:00-04:00", "2026-03-20T16:00")
    assert PriceRequest.model_validate_json(original.model_dump_json()) == original
