import csv
import json

import numpy as np
import pytest

import engine
from app.files.chain import read_chain
from app.files.forward_curve import read_forward_curve
from app.files.options import ChainOptions, ReadingOptions
from tests.app.markets import market_file
from tests.engine.calibration.oracle import local_vol_calls
from tests.engine.calibration.synthetic import implied


def calibrated(name, **options):
    return engine.calibrate(read_chain(market_file(name).read_bytes(), ChainOptions(**options)))


def test_dax_reaches_quantlibs_optimum():
    result = calibrated("dax_2002-07-05.json")
    assert result.converged and result.fit.quotes_used == 104 and result.fit.rmse_vol <= 0.01306
    assert (result.model.kappa, result.model.sigma) == pytest.approx((15.6627, 3.36192), rel=1e-3)


def test_a_leverage_matches_the_euro_stoxx_and_the_spx():
    body = json.loads(market_file("sx5e_2010-03-01.json").read_text())
    heston = {"v0": 0.05, "kappa": 1, "theta": 0.08, "sigma": 0.45, "rho": -0.6}
    body["quotes"] = [quote for quote in body["quotes"] if quote["expiry"] <= 2.3]
    body |= {"model": heston | {"type": "stochastic_local_vol"}, "fitting": {"fixed": list(heston)}}
    result = engine.calibrate(engine.CalibrationRequest.model_validate(body))
    assert result.converged and result.fit.mean_vol_error < 5e-4 and result.fit.max_vol_error < 3e-3
    result = calibrated("cboe_spx_quotedata.csv", model="stochastic_local_vol")
    assert result.converged and result.fit.quotes_inside_spread > 0.95 * result.fit.quotes_used


def test_the_euro_stoxx_surface_reprices_its_quotes():
    result, market, errors = calibrated("sx5e_2010-03-01.json"), {"spot": 2772.7, "rate": 0}, []
    for expiry in (point.expiry for point in result.forwards):
        own = [quote for quote in result.quotes if quote.expiry == expiry]
        calls = local_vol_calls(result.model, market, expiry, [quote.strike for quote in own], 1500, 120)
        errors += [
            implied(c, "call", q.strike, expiry, market) - q.implied_vol for c, q in zip(calls, own, strict=True)
        ]
    assert result.converged and len(errors) == 155 and len(result.arbitrage) == 1
    assert np.abs(errors).max() <= 0.0015 and np.abs(errors).mean() <= 0.00035


def test_spx_needs_no_option_and_agrees_with_cboes_own_volatilities():
    result = calibrated("cboe_spx_quotedata.csv")
    assert result.converged and result.fit.rmse_vol < 0.01
    assert sum(quote.reason == "expired" for quote in result.dropped) == 36
    assert 0.035 < min(result.market.rate.zero_rates) < max(result.market.rate.zero_rates) < 0.045
    rows = list(csv.reader(market_file("cboe_spx_quotedata.csv").read_text().splitlines()[4:]))
    theirs = {row[at]: float(row[at + 6]) for row in rows for at in (1, 12)}
    assert np.median([abs(quote.implied_vol - theirs[quote.label]) for quote in result.quotes]) < 1e-3


def test_spy_is_fitted_as_american():
    result = calibrated("cboe_spy_quotedata.csv")
    near = [abs(quote.vol_error) for quote in result.quotes if abs(quote.strike / result.market.spot - 1) < 0.01]
    assert result.converged and result.solver.method == "fourier+pde"
    assert sum(near) / len(near) < 0.01 and result.fit.quality != "good"
    assert {quote.exercise for quote in result.quotes} == {"american"}
    assert {quote.reason for quote in result.dropped} == {"zero_bid", "in_the_money"}


@pytest.mark.parametrize("name", ["cboe_spx_quotedata.csv", "cboe_spy_quotedata.csv"])
def test_a_vol_surface_is_inside_the_market(name):
    result = calibrated(name, model="vol_surface")
    assert result.fit.quality == "good" and not result.warnings
    assert result.fit.quotes_inside_spread > 0.95 * result.fit.quotes_used


def test_henry_hub_has_four_stale_months():
    curve, reading = read_forward_curve(market_file("henry_hub_2026-08-21.csv").read_bytes(), ReadingOptions())
    assert (len(curve), curve[0]) == (35, {"delivery": "2026-09", "price": 2.755})
    assert reading.notes[0].endswith("stale: 2029-04, 2029-05, 2029-06, 2029-07.")


NIFTY = {"spot": 24631.3, "valuation_date": "2025-08-14", "expiry": "2025-08-21"}


@pytest.mark.parametrize(
    ("name", "lacks", "underlying", "spot", "today", "expiries", "exercise"),
    [
        ("cboe_spx_joined.csv", {}, "SPX", 6711.2, "2025-10-01", 5, "european"),
        ("thinkorswim_spy.csv", {}, "SPY", 436.93, "2023-11-07", 11, "american"),
        ("alphavantage_aapl.csv", {"spot": 216.98}, "AAPL", 216.98, "2025-03-12", 7, "american"),
        ("optionmetrics_spy.csv", {"spot": 366.02}, None, 366.02, "2020-12-01", 3, "american"),
        ("nse_nifty.csv", NIFTY, None, 24631.3, "2025-08-14", 1, "european"),
        ("deribit_btc.csv", {}, "BTC", 47_795, "2021-02-11", 9, "european"),
        (
            "bloomberg_eurusd.xlsx",
            {"spot": 1.09, "rate": "5%", "dividend_yield": "3%"},
            "EURUSD",
            1.09,
            "None",
            18,
            "european",
        ),
    ],
)
def test_each_file_needs_only_what_it_lacks(name, lacks, underlying, spot, today, expiries, exercise):
    request = read_chain(market_file(name).read_bytes(), ChainOptions(**lacks))
    assert (request.underlying, str(request.market.valuation_date)[:10]) == (underlying, today)
    assert request.market.spot == pytest.approx(spot, rel=1e-3)
    assert (len(set(request.expiries())), {quote.exercise for quote in request.quotes}) == (expiries, {exercise})
    assert 0.7 < np.median([quote.strike for quote in request.quotes]) / spot < 1.1


def test_deribits_marks_give_back_its_own_volatilities():
    file = market_file("deribit_btc.csv")
    theirs = {
        row["instrument_name"]: float(row["mark_iv"]) / 100 for row in csv.DictReader(file.read_text().splitlines())
    }
    result = engine.calibrate(read_chain(file.read_bytes(), ChainOptions(model="black_scholes", prefer="price")))
    assert np.median([abs(quote.implied_vol - theirs[quote.label]) for quote in result.quotes]) < 2e-3


def test_ttf_runs_by_month_to_the_end_of_its_last_year():
    curve, _ = read_forward_curve(market_file("ice_ttf.csv").read_bytes(), ReadingOptions())
    assert (len(curve), curve[0]) == (48, {"delivery": "2023-01", "price": 149.6})
    assert curve[-1] == {"delivery": "2026-12", "price": 40.75}
