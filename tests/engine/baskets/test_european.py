"""European baskets against formulas, quadrature and Monte Carlo."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.baskets import draws, geometric, honesty
from benchmarks.baskets.draws import priced
from benchmarks.baskets.monte_carlo import simulate
from tests.engine.baskets.bodies import (
    CGMY,
    CLAYTON,
    KOU,
    MEIXNER,
    MERTON,
    NIG,
    VARIANCE_GAMMA,
    assert_holds,
    body,
    diffusion,
)

CASES = [json.loads(line) for line in Path(__file__).with_name("reference_prices.jsonl").read_text().splitlines()]
METHODS = ("pde", "two_scale", "combination")


def assert_simulated(request):
    """Four standard errors, of about 0.01 each."""
    estimate = simulate(request, 1 << 20, seed=1)
    assert_holds(priced(request), estimate.price, 4 * estimate.standard_error)


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_prices(case, method):
    result = priced(case["request"], tolerance=case["tolerance"], method=method)
    assert_holds(result, case["price"], case["uncertainty"])
    assert method in ("auto", result.solver.method)


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("margins", [(VARIANCE_GAMMA, NIG), (CGMY, MEIXNER)], ids=["vg-nig", "cgmy-meixner"])
def test_margins_with_no_diffusion(margins, method, degree):
    request = body(margins, payoff="geometric", right="call")
    assert_holds(priced(request, method=method, degree=degree, tolerance=0.02), geometric.european(request))


@pytest.mark.parametrize("rho", [-1, 0.4, 1])
def test_an_exchange_option_and_its_deltas_are_margrabes(rho):
    request = body(
        [diffusion(0.3), diffusion(0.2)], yields=[0.02, 0.01], rho=rho, right="call", weights=[1, -1], strike=0
    )
    spread = math.sqrt(0.3**2 + 0.2**2 - 2 * rho * 0.3 * 0.2)
    score = math.log(100 / 95 * math.exp(-0.01)) / spread + spread / 2
    deltas = math.exp(-0.02) * ndtr(score), -math.exp(-0.01) * ndtr(score - spread)
    result = priced(request, tolerance=1e-5)
    assert_holds(result, np.dot(deltas, [100, 95]))
    assert result.deltas == pytest.approx(deltas, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_deltas_match_bumps_of_the_formula(method):
    def value(spots):
        return geometric.european(body((KOU, MERTON, KOU), spots=spots.tolist(), payoff="geometric", right="call"))

    today = np.array([100, 95, 105])
    bumps = [(value(today + step) - value(today - step)) / 0.02 for step in 0.01 * np.eye(3)]
    result = priced(body((KOU, MERTON, KOU), payoff="geometric", right="call"), method=method)
    assert result.deltas == pytest.approx(bumps, abs=1e-4)


@pytest.mark.parametrize("right", ["call", "put"])
def test_min_plus_max_is_the_two_vanillas(right):
    least, greatest = (priced(body(tie=CLAYTON, payoff=name, right=right), tolerance=1e-4) for name in ("min", "max"))
    vanillas = sum(geometric.european(body(payoff="geometric", right=right, weights=w)) for w in ([1, 0], [0, 1]))
    assert_holds(least, vanillas - greatest.price, greatest.error_estimate)


@pytest.mark.parametrize("payoff", ["min", "max"])
def test_weights_scale_the_spots_of_an_extreme(payoff):
    scaled = priced(body(spots=[50, 950], payoff=payoff, weights=[2, 0.1]), tolerance=0.01)
    plain = priced(body(payoff=payoff))
    assert_holds(scaled, plain.price, plain.error_estimate)
    assert scaled.deltas == pytest.approx(np.multiply(plain.deltas, [2, 0.1]), rel=1e-3)


@pytest.mark.parametrize("assets", [2, 3])
def test_an_arithmetic_basket_under_the_copula_agrees_with_monte_carlo(assets):
    margins = (KOU, MERTON, KOU)[:assets]
    assert_simulated(body(margins, tie=CLAYTON))
    assert abs(priced(body(margins, tie=CLAYTON)).price - priced(body(margins)).price) > 0.1  # so the test has teeth


def test_a_worst_of_three_under_the_copula_agrees_with_monte_carlo():
    assert_simulated(body((KOU, MERTON, diffusion(0.25)), tie=CLAYTON | {"eta": 0.1}, payoff="min"))


@pytest.mark.parametrize("terms", [{}, {"right": "call", "weights": [0.5, 0.5, -0.4, -0.6], "strike": -2}])
def test_four_assets_agree_with_monte_carlo(terms):
    assert_simulated(body((KOU, MERTON, diffusion(0.25), MERTON), **terms))


@pytest.mark.parametrize(
    "margin", [VARIANCE_GAMMA, CGMY | {"c": 0.0002, "y": 1.99}, MERTON | {"jump_std": 0}], ids=lambda law: law["type"]
)
def test_a_tight_copula_makes_twins_one_asset(margin):
    """For a continuous law the gap falls as theta^-2. Equal sizes are tied more slowly, as 1 / theta."""
    request = body((margin, margin), spots=[100, 100], rho=1, payoff="geometric", weights=[1, 0])
    twins = body((margin, margin), spots=[100, 100], rho=1, tie={"type": "clayton", "theta": 60, "eta": 1})
    assert_holds(priced(twins), geometric.european(request), 0.01 if margin["type"] == "merton" else 5e-4)


def test_curves_act_through_their_averages():
    curve = {"times": [0.5, 1], "zero_rates": [0.01, 0.05]}
    assert priced(body(rate=curve, yields=[curve, 0])).price == pytest.approx(priced(body(yields=[0.05, 0])).price)


@pytest.mark.parametrize("expiries", [(0.003, 0.1), (0.1, 10)])
def test_the_estimate_covers_the_error_on_random_baskets(expiries):
    def family(random):
        return draws.basket(random, 2, draws.DIFFUSIVE + draws.PURE_JUMP, ("geometric",), expiries=expiries)

    found = honesty.sweep(family, 15, seed=7)
    assert found.converged == found.covered == found.cases


def test_the_estimate_covers_an_atom_on_the_kink():
    """With no diffusion, the paths with no jump end at one point, where convergence is of first order."""
    margin = MERTON | {"sigma": 0}
    drift = 0.05 - 0.8 * math.expm1(-0.1 + 0.15**2 / 2)
    request = body((margin, margin), spots=[100, 100], payoff="geometric", strike=100 * math.exp(drift))
    assert_holds(priced(request, tolerance=0.05), geometric.european(request), 1e-3)


@pytest.mark.parametrize("strike", [97, 100, 102])
def test_the_estimate_covers_a_density_that_is_a_comb(strike):
    """Many jumps of one size look like a diffusion to any grid whose cells are longer than a jump."""
    margin = {"type": "merton", "sigma": 0.002, "intensity": 40, "jump_mean": -0.04, "jump_std": 0}
    request = body((margin, KOU), payoff="geometric", weights=[1, 0], strike=strike)
    assert_holds(priced(request), geometric.european(request))
