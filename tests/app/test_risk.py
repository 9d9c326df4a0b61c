"""A book over HTTP and from the command line."""

import csv
import io
import json

import openpyxl
import pytest

import engine
from app.files.fits import fits_by_name
from app.files.positions import RiskOptions, read_risk
from tests.bodies import european
from tests.engine.portfolio.books import FLAT, HESTON, MARKET, PUT, positions, price
from tests.harness import meshprice
from workers.problems import ProblemError

FITS = {"XMPL": {"market": MARKET, "model": FLAT}, "OTHR": {"market": MARKET | {"spot": 40}, "model": HESTON}}
FILE = """Trade ID,Symbol,Quantity
=1+1,XMPL260918P00100000,-3
b,OTHR260918C00040000,2
c,XMPL,150
d,NONE260918C00040000,1
"""


def read(text, fits=FITS, **options):
    return read_risk(text.encode(), RiskOptions(**options), fits_by_name([("fits", fits)] if fits else [], "using"), {})


def test_a_book_is_spread_over_the_workers_and_adds_up_as_in_one_process(client):
    held = positions(
        [PUT | {"exercise": "american", "expiry": 0.1 * step} for step in range(1, 7)] + [{"type": "bond"}]
    )
    body = {"underlyings": {"A": {"market": MARKET, "model": HESTON}}, "positions": held}
    body |= {"scenarios": {"spot_shifts": [-0.05, 0.05], "vol_shifts": [0, 0.02]}, "previous": {"A": FITS["XMPL"]}}
    served = engine.RiskResult.model_validate(client.run(body, "/risk")["result"])
    local = engine.risk(engine.RiskRequest.model_validate(body))
    assert [row.value for row in served.positions] == pytest.approx([row.value for row in local.positions])
    assert served.positions[-1] == local.positions[-1] and served.positions_left_out == 1
    assert served.scenarios.pnl[0][1] == pytest.approx(local.scenarios.pnl[0][1])
    assert served.explain.total == pytest.approx(local.explain.total)


def test_a_position_file_goes_in_as_saved_and_comes_out_for_a_spreadsheet(client):
    parts = [("file", FILE), *(("using", json.dumps(fit | {"underlying": name})) for name, fit in FITS.items())]
    job = client.post("/risk/file", files=parts, data={"spot_shifts": "-10%, 10%"}, params={"wait": 60}).json()
    put, call, stock, unknown = job["result"]["positions"]
    assert put["value"] == pytest.approx(-300 * price(PUT | {"exercise": "american"}).price, abs=0.3)
    assert (call["units"], stock["value"]) == (200, 15_000) and "no fit" in unknown["error"]["detail"]

    rows = list(csv.DictReader(client.get(f"/jobs/{job['id']}/result").text.splitlines()))
    assert (rows[0]["id"], float(rows[0]["value"])) == ("'=1+1", put["value"])
    workbook = openpyxl.load_workbook(io.BytesIO(client.get(f"/jobs/{job['id']}/result?format=xlsx").content))
    assert workbook.sheetnames == ["positions", "totals", "vega", "scenarios", "warnings"]
    first = workbook["positions"][2]
    assert (first[0].value, first[0].data_type, first[4].value) == ("=1+1", "s", pytest.approx(put["value"]))
    assert client.get(f"/jobs/{job['id']}/result?table=explain").status_code == 422


def test_a_batch_can_be_had_as_csv_but_a_single_price_cannot(client):
    batch = client.run({"requests": [european(), {}]}, "/price/batch")
    good, bad = csv.DictReader(client.get(f"/jobs/{batch['id']}/result").text.splitlines())
    assert float(good["price"]) == batch["result"]["items"][0]["result"]["price"] and "is required" in bad["error"]
    assert client.get(f"/jobs/{client.run(european())['id']}/result").status_code == 422


def test_rows_with_their_own_markets_need_no_fit():
    text = "underlying,qty,right,strike,expiry,spot,rate,vol\nA,1,put,9,1,10,0.04,0.2\nA,1,put,8,1,10,0.04,0.3\n"
    request = read(text, None)
    assert [each.model.sigma for each in request.underlyings.values()] == [0.2, 0.3]
    assert any("differ" in note for note in request.source.notes)


@pytest.mark.parametrize(
    ("text", "fits", "options", "words"),
    [
        (FILE, None, {}, "no market and model for NONE, OTHR, XMPL"),
        (FILE, FITS["XMPL"], {}, "a fit names no underlying"),
        ("right,strike,expiry\nput,100,1\n", FITS["XMPL"], {}, "no column of quantities"),
        (FILE, FITS, {"days": "soon"}, "'soon' is not a number"),
        (FILE, FITS, {"spot_shifts": "-10, 10"}, "scenarios.spot_shifts"),
    ],
)
def test_what_a_position_file_lacks_is_named(text, fits, options, words):
    with pytest.raises(ProblemError, match=words):
        read(text, fits, **options)


def test_the_command_prints_tables_and_writes_a_workbook(tmp_path):
    for name, fit in FITS.items():
        (tmp_path / name).write_text(json.dumps(fit))
    using = [word for name in FITS for word in ("--using", f"{name}={tmp_path / name}")]
    run = meshprice("risk", "-", *using, "--days", "0,1", "-o", tmp_path / "book.xlsx", input=FILE)
    assert run.returncode == 1 and "LEAVES OUT 1" in run.stdout and "after 1 day (" in run.stdout
    assert openpyxl.load_workbook(tmp_path / "book.xlsx")["scenarios"].max_row == 3


def test_a_short_position_may_leave_its_long_quantity_blank():
    text = "Symbol,Long Quantity,Short Quantity\nXMPL260918P00100000,,3\nXMPL,,150\nXMPL260918C00100000,2,\n"
    assert [position["quantity"] for position in read(text).positions] == [-3, -150, 2]


def test_a_body_whose_underlyings_are_no_object_is_told_so_beside_yesterdays_fit():
    with pytest.raises(ProblemError, match="underlyings: must be"):
        read_risk(b'{"underlyings": null, "positions": []}', RiskOptions(), {}, {"": FITS["XMPL"]})
