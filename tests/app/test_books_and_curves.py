import csv
import io
import json
from datetime import date

import pytest

import engine
from app.files.book import read_book
from app.files.forward_curve import read_forward_curve
from app.files.options import ReadingOptions
from tests.app.spellings import SPELLINGS, workbook
from tests.bodies import european
from tests.harness import ROOT, meshprice
from workers.problems import ProblemError

DEFAULTS = {part: european()[part] for part in ("market", "model")}
BOOK = [
    ["Trade", "Side", "Type", "Strike", "Expiry", "Style", "Knock", "Upper", "Theta"],
    ["a", "Buy", "Put", 1095.5, date(2026, 9, 18), "American", None, None, -3.5],
    ["b", "Sell", "C", 1100, date(2027, 1, 5), None, "Knock-Out", 1300, -1.25],
]
INSTRUMENTS = [
    {"type": "vanilla", "right": "put", "strike": 1095.5, "expiry": date(2026, 9, 18), "exercise": "american"},
    {"type": "barrier", "right": "call", "strike": 1100, "expiry": date(2027, 1, 5), "knock": "out", "upper": 1300},
]
CURVE = [
    ["Expiry", "Delivery Month", "Settle"],
    [date(2026, 9, 28), date(2026, 10, 1), 2.798],
    [date(2026, 8, 27), date(2026, 9, 1), 2.75],
]
MONTHS = [{"delivery": "2026-09", "price": 2.75}, {"delivery": "2026-10", "price": 2.798}]


def bodies(text, defaults=DEFAULTS):
    return read_book(text.encode(), ReadingOptions(), defaults).bodies


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_book_and_of_a_curve(spelling):
    book = read_book(SPELLINGS[spelling](BOOK), ReadingOptions(), DEFAULTS)
    assert book.bodies == [DEFAULTS | {"instrument": instrument, "solver": {}} for instrument in INSTRUMENTS]
    assert read_forward_curve(SPELLINGS[spelling](CURVE), ReadingOptions())[0] == MONTHS


def test_a_row_overrules_the_defaults_and_a_vol_alone_is_black_scholes():
    (own,) = bodies("spot,model,rho,right,strike,days\n50,Heston,-0.1,call,50,73")
    assert (own["market"], own["model"]) == ({"spot": 50, "rate": 0.05}, DEFAULTS["model"] | {"rho": -0.1})
    assert own["instrument"]["expiry"] == 0.2
    (flat,) = bodies("spot,rate,vol,symbol\n50,1%,20%,XYZ270115P00047500", {})
    assert flat["model"] == {"type": "black_scholes", "sigma": 0.2}
    assert (flat["instrument"]["strike"], flat["instrument"]["exercise"]) == (47.5, "american")


def test_bermudan_times_are_a_list_in_a_cell():
    (body,) = bodies("right,strike,expiry,exercise,exercise_times\nput,100,1,bermudan,3M; 0.5")
    assert engine.PriceRequest.model_validate(body).instrument.exercise_times == (0.25, 0.5)


def test_a_book_with_no_market_is_told_of_using():
    with pytest.raises(ProblemError, match="--using"):
        bodies("right,strike,expiry\nput,100,1", {})


def test_a_book_comes_back_as_csv_in_which_no_cell_is_a_formula(tmp_path):
    rows = [["id", "price", "right", "strike", "expiry"], ["=1+1", -2.5, "put", 100, 1], ["@x", 1, "put", "ten", 1]]
    (tmp_path / "book.xlsx").write_bytes(workbook(rows))
    (tmp_path / "using.json").write_text(json.dumps({"result": DEFAULTS | {"fit": {}, "solver": {"seconds": 1}}}))
    run = meshprice("price", "book.xlsx", "--using", "using.json", cwd=tmp_path)
    good, bad = csv.DictReader(io.StringIO(run.stdout))
    assert (run.returncode, good["id"], good["input.price"], bad["id"]) == (1, "'=1+1", "-2.5", "'@x")
    assert float(good["price"]) == pytest.approx(engine.price(engine.PriceRequest(**european() | DEFAULTS)).price)
    assert bad["price"] == "" and bad["error"].startswith("instrument.strike: must be a number")


@pytest.mark.parametrize("book", sorted((ROOT / "examples" / "books").glob("*.csv")), ids=lambda path: path.stem)
def test_the_example_books_are_valid(book):
    dated = DEFAULTS | {"market": DEFAULTS["market"] | {"valuation_date": "2026-03-16"}}
    read = read_book(book.read_bytes(), ReadingOptions(), dated)
    assert not read.reading.skipped and all(map(engine.PriceRequest.model_validate, read.bodies))


@pytest.mark.parametrize(
    "months", ["2026-09 2026-10", "Sep-26 OCT26", "09/2026 10/2026", "NGU26 NGV2026", "202609 202610"]
)
def test_months(months):
    data = "contract;price\n{};2.75\n{};2.798".format(*months.split()).encode()
    assert read_forward_curve(data, ReadingOptions())[0] == MONTHS


def test_a_gap_is_noted_and_a_repeat_is_refused():
    _, reading = read_forward_curve(b"month,price\n2026-09,3\n2026-10,-\n2026-11,4", ReadingOptions())
    assert "missing after 2026-09" in reading.notes[0]
    with pytest.raises(ProblemError, match="2026-09 on lines 2 and 3"):
        read_forward_curve(b"month,price\n2026-09,3\n2026-09-15,4", ReadingOptions())
