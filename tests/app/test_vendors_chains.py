"""Chains as vendors lay them out. Each is read right, or refused with a remedy that leads to the right reading."""

import io
import math
import re
import sys
from datetime import date, datetime

import pyarrow
import pyarrow.parquet
import pytest

import engine
from app.files.chain import read_quotes
from app.files.options import ChainOptions
from app.files.sheet import File
from engine.schema.base import Frozen
from engine.schema.quotes import Quote, QuotedMarket
from tests.app.chains import APRIL, JUNE, TODAY, black, read, refusal
from tests.app.spellings import workbook
from workers.problems import ProblemError

GIVEN = {"spot": 100, "valuation_date": TODAY, "rate": "0"}
QUOTES = [
    (APRIL, 95, "call", 6.2, 6.3),
    (APRIL, 95, "put", 1.2, 1.3),
    (JUNE, 105, "call", 2.7, 2.8),
    (JUNE, 105, "put", 7.7, 7.8),
]


def rows(header, line):
    """QUOTES, one a line."""
    lines = (line.format(e=e, k=k, r=right[0].upper(), right=right, b=b, a=a) for e, k, right, b, a in QUOTES)
    return "\n".join([header, *lines])


def quotes(request):
    return sorted((quote.expiry, quote.strike, quote.right, quote.bid, quote.ask) for quote in request.quotes)


def remedy(error):
    """The first `columns` option that a refusal offers."""
    return re.search(r"\(--columns\) to '([^']*)'", error.message)[1]


