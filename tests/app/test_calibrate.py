"""Calibration over HTTP and from the command line."""

import csv
import json

import pytest

import engine
from app.cli.field_layout import print_fields
from tests.app.spellings import workbook
from tests.bodies import european
from tests.engine.calibration.synthetic import HESTON, MARKET, near, vol_quotes
from tests.harness import ROOT, environment, eventually, meshprice
from workers.kinds import KINDS, kind_of

EXAMPLES = ROOT / "examples" / "calibration"
BODY = {"market": MARKET, "model": {"type": "heston"}, "quotes": vol_quotes(HESTON)}


def upload(client, data, **fields):
    return client.post("/calibrate/file?wait=60", files={"file": ("chain", data)}, data=fields)


def test_a_fit_pastes_into_price_and_is_cached(client):
    job = client.run(BODY, "/calibrate")
    result, quote = job["result"], job["result"]["quotes"][9]
    assert result["model"] == near(HESTON, 1e-4)
    instrument = {"type": "vanilla"} | {name: quote[name] for name in ("right", "strike", "expiry")}
    price = client.run({"market": result["market"], "model": result["model"], "instrument": instrument})["result"]
    assert price["implied_vol"] == pytest.approx(quote["model_vol"], abs=1e-8)
    assert client.run(BODY, "/calibrate")["cached"]


def test_an_american_chain_needs_only_the_file(client):
    result = upload(client, (EXAMPLES / "chain.csv").read_bytes(), model="heston", spot="").json()["result"]
    assert result["converged"] and result["source"]["layout"] == "side_by_side"
    assert result["model"] == near(HESTON, 0.02)
    assert result["market"]["rate"]["zero_rates"] == pytest.approx([0.04] * 3, abs=2e-3)


def test_a_chain_may_come_in_several_files(client, tmp_path):
    parts = {f"{years}.csv": f"Spot,100\nyears,strike,iv\n{years},100,0.2" for years in (0.5, 1.5)}
    options = {"model": "black_scholes", "rate": "0"}
    posted = client.post("/calibrate/file?wait=60", files=[("file", part) for part in parts.items()], data=options)
    for name, text in parts.items():
        (tmp_path / name).write_text(text)
    run = meshprice("calibrate", *parts, "--model=black_scholes", "--rate=0", "--json", cwd=tmp_path)
    for result in (posted.json()["result"], json.loads(run.stdout)):
        assert [quote["expiry"] for quote in result["quotes"]] == [0.5, 1.5]


def test_form_fields_fill_what_a_workbook_lacks(client):
    data = workbook([["expiry", "strike", "iv"], *(list(quote.values()) for quote in BODY["quotes"])])
    (error,) = upload(client, data).json()["errors"]
    assert error["field"] == "spot"
    fields = {"model": json.dumps(HESTON), "fitting": '{"fixed": ["kappa"]}', "dividend_yield": "0.01"}
    result = upload(client, data, spot="100", rate="4%", **fields).json()["result"]
    assert result["model"]["kappa"] == HESTON["kappa"] and result["fit"]["rmse_vol"] < 1e-7


@pytest.mark.parametrize(
    ("sent", "field"),
    [
        ({"content": b"strike,iv"}, "file"),
        ({"files": {"chain": b"x"}}, "file"),
        ({"content": b"nonsense", "headers": {"content-type": "multipart/form-data"}}, "body"),
        ({"content": b"nonsense", "headers": {"content-type": "multipart/form-data; boundary=x"}}, "body"),
        ({"files": [("file", b"x"), ("file", b"y")]}, "file"),
        ({"files": {"file": b"x"}, "data": {"spto": "1"}}, "spto"),
        ({"files": {"file": b"x"}, "data": {"spot": "-1"}}, "spot"),
        ({"files": {"file": (EXAMPLES / "matrix.csv").read_bytes()}, "data": {"model": "sabr"}}, "model"),
        ({"files": {"file": (EXAMPLES / "matrix.csv").read_bytes()}, "data": {"fitting": "{"}}, "fitting"),
    ],
)
def test_a_bad_form_is_a_422(client, sent, field):
    reply = client.post("/calibrate/file", **sent)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)


