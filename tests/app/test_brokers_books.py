"""Books as brokers export them, and the columns that must never be merely copied."""

import json
import math
from datetime import date

import pytest

import engine
from app.cli.using import checked_once
from app.files.book import read_book
from app.files.book_fields import CONTRACTS
from app.files.options import ReadingOptions
from tests.app.chains import APRIL, black
from tests.harness import meshprice
from workers.problems import ProblemError

MARKET = {"spot": 100, "rate": 0.04, "valuation_date": "2026-03-16"}
USING = {"market": MARKET, "model": {"type": "black_scholes", "sigma": 0.25}}
CALL = {"type": "vanilla", "right": "call", "strike": 105, "expiry": APRIL, "exercise": "american"}
EXPORTS = {
    "a title, cash, a bond and a total": """"Positions as of 04:10 PM ET, 2026/03/16"
Symbol,Description,Qty (Quantity),Price,Div Yld (Dividend Yield),Exp/Mat,Security Type
XYZ,XYZ CORP,200,$100.00,1.2%,--,Equity
XYZ 04/17/2026 105.00 C,CALL XYZ CORP $105 EXP 04/17/26,-2,$1.23,--,04/17/2026,Option
912797XX1,US TREASURY BILL DUE 06/18/26,"1,000",$99,--,06/18/2026,Fixed Income
Cash & Cash Investments,--,--,--,--,--,Cash and Money Market
Account Total,--,--,--,--,--,--""",
    "short symbols and kinds of account": """Symbol,Description,Quantity,Last Price,Type
SPAXX**,HELD IN MONEY MARKET,,,Cash,
XYZ,XYZ CORP,200,$100.00,Cash,
 -XYZ260417C105,XYZ APR 17 2026 $105 CALL,-2,$1.23,Margin,""",
    "sections named in a column, with lots": """Open Positions,Header,Kind of row,Asset Category,Symbol,Quantity,Mult
Open Positions,Data,Summary,Stocks,XYZ,200,1
Open Positions,Data,Summary,Equity and Index Options,XYZ 17APR26 105 C,-2,100
Open Positions,Data,Lot,Equity and Index Options,XYZ 17APR26 105 C,-2,100
Open Positions,Total,,Equity and Index Options,,,
Trades,Header,Asset Category,Symbol,Date/Time,Quantity
Trades,Data,Equity and Index Options,XYZ 17APR26 105 C,2026-03-10,-2""",
    "sections under titles": """Account Trade History
,Side,Qty,Symbol,Exp,Strike,Type
,SELL,-2,XYZ,17 APR 26,105,CALL
Equities
Symbol,Description,Qty
XYZ,XYZ CORP,+200
Options
Symbol,Option Code,Exp,Strike,Type,Qty
XYZ,XYZ260417C105,17 APR 26,105,CALL,-2""",
    "descriptions under their ticker": """Instrument,Qty,Days,Multiplier
XYZ
XYZ CORP COM,+200,,1
100 (Weeklys) 17 APR 26 105 CALL,-2,32,100""",
    "a side and no symbols": """ticker,expiration_date,strike_price,option_type,type,quantity,value_multiplier
XYZ,,0,,long,200,1
XYZ,2026-04-17,105,call,short,2,100""",
    "json": json.dumps(
        {
            "positions": [
                {"longQuantity": 200, "shortQuantity": 0, "instrument": {"symbol": "XYZ"}},
                {"longQuantity": 0, "shortQuantity": 2, "instrument": {"symbol": "XYZ   260417C00105000"}},
            ]
        }
    ),
}


def read(text, using=USING, **options):
    return read_book(text.encode(), ReadingOptions(**options), using)


def instruments(text, using=USING, **options):
    bodies = read(text, using, **options).bodies
    return [engine.PriceRequest.model_validate(body).instrument.model_dump(exclude_unset=True) for body in bodies]


@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_gives_the_same_positions(export):
    book = read(EXPORTS[export])
    stock, option = book.positions
    assert (stock.is_stock, stock.underlying, stock.quantity) == (True, "XYZ", 200)
    assert (option.underlying, option.quantity, option.multiplier) == ("XYZ", -2, 100)
    assert book.bodies == [USING | {"instrument": CALL, "solver": {}}]


@pytest.mark.parametrize(
    ("columns", "cells", "terms"),
    [
        ("barrier,direction", "90,down-and-out", {"knock": "out", "lower": 90}),
        ("barrier level,type", "120,UI", {"knock": "in", "upper": 120}),
        ("barrier,Art", "95,Up & Out Call", {"knock": "out", "upper": 95}),
        ("barrier,knock,direction", "90,KO,Sell", {"knock": "out", "lower": 90}),
    ],
)
def test_a_barrier_is_read_as_term_sheets_write_it(columns, cells, terms):
    (found,) = instruments(f"right,strike,expiry,{columns}\ncall,100,1,{cells}")
    assert found == {"type": "barrier", "right": "call", "strike": 100, "expiry": 1} | terms


@pytest.mark.parametrize("heading", ["KO", "Cap", "Dividend", "Strike 2", "Borrow rate"])
def test_a_column_that_could_change_the_price_must_be_explained(heading):
    data = f"right,strike,expiry,{heading},Market Cap,Cost\ncall,100,1,0.9,5,5"
    with pytest.raises(ProblemError, match=f"'ignore={heading}'"):
        read(data)
    assert instruments(data, columns=f"ignore={heading}")[0]["type"] == "vanilla"


