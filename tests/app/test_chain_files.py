import io
import random
from datetime import date

import pytest
from openpyxl import load_workbook

from app.files.dates import date_readings
from app.files.numbers import number_readings
from tests.app.chains import APRIL, JUNE, TODAY, read, refusal
from tests.app.spellings import SPELLINGS, text, workbook
from workers.problems import ProblemError

GRID = [(expiry, strike) for expiry in (APRIL, JUNE) for strike in (4400, 4500, 4612.5)]


def symbol(expiry, right, strike, root="SPXW"):
    return f"{root}{expiry:%y%m%d}{right}{round(strike * 1000):08d}"


PLAIN = [
    ["Quote Date", "Expiry", "Strike", "Type", "Bid", "Ask", "Underlying Price"],
    *([TODAY, *at, right, bid, 1201.25, 4500.5] for at in GRID for right, bid in (("Call", 1200.5), ("P", None))),
]
CBOE = [
    ["Some Index", "Last: 4500.5", "Change: -4.25"],
    ["Date: 16 March 2026 at 17:34 GMT-4", "Bid: 4490.25", "Ask: 4510.5"],
    ["Expiration Date", "Calls", "Last Sale", "Bid", "Ask", "IV", "Strike", "Puts", "Last Sale", "Bid", "Ask", "IV"],
    *([e, symbol(e, "C", k), 9, 1200.5, 1201.25, 0.2, k, symbol(e, "P", k), 8, 0, 1201.25, 0.2] for e, k in GRID),
]
YFINANCE = [
    [None, "contractSymbol", "lastTradeDate", "strike", "lastPrice", "bid", "ask", "impliedVolatility", "inTheMoney"],
    *(
        [at, symbol(e, right, k), date(2026, 3, 16 - 3 * (at % 2)), k, 7.5, bid, 1201.25, 0.2, "False"]
        for at, (e, k) in enumerate(GRID)
        for right, bid in (("C", 1200.5), ("P", 0.0))
    ),
]
MATRIX = [
    ["Spot", 4500.5],
    ["As of", TODAY],
    ["Risk-free rate", 0.03],
    ["Strike", APRIL, JUNE],
    *([4400, 0.251, 0.2425], [4500, 0.23, None], [4612.5, 0.22, 0.215]),
]
VOLS = [(APRIL, 4400, 0.251), (APRIL, 4500, 0.23), (APRIL, 4612.5, 0.22), (JUNE, 4400, 0.2425), (JUNE, 4612.5, 0.215)]
PRICES = [(*at, right, bid, 1201.25) for at in GRID for right, bid in (("call", 1200.5), ("put", 0))]


def vols(request):
    return sorted((quote.expiry, quote.strike, quote.implied_vol) for quote in request.quotes)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("rows", [PLAIN, CBOE, YFINANCE, MATRIX], ids=["plain", "cboe", "yfinance", "matrix"])
def test_every_spelling_of_every_layout_gives_the_same_quotes(rows, spelling):
    request = read(SPELLINGS[spelling](rows), spot=4500.5 if rows is YFINANCE else None)
    assert (request.market.spot, request.market.valuation_date) == (4500.5, TODAY)
    if rows is MATRIX:
        assert (vols(request), request.market.rate) == (VOLS, 0.03)
    else:
        assert [(q.expiry, q.strike, q.right, q.bid, q.ask) for q in request.quotes] == PRICES
        assert request.market.implied == ("rate", "dividend_yield")


def test_the_result_says_how_the_file_was_read():
    source = read(SPELLINGS["french"]([*CBOE, ["Total", 12]])).source
    assert (source.separator, source.decimal, source.date_order) == (";", "comma", "day_first")
    assert (source.layout, source.header_line, source.columns["put bid"]) == ("side_by_side", 3, "Bid")
    assert [row.line for row in source.skipped] == [10]
    assert "The spot is 4500.5, from '4500.5' on line 1." in source.notes


@pytest.mark.parametrize(
    "header",
    [
        "Strike,Put Price,Call Price",
        "strike,price_p,price_c",
        "K,Puts,Calls",
        ",Puts,Calls\nStrike,Price,Price.1",
        "[STRIKE],[P_MID],[C_MID]",
    ],
)
def test_sides_are_found_by_their_headings(header):
    request = read(f"{header}\n95,1.5,7.5\n105,6.5,2.5", spot=100, expiry="6M")
    assert [(q.right, q.price, q.expiry) for q in request.quotes[:2]] == [("call", 7.5, 0.5), ("put", 1.5, 0.5)]