OCC = "XYZ{e:%y%m%d}{r}{k:05d}000"
LAYOUTS = {
    "symbols under any heading": rows("id,bid,ask", OCC + ",{b},{a}"),
    "symbols under a root's heading": rows("underlying,optionroot,bid,ask", "XYZ," + OCC + ",{b},{a}"),
    "spelt-out symbols": rows("Ticker,Bid,Ask", "XYZ {e:%m/%d/%y} {r}{k},{b},{a}"),
    "a ticker in a column": rows("symbol,exp,strike,cp,bid,ask", "XYZ,{e},{k},{r},{b},{a}"),
    "a ticker in the title": rows("Quotes for XYZ\nexp,strike,cp,bid,ask", "{e},{k},{r},{b},{a}"),
    "suffixes beside a close": rows("symbol,close,bid_size_1545,bid_1545,ask_1545,bid_eod", OCC + ",9,1,{b},{a},0"),
    "suffixes never seen": rows("symbol,close,NBBO bid time,NBBO bid,NBBO offer", OCC + ",9,1545,{b},{a}"),
    "thousandths": rows("ticker,exdate,cp_flag,strike_price,bid,ask", "XYZ,{e:%Y%m%d},{r},{k}000,{b},{a}"),
    "thousandths beside symbols": rows("symbol,strike,bid,ask", OCC + ",{k}000,{b},{a}"),
    "rights after strikes": rows("root,expiry,strike,bid,ask", "XYZ,{e},{k}.00{r},{b},{a}"),
    "dates and rights under unknown headings": rows("root,Laufzeit,Art,strike,bid,ask", "XYZ,{e},{right},{k},{b},{a}"),
    "days beside symbols": rows("symbol,timeToMaturity,bid,ask", OCC + ",{e:%m},{b},{a}")
    .replace(",04,", ",32,")
    .replace(",06,", ",81,"),
    "blocks under titles": "XYZ options\n17 APR 26 (32)\nBid,Ask,Strike,Bid,Ask\n6.2,6.3,95,1.2,1.3\n"
    "5 JUN 26 (81)\nBid,Ask,Strike,Bid,Ask\n2.7,2.8,105,7.7,7.8",
    "blocks of calls and of puts": "Symbol: XYZ\nCalls expiring 17 Apr 2026\nStrike,Bid,Ask\n95,6.2,6.3\n"
    "Puts expiring 17 Apr 2026\n95,1.2,1.3\nCalls expiring 5 Jun 2026\n105,2.7,2.8\n"
    "Puts expiring 5 Jun 2026\n105,7.7,7.8",
    "days whose year is in a title": "Ticker: XYZ\nExpiry,Bid,Ask,Strike,Bid,Ask\nApril 17 2026\n"
    "Apr 17,6.2,6.3,95,1.2,1.3\nJune 5 2026\nJun 05,2.7,2.8,105,7.7,7.8",
    "futures among the options": rows("SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,BID,ASK\nXYZ,2026-04-17,0,XX,99,101",
                                      "XYZ,{e},{k},{r},{b},{a}"),
    "a sheet for each expiry": workbook(
        *([["root", "strike", "type", "expiry", "bid", "ask"], *(["XYZ", k, r, e, b, a] for e, k, r, b, a in half)]
          for half in (QUOTES[:2], QUOTES[2:]))
    ),
    "nested json": {
        "results": [
            {"details": {"contract_type": r, "strike_price": k, "expiration_date": str(e)}, "day": {"close": 9},
             "last_quote": {"bid": b, "ask": a}, "underlying_asset": {"ticker": "XYZ"}}
            for e, k, r, b, a in QUOTES
        ]
    },
    "json keyed by symbol": {
        "snapshots": {OCC.format(e=e, r=r[0].upper(), k=k): {"bid": b, "ask": a} for e, k, r, b, a in QUOTES}
    },
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_american_quotes(layout):
    request = read(LAYOUTS[layout], **GIVEN)
    assert (quotes(request), request.underlying) == (QUOTES, "XYZ")
    assert {quote.exercise for quote in request.quotes} == {"american"}


@pytest.mark.parametrize(
    "title",
    [
        "XYZ option chain as of March 16 2026 - spot 100.25",
        "Example Inc. (XYZ) 100.25 +0.5\n2026-03-16",
        "Quote for XYZ on 3/17/26 00:30:11\nUNDERLYING\nLAST,BID,ASK\n100.25,100,101\nUNDERLYING EXTRA INFO",
        "Underlying Index: XYZ 100.25 As on 16-Mar-2026 16:30:00",
    ],
)
def test_a_titles_free_text_gives_the_ticker_the_spot_and_the_date(title):
    request = read(rows(f"{title}\nexp,strike,cp,bid,ask", "{e},{k},{r},{b},{a}"), rate="0")
    assert (request.underlying, request.market.spot, request.market.valuation_date) == ("XYZ", 100.25, TODAY)


def test_several_files_are_one_chain_and_may_overlap():
    header, *lines = LAYOUTS["symbols under any heading"].splitlines()
    first, second = ("\n".join([header, *part]).encode() for part in (lines[:3], lines[2:]))
    assert quotes(read([File("a.csv", first), File("b.csv", second)], **GIVEN)) == QUOTES
    clash = refusal([File("a.csv", first), File("b.csv", second.replace(b"2.7", b"2.6"))], **GIVEN)
    assert "on line 4 of 'a.csv' and on line 2 of 'b.csv'" in clash.message


def parquet():
    out, names = io.BytesIO(), ["expiry", "strike", "right", "bid", "ask"]
    pyarrow.parquet.write_table(pyarrow.table(list(map(list, zip(*QUOTES, strict=True))), names=names), out)
    return out.getvalue()


def test_parquet_is_read_or_says_what_to_install(monkeypatch):
    data = parquet()
    assert quotes(read(data, **GIVEN)) == QUOTES
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "pip install pyarrow" in refusal(data, **GIVEN).message


def test_the_columns_option_reads_any_layout_and_the_refusal_drafts_it():
    data = rows("Basis;Laufzeit;Art;Kauf;Verkauf", "{k};{e};{right};{b};{a}")
    draft = remedy(refusal(data, **GIVEN))
    assert draft == "strike=?, expiry=Laufzeit, right=Art, bid=?, ask=?"
    assert quotes(read(data, columns=draft.replace("?", "{}").format("Basis", "#4", "verkauf"), **GIVEN)) == QUOTES


def test_the_expiry_option_never_relabels_several_expiries():
    dated = LAYOUTS["dates and rights under unknown headings"]
    assert quotes(read(dated, expiry="2026-04-17", **GIVEN)) == QUOTES[:2]
    for heading, strikes in (("Code", (95, 100, 95, 100)), ("Series", (95, 100, 105, 110))):
        data = f"{heading},strike,iv\n" + "J6,{},0.2\nJ6,{},0.2\nM6,{},0.3\nM6,{},0.3".format(*strikes)
        assert remedy(refusal(data, expiry="2026-04-17", **GIVEN)) == f"expiry={heading}"


def test_a_month_is_its_third_friday_unless_the_options_are_on_a_future():
    data = "expiry,strike,iv\nApril-2026,100,0.2"
    assert read(data, **GIVEN).quotes[0].expiry == APRIL
    assert "no usual day" in refusal(data, underlying_type="future", **GIVEN).message
    assert read(data, underlying_type="future", expiry="2026-04-27", **GIVEN).quotes[0].expiry == date(2026, 4, 27)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("symbol,strike,price\nXYZ260417C00100000,100.5,3", "the strike 100.5 on line 2"),
        ("symbol,type,price\nXYZ260417C00100000,put,3", "the right put on line 2"),
        ("symbol,expiry,price\nXYZ260417C00100000,2026-04-24,3", "the expiry 2026-04-24 on line 2"),
        ("date,symbol,years,price\n2026-03-16,XYZ260417C00100000,32,3", "is 32, but 2026-04-17 is 32 days after"),
        ("date,expiry,strike,type,price\n2026-03-16,2026-04-17,100P,call,3", "but its strike is '100P'"),
        ("Spot: 110\nspot,years,strike,iv\n100,0.5,100,0.2", "both '110' on line 1 and 100"),
        ("spot,years,strike,iv,dividend yield\n100,0.5,100,0.2,1.5", "may be in per cent"),
    ],
)
def test_what_a_file_says_twice_or_in_doubtful_units_is_refused(data, words):
    assert words in refusal(data, rate="0", spot=None if "spot" in data else 100).message


