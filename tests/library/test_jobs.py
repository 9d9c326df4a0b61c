import pickle
import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

import meshprice
from tests.engine import oracles
from tests.harness import ROOT, environment
from workers import samples

PUT = {"type": "vanilla", "right": "put", "strike": 100, "expiry": 1}
BODY = {"market": {"spot": 100, "rate": 0.04}, "model": {"type": "black_scholes", "sigma": 0.2}, "instrument": PUT}


@pytest.mark.parametrize(
    "expiry",
    [date(2027, 1, 1), np.datetime64("2027-01-01"), np.datetime64("2027-01-01", "ns"), pd.Timestamp("2027-01-01")],
)
def test_numpy_scalars_and_dates_are_taken_as_they_are(expiry):
    market = {"spot": np.int64(100), "rate": np.float64(0.04), "valuation_date": np.datetime64("2026-01-01")}
    body = BODY | {"market": market, "instrument": PUT | {"expiry": expiry}, "outputs": {"ladder": np.array([90, 110])}}
    result = meshprice.price(body)
    assert (
        result.price == pytest.approx(oracles.black_scholes(-1, 100, 100, 1, 0.04, 0, 0.2)) and len(result.ladder) == 2
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: meshprice.price(BODY | {"instrument": PUT | {"strike": -1}}), "instrument.strike: must be"),
        (lambda: meshprice.price([]), "body: must be"),
        (lambda: meshprice.risk({}), "underlyings: is required"),
        (lambda: meshprice.calibrate("no such file.csv"), "Cannot read"),
        (lambda: meshprice.calibrate(samples.SMILES, spot=3), "put it in the body"),
        (lambda: meshprice.calibrate(samples.SMILES | {"quotes": samples.SMILES["quotes"][:1] * 9}), "usable quotes"),
        (lambda: meshprice.price_table([1, 2]), "pandas or Polars"),
    ],
)
def test_bad_input_raises_one_kind_of_error_with_the_apis_message(call, words):
    with pytest.raises(meshprice.Error, match=words) as refusal:
        call()
    assert pickle.loads(pickle.dumps(refusal.value)).problem == refusal.value.problem


@pytest.mark.parametrize(
    ("function", "body", "words"),
    [
        (meshprice.price, BODY, "error estimate"),
        (meshprice.implied_vol, samples.PRICED_QUOTES, "implied vol"),
        (meshprice.calibrate, samples.SMILES, "quality"),
        (meshprice.risk, samples.BOOK, "hedge (shares)"),
        (meshprice.price_basket, samples.BASKET_PUT, "price"),
        (meshprice.value_storage, samples.LEASE, "intrinsic"),
    ],
)
def test_each_result_prints_as_tables(function, body, words):
    result = function(body)
    assert words in repr(result) == str(result) and words in result._repr_html_()


def test_a_fit_stands_for_an_underlying():
    fit = meshprice.calibrate(samples.SMILES | {"model": {"type": "vol_surface"}})
    result = meshprice.risk(
        {"underlyings": {"A": fit}, "positions": [{"underlying": "A", "quantity": 2, "instrument": PUT}]}
    )
    assert result.value == pytest.approx(2 * oracles.black_scholes(-1, 100, 100, 1, 0.03, 0, 0.196), abs=1e-4)


def test_the_example_goes_from_a_chain_to_a_hedged_book_and_a_plot(tmp_path):
    command = [sys.executable, ROOT / "examples/hedge_a_book.py", tmp_path / "plot.png"]
    printed = subprocess.check_output(command, env=environment(), text=True)
    assert "Delta after the hedge: 0" in printed and (tmp_path / "plot.png").stat().st_size > 10_000
