import numpy as np
import pytest

from tests.engine.options.contracts import simulation
from tests.engine.options.contracts.sheets import ASIAN, BARRIER, MARKET, MONTHS, NOTE, PUT, TOUCH, by_type, price

SURFACE = {
    "type": "local_vol",
    "times": [0, 0.5, 1],
    "spots": [60, 100, 140],
    "vols": [[0.3, 0.18, 0.15], [0.36, 0.26, 0.2], [0.3, 0.22, 0.24]],
}
DIVIDENDS = [{"time": 0.25, "amount": 2}, {"time": 0.625, "amount": 3}]  # the first is on an observation
STEP_DOWN = NOTE | {"autocall_level": [1.05, 1, 0.95, 0.9], "memory": True, "missed_coupons": 2}


@pytest.fixture(scope="module")
def paths():
    return simulation.Paths(MARKET | {"dividends": DIVIDENDS}, SURFACE, expiry=1, steps=96, count=200_000, seed=1)


def assert_within_noise(found, samples):
    assert abs(found - samples.mean()) < 3.5 * samples.std() / np.sqrt(len(samples))


@pytest.mark.parametrize(
    "terms",
    [
        TOUCH,
        TOUCH | {"lower": 85, "paid": "at_expiry"},
        TOUCH | {"lower": 75, "upper": 125, "pays_on": "no_touch"},
        TOUCH | {"lower": 85, "monitoring_times": MONTHS},
        BARRIER | {"monitoring_times": MONTHS, "rebate": 3},
        BARRIER | {"monitoring_times": MONTHS[:7], "rebate": 3, "knock": "in", "right": "call", "lower": 90},
        PUT | {"type": "digital", "pays": "asset"},
        ASIAN,
        ASIAN | {"right": "call", "fixing_times": MONTHS[:9], "past_fixings": [92, 97, 95]},
        NOTE,
        STEP_DOWN | {"knock_in_times": MONTHS, "strike_level": 0.9},
        STEP_DOWN | {"knock_in_times": "continuous"},
        STEP_DOWN | {"knocked_in": True},
    ],
    ids=by_type,
)
def test_each_contract_agrees_with_a_monte_carlo(terms, paths):
    assert_within_noise(price(terms, SURFACE, dividends=DIVIDENDS).price, simulation.present_values(terms, paths))


@pytest.mark.parametrize("watched", [[1], MONTHS, "continuous"])
def test_a_notes_chances_agree_with_a_monte_carlo(watched, paths):
    terms = STEP_DOWN | {"knock_in_times": watched}
    report = price(terms, SURFACE, {"note": True}, dividends=DIVIDENDS).note
    _, called, lost = simulation.note(terms, paths)
    assert report.call_times == (0.25, 0.5, 0.75)
    assert report.probability_error <= 1e-4
    for time, chance in zip(report.call_times, report.call_probabilities, strict=True):
        assert_within_noise(chance, called == time)
    assert_within_noise(report.loss_probability, lost)
    assert_within_noise(report.expected_life, np.minimum(called, 1))


def test_an_asian_call_under_dividends_that_may_take_the_whole_spot():
    model, dividends = SURFACE | {"vols": [[0.8] * 3] * 3}, [{"time": 0.5, "amount": 70}]
    paths = simulation.Paths(MARKET | {"dividends": dividends}, model, expiry=1, steps=12, count=400_000, seed=2)
    terms = ASIAN | {"right": "call", "strike": 60}
    found = price(terms, model, solver={"tolerance": 0.01}, dividends=dividends)
    assert_within_noise(found.price, simulation.present_values(terms, paths))
