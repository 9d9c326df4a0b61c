"""What a fit says of itself, and which quotes it listens to."""

import pytest

import engine
from tests.engine.calibration.synthetic import HESTON, MARKET, european_quotes, fit, request, vol_quotes

SPREADS = [
    {name: value for name, value in quote.items() if name != "price"}
    | {"bid": quote["price"] - 0.005, "ask": quote["price"] + 0.005}
    for quote in european_quotes(HESTON)
]


def weights_of(quotes, **fitting):
    return [quote.weight for quote in fit(quotes, "black_scholes", **fitting).quotes]


def test_spreads_set_the_default_weights():
    assert weights_of(SPREADS) == weights_of(SPREADS, weights="bid_ask") != [1] * len(SPREADS)
    assert weights_of([SPREADS[0] | {"weight": 0}, *SPREADS[1:]]) == weights_of(SPREADS[1:])


def test_explicit_weights_and_quotes_with_no_spread_are_weighed_as_given():
    ones = [quote | {"weight": 1} for quote in SPREADS]
    assert weights_of(ones) == weights_of(vol_quotes(HESTON)) == [1] * len(ones)
    assert weights_of([SPREADS[0] | {"weight": 3}, *SPREADS[1:]])[:2] == pytest.approx([2.8, 2.8 / 3])


@pytest.mark.parametrize("quotes", [SPREADS, [quote | {"weight": 1} for quote in SPREADS]])
def test_the_weighting_survives_the_way_to_a_worker(quotes):
    sent = request(quotes)
    assert engine.CalibrationRequest.model_validate_json(sent.canonical().model_dump_json()).weighting == sent.weighting


@pytest.mark.parametrize("quotes", [SPREADS, vol_quotes(HESTON)])
def test_the_right_model_is_good_and_a_flat_one_is_poor(quotes):
    right, flat = fit(quotes), fit(quotes, "black_scholes")
    assert (right.fit.quality, right.warnings) == ("good", ())
    assert flat.converged and flat.fit.quality == "poor"
    assert "volatility points" in flat.warnings[0] and "vol_surface" in flat.warnings[0]


def test_a_near_miss_is_fair():
    quotes = [{"expiry": 1, "strike": strike, "implied_vol": 0.2 + 0.003 * (-1) ** strike} for strike in range(98, 104)]
    assert fit(quotes, "black_scholes").fit.quality == "fair"


def test_degenerate_parameters_are_warned_of_but_never_blamed_on_the_user():
    wild = HESTON | {"kappa": 57, "sigma": 8.3}
    result = fit(vol_quotes(wild, expiries=(0.03, 0.1, 0.3), strikes=(88, 94, 98, 100, 103, 107)))
    assert any("degenerate" in warning and "kappa = 57" in warning for warning in result.warnings)
    put = {"type": "vanilla", "right": "put", "strike": 100, "expiry": 0.1}
    priced = engine.price(engine.PriceRequest(market=result.market, model=result.model, instrument=put))
    assert not any("send" in warning for warning in priced.warnings + result.warnings)


def test_an_implausible_implied_rate_is_warned_of():
    quotes = european_quotes(HESTON, rights=("call", "put"), market=MARKET | {"rate": -0.02})
    assert any("rate of -2.0%" in warning for warning in fit(quotes, market={"spot": 100}).warnings)
