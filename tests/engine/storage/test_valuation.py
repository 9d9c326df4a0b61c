import math
import tracemalloc

import numpy as np
import pytest
from scipy.special import ndtr

from engine import Cancelled, Context, PricingError, storage
from engine.solvers.reversal import reversed_states
from engine.storage.plan import plan_of
from engine.storage.semi_lagrangian import SemiLagrangian
from tests.engine.storage.bodies import MONTH_STARTS, PRICES, cavern, constant, lease, request, scheme, value
from tests.engine.storage.oracles import best_schedule

FREE = {"injection_cost": 0, "withdrawal_cost": 0, "injection_fuel": 0, "withdrawal_fuel": 0}
LEVEL = {"market": {"spot": 2, "rate": 0.05}, "model": cavern(model={"level": 4, "sigma": 0})["model"]}


@pytest.mark.parametrize(
    "body",
    [
        lease(0),
        lease(0, rates=constant(30_000, 47_000)),
        lease(0, inventory=3e5, terminal={"type": "required_inventory", "target": 2e5}),
        lease(0, terminal={"type": "shortfall_penalty", "target": 4e5, "multiplier": 1.5}),
        lease(0, inventory_limits=[{"start": 153 / 365, "minimum": 3e4}, {"end": 260 / 365, "maximum": 6e5}]),
        lease(0, decisions="continuous", terminal={"type": "required_inventory", "target": 2e5}),
        lease(0) | LEVEL,
    ],
)
def test_with_no_volatility_the_value_is_a_linear_programmes(body):
    result, expected = value(body), best_schedule(body, 1 if body["facility"]["decisions"] == "daily" else 2)
    assert abs(result.price - expected) <= min(result.error_estimate, 1e-3 * abs(expected))
    assert (result.intrinsic, result.extrinsic) == (result.price, 0)


def test_the_intrinsic_value_is_the_linear_programmes_and_volatility_adds_to_it():
    calm, wild = value(lease(0.3)), value(lease(0.9))
    assert calm.intrinsic == wild.intrinsic == pytest.approx(best_schedule(lease()), rel=1e-4)
    assert 0 < calm.extrinsic < wild.extrinsic == wild.price - wild.intrinsic


@pytest.mark.parametrize("decisions", ["daily", "continuous"])
@pytest.mark.parametrize("month", [0, 4, 11])
def test_the_log_model_reprices_each_month(decisions, month):
    """Gas that must all be sold, evenly, in the first 25 days of one month is worth that month's forward."""
    start = MONTH_STARTS[month]
    terms = {"start": start, "horizon": start + 25 / 365, "rates": constant(0, 4e4), "inventory": 1e6}
    body = lease(1.2, decisions=decisions, terminal={"type": "required_inventory", "target": 0}, **terms, **FREE)
    body["market"]["rate"] = 0
    result = value(body, tolerance=100)
    assert result.price == pytest.approx(1e6 * PRICES[month], abs=result.error_estimate)
    assert result.converged and [month.delta for month in result.deltas] == pytest.approx([1e6], rel=1e-4)


def test_a_store_that_never_runs_dry_is_a_strip_of_black_calls():
    body = lease(0.8, 3, rates=constant(0, 1000), inventory=1e6, **FREE | {"withdrawal_cost": 3.2})
    times = np.arange(1, 365) / 365
    forwards = np.array(PRICES)[np.searchsorted(MONTH_STARTS, times + 1e-9) - 1]
    deviations = 0.8 * np.sqrt(-np.expm1(-6 * times) / 6)
    high = np.log(forwards / 3.2) / deviations + deviations / 2
    expected = 1000 * np.exp(-0.04 * times) @ (forwards * ndtr(high) - 3.2 * ndtr(high - deviations))
    result = value(body, tolerance=50)
    assert result.converged and result.price == pytest.approx(expected, abs=result.error_estimate)


