import csv

import numpy as np
import pytest

import engine
from app.files.chain import read_chain
from app.files.forward_curve import read_forward_curve
from app.files.options import ChainOptions, ReadingOptions
from tests.app.markets import market_file
from tests.engine.calibration.oracle import local_vol_calls
from tests.engine.calibration.synthetic import implied


def calibrated(name):
    return engine.calibrate(read_chain(market_file(name).read_bytes(), ChainOptions()))


def test_dax_reaches_quantlibs_optimum():
    result = calibrated("dax_2002-07-05.json")
    assert result.converged and result.fit.quotes_used == 104 and result.fit.rmse_vol <= 0.01306
    assert (result.model.kappa, result.model.sigma) == pytest.approx((15.6627, 3.36192), rel=1e-3)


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
    assert result.converged and result.fit.rmse_vol < 0.02 and result.solver.method == "fourier+pde"
    assert {quote.exercise for quote in result.quotes} == {"american"}
    assert {quote.reason for quote in result.dropped} == {"zero_bid", "in_the_money"}


def test_henry_hub_has_four_stale_months():
    curve, reading = read_forward_curve(market_file("henry_hub_2026-08-21.csv").read_bytes(), ReadingOptions())
    assert (len(curve), curve[0]) == (35, {"delivery": "2026-09", "price": 2.755})
    assert reading.notes[0].endswith("stale: 2029-04, 2029-05, 2029-06, 2029-07.")
