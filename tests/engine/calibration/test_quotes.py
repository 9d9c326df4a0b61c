"""Screening, parity, arbitrage and refusals."""

import math

import numpy as np
import pytest

import engine
from engine.models import black
from engine.schema.errors import field_errors
from tests.engine.calibration.synthetic import HESTON, MARKET, black_scholes, european_quotes, fit, request, vol_quotes

PUT = {"expiry": 1, "strike": 91, "right": "put"}
PAIRS = european_quotes(HESTON, rights=("call", "put"))


def test_implied_deviations_invert_black_from_the_tails_to_the_ceiling():
    random = np.random.default_rng(0)
    deviations = np.exp(random.uniform(math.log(1e-3), math.log(6), 5000))
    log_strikes = deviations * random.uniform(-8, 8, 5000)
    found = black.deviations_of(log_strikes, black.time_values(log_strikes, deviations))
    assert found == pytest.approx(deviations, rel=1e-7)


@pytest.mark.parametrize(
    ("quote", "reason"),
    [
        (PUT | {"expiry": "2025-12-31", "price": 1}, "expired"),
        (PUT | {"expiry": 0, "price": 1}, "expired"),
        (PUT | {"price": 4, "weight": 0}, "zero_weight"),
        (PUT | {"bid": 0, "ask": 0.05}, "zero_bid"),
        (PUT | {"bid": 4, "ask": 3}, "crossed"),
        (PUT | {"implied_vol": 0}, "zero_value"),
        (PUT | {"strike": 150, "price": 40}, "no_time_value"),
        (PUT | {"strike": 150, "bid": 44, "ask": 48}, "no_time_value"),
        (PUT | {"strike": 150, "price": 50.005, "exercise": "american"}, "near_exercise"),
        (PUT | {"price": 95}, "too_dear"),
        (PUT | {"strike": 10, "implied_vol": 0.2}, "too_far"),
    ],
)
def test_a_useless_quote_is_dropped_with_its_reason(quote, reason):
    result = fit([quote, *vol_quotes(HESTON)], market=MARKET | {"valuation_date": "2026-01-01"})
    assert [(dropped.index, dropped.reason) for dropped in result.dropped] == [(0, reason)]
    assert result.fit.quotes_dropped == 1 and result.fit.rmse_vol < 1e-7


def test_the_twin_in_the_money_is_dropped_if_it_has_a_spread_or_if_asked():
    with_spreads = [quote | {"bid": quote["price"] - 0.001, "ask": quote["price"] + 0.001} for quote in PAIRS]
    assert fit(PAIRS).fit.quotes_used == fit(with_spreads, select="all").fit.quotes_used == len(PAIRS)
    for result in (fit(with_spreads), fit(PAIRS, select="out_of_the_money")):
        assert {dropped.reason for dropped in result.dropped} == {"in_the_money"}
        assert [quote.price for quote in result.quotes] == pytest.approx([q["price"] for q in european_quotes(HESTON)])


def test_too_few_usable_quotes_are_told_how_many_are_needed():
    quotes = vol_quotes(HESTON)[:4] + [PUT | {"bid": 0, "ask": 1}] * 2
    with pytest.raises(engine.PricingError, match=r"needs at least 5 usable .* have 4.* 2 zero_bid"):
        fit(quotes)


def test_parity_gives_back_curves():
    rates, yields = {0.25: 0.02, 1: 0.03, 3: 0.045}, {0.25: 0.05, 1: -0.01, 3: 0.02}
    markets = {time: {"spot": 100, "rate": rates[time], "dividend_yield": yields[time]} for time in rates}
    quotes = [
        q for time in rates for q in european_quotes(HESTON, [time], rights=("call", "put"), market=markets[time])
    ]
    curves = {"rate": rates, "dividend_yield": yields}
    given = {name: {"times": list(curve), "zero_rates": list(curve.values())} for name, curve in curves.items()}
    for market in ({}, given | {"rate": "implied"}, given | {"dividend_yield": "Implied"}):
        result = fit(quotes, market={"spot": 100} | market)
        for name, curve in curves.items():
            assert getattr(result.market, name).zero_rates == pytest.approx(list(curve.values()), abs=1e-7)
    assert [point.discount_factor for point in result.forwards] == pytest.approx(
        [math.exp(-r * t) for t, r in rates.items()]
    )


