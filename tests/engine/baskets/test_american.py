"""American baskets against problems that reduce to one asset."""

import math

import numpy as np
import pytest

from benchmarks.baskets import geometric
from benchmarks.baskets.draws import priced
from tests.engine.baskets.bodies import CLAYTON, KOU, MERTON, NIG, VARIANCE_GAMMA, assert_holds, body, diffusion

PAIR = diffusion(0.3), diffusion(0.2)
RATIO_VOLATILITY = math.sqrt(0.3**2 + 0.2**2 - 2 * 0.3 * 0.3 * 0.2)


def ratio_tree(payoff, ratio, yields):
    """In units of the second asset, on a trinomial tree whose nodes include `ratio` and 1."""
    spacing = abs(math.log(ratio)) / 12
    steps = math.ceil(1.5 * (RATIO_VOLATILITY / spacing) ** 2)
    moves = RATIO_VOLATILITY**2 / steps / spacing**2
    tilt = (yields[1] - yields[0] - RATIO_VOLATILITY**2 / 2) / steps / spacing
    chances = math.exp(-yields[1] / steps) * np.array([(moves - tilt) / 2, 1 - moves, (moves + tilt) / 2])
    values = payoffs = payoff(ratio * np.exp(spacing * np.arange(-600, 601)))
    for _ in range(steps):
        values = np.maximum(np.correlate(values, chances, "same"), payoffs)
    return values[600]


@pytest.mark.parametrize("method", ["pde", "two_scale"])
@pytest.mark.parametrize("margins", [(KOU, MERTON), (VARIANCE_GAMMA, NIG)], ids=["kou-merton", "vg-nig"])
def test_a_geometric_put_is_a_put_on_one_asset(margins, method):
    request = body(margins, payoff="geometric", exercise="american")
    result = priced(request, method=method)
    assert_holds(result, geometric.american(request), 1e-4)
    assert result.price > geometric.european(request) + 0.1


def test_an_exchange_option_is_a_call_on_the_ratio():
    request = body(PAIR, yields=[0.08, 0.01], right="call", weights=[1, -1], strike=0, exercise="american")
    result = priced(request)
    assert_holds(result, 95 * ratio_tree(lambda ratios: np.maximum(ratios - 1, 0), 100 / 95, [0.08, 0.01]), 1e-3)
    assert np.dot(result.deltas, [100, 95]) == pytest.approx(result.price, abs=0.02)  # Euler's identity


def test_a_claim_on_the_lesser_asset_is_exercised_on_the_ridge():
    request = body(
        PAIR, spots=[100, 90], yields=[0.0, -0.03], payoff="min", right="call", strike=0, exercise="american"
    )
    result = priced(request, tolerance=0.02)
    assert_holds(result, 90 * ratio_tree(lambda ratios: np.minimum(ratios, 1), 100 / 90, [0.0, -0.03]), 1e-3)
    assert result.price > 90.3
    assert np.dot(result.deltas, [100, 90]) == pytest.approx(result.price, abs=0.05)


def test_a_put_on_the_greater_asset_agrees_on_and_off_the_ridges_grid():
    request = body(payoff="max", strike=95, exercise="american", rate={"times": [0.5, 1], "zero_rates": [0.02, 0.05]})
    along, across = (priced(request, method=method, tolerance=0.15) for method in ("pde", "two_scale"))
    assert_holds(along, across.price, across.error_estimate)


def test_a_call_with_no_dividends_is_european_under_the_copula():
    european = priced(body(tie=CLAYTON, right="call"), tolerance=1e-4)
    assert_holds(priced(body(tie=CLAYTON, right="call", exercise="american")), european.price, 1e-4)


def test_a_put_deep_in_the_money_is_exercised_now():
    result = priced(body(strike=160, exercise="american"))
    assert_holds(result, 62.5)
    assert result.price >= 62.5 - 1e-12
    assert result.deltas == pytest.approx([-0.5, -0.5], abs=1e-3)


def test_exercise_follows_the_rate_curve():
    """No interest accrues after half a year, so a put is worth exercising only before then."""
    early, late = ({"times": [0.5, 1], "zero_rates": [first, 0.05]} for first in (0.1, 0.0))
    first, second, flat = (priced(body(rate=rate, exercise="american")).price for rate in (early, late, 0.05))
    european = priced(body()).price
    assert european < first < flat - 0.02 < second - 0.04
