"""A geometric basket is one asset, so its Greeks are differences of formulas for one asset."""

import math

import pytest

import engine
from benchmarks.baskets import geometric
from tests.engine import oracles
from tests.engine.baskets.bodies import KOU, MERTON, VARIANCE_GAMMA, body, diffusion


def exact(first=100.0, second=90.0, expiry=1.0, rate=0.04, low=0.2, high=0.3):
    variance = (low**2 + high**2 + 2 * 0.5 * low * high) / 4
    dividend_yield = (low**2 + high**2) / 4 - variance / 2
    return oracles.black_scholes(-1, math.sqrt(first * second), 100, expiry, rate, dividend_yield, math.sqrt(variance))


def slope(name, at):
    return (exact(**{name: at * 1.0001}) - exact(**{name: at * 0.9999})) / (0.0002 * at)


def priced(method="auto", greeks=True, rate=0.04, **terms):
    assets = [{"type": "black_scholes", "sigma": sigma} for sigma in (0.2, 0.3)]
    body = {
        "market": {"spots": [100, 90], "rate": rate},
        "model": {"assets": assets, "correlation": [[1, 0.5], [0.5, 1]]},
        "instrument": {"payoff": "geometric", "right": "put", "strike": 100, "expiry": 1} | terms,
    }
    return engine.price_basket(engine.BasketRequest(**body, solver={"method": method}, outputs={"greeks": greeks}))


@pytest.mark.parametrize("method", ["pde", "two_scale", "combination", "wavelet"])
def test_each_greek_is_within_its_error_bar(method):
    result = priced(method)
    found, bars = ([*own.deltas, own.theta, own.rho, *own.vegas] for own in (result.greeks, result.greek_errors))
    truths = [slope("first", 100), slope("second", 90), -slope("expiry", 1), slope("rate", 0.04)]
    for value, bar, truth in zip(found, bars, [*truths, slope("low", 0.2), slope("high", 0.3)], strict=True):
        assert abs(value - truth) <= bar < 0.05 * abs(truth)


def assert_greeks_are_the_slopes_of(reference, assets, step, **terms):
    def at(expiry=1.0, rate=0.05, asset=0, vol_shift=0.0):
        moved = [own | {"sigma": own["sigma"] + vol_shift * (index == asset)} for index, own in enumerate(assets)]
        return body(moved, rate=rate, yields=[0.01, 0.03], expiry=expiry, **terms)

    pairs = [(at(expiry=1 - step), at(expiry=1 + step)), (at(rate=0.05 + step), at(rate=0.05 - step))]
    pairs += [(at(asset=index, vol_shift=step), at(asset=index, vol_shift=-step)) for index in range(2)]
    truths = [(reference(up) - reference(down)) / (2 * step) for up, down in pairs]
    result = engine.price_basket(engine.BasketRequest(**at(), outputs={"greeks": True}))
    found, bars = ([own.theta, own.rho, *own.vegas, own.vega] for own in (result.greeks, result.greek_errors))
    for value, bar, truth in zip(found, bars, [*truths, sum(truths[2:])], strict=True):
        assert abs(value - truth) <= bar < 0.05 * abs(truth) + 0.1


@pytest.mark.parametrize("right", ["put", "call"])
@pytest.mark.parametrize("assets", [(KOU, MERTON), (VARIANCE_GAMMA, diffusion(0.3))], ids=["finite", "infinite"])
def test_with_jumps_the_greeks_are_those_of_lewiss_integral(assets, right):
    assert_greeks_are_the_slopes_of(geometric.european, assets, 1e-4, payoff="geometric", right=right)


def test_an_americans_greeks_are_those_of_convolutions_on_one_line():
    assert_greeks_are_the_slopes_of(geometric.american, (KOU, MERTON), 2e-3, payoff="geometric", exercise="american")


def test_an_exchange_options_greeks_are_margrabes():
    def margrabe(request):
        first, second = (asset["sigma"] for asset in request["model"]["assets"])
        sigma = math.sqrt(first**2 + second**2 - 2 * 0.3 * first * second)
        return oracles.black_scholes(1, 100, 95, request["instrument"]["expiry"], 0.03, 0.01, sigma)

    assets = (diffusion(0.2), diffusion(0.3))
    assert_greeks_are_the_slopes_of(margrabe, assets, 1e-4, right="call", weights=[1, -1], strike=0)


def test_theta_rolls_along_the_curve():
    curve = {"times": [0.5, 1], "zero_rates": [0.02, 0.04]}
    result = priced(rate=curve)
    truth = (exact(expiry=0.9999, rate=(0.04 - 0.02e-4) / 0.9999) - exact()) / 1e-4
    assert abs(result.greeks.theta - truth) <= result.greek_errors.theta < 0.05


def test_an_american_that_is_exercised_has_deltas_alone():
    greeks = priced(exercise="american", payoff="max", strike=200).greeks
    assert (greeks.theta, greeks.vega, greeks.rho) == pytest.approx((0, 0, 0), abs=0.05)


def test_by_default_there_are_the_deltas_and_their_errors():
    assert list(priced(greeks=False).model_dump()["greek_errors"]) == ["deltas"]
