"""The Book tab, and the files and spellings that the other tabs take."""

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.harness import ROOT

pytestmark = pytest.mark.slow


def test_a_position_file_is_valued_under_the_fit_that_was_just_made(board, tmp_path):
    board.open("Calibration")
    board.field("file").set_input_files(ROOT / "examples/calibration/chain.csv")
    assert board.ending() == "Done"
    board.open("Book")
    expect(board.desk.locator(".choices")).to_contain_text("XMPL")
    board.field("file").set_input_files(ROOT / "examples/books/positions.csv")
    assert board.ending() == "Done"
    result = board.curl(ROOT / "examples/books")["result"]
    assert board.headline() == pytest.approx(result["value"], abs=1)
    assert board.traces("Scenarios")[0]["z"] == result["scenarios"]["pnl"][0]
    assert len(board.traces("Vega by expiry")[0]["y"]) == 3
    expect(board.card("Positions").locator("tbody tr")).to_have_count(4)
    with board.page.expect_download() as saving:
        board.press("Download xlsx")
    saving.value.save_as(tmp_path / "book.xlsx")
    assert openpyxl.load_workbook(tmp_path / "book.xlsx")["positions"].max_row == 5


def test_a_book_with_no_fit_says_so_and_the_example_brings_its_own(board):
    board.open("Book")
    board.field("file").set_input_files(ROOT / "examples/books/positions.csv")
    assert (board.ending(), list(board.errors())) == ("Failed", ["using"])
    board.press("Try an example")
    assert board.ending() == "Done"


def test_a_file_that_is_no_fit_is_named_even_after_a_valuation(board):
    board.open("Book")
    assert board.submit() == "Failed"
    board.field("using").set_input_files({"name": "notes.json", "mimeType": "application/json", "buffer": b"{}"})
    expect(board.desk.get_by_role("alert").filter(has_text="notes.json has no market and model")).to_be_visible()


def test_fields_take_tenors_percentages_and_thousands(board):
    spelt = {"instrument.expiry": "3M", "market.rate": "5%", "market.spot": "1,000", "instrument.strike": "1,050.5"}
    board.enter({"model.type": "black_scholes"} | spelt)
    assert board.submit() == "Done"
    sent = board.desk.locator(".curl pre").first.text_content()
    assert all(text in sent for text in ('"expiry":0.25', '"rate":0.05', '"spot":1000', '"strike":1050.5'))


def test_storage_takes_a_dropped_curve_and_shows_the_cash_by_month(board):
    board.open("Storage")
    curve = b"Period,Price\nQ2 2028,2.5\nQ3 2028,2.7\nWinter 2028,3.9\n"
    board.field("file").set_input_files({"name": "curve.csv", "mimeType": "text/csv", "buffer": curve})
    assert board.ending() == "Done"
    cash = board.traces("Expected cash")[0]
    assert cash["x"][0] == "2028-04-01" and cash["y"][0] < 0 < cash["y"][-2]
    assert sum(cash["y"]) == pytest.approx(board.headline(), rel=0.05)