@pytest.mark.parametrize(
    "table",
    [
        "T,K,sigma\n0.2,90,0.241",
        "days to expiry,strike price,IV\n73,90,24.1",
        "Maturity (days),Strike ($),Implied Vol (%)\n73,$90.00,24.1",
        'tenor,strike,vol\n73D,90,"24,1 %"',
        "expiry strike iv\n0.2   90   24.1%",
        "Expiry \\ Strike,90,100\n0.2,24.1,-",
        "K/T,0.2,0.4\n90,0.241,",
        ",73d,1Y\n90%,24.1%,n/a",
        "moneyness,0.2,0.4,Remarks\n0.9,0.241,,checked",
    ],
)
def test_units_and_orientations(table):
    assert vols(read(table, spot=100, rate="0")) == [(0.2, 90, 0.241)]


def test_a_workbooks_percentages_are_percentages():
    book, out = load_workbook(io.BytesIO(workbook([[None, "3M", "1Y"], [0.9, 0.241, None]]))), io.BytesIO()
    book["Tab 1"]["A2"].number_format = book["Tab 1"]["B2"].number_format = "0.0%"
    book.save(out)
    assert vols(read(out.getvalue(), spot=200, rate="0")) == [(0.25, 180, 0.241)]


def test_columns_of_rates_and_forwards_become_curves():
    market = read("years,strike,iv,rate,forward\n1,100,0.2,2%,100\n2,100,0.2,3%,100", spot=100).market
    assert market.rate.zero_rates == market.dividend_yield.zero_rates == (0.02, 0.03)


def test_symbols_tell_exercise_settlement_and_the_last_session():
    rows = [[symbol(JUNE, "C", 4500, root), 1] for root in ("SPX", "SPXW", "SPY", "SPY1")]
    data = text([["Date: March 14, 2026"], ["symbol", "price"], *rows])
    index = read(data, spot=4500, rate="0", root="spx, spxw")
    assert index.market.valuation_date == date(2026, 3, 13)
    assert [quote.expiry for quote in index.quotes] == [pytest.approx((84 - 6.5 / 24) / 365), JUNE]
    assert {quote.exercise for quote in index.quotes} == {"european"}
    assert [quote.exercise for quote in read(data, spot=4500, rate="0", root="SPY").quotes] == ["american"]
    assert read(data, spot=4500, rate="0", root="SPY", exercise="european").quotes[0].exercise == "european"
    assert refusal(data, spot=4500, rate="0").field == "root"


def test_notes_on_several_roots_come_in_one_order():
    """They are part of the request, and so of its key in the cache."""
    roots = ["DJX", "NDX", "RUT", "SPX"]
    data = text(
        [["Date: March 16, 2026"], ["symbol", "price"], *([symbol(JUNE, "C", 4500, root), 1] for root in roots)]
    )
    notes = read(data, spot=4500, rate="0", root=",".join(roots)).source.notes
    assert [note[:3] for note in notes if "settle at the open" in note] == roots


def test_the_expiry_option_picks_one_from_a_file_that_has_several():
    assert vols(read(text(MATRIX), expiry="5 June 2026")) == VOLS[3:]
    assert refusal(text(MATRIX), expiry="1Y").field == "expiry"


def test_the_day_of_the_latest_trade_is_taken_in_utc():
    data = f"contractSymbol,lastTradeDate,lastPrice\n{symbol(JUNE, 'C', 4500)},2026-03-17 01:29:00+05:30,80"
    assert read(data, spot=4500, rate="0").market.valuation_date == TODAY


SURE = {"spot": 100, "rate": "0", "valuation_date": TODAY}


