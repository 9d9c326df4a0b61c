import math

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks import draws
from benchmarks.local_vol.draws import flat, wide_digital, wide_european
from tests.engine.bodies import CORRIDOR, CURVE, FLAT, assert_agree, body, price, request


@pytest.mark.parametrize("seed", range(8))
def test_a_vanilla_and_its_greeks_are_black_and_scholes(seed):
    drawn = wide_european(np.random.default_rng(seed))
    (_, rate, carry), sigma, (_, right, strike, expiry) = (
        drawn["market"].values(),
        drawn["model"]["sigma"],
        drawn["instrument"].values(),
    )
    side, deviation = 1 if right == "call" else -1, sigma * math.sqrt(expiry)
    asset, cash = 100 * math.exp(-carry * expiry), strike * math.exp(-rate * expiry)
    d1 = math.log(asset / cash) / deviation + deviation / 2
    held, owed = side * asset * norm.cdf(side * d1), side * cash * norm.cdf(side * (d1 - deviation))
    density, result = asset * norm.pdf(d1), price(drawn, sensitivities=True)
    assert result.solver.method == "closed_form"
    assert abs(result.price - held + owed) < result.error_estimate + 1e-13 < 1e-10
    greeks = {"delta": held / 100, "gamma": density / deviation / 100**2, "vega": density * math.sqrt(expiry)}
    greeks |= {"theta": carry * held - rate * owed - density * deviation / (2 * expiry), "rho": expiry * owed}
    assert result.greeks.model_dump() == pytest.approx(greeks, rel=1e-5, abs=1e-7)
    assert result.implied_vol == pytest.approx(sigma)
    assert result.sensitivities == {"sigma": result.greeks.vega}


@pytest.mark.parametrize(
    ("terms", "published"),
    [
        ({"right": "call", "knock": "out", "lower": 95, "strike": 90}, 9.0246),
        ({"right": "call", "knock": "out", "upper": 105, "strike": 90}, 2.6789),
        ({"right": "call", "knock": "in", "lower": 95, "strike": 100}, 4.0109),
        ({"right": "put", "knock": "out", "upper": 105, "strike": 110}, 7.5187),
    ],
)
def test_barriers_with_rebates_match_haugs_table(terms, published):
    """The Complete Guide to Option Pricing Formulas, standard barrier options."""
    result = price(FLAT, type="barrier", rebate=3, rate=0.08, dividend_yield=0.04, expiry=0.5, **terms)
    assert (result.solver.method, result.price) == ("closed_form", pytest.approx(published, abs=5e-5))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("knock", ["out", "in"])
def test_barriers_and_their_greeks_agree_with_the_elements(seed, knock):
    drawn = body(flat(draws.barrier)(np.random.default_rng(seed)), rebate=seed % 3, knock=knock)
    formula, elements = price(drawn), price(drawn, method="pde", tolerance=1e-5)
    assert formula.solver.method == "closed_form"
    assert_agree((1, formula), (-1, elements))
    assert formula.greeks.model_dump() == pytest.approx(elements.greeks.model_dump(), rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("family", [wide_european, wide_digital])
def test_the_estimate_of_pde_covers_its_error(family, seed):
    drawn = family(np.random.default_rng(seed))
    assert_agree((1, price(drawn)), (-1, price(drawn, method="pde")))


@pytest.mark.parametrize("method", ["closed_form", "pde"])
def test_no_volatility_gives_the_discounted_payoff_of_the_forward(method):
    result = price(FLAT, sigma=0, strike=110, method=method)
    assert abs(result.price - 110 * math.exp(-0.04) + 100 * math.exp(-0.01)) <= result.error_estimate


def test_a_corridor_that_no_path_survives_is_worth_its_rebate():
    assert price(FLAT, **CORRIDOR | {"lower": 99.99, "upper": 100.01}).price == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize("change", [{"rate": CURVE}, {"rate": 0}, {"dividends": [{"time": 0.5, "amount": 1}]}])
def test_auto_takes_the_elements_where_there_is_no_formula(change):
    assert price(FLAT, **CORRIDOR, **change).solver.method == "pde"
    with pytest.raises(ValueError, match=r"closed_form is not supported.*use pde"):
        request(FLAT, method="closed_form", **CORRIDOR, **change)