def test_days_that_pass_for_years_are_caught_by_their_prices():
    data = f"strike,type,price,timeToMaturity\n100,call,{black('call', 100, 7 / 365):.2f},7"
    assert read(data, columns=remedy(refusal(data, **GIVEN)), **GIVEN).quotes[0].expiry == 7 / 365


def test_a_price_for_a_whole_contract_gives_way_and_ticks_are_asked_for():
    data = "Strike,Last,Premium\n95-0C,7-6s,387.50\n100-4P,5-1,256.25"
    options = GIVEN | {"expiry": "3M", "underlying_type": "future", "rate": "4%", "prefer": "last"}
    assert refusal(data, **options).field == "ticks"
    request = read(data, ticks=8, **options)
    assert [(q.strike, q.price, q.exercise) for q in request.quotes] == [
        (95, 7.75, "american"),
        (100.5, 5.125, "american"),
    ]
    assert request.market.dividend_yield == request.market.rate == 0.04
    decimal = read("Strike,Last,Premium\n95C,7.75,7750\n100P,5.1,5100", **GIVEN, expiry="3M")
    assert [quote.price for quote in decimal.quotes] == [7.75, 5.1]


def test_prices_in_cents_are_refused_until_the_unit_is_given():
    data = "years,strike,type,price\n0.25,95,c,830\n0.25,100,c,540"
    assert "to cents" in refusal(data, **GIVEN).message
    assert [quote.price for quote in read(data, premium_unit="cents", **GIVEN).quotes] == pytest.approx([8.3, 5.4])


def test_puts_on_the_left_are_known_by_their_prices():
    lines = (f"0.25,{black('put', k, 0.25):.2f},{k},{black('call', k, 0.25):.2f}" for k in (90, 95, 100, 105))
    request = read("\n".join(["years,Mark,Strike,Mark", *lines]), spot=100)
    assert all(q.price == round(black(q.right, q.strike, 0.25), 2) for q in request.quotes)


