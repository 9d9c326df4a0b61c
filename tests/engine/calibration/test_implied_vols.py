import numpy as np
import pytest

import engine
from benchmarks.implied_vol import draw, miss
from tests.engine.calibration.synthetic import HESTON, MARKET, black_scholes, european_quotes, implied

PUT = {"expiry": 1, "strike": 110, "right": "put"}


def invert(*quotes, market=MARKET):
    return engine.implied_vol(engine.ImpliedVolRequest(market=market, quotes=quotes))


def test_volatilities_come_back_with_dividends_and_early_exercise():
    random = np.random.default_rng(11)
    misses = [found for _ in range(40) if (found := miss(*draw(random))) is not None]
    assert len(misses) > 30 and max(misses) < 2e-4


def test_a_european_has_blacks_volatility_and_greeks():
    price = black_scholes("put", 110, 1, 0.31)
    priced, from_a_spread, given = invert(
        PUT | {"price": price}, PUT | {"bid": price - 1, "ask": price + 1}, PUT | {"implied_vol": 0.31}
    ).quotes
    assert (priced.implied_vol, from_a_spread.implied_vol, given.price) == pytest.approx((0.31, 0.31, price))
    vega = (black_scholes("put", 110, 1, 0.3101) - black_scholes("put", 110, 1, 0.3099)) / 2e-4
    assert priced.greeks.vega == pytest.approx(vega, rel=1e-6) and priced.error is None


def test_the_rates_may_be_left_to_parity():
    quotes = european_quotes(HESTON, [1], rights=("call", "put"))
    found = [quote.implied_vol for quote in invert(*quotes, market={"spot": 100}).quotes]
    assert found == pytest.approx([implied(**quote) for quote in quotes], abs=1e-6)


@pytest.mark.parametrize(
    ("quote", "market", "words"),
    [
        (PUT | {"price": 5}, {}, ["lower bound, 6.68", "stale"]),
        (PUT | {"price": 9, "exercise": "american"}, {}, ["lower bound, 10,", "exercise today"]),
        (PUT | {"price": 10, "exercise": "american"}, {}, ["exercised now"]),
        (PUT | {"price": 1200}, {}, ["upper bound, 105.68", "one unit"]),
        (PUT | {"price": 0, "strike": 50}, {}, ["no quote"]),
        (PUT | {"price": 6, "right": "call"}, {"rate": 4}, ["lower bound", "per cent", "send 0.04"]),
        (PUT | {"price": 14}, {"rate": 4}, ["upper bound", "per cent"]),
        (PUT | {"bid": 14, "ask": 13}, {}, ["below its bid"]),
        (PUT | {"price": 14, "expiry": 0}, {}, ["expires"]),
    ],
)
def test_a_price_with_no_volatility_fails_alone(quote, market, words):
    failed, other = invert(quote, PUT | {"implied_vol": 0.2}, market=MARKET | market).quotes
    assert failed.implied_vol is None and failed.greeks is None and other.error is None
    assert all(each in failed.error.detail for each in words), failed.error.detail
