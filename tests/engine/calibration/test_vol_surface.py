import math
from itertools import pairwise

import numpy as np
import pytest

import engine
from engine.models.carry import Carry
from engine.models.vol_surface import Smiles
from tests.engine.calibration.synthetic import HESTON, MARKET, black_scholes, european_quotes, fit, priced, vol_quotes

STEEP = HESTON | {"v0": 0.02, "kappa": 6, "sigma": 1.6, "rho": -0.75}
GRID = {"expiries": (7 / 365, 0.1, 0.5), "strikes": np.arange(90, 106, 0.5).tolist()}


def on_a_cent_grid(quotes):
    """Bids and asks that are rounded outwards, as an exchange's are."""
    return [
        {name: quote[name] for name in ("expiry", "strike", "right")}
        | {"bid": math.floor(100 * quote["price"]) / 100, "ask": math.ceil(100 * quote["price"]) / 100}
        for quote in quotes
    ]


def vols_of(result, quotes):
    expiries, strikes = (np.array([quote[name] for quote in quotes], float) for name in ("expiry", "strike"))
    return Smiles.of(result.model, Carry(result.market)).vols(expiries, strikes)


def assert_no_arbitrage(result):
    """By Black's formula on a fine grid: at, between and before the expiries, and far into the wings."""
    expiries = [0, *result.model.expiries]
    moneyness = np.concatenate([np.arange(200, 800, 10), np.arange(800, 1200, 2), np.arange(1200, 3000, 20)]) / 1000
    rows = []
    for expiry in [early + share * (late - early) for early, late in pairwise(expiries) for share in (0.35, 0.65, 1)]:
        strikes = 100 * math.exp(0.03 * expiry) * moneyness
        vols = vols_of(result, [{"expiry": expiry, "strike": strike} for strike in strikes])
        calls = [black_scholes("call", strike, expiry, vol) for strike, vol in zip(strikes, vols, strict=True)]
        rows.append(np.array(calls) * math.exp(0.01 * expiry) / 100)
    slopes = np.diff(rows) / np.diff(moneyness)
    assert slopes.min() > -1 - 1e-11 and slopes.max() < 1e-11
    assert np.diff(slopes).min() > -1e-11 and np.diff(rows, axis=0).min() > -1e-13


def test_clean_quotes_are_matched_and_so_is_what_lies_between():
    result = fit(vol_quotes(HESTON), "vol_surface")
    assert result.converged and not result.warnings and result.fit.quality == "good"
    assert result.fit.max_vol_error < 1e-4
    between = vol_quotes(HESTON, strikes=(80, 90, 98, 110, 120))
    assert vols_of(result, between) == pytest.approx([quote["implied_vol"] for quote in between], abs=1e-3)
    assert_no_arbitrage(result)


def test_a_one_week_smile_is_priced_inside_a_market_one_cent_wide():
    quotes = [quote for quote in on_a_cent_grid(european_quotes(STEEP, **GRID)) if quote["bid"] > 0]
    result = fit(quotes, "vol_surface")
    terms = [{name: quote[name] for name in ("expiry", "strike", "right")} for quote in quotes]
    again = priced(result.model.model_dump(), terms)
    assert np.mean([q["bid"] <= own["price"] <= q["ask"] for q, own in zip(quotes, again, strict=True)]) > 0.95
    assert_no_arbitrage(result)


def test_noise_is_smoothed_away():
    clean = vol_quotes(HESTON, expiries=(0.25, 0.3, 1), strikes=range(76, 126, 2))
    left = []
    for noise in np.random.default_rng(0).normal(0, 0.005, (5, len(clean))):
        noisy = [q | {"implied_vol": q["implied_vol"] + error} for q, error in zip(clean, noise, strict=True)]
        result = fit(noisy, "vol_surface")
        left.append(vols_of(result, clean) - [quote["implied_vol"] for quote in clean])
    assert np.std(left) < 0.005 / 2
    assert_no_arbitrage(result)


def test_stale_and_crossed_quotes_are_listed_and_leave_the_rest_alone():
    quotes = on_a_cent_grid(european_quotes(HESTON, strikes=range(80, 122, 2)))
    for index, move in ((8, 0.4), (31, -0.5), (52, 1.0), (53, 1.0)):
        quotes[index] |= {"bid": quotes[index]["bid"] + move, "ask": quotes[index]["ask"] + move}
    quotes[70]["bid"] += 1
    result = fit(quotes, "vol_surface")
    assert result.stale == (8, 31, 52, 53) and result.arbitrage
    assert [(quote.index, quote.reason) for quote in result.dropped] == [(70, "crossed")]
    assert {quote.index for quote in result.quotes if not quote.inside_spread} >= set(result.stale)
    assert result.fit.quotes_inside_spread >= 0.9 * result.fit.quotes_used and result.fit.quality == "good"
    assert_no_arbitrage(result)


@pytest.mark.parametrize("seed", range(6))
def test_even_wild_quotes_leave_no_arbitrage(seed):
    random = np.random.default_rng(seed)
    quotes = [
        {"expiry": expiry, "strike": 100 * math.exp(distance * expiry**0.5), "implied_vol": random.uniform(0.15, 0.5)}
        for expiry in random.uniform(0.02, 2, 5)
        for distance in random.uniform(-0.5, 0.5, random.integers(1, 12))
    ]
    result = fit(quotes, "vol_surface")
    assert result.converged and result.fit.quality == "poor"
    assert_no_arbitrage(result)


def test_one_strike_an_expiry_is_a_term_structure():
    quotes = [
        {"expiry": expiry, "strike": 100, "implied_vol": vol} for expiry, vol in ((0.1, 0.3), (1, 0.2), (2, 0.22))
    ]
    result = fit(quotes, "vol_surface")
    assert vols_of(result, [quote | {"strike": 80} for quote in quotes]) == pytest.approx([0.3, 0.2, 0.22], abs=1e-5)


def test_americans_with_dividends_reprice_through_price():
    market = MARKET | {"dividends": [{"time": 0.3, "amount": 2}, {"time": 0.8, "amount": 2}]}
    terms = [
        {"expiry": expiry, "strike": strike, "right": "call" if strike > 100 else "put", "exercise": "american"}
        for expiry in (0.25, 0.5, 1)
        for strike in (84, 92, 100, 107, 115)
    ]
    smile = {"type": "local_vol", "times": [0], "spots": [50, 150], "vols": [[0.4, 0.12]]}
    quotes = priced(smile, terms, market)
    result = fit(quotes, "vol_surface", market)
    again = priced(result.model.model_dump(), terms, market)
    assert [quote["price"] for quote in again] == pytest.approx([quote["price"] for quote in quotes], abs=4e-3)


def test_a_fitted_result_survives_json():
    result = fit(vol_quotes(HESTON), "vol_surface")
    assert engine.CalibrationResult.model_validate_json(result.model_dump_json()) == result