@pytest.mark.parametrize(
    ("data", "lacking", "option", "value", "words"),
    [
        ("expiry,strike,iv\n1,100,0.2", "spot", "spot", 100, "price of the underlying"),
        ("expiry,strike,iv\n1,100,0.2", "rate", "rate", "4%", "both a call and a put"),
        ("expiry,strike,iv\n2027-01-01,100,0.2", "valuation_date", "valuation_date", TODAY, "day of the quotes"),
        ("strike,iv\n100,0.2", None, "expiry", "2027-01-15", "no column is headed expiry"),
        ("expiry,strike,iv\n03/04/2027,100,0.2", None, "date_order", "day_first", "could be 2027-04-03 or 2027-03-04"),
        ("expiry;strike;iv\n1;100;20.125", None, "decimal", "point", "'20.125' on line 2"),
        ("t,k,right,bid,ask,last\n1,100,c,0,0,8", None, "prefer", "last", "every bid is 0"),
        ("Spot: 99\nSpot: 101\nexpiry,strike,iv\n1,100,0.2", "spot", "spot", 100, "both"),
        ("spot,expiry,strike,iv\n6,1,100,0.2", "spot", "spot", 100, "far from the strikes"),
        ("date,t,k,iv\n2026-03-13,1,99,.2\n2026-03-16,1,99,.2", "valuation_date", "valuation_date", TODAY, "2 days"),
        (workbook(*[[["expiry", "strike", "iv"], [1, 100, 0.2]]] * 2), None, "sheet", "tab 2", "'Tab 1' or 'Tab 2'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 16 else "",
)
def test_a_doubt_names_its_cause_and_the_option_that_settles_it(data, lacking, option, value, words):
    options = {name: given for name, given in SURE.items() if name != lacking}
    error = refusal(data, **options)
    assert error.field == option and words in error.message and f"--{option.replace('_', '-')}" in error.message
    assert len(read(data, **options | {option: value}).quotes) == 1


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("", "is empty"),
        ("a,b,c\n1,2,3", "line 1 has 'a', 'b', 'c'"),
        ("expiry,strike,iv\n", "no rows below line 1"),
        ("expiry,strike,iv\n1,100,#DIV/0!", "'#DIV/0!' on line 2, under 'iv', which is not a number"),
        ("expiry,strike,iv\nsoon,100,0.2", "'soon' on line 2"),
        ("expiry,strike,iv\n30,100,0.2", "could be days, months or years"),
        ("expiry,strike,iv\n1,1,100,0.2", "4 cells on line 2"),
        ("expiry,strike,iv\n1,100,0.2\n,90,0.2", "no expiry on line 3"),
        ("expiry,strike,iv\n1,100,0.2\n1,90,-0.2", "on line 3, implied_vol must be"),
        ("expiry,strike,strike,iv\n1,100,90,0.2", "two columns headed 'strike'"),
        ("expiry,strike,price\n1,100,5", "tells calls from puts"),
        ('expiry,strike,iv\n1,"100,0.2\n1,90,0.2\n1,80,0.2', "quotation mark on line 2"),
        (f"symbol,strike,price\n{symbol(JUNE, 'C', 100)},100000,5", "but its symbol is"),
        (b"PK\x03\x04 and no more", "no whole xlsx"),
        (b"\xd0\xcf\x11\xe0", "old xls"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00", "neither text nor"),
    ],
)
def test_a_faulty_file_is_told_its_line_and_cause(data, words):
    error = refusal(data, **SURE)
    assert error.field == "file" and words in error.message


def test_a_row_that_is_cut_short_is_skipped_and_listed():
    request = read(text(PLAIN)[:-12])
    assert len(request.quotes) == 11 and [row.line for row in request.source.skipped] == [13]


def test_damage_gives_a_request_or_a_message_but_never_a_crash():
    chance, outcomes = random.Random(0), set()
    for rows in [PLAIN, CBOE, YFINANCE, MATRIX] * 100:
        data = bytearray(chance.choice([text, SPELLINGS["german"]])(rows))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.choice([0, 1, 30])] = chance.choice([b"", b'"', b"\n", b",", b"-", b"\xff", b"9e99"])
        try:
            outcomes.add(type(read(bytes(data), spot=4500)).__name__)
        except ProblemError as error:
            outcomes.add(error.problem.status)
    assert outcomes == {"CalibrationRequest", 422}


@pytest.mark.parametrize(
    ("cell", "values"),
    [
        *(("1.234", {1.234, 1234}), ("0.123", {0.123}), ("1,23,456.5", {123456.5}), ("1 234,5 €", {1234.5})),
        *(("(2.5)", {-2.5}), ("\u22122,5", {-2.5}), ("1E-3", {0.001}), ("1.2.3", set()), ("inf", set())),
    ],
)
def test_numbers(cell, values):
    assert set(number_readings(cell).values()) == values


@pytest.mark.parametrize("cell", ["Fri Mar 13 2026", "13. März 2026", "13 mars 2026", "March 13th, 2026", "1773360000"])
def test_dates(cell):
    assert set(date_readings(cell).values()) == {date(2026, 3, 13)}


@pytest.mark.parametrize("label", ["#REF!", "Spot week"])
def test_a_first_row_with_a_bad_label_is_not_taken_for_a_matrixs_header(label):
    """Its volatilities would pass for strikes, as shares of the spot."""
    data = f"Expiry,90,100,110\n{label},27.7%,25%,24%\n6M,27%,25.5%,24.5%\n1Y,26.5%,25.5%,24.6%"
    message = refusal(data, spot=100, rate="0").message
    assert repr(label) in message and "line 2" in message


def test_a_line_of_figures_above_a_matrix_is_not_taken_for_its_header():
    data = "Volume,1200,3400,900\nXYZ,90,100,110\n6M,27%,25.5%,24.5%\n1Y,26.5%,25.5%,24.6%"
    assert {quote.strike for quote in read(data, spot=100, rate="0").quotes} == {90, 100, 110}
