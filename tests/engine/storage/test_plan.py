"""What the result says about running the facility."""

import numpy as np
import pytest

from engine.schema.storage.result import StorageResult
from tests.engine.storage.bodies import PRICES, cavern, constant, lease, nine_levels, value
from tests.engine.storage.oracles import daily_limits, run_policy

CAVERN_LIMITS = (
    lambda inventory: 730000 * np.sqrt(np.maximum(1 / (inventory + 500) - 1 / 2500, 0)) / 365,
    lambda inventory: 2040.41 * np.sqrt(inventory) / 365,
)


@pytest.fixture(scope="module")
def plain():
    return value(lease())


@pytest.mark.parametrize(
    "body",
    [
        lease(rates=nine_levels("step"), inventory_limits=[{"start": 153 / 365, "minimum": 3e4}]),
        lease(terminal={"type": "shortfall_penalty", "target": 4e5, "multiplier": 1.5}),
        lease(inventory=3e5, terminal={"type": "required_inventory", "target": 2e5}),
        cavern(horizon=0.5, terminal={"type": "shortfall_penalty", "target": 1000, "multiplier": 2}),
        cavern(5, horizon=0.5, model={"intensity": 6, "jump_mean": 0.1, "jump_std": 0.2}),
    ],
)
def test_the_policy_earns_the_value_on_simulated_prices(body):
    result, facility = value(body), body["facility"]
    limits = CAVERN_LIMITS if facility["rates"]["type"] == "cavern" else daily_limits(facility)
    cash, inventories = run_policy(body, result, limits, paths=6000)
    standard_error = cash.std() / np.sqrt(len(cash))
    assert 3 * standard_error < 0.2 * result.extrinsic  # or the test would prove little
    assert abs(cash.mean() - result.price) <= 3 * standard_error + result.error_estimate
    assert inventories == pytest.approx(result.inventory_path.expected[1:], abs=0.02 * facility["capacity"])


@pytest.mark.parametrize("month", [0, 9, 11])
def test_the_deltas_match_bumps(month):
    def bumped(shift):
        prices = [price + shift * (index == month) for index, price in enumerate(PRICES)]
        return value(lease(prices=prices, terminal={"type": "shortfall_penalty", "target": 2e5, "multiplier": 1.2}))

    up, down = bumped(0.01), bumped(-0.01)
    delta = (up.deltas[month].delta + down.deltas[month].delta) / 2
    assert delta == pytest.approx((up.price - down.price) / 0.02, abs=1500)  # of a capacity of a million


def test_with_no_fees_the_deltas_times_the_forwards_make_up_the_value():
    result = value(cavern(horizon=0.5))
    assert sum(month.delta * month.forward for month in result.deltas) == pytest.approx(
        result.price, abs=result.error_estimate
    )


def test_the_marginal_value_matches_a_bump_and_lies_between_the_triggers():
    middle, less, more = (value(cavern(horizon=0.5, inventory=volume), tolerance=2000) for volume in (1000, 900, 1100))
    assert middle.marginal_value == pytest.approx((more.price - less.price) / 200_000, rel=1e-3)
    assert middle.today.inject_below < middle.marginal_value < middle.today.withdraw_above


@pytest.mark.parametrize(("spot", "action", "volume"), [(3, "inject", 30.5), (6, "hold", 0), (10, "withdraw", 169)])
def test_today_follows_the_triggers_at_full_rate(spot, action, volume):
    today = value(cavern(spot, horizon=0.5)).today
    assert (today.action, today.volume) == (action, pytest.approx(volume, abs=0.1))
    assert (spot < today.inject_below, spot > today.withdraw_above) == (action == "inject", action == "withdraw")


def test_a_limit_can_decide_today():
    body = lease(rates=constant(1e4, 1e4), horizon=100 / 365, terminal={"type": "required_inventory", "target": 1e6})
    result = value(body)
    assert result.today.model_dump() == {
        "action": "inject",
        "volume": 1e4,
        "inject_below": None,
        "withdraw_above": None,
    }
    assert result.inventory_path.expected == pytest.approx(np.linspace(0, 1e6, 101))


def test_a_seasonal_curve_fills_in_summer_and_empties_in_winter(plain):
    deltas, path = [month.delta for month in plain.deltas], plain.inventory_path
    assert max(deltas[:3]) < 0 < min(deltas[8:11])
    assert path.times[np.argmax(path.expected)] == pytest.approx(8 / 12, abs=0.05)
    assert path.expected[0] == 0 and path.expected[-1] < 100
    assert StorageResult.model_validate_json(plain.model_dump_json()) == plain


def test_the_triggers_are_ordered_and_fall_as_the_store_fills(plain):
    policy = plain.policy
    assert np.shape(policy.inventories) == np.shape(policy.inject_below) == (365, 26)
    assert (np.array(policy.inject_below) < policy.withdraw_above).all()
    assert (np.diff(policy.inventories) > 0).all() and (np.diff(policy.inject_below[100]) < 0).all()
    assert plain.surface is None and not plain.warnings


def test_dates_name_the_months_and_nothing_moves_before_the_start():
    body = lease(start="2027-04-01", horizon="2027-07-01") | {"outputs": {"policy_times": 10, "policy_inventories": 8}}
    curve = [{"delivery": f"2027-{month:02}", "price": 2 + month / 4} for month in range(1, 13)]
    body["market"] |= {"valuation_date": "2027-02-10", "forward_curve": curve, "spot": 2.5}
    result = value(body)
    assert [(str(month.start_date), month.forward) for month in result.deltas] == [
        ("2027-04-01", 3.0),
        ("2027-05-01", 3.25),
        ("2027-06-01", 3.5),
    ]
    assert result.today.action == "hold" and result.policy.times[0] == pytest.approx(50 / 365)
    assert len(result.policy.times) <= 10 and len(result.policy.inventories[0]) == 8


def test_a_surface_holds_the_values_and_flows_of_other_states():
    axes = {"times": [0, 0.25], "prices": [9, 4, 1e4], "inventories": [500, 2000, 2500]}
    surface = value(cavern(horizon=0.5) | {"outputs": {"surface": axes}}).surface
    now, later = value(cavern(4, 500, 0.5), tolerance=2000), value(cavern(9, 2000, 0.25), tolerance=2000)
    assert surface.times == pytest.approx((0, 0.25))
    assert surface.values[0][1][0] == pytest.approx(now.price, abs=6000)
    assert surface.values[1][0][1] == pytest.approx(later.price, abs=6000)
    assert surface.flows[0][1][0] == pytest.approx(now.today.volume, rel=0.02)
    assert surface.flows[1][0][1] == pytest.approx(-later.today.volume, rel=0.02)
    assert surface.values[0][2] == (None, None, None) and surface.flows[0][0][2] is None