def test_seasons_and_jumps_keep_the_mean_that_the_equation_gives():
    """A shut, empty store pays the penalty on the mean price, which solves m' = speed (level(t) - m)."""
    season = {"amplitude": 2, "peak": 0.3, "period": 0.5}
    model = {"seasonality": [season], "intensity": 5, "jump_mean": 0.3, "jump_std": 0.2}
    terminal = {"type": "shortfall_penalty", "target": 2000, "multiplier": 1}
    result = value(cavern(4, 0, 0.7, model, rates=constant(0, 0), terminal=terminal), tolerance=500)
    times = np.linspace(0, 0.7, 20_001)
    pulls = 2.38 * (6 + 2 * np.cos(4 * np.pi * (times - 0.3))) * np.exp(-2.38 * (0.7 - times))
    mean = 4 * math.exp(-2.38 * 0.7) + np.trapezoid(pulls, times)
    assert result.price == pytest.approx(-2e6 * math.exp(-0.07) * mean, abs=result.error_estimate)


def test_a_rate_curve_and_an_outage_count_where_they_fall():
    changes = [{"start": 10 / 365, "rates": constant(0, 0)}, {"start": 20 / 365, "rates": constant(0, 2000)}]
    body = lease(0, rates=constant(0, 1000), rate_changes=changes, inventory=1e6, horizon=30 / 365, **FREE)
    body["market"]["rate"] = {"times": [15 / 365, 30 / 365], "zero_rates": [0.1, 0.2]}
    days = np.arange(30)
    discounts = np.exp(-(0.1 * days + 0.2 * np.maximum(days - 15, 0)) / 365)
    assert value(body).price == pytest.approx(2.8 * discounts @ np.repeat([1000, 0, 2000], 10))


def test_a_day_that_begins_below_a_step_keeps_the_higher_rate():
    """To hold the most after three days: 300, then stop just short of the step at 500, then 300 more."""
    table = [{"inventory": at, "injection_per_day": up, "withdrawal_per_day": 0} for at, up in ((0, 300), (500, 50))]
    rates = {"type": "ratchet", "interpolation": "step", "table": table}
    terminal = {"type": "shortfall_penalty", "target": 1000, "multiplier": 2}
    result = value(lease(0, capacity=1000, rates=rates, horizon=3 / 365, terminal=terminal))
    assert result.inventory_path.expected[2:] == pytest.approx((500, 800), abs=1e-3)


def test_a_missed_tolerance_names_the_limit():
    result = value(cavern(), tolerance=1, work_budget=1)
    assert not result.converged and "work_budget" in result.warnings[-1]
    assert result.price == pytest.approx(6_844_590, abs=result.error_estimate)


def test_a_store_too_fast_for_an_explicit_method_is_an_error_with_a_remedy():
    with pytest.raises(PricingError, match="work_budget"):
        value(lease(decisions="continuous", rates=constant(1e12, 1e12)), method="upwind")


def test_slips_get_warnings():
    body = lease(70, horizon=0.02, injection_fuel=0.5)
    body["model"]["sigma"], body["market"]["spot"] = 6, 3.5
    warnings = " ".join(value(body).warnings)
    assert all(text in warnings for text in ("model.sigma", "facility.injection_fuel", "not the spot of 3.5"))


def test_progress_rises_and_a_solve_can_be_cancelled():
    class Watcher(Context):
        def checkpoint(self, progress):
            heard.append(progress)
            if progress > 0.9:
                raise Cancelled

    heard = []
    with pytest.raises(Cancelled):
        storage.value(request(cavern(horizon=0.25)), Watcher())
    assert len(heard) > 100 and min(np.diff(heard)) > -1e-12


@pytest.mark.parametrize(("count", "slots", "passes"), [(1, 3, 0), (4, 3, 1), (10, 3, 2), (500, 8, 5), (6, 1, 5)])
def test_a_march_is_reversed_in_few_passes(count, slots, passes):
    taken = []
    states = reversed_states(0, lambda index, state: taken.append(index) or state + 1, count, slots)
    assert list(states) == list(range(count))[::-1]
    assert max(map(taken.count, taken), default=0) <= passes


def test_the_plan_keeps_a_fixed_number_of_fields():
    def peak(level):
        built = scheme(SemiLagrangian, cavern(horizon=0.25) | {"outputs": {"policy_times": 10}}, (3, 4, level))
        tracemalloc.start()
        plan_of(built, [], Context())
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)  # loads the kernels
    assert peak(7) < 1.2 * peak(5)
