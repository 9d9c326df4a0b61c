import math

import pytest
from pydantic import ValidationError

import engine
from engine.schema.errors import field_errors
from tests.engine.bodies import assert_agree
from tests.engine.options.contracts.sheets import (
    ASIAN,
    BARRIER,
    HESTON,
    MARKET,
    MONTHS,
    NOTE,
    PUT,
    QUARTERS,
    TOUCH,
    price,
    request,
)

TODAY = "2026-01-15"  # a Thursday
BOND = math.exp(-MARKET["rate"])
PAST = ["2025-10-15", 0.5, 1]


@pytest.mark.parametrize(
    ("schedule", "expiry", "days"),
    [
        ("daily", "2026-01-21", [1, 4, 5, 6]),
        ({"every": "2B", "start": "2026-01-16"}, "2026-01-23", [1, 5, 7, 8]),
        ({"every": "1M", "start": "2026-01-31", "end": "2026-04-30"}, "2026-06-01", [16, 44, 75, 105]),
        ("Quarterly", "2026-09-30", [74, 166, 258]),
        ({"every": "1W", "start": "2026-01-22"}, "2026-02-05T12:00", [7, 14, 21.5]),
        ({"every": "6m", "start": 0.25}, 1, [91.25, 273.75, 365]),
        ("daily", 3 / 252, [365 / 252, 730 / 252, 1095 / 252]),
    ],
)
def test_a_rule_stands_for_its_dates(schedule, expiry, days):
    canonical = request(ASIAN | {"fixing_times": schedule, "expiry": expiry}, valuation_date=TODAY).canonical()
    assert [365 * time for time in canonical.instrument.fixing_times] == pytest.approx(days)


@pytest.mark.parametrize(
    ("terms", "field", "words"),
    [
        (BARRIER | {"monitoring_times": [0.5, 0.25]}, "monitoring_times[1]", "sort the list"),
        (BARRIER | {"monitoring_times": [0.5, 2]}, "monitoring_times[1]", "after expiry"),
        (BARRIER | {"monitoring_times": [0.5, -1]}, "monitoring_times[1]", "from 0 to 100"),
        (BARRIER | {"monitoring_times": []}, "monitoring_times", "must have an entry"),
        (BARRIER | {"monitoring_times": "hourly"}, "monitoring_times", '"daily"'),
        (BARRIER | {"monitoring_times": PAST}, "monitoring_times[0]", "instrument.touched"),
        (TOUCH | {"monitoring_times": {"every": "1M", "start": PAST[0]}}, "monitoring_times.start", "in the past"),
        (TOUCH | {"monitoring_times": {"every": "0M"}}, "monitoring_times.every", "such as 3M"),
        (TOUCH | {"monitoring_times": {"every": "1M", "start": 0.8, "end": 0.5}}, "monitoring_times.start", "the end"),
        (TOUCH | {"monitoring_times": {"every": "1M", "end": 2}}, "monitoring_times.end", "after expiry"),
        (TOUCH | {"monitoring_times": "daily", "expiry": 50}, "monitoring_times", "more than 4,000"),
        (TOUCH | {"monitoring_times": {"every": "9999Y", "start": TODAY}}, "monitoring_times", "beyond the calendar"),
        (TOUCH | {"lower": 120}, "upper", "above lower"),
        (TOUCH | {"upper": None}, "lower", "lower, upper or both"),
        (TOUCH | {"pays_on": "no_touch", "paid": "at_touch"}, "paid", "at_expiry"),
        (ASIAN | {"fixing_times": PAST}, "past_fixings", "each of the 1 past"),
        (ASIAN | {"fixing_times": []}, "fixing_times", "must have an entry"),
        (NOTE | {"autocall_level": [1, 1]}, "autocall_level", "each of the 4"),
        (NOTE | {"autocall_level": [1, 0.7, 1, 1]}, "autocall_level[1]", "below knock_in_level"),
        (NOTE | {"observation_times": [0.25, 0.5]}, "observation_times[1]", "must be the expiry"),
        (NOTE | {"observation_times": PAST, "memory": True}, "observation_times[0]", "missed_coupons"),
        (NOTE | {"knock_in_times": PAST}, "knock_in_times[0]", "knocked_in"),
        (NOTE | {"observation_times": PAST, "knock_in_times": "continuous"}, "knock_in_times", "knocked_in"),
        (NOTE | {"missed_coupons": 1}, "missed_coupons", "memory"),
    ],
)
def test_bad_terms_are_refused_by_name(terms, field, words):
    with pytest.raises(ValidationError) as refusal:
        request(terms, valuation_date=TODAY)
    (error,) = field_errors(refusal.value, engine.PriceRequest)
    assert error.field == f"instrument.{field}"
    assert words in error.message


