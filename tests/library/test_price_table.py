import numpy as np
import pandas as pd
import polars as pl
import pytest

import engine
import meshprice
from app.exports.tables import PRICE_COLUMNS
from tests.engine import oracles

MARKET = {"spot": 100, "rate": 0.04, "dividend_yield": 0.01}
HESTON = {"type": "heston", "v0": 0.06, "kappa": 2.5, "theta": 0.05, "sigma": 0.4, "rho": -0.5}
MERTON = {"type": "merton", "sigma": 0.2, "intensity": 1, "jump_mean": -0.1, "jump_std": 0.1}
SURFACE = {"type": "vol_surface", "expiries": [2], "strikes": [[80, 120]], "vols": [[0.3, 0.2]]}
FLAT = {"type": "black_scholes", "sigma": 0.2}
TRADES = {
    "right": np.array(["call", "put", "put", "call"]),
    "strike": np.array([90, 100, 110, 105]),
    "expiry": np.array([0.5, 1, 1, 0.25]),
}
KINDS = {"dict": dict, "pandas": lambda table: pd.DataFrame(table, index=[7, 3, 3, 1]), "polars": pl.DataFrame}


def assert_priced_as(table, bodies):
    for row, body in enumerate(bodies):
        expected = engine.price(engine.PriceRequest.model_validate(body))
        found = {name: np.asarray(table[name])[row] for name in PRICE_COLUMNS}
        assert found["converged"] and not found["error"]
        assert abs(found["price"] - expected.price) <= found["error_estimate"] + expected.error_estimate
        assert [found[f"greeks.{name}"] for name, _ in expected.greeks] == pytest.approx(
            list(dict(expected.greeks).values()), rel=5e-3
        )


def bodies_of(table, market, model):
    rows = (dict(zip(table, cells, strict=True)) for cells in zip(*map(list, table.values()), strict=True))
    return [{"market": market, "model": model, "instrument": {"type": "vanilla"} | row} for row in rows]


@pytest.fixture
def no_object_for_a_row(monkeypatch):
    monkeypatch.setattr("meshprice.table._price_one_by_one", None)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", [FLAT, SURFACE, HESTON, MERTON], ids=lambda model: model["type"])
def test_plain_rows_are_priced_by_columns_into_the_same_kind_of_table(kind, model, no_object_for_a_row):
    trades = TRADES | {"exercise": np.array(["european", "european", "american", "european"])}
    table = KINDS[kind](trades | {"trade": np.array(list("abcd"))})
    priced = meshprice.price_table(table, MARKET, model)
    assert type(priced) is type(table) and list(priced["trade"]) == list("abcd")
    assert_priced_as(priced, bodies_of(trades, MARKET, model))


def test_a_row_may_have_its_own_market_and_volatility(no_object_for_a_row):
    own = {"spot": [95, 100, 105, np.nan], "rate": [0.01, 0.02, 0.03, 0.05], "vol": [0.1, 0.2, 0.3, 0.4]}
    markets = [{"spot": spot, "rate": rate} for spot, rate in zip([95, 100, 105, 99], own["rate"], strict=True)]
    bodies = [
        body | {"market": market, "model": FLAT | {"sigma": vol}}
        for body, market, vol in zip(bodies_of(TRADES, None, None), markets, own["vol"], strict=True)
    ]
    assert_priced_as(meshprice.price_table(TRADES | own, {"spot": 99}), bodies)


@pytest.mark.parametrize("kind", KINDS)
def test_dates_and_curves(kind, no_object_for_a_row):
    market = MARKET | {"valuation_date": "2026-01-01", "rate": {"times": [0.3, 1], "zero_rates": [0.02, 0.05]}}
    dates = ["2026-03-01", "2026-06-01", "2027-01-01", "2026-01-08"]
    priced = meshprice.price_table(KINDS[kind](TRADES | {"expiry": np.array(dates, "datetime64[us]")}), market, FLAT)
    assert_priced_as(priced, bodies_of(TRADES | {"expiry": dates}, market, FLAT))


@pytest.mark.parametrize("kind", KINDS)
def test_other_contracts_and_bad_rows_go_the_way_of_a_book(kind):
    extra = {"knock": ["", "out", "", ""], "lower": [np.nan, 80, np.nan, np.nan], "price": [1, 2, 3, 4]}
    trades = TRADES | extra | {"strike": np.array([90, 100, -1, 105]), "rate": [0.04, 0.04, 0.04, 0.6]}
    priced = meshprice.price_table(KINDS[kind](trades), MARKET, FLAT)
    plain, barrier, *_ = bodies_of(TRADES, MARKET, FLAT)
    barrier["instrument"] |= {"type": "barrier", "knock": "out", "lower": 80}
    assert_priced_as(priced, [plain, barrier])
    assert np.isnan(list(priced["price"])[2]) and list(priced["converged"]) == [True, True, False, True]
    assert "instrument.strike" in list(priced["error"])[2] and "percentage" in list(priced["warnings"])[3]
    assert list(priced["input.price"]) == [1, 2, 3, 4]


def test_a_column_that_could_change_the_price_is_never_ignored():
    with pytest.raises(meshprice.Error, match="could change the prices"):
        meshprice.price_table(TRADES | {"quanto factor": [1, 2, 3, 4]}, MARKET, FLAT)


def test_cash_dividends_tenors_and_an_empty_table():
    market = MARKET | {"dividends": [{"time": 0.4, "amount": 2}]}
    priced = meshprice.price_table(TRADES | {"expiry": ["6M", "1Y", "1Y", "3M"]}, market, FLAT)
    assert_priced_as(priced, bodies_of(TRADES, market, FLAT))
    assert_priced_as(meshprice.price_table(TRADES, market, FLAT), bodies_of(TRADES, market, FLAT))
    assert meshprice.price_table(pd.DataFrame(TRADES)[:0], MARKET, FLAT).shape == (0, 3 + len(PRICE_COLUMNS))


@pytest.mark.filterwarnings("ignore:Volatilities were read")
@pytest.mark.parametrize(
    ("columns", "years", "rates", "vols"),
    [
        ({"expiry (days)": [30, 73, 365]}, [30 / 365, 0.2, 1], 0, 0.2),
        ({"Maturity (months)": [3, 6, 12]}, [0.25, 0.5, 1], 0, 0.2),
        ({"expiry": 1, "rate (%)": [0.25, 4, 0]}, 1, [0.0025, 0.04, 0], 0.2),
        ({"expiry": 1, "IV %": [2, 1.5, 2.5]}, 1, 0, [0.02, 0.015, 0.025]),
        ({"expiry": 1, "vol": [20, 30, 2]}, 1, 0, [0.2, 0.3, 0.02]),
        ({"expiry": 1, "vol": [0.2, 0.3, 3.5]}, 1, 0, [0.2, 0.3, 3.5]),
    ],
)
def test_a_column_has_one_unit_whichever_way_its_rows_are_priced(columns, years, rates, vols):
    model = FLAT if vols == 0.2 else None
    priced = meshprice.price_table({"right": "call", "strike": 100} | columns, {"spot": 100, "rate": 0}, model)
    terms = np.broadcast(years, rates, vols)
    assert priced["price"] == pytest.approx([oracles.black_scholes(1, 100, 100, t, r, 0, vol) for t, r, vol in terms])


def test_a_table_with_no_option_says_so_in_each_row():
    priced = meshprice.price_table({"symbol": ["XYZ"], "quantity": [100]}, MARKET, FLAT)
    assert (list(priced["error"]), list(priced["converged"])) == (["The row has no option."], [False])