def test_a_stale_pair_and_a_noisy_short_expiry_do_not_upset_the_rate():
    random = np.random.default_rng(3)
    quotes = european_quotes(HESTON, [0.01], (99, 100, 101), ("call", "put")) + PAIRS
    quotes = [q | {"price": q["price"] + random.normal(0, 0.003) + 2 * (at == 30)} for at, q in enumerate(quotes)]
    assert fit(quotes, market={"spot": 100}).market.rate.zero_rates == pytest.approx([0.04] * 5, abs=2e-3)


@pytest.mark.parametrize(
    ("market", "warning"),
    [({"spot": 100, "rate": 0.04, "dividend_yield": 0.04}, "forwards look wrong"), ({"spot": 125}, "may be stale")],
)
def test_a_market_that_the_quotes_contradict_is_warned_of(market, warning):
    assert any(warning in text for text in fit(PAIRS, market=market).warnings)


@pytest.mark.parametrize(
    ("points", "kind"),
    [
        ([(1, 100, 0.2), (1, 101, 0.3)], "vertical"),
        ([(1, 90, 0.2), (1, 100, 0.25), (1, 110, 0.2)], "butterfly"),
        ([(1, 100, 0.3), (1.5, 90, 0.2), (1.5, 110, 0.2)], "calendar"),
    ],
)
def test_arbitrage_is_listed_with_its_gain(points, kind):
    market = {"spot": 100, "rate": 0}
    quotes = [{"expiry": expiry, "strike": strike, "implied_vol": vol} for expiry, strike, vol in points]
    calls = [black_scholes("call", strike, expiry, vol, market) for expiry, strike, vol in points]
    sold = calls.pop(0 if kind == "calendar" else 1)
    (found,) = fit(quotes, "black_scholes", market).arbitrage
    assert (found.kind, found.quotes) == (kind, tuple(range(len(points))))
    assert found.amount == pytest.approx(sold - np.mean(calls))


def test_arbitrage_inside_the_spread_is_none():
    mids = {90: 12.0, 100: 8.1, 110: 4.0}
    quotes = [
        {"expiry": 1, "strike": k, "right": "call", "bid": mid - 0.2, "ask": mid + 0.2} for k, mid in mids.items()
    ]
    assert not fit(quotes, "black_scholes", {"spot": 100, "rate": 0}).arbitrage


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"quotes": vol_quotes(HESTON)[:4]}, "quotes", "needs at least 5 quotes, and there are 4"),
        ({"quotes": [PUT]}, "quotes[0].implied_vol", "is required"),
        ({"quotes": [{"expiry": 1, "strike": 90, "price": 2}]}, "quotes[0].right", "is required"),
        ({"quotes": [PUT | {"bid": 1}]}, "quotes[0].ask", "go together"),
        ({"quotes": [PUT | {"implied_vol": 24}]}, "quotes[0].implied_vol", "send 0.24"),
        ({"quotes": [PUT | {"expiry": "2027-01-01", "price": 1}] * 5}, "quotes[0].expiry", "valuation_date"),
        ({"market": {"spot": 100}}, "market.rate", "both a call and a put"),
        ({"market": {"spot": 100, "rate": "high"}}, "market.rate", "a number"),
        ({"model": {"type": "sabr"}}, "model.type", '"local_vol"'),
        ({"model": {"type": "heston", "rho": 2}}, "model.rho", "from -1 to 1"),
        ({"model": {"type": "local_vol", "times": [1]}}, "model", "a whole surface"),
        ({"fixed": ["kappa"]}, "fitting.fixed[0]", "model.kappa"),
        ({"bounds": {"kapa": [0, 1]}}, "fitting.bounds.kapa", "use v0, kappa"),
        ({"bounds": {"kappa": [2, 1]}}, "fitting.bounds.kappa", "in that order"),
        ({"bounds": {"kappa": [2]}}, "fitting.bounds.kappa", "a list of 2 entries"),
        ({"model": HESTON, "bounds": {"kappa": [2, 3]}}, "fitting.bounds.kappa", "must include"),
        ({"model": "merton", "feller": True}, "fitting.feller", "Heston's variance"),
        ({"smoothing": 2}, "fitting.smoothing", "local_vol"),
        ({"weights": "bid_ask"}, "quotes[0].bid", "is required"),
    ],
)
def test_a_bad_request_names_its_field(change, field, words):
    with pytest.raises(ValueError) as refusal:
        request(**{"quotes": vol_quotes(HESTON)} | change)
    (error,) = field_errors(refusal.value, engine.CalibrationRequest)
    assert error.field == field and words in error.message