def test_every_field_of_every_contract_is_a_column():
    for kind, schema in CONTRACTS.items():
        names = [name for name in schema.model_fields if name not in ("type", "right")]
        book = read(f"type,{','.join(names)}\n{kind}" + ",1" * len(names))
        assert book.bodies[0]["instrument"].keys() == {"type", *names}


def test_another_contracts_label_does_no_harm_but_its_terms_do():
    assert instruments("right,strike,expiry,Notional,Reference,rebate\ncall,100,1,5000,A-1,0")[0]["type"] == "vanilla"
    assert "payout" in read("right,strike,expiry,payout\ncall,100,1,10").bodies[0]["instrument"]


def test_underlyings_never_share_a_spot():
    data = "symbol,Und Px\nAAA260417C00100000,{}\nBBB260417C00250000,{}"
    assert [body["market"]["spot"] for body in read(data.format(101, 250)).bodies] == [101, 250]
    with pytest.raises(ProblemError, match=r"\(--underlying\) to AAA or BBB"):
        read(data.format("", ""))
    assert [trade.underlying for trade in read(data.format("", ""), underlying="bbb").positions] == ["BBB"]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("XYZ260417C00105000,100,", "has the strike 100, but its symbol"),
        ("XYZ260417C00105000,,32", "time to expiry is 32"),
        ("XYZ2604C105,,", "not a known form of symbol"),
    ],
)
def test_a_row_that_contradicts_itself_fails_alone(cells, words):
    good, bad = read(f"symbol,strike,years\nXYZ260417C00105000,105,0.0877\n{cells}").positions
    assert good.body["instrument"] == CALL and words in bad.problem.detail


@pytest.mark.parametrize(
    ("now", "row", "hours"),
    [
        ("2026-03-16", "SPX260318C00100000,,,", 41.5),
        ("2026-03-16", "SPXW260318C00100000,,,", 48),
        ("2026-03-18T10:00-04:00", "SPXW260318C00100000,,,", 6),
        ("2026-03-18T10:00-04:00", ",call,100,2026-03-18", 6),  # by the fit's underlying
        ("2026-03-18T10:00-04:00", ",call,100,2026-03-18 11:00", 1),
    ],
)
def test_a_book_settles_as_a_chain_does(now, row, hours):
    using = USING | {"market": MARKET | {"valuation_date": now}, "underlying": "SPX"}
    (body,) = read(f"symbol,right,strike,expiry\n{row}", using).bodies
    assert engine.PriceRequest.model_validate(body).canonical().instrument.expiry == pytest.approx(hours / 24 / 365)


def test_options_on_a_future_have_no_drift():
    (body,) = read("right,strike,expiry,futures price\ncall,70,2026-05-14,71").bodies
    assert body["market"] == MARKET | {"spot": 71, "dividend_yield": 0.04, "dividends": []}
    assert body["instrument"]["expiry"] == date(2026, 5, 14)


def test_a_row_on_another_underlying_than_the_fits_fails_alone(tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(USING | {"fit": {}, "underlying": "SPX"}))
    book = "symbol,quantity\nSPXW260417C00100000,1\nAAPL260417C00100000,1\nAAPL,100"
    run = meshprice("price", "-", "--using", "fit.json", "--json", input=book, cwd=tmp_path)
    good, bad = json.loads(run.stdout)["items"]
    growth = math.exp(0.04 * 32 / 365)
    assert run.returncode == 1
    assert good["result"]["price"] == pytest.approx(black("call", 100, 32 / 365, 100 * growth) / growth)
    assert bad["error"]["detail"] == "underlying: is AAPL, but the fit is of SPX; price it with a fit of AAPL"
    assert "Stock is not priced, and is left out: line 4" in run.stderr


def test_a_fit_is_checked_once_and_a_partial_one_is_left_to_the_rows():
    bodies = read("right,strike,expiry,spot\ncall,100,1,\ncall,100,1,90").bodies
    lighter, defaults = checked_once(bodies, USING, None)
    assert [body.keys() & USING.keys() for body in lighter] == [set(), {"market"}] and defaults.model.sigma == 0.25
    partial = USING | {"market": {"rate": 0}}
    (body,), defaults = checked_once(read("right,strike,expiry,spot\ncall,100,1,90", partial).bodies, partial, None)
    assert body["market"] == {"rate": 0, "spot": 90} and defaults.market is None


def test_schedules_words_and_flags_are_read_from_their_cells():
    using = USING | {"market": MARKET | {"valuation_date": "2026-03-16T10:00"}, "underlying": "SPX"}
    header = "type,expiry,notional,reference,coupon,observation_times,autocall_level,coupon_level,knock_in_level"
    row = "Autocallable,18 Sep 2026,1000,100,2%,17 Apr 2026; 18 Sep 2026,100%; 95%,0.8,0.6"
    (note,) = instruments(f"{header},knock_in_times,memory\n{row},Continuous,yes", using)
    assert (note["observation_times"], note["autocall_level"]) == ((APRIL, note["expiry"]), (1, 0.95))
    assert (note["coupon"], note["knock_in_times"], note["memory"]) == (0.02, "continuous", True)