def test_an_upload_over_the_limit_is_refused(client):
    assert upload(client, b" " * 2**24).status_code == 413


def test_quotes_that_are_all_dropped_fail_the_job(client):
    job = client.run(BODY | {"quotes": [quote | {"expiry": 0} for quote in BODY["quotes"]]}, "/calibrate")
    assert (job["status"], job["error"]["type"]) == ("failed", "urn:meshprice:calibration-failed")
    assert "28 expired" in job["error"]["detail"]


def test_a_long_fit_shows_progress_and_can_be_cancelled(service, client):
    market = MARKET | {"dividends": [{"time": 0.1, "amount": 1}]}  # a solve for each quote
    quotes = [{"expiry": 2, "strike": 70 + at / 10, "implied_vol": 0.25, "exercise": "american"} for at in range(600)]
    job_id = client.start({"market": market, "model": HESTON, "quotes": quotes}, "/calibrate")
    assert eventually(lambda: client.job(job_id)["progress"]) < 1
    assert client.delete(f"/jobs/{job_id}").json()["status"] == "cancelled"
    eventually(lambda: not service.steps_in_hand())


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_each_kind_has_a_typed_route_and_an_example_that_runs(client, kind):
    document = client.get("/openapi.json").json()
    for status in ("200", "202"):
        reply = document["paths"][kind.route]["post"]["responses"][status]["content"]["application/json"]["schema"]
        job = document["components"]["schemas"][reply["$ref"].rpartition("/")[2]]
        assert job["properties"]["result"]["anyOf"][0]["$ref"].endswith(f"/{kind.result.__name__}")
    assert kind_of(kind.example) is kind or kind.name == "implied_vol"  # which has a command of its own
    kind.result.model_validate(client.run(kind.example, kind.route)["result"])


def test_the_command_prints_tables_for_people():
    run = meshprice("calibrate", EXAMPLES / "matrix.csv", "--fitting", '{"feller": true}')
    assert run.returncode == 0, run.stderr
    for words in ("rmse vol", "standard error", "forward", "header of a matrix", "Feller"):
        assert words in run.stdout


def test_a_surface_prices_the_chains_own_options_inside_the_market(tmp_path):
    fitted = meshprice("calibrate", EXAMPLES / "chain.csv", "--model", "vol_surface", "--json")
    (tmp_path / "fit.json").write_text(fitted.stdout)
    priced = meshprice("price", EXAMPLES.parent / "books/listed.csv", "--using", tmp_path / "fit.json")
    rows = list(csv.DictReader(priced.stdout.splitlines()))
    assert len(rows) == 3 and all(float(row["bid"]) < float(row["price"]) < float(row["ask"]) for row in rows)


def test_the_command_for_implied_vols_reads_a_chain():
    run = meshprice(
        "implied-vol",
        "-",
        "--spot",
        "100",
        "--rate",
        "0",
        input="expiry,strike,right,price\n1,100,call,7.9656\n1,90,call,5",
    )
    assert run.returncode == 0 and " 0.2" in run.stdout and "lower bound, 10," in run.stdout


def test_flags_and_variables_overrule_a_json_body():
    run = meshprice("calibrate", EXAMPLES / "quotes.json", "--json", env=environment(MESHPRICE_MODEL="local-vol"))
    result = engine.CalibrationResult.model_validate_json(run.stdout)
    assert result.model.type == "local_vol" and result.fit.max_vol_error < 5e-4


def test_the_command_names_the_flag_that_a_file_needs():
    run = meshprice("calibrate", "-", input="expiry,strike,iv\n1,100,0.2")
    assert (run.returncode, run.stdout) == (2, "") and "--spot" in run.stderr


def test_a_result_with_no_layout_is_printed_by_its_fields(capsys):
    result = engine.price(engine.PriceRequest.model_validate(european() | {"outputs": {"ladder": [90]}}))
    print_fields(result, ["price", "solver", "ladder", "surface"])
    printed = capsys.readouterr().out
    assert f"{result.price:.10g}" in printed and "solver method" in printed and "\nLadder\n" in printed
    assert "surface" not in printed