def test_premiums_in_coin_give_back_the_exchanges_volatility():
    """Deribit's mark is Black's price over the forward. At 20:00 UTC, an expiry at 08:00 is half a day short."""
    lines = ["timestamp,instrument_name,index_price,underlying_price,interest_rate,mark_price"]
    for expiry, days in (("18MAR26", 1.5), ("26JUN26", 101.5)):
        forward = 60_000 * math.exp(0.1 * days / 365)
        for strike, right in ((58_000, "put"), (62_000, "call")):
            mark = black(right, strike, days / 365, forward, 0.6) / forward
            lines.append(f"1773691200000,BTC-{expiry}-{strike}-{right[0].upper()},60000,{forward},0,{mark}")
    result = engine.calibrate(read("\n".join(lines)))
    assert [quote.implied_vol for quote in result.quotes] == pytest.approx([0.6] * 4, abs=1e-7)
    assert (result.underlying, result.market.spot) == ("BTC", 60_000)


@pytest.mark.parametrize(
    ("saved", "symbol", "hours"),
    [
        ("March 20, 2026 at 10:00 AM EDT", "SPXW260320", 6),
        ("March 19, 2026 at 3:00 PM EDT", "SPX260320", 18.5),
        ("2026-03-19T19:00:00Z", "SPXW260320", 25),
        ("March 19, 2026 at 6:00 PM EDT", "SPXW260320", 24),  # the quotes are of the close
        ("January 19, 2026", "SPXW260120", 96),  # a holiday, so they are of Friday
        ("March 19, 2026 at 3:00 PM EDT", "SPXW260618", 91 * 24),  # an hour does not matter
    ],
)
def test_the_time_of_day_counts_where_it_matters(saved, symbol, hours):
    request = read(f'"Date: {saved}"\nsymbol,price\n{symbol}C00100000,1', spot=100, rate="0")
    assert request.expiries() == [pytest.approx(hours / 24 / 365)]


def test_options_take_a_time_of_day_and_pick_among_snapshots():
    now = {"valuation_date": "2026-03-20T10:30", "spot": 100, "rate": "0"}
    assert read("strike,iv\n100,0.2", expiry="2026-03-20 16:30", **now).expiries() == [pytest.approx(6 / 24 / 365)]
    data = "timestamp,symbol,price\n" + "\n".join(f"2026-03-20 {h}:00,SPXW260320C00100000,0.{h}" for h in (10, 11))
    assert [quote.price for quote in read(data, **now).quotes] == [0.10]
    latest = read(data, spot=100, rate="0")
    assert (latest.quotes[0].price, latest.market.valuation_date.replace(tzinfo=None)) == (
        0.11,
        datetime(2026, 3, 20, 11),
    )


def test_prices_that_differ_by_rounding_are_no_arbitrage_but_a_real_one_is_listed():
    def arbitrage(bump):
        prices = [
            [t, k, black("call", k, t) + bump * (k == 104), black("put", k, t)]
            for t in (0.1, 0.3)
            for k in range(88, 113, 4)
        ]
        data = "T,K,Call,Put\n" + "\n".join(f"{t},{k},{call:.2f},{put * 0.9999:.2f}" for t, k, call, put in prices)
        return engine.calibrate(read(data, spot=100, rate="0", dividend_yield="0.0002")).arbitrage

    assert not arbitrage(0) and arbitrage(0.05)


def test_another_schema_gets_the_quotes_and_the_same_messages():
    class Quotes(Frozen):
        market: QuotedMarket
        quotes: tuple[Quote, ...]

    data, options = LAYOUTS["symbols under any heading"], ChainOptions(**GIVEN)
    assert quotes(read_quotes(Quotes, data.encode(), options)) == QUOTES
    with pytest.raises(ProblemError, match="on line 3, bid must be"):
        read_quotes(Quotes, data.replace("1.2,", "-1.2,").encode(), options)