@pytest.mark.parametrize(
    ("terms", "same"),
    [
        (BARRIER | {"monitoring_times": PAST, "touched": False}, BARRIER | {"monitoring_times": PAST[1:]}),
        (BARRIER | {"monitoring_times": PAST[:1], "touched": False}, PUT),
        (BARRIER | {"monitoring_times": PAST, "touched": True, "knock": "in"}, PUT),
        (BARRIER | {"monitoring_times": [0]}, PUT),
        (BARRIER | {"monitoring_times": [0, 1], "lower": 100, "knock": "in"}, PUT),
        (
            ASIAN | {"fixing_times": PAST, "past_fixings": [90]},
            ASIAN | {"fixing_times": PAST[1:], "past_fixings": [90]},
        ),
        (ASIAN | {"fixing_times": [0, 1]}, ASIAN | {"fixing_times": [1], "past_fixings": [100]}),
        (
            ASIAN | {"fixing_times": [PAST[0], TODAY, 1], "past_fixings": [90, 95]},
            ASIAN | {"fixing_times": [1], "past_fixings": [90, 95]},
        ),
        (
            NOTE | {"observation_times": PAST, "autocall_level": [2, 1, 1]},
            NOTE | {"observation_times": PAST[1:], "autocall_level": 1},
        ),
        (
            NOTE | {"observation_times": [0, *QUARTERS], "coupon_level": 1.01, "memory": True},
            NOTE | {"missed_coupons": 1, "coupon_level": 1.01, "memory": True},
        ),
        (NOTE | {"knock_in_times": [0, 1], "reference": 140}, NOTE | {"knocked_in": True, "reference": 140}),
        (NOTE | {"knock_in_times": "continuous", "reference": 140}, NOTE | {"knocked_in": True, "reference": 140}),
        (NOTE | {"knock_in_times": PAST[:1], "knocked_in": False}, NOTE | {"knock_in_level": 0}),
    ],
)
def test_the_past_and_today_count_as_they_are_stated(terms, same):
    asked = request(terms, valuation_date=TODAY)
    stored = engine.PriceRequest.model_validate_json(asked.canonical().model_dump_json())
    assert stored.canonical() == asked.canonical()
    assert_agree((1, engine.price(asked)), (-1, price(same)))


@pytest.mark.parametrize(
    ("terms", "worth"),
    [
        (TOUCH | {"upper": 100}, 1),
        (TOUCH | {"upper": 100, "paid": "at_expiry"}, BOND),
        (TOUCH | {"upper": 100, "monitoring_times": [0, 1]}, 1),
        (TOUCH | {"touched": True}, 0),
        (TOUCH | {"touched": True, "paid": "at_expiry"}, BOND),
        (TOUCH | {"touched": True, "pays_on": "no_touch"}, 0),
        (TOUCH | {"expiry": 0, "pays_on": "no_touch"}, 1),
        (BARRIER | {"touched": True, "rebate": 2}, 0),
        (BARRIER | {"monitoring_times": [0, 1], "lower": 100, "rebate": 2}, 2),
        (ASIAN | {"fixing_times": [], "past_fixings": [80, 100]}, 10 * BOND),
        (ASIAN | {"fixing_times": [1], "past_fixings": [250]}, 0),
        (ASIAN | {"fixing_times": [1], "past_fixings": [250], "right": "call"}, 25 * BOND + 50 * math.exp(-0.01)),
        (NOTE | {"observation_times": [0, 1], "autocall_level": 1, "memory": True, "missed_coupons": 2}, 106),
        (NOTE | {"observation_times": [0], "expiry": 0}, 102),
        (NOTE | {"observation_times": [0], "expiry": 0, "reference": 200}, 50),
        (NOTE | {"observation_times": [0], "expiry": 0, "reference": 125, "knock_in_times": "continuous"}, 100),
    ],
)
def test_a_contract_whose_outcome_is_known(terms, worth):
    assert price(terms, HESTON, {"note": terms["type"] == "autocallable"}).price == pytest.approx(worth, abs=1e-12)


def test_a_spot_past_a_dated_barrier_is_no_touch_until_the_date():
    result = price(BARRIER | {"lower": 101, "right": "call", "monitoring_times": MONTHS})
    assert result.price > 1
    assert result.warnings == ()


def test_levels_that_look_like_percentages_get_a_warning():
    warnings = price(NOTE | {"autocall_level": 100, "coupon_level": 70, "coupon": 2}).warnings
    assert [warning.split()[0] for warning in warnings] == [
        f"instrument.{name}" for name in ("coupon_level", "autocall_level", "coupon")
    ]


def test_the_default_tolerance_follows_what_is_paid():
    assert request(NOTE | {"notional": 1e6}).tolerance == request(TOUCH | {"payout": 1e6}).tolerance == 100
    assert request(BARRIER | {"rebate": 2}).tolerance == pytest.approx(1e-3)
    result = price(BARRIER | {"rebate": 1e6}, HESTON)
    assert_agree((1, result), (-1e6, price(TOUCH | {"lower": 80, "upper": None}, HESTON)), (-1, price(BARRIER, HESTON)))
