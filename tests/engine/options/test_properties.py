"""Identities that hold for any parameters, on seeded draws, within the reported estimates."""

import math
from itertools import pairwise

import numpy as np
import pytest

from benchmarks import draws
from tests.engine.bodies import assert_agree, body, price, shifted_rate

SEEDS = range(8)


def draw(family, seed):
    return family(np.random.default_rng(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_put_call_parity(seed):
    drawn = draw(draws.european, seed)
    market, terms = drawn["market"], drawn["instrument"]
    rate, dividend_yield, expiry = market["rate"], market["dividend_yield"], terms["expiry"]
    forward_value = 100 * math.exp(-dividend_yield * expiry) - terms["strike"] * math.exp(-rate * expiry)
    call, put = (price(drawn, right=right, method="pde") for right in ("call", "put"))
    assert_agree((1, call), (-1, put), total=forward_value)


@pytest.mark.parametrize("seed", SEEDS)
def test_in_plus_out_is_the_fourier_vanilla(seed):
    drawn = draw(draws.barrier, seed)
    vanilla = {name: drawn["instrument"][name] for name in ("right", "strike", "expiry")} | {"type": "vanilla"}
    assert_agree((1, price(drawn, knock="in")), (1, price(drawn)), (-1, price(drawn | {"instrument": vanilla})))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", [draws.european, draws.barrier, draws.dividend_american])
def test_more_rights_are_worth_more(family, seed):
    drawn = body(draw(family, seed), tolerance=5e-3)
    times = [drawn["instrument"]["expiry"] * share for share in (0.25, 0.5, 0.75)]
    results = [
        price(drawn, exercise="european"),
        price(drawn, exercise="bermudan", exercise_times=times),
        price(drawn, exercise="american"),
    ]
    for fewer, more in pairwise(results):
        assert fewer.price <= more.price + fewer.error_estimate + more.error_estimate


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["fourier", "pde"])
def test_digital_is_the_slope_of_the_call_in_strike(method, seed):
    drawn = body(draw(draws.european, seed), right="call")
    strike, bump = drawn["instrument"]["strike"], 1e-4
    above, below = (price(drawn, strike=strike + sign * bump) for sign in (1, -1))
    assert_agree((1, price(drawn, type="digital", method=method)), (0.5 / bump, above), (-0.5 / bump, below))


CURVE = {"times": [0.2, 3], "zero_rates": [0.06, 0.03]}
CONTRACTS = {
    "fourier": lambda seed: body(draw(draws.european, seed), rate=CURVE),
    "fourier digital": lambda seed: body(draw(draws.european, seed), type="digital", payout=10),
    "pde": lambda seed: body(draw(draws.european, seed), rate=CURVE, method="pde"),
    "american": lambda seed: draw(draws.american, seed),
    "american call": lambda seed: body(draw(draws.american, seed), right="call", dividend_yield=0.07),
    "bermudan": lambda seed: body(draw(draws.bermudan, seed), rate=CURVE),
    "dividends": lambda seed: body(draw(draws.dividend_american, seed), right="call", dividend_yield=0),
    "knock-out": lambda seed: body(draw(draws.barrier, seed), rebate=1, rate=CURVE),
    "knock-in": lambda seed: body(draw(draws.barrier, seed), rebate=1, knock="in"),
}


def aged(drawn, years):
    """The same contract and forward rates, `years` later."""
    market, terms = drawn["market"], drawn["instrument"]
    changes = {"expiry": terms["expiry"] - years}
    if "exercise_times" in terms:
        changes["exercise_times"] = [time - years for time in terms["exercise_times"]]
    changes["dividends"] = [paid | {"time": paid["time"] - years} for paid in market.get("dividends", [])]
    if isinstance(rate := market["rate"], dict):
        pillars = zip(rate["times"], rate["zero_rates"], strict=True)
        zero_rates = [(zero * time - rate["zero_rates"][0] * years) / (time - years) for time, zero in pillars]
        changes["rate"] = {"times": [time - years for time in rate["times"]], "zero_rates": zero_rates}
    return changes


@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.parametrize("contract", CONTRACTS)
def test_each_greek_and_sensitivity_matches_a_bump(contract, seed):
    drawn = CONTRACTS[contract](seed)
    model, expiry = drawn["model"], drawn["instrument"]["expiry"]
    result = price(drawn, sensitivities=True)
    slopes = result.greeks.model_dump() | {f"model.{name}": slope for name, slope in result.sensitivities.items()}
    bumps = {
        "delta": (2 * draws.deviation(model, expiry), lambda step: {"spot": 100 + step}),
        "theta": (0.02 * expiry, lambda step: aged(drawn, step)),
        "vega": (0.005, lambda step: {"v0": (math.sqrt(model["v0"]) + step) ** 2}),
        "rho": (0.0015, lambda step: {"rate": shifted_rate(drawn["market"]["rate"], step)}),
    }
    for name in result.sensitivities:
        bumps[f"model.{name}"] = (
            0.02 if name == "rho" else 0.05 * model[name],
            lambda step, n=name: {n: model[n] + step},
        )
    assert len(bumps) == 9
    for name, (step, changes) in bumps.items():
        # A knock-out's price can peak within a bump, which only a difference of fourth order follows.
        weights = {1: 2 / 3, 2: -1 / 12} if contract == "knock-out" else {1: 1 / 2}
        bumped = [
            (sign * weight / step, price(drawn, tolerance=3e-4, **changes(sign * count * step)))
            for count, weight in weights.items()
            for sign in (1, -1)
        ]
        noise = sum(abs(weight) * each.error_estimate for weight, each in bumped)
        # The relative part allows for the difference's own error.
        assert sum(weight * each.price for weight, each in bumped) == pytest.approx(
            slopes[name], abs=noise + 0.005 * abs(slopes[name])
        ), name
        if name == "delta":
            assert sum(weight * each.greeks.delta for weight, each in bumped) == pytest.approx(
                slopes["gamma"], rel=0.01, abs=noise / step
            )
