"""The dashboard in Chromium, against a live service."""

import json
import re

import pytest
from playwright.sync_api import expect

from engine.schema.starting_models import SCHEMAS
from tests.clients.browser import Dashboard
from tests.clients.conftest import KEY
from tests.harness import ROOT, eventually

pytestmark = pytest.mark.slow

CHAIN = ROOT / "examples/calibration/chain.csv"
QUICK = {"model.type": "black_scholes", "instrument.exercise": "european"}
ENDLESS = {"solver.tolerance": 1e-12, "solver.work_budget": 5000}
MARKUP = "<img src=x id=injected>"


def named(traces):
    return {trace.get("name"): trace for trace in traces}


def test_an_american_has_its_error_bar_greeks_curve_boundary_and_mesh(board):
    model = {
        f"model.{name}": value
        for name, value in {"v0": 0.25, "kappa": 5, "theta": 0.16, "sigma": 0.9, "rho": 0.1}.items()
    }
    board.enter(model | {"market.spot": 10, "market.rate": 0.1, "instrument.strike": 10, "instrument.expiry": 0.25})
    assert board.submit() == "Done"
    result = board.curl()["result"]
    assert board.headline() == pytest.approx(0.79598, abs=1e-4)  # Clarke and Parrott's put
    assert float(board.figure("Delta")) == pytest.approx(result["greeks"]["delta"], rel=1e-3)
    bar = board.page.locator("dd.unit").first.inner_text().split()[1]
    assert float(bar) == pytest.approx(result["greek_errors"]["delta"], rel=0.06)
    expect(board.desk.locator(".badge")).to_have_text("✓ Converged")
    bar, band = (board.desk.locator(part).bounding_box()["width"] for part in (".bar", ".band"))
    assert bar / band == pytest.approx(result["error_estimate"] / 1e-4, abs=0.02)

    curve = named(board.traces("Price curve"))["Price"]
    assert curve["y"][curve["x"].index(10)] == pytest.approx(0.79598, abs=1e-3)
    assert all(6 < spot < 10 for spot in named(board.traces("Exercise boundary"))["Exercise below"]["y"])
    triangles = sum(trace["x"].count(None) for trace in board.traces("Mesh"))
    expect(board.card("Mesh")).to_contain_text(f"{triangles:,} triangles, from a second solve by cg")
    board.card("Greeks").get_by_role("combobox").select_option("gamma")
    eventually(lambda: "Gamma" in named(board.traces("Greeks")))

    board.enter({"market.spot": 11})
    expect(board.desk.locator(".outdated")).to_be_visible()


def test_every_model_prices_as_it_is_first_shown(board):
    board.enter({"instrument.exercise": "european"})
    for model in SCHEMAS:
        board.enter({"model.type": model})
        assert board.submit() == "Done", model
        result = board.curl()["result"]
        assert result["converged"] and not result["warnings"]
        assert board.headline() == pytest.approx(result["price"], abs=1e-3)


def test_contracts_curves_dates_and_rows_reach_the_service_as_typed(board, client):
    body = json.loads((ROOT / "examples/barrier_with_dates.json").read_bytes())
    board.enter(
        {"instrument.type": "barrier", "instrument.exercise": "bermudan", "instrument.exercise_times": "0.1 0.2"}
    )
    board.enter({"instrument.exercise": "european"})  # hides the times, which the service would refuse
    board.enter({f"instrument.{name}": body["instrument"][name] for name in ("right", "expiry", "lower")})
    board.enter({"market.valuation_date": "2027-01-04", "market.rate": json.dumps(body["market"]["rate"])})
    for _ in range(2):
        board.press("Add a row")
    board.enter({"market.dividends[1].time": "2027-05-14", "market.dividends[1].amount": 1.25})
    board.press("Remove row 1 of Dividends")
    assert board.submit() == "Done"
    assert board.curl()["result"] == client.run(body)["result"]
    expect(board.card("Mesh")).to_contain_text("Not available: cg is not supported")


@pytest.mark.parametrize(
    ("typed", "sent", "levels"),
    [
        (
            {"type": "touch", "upper": 120, "monitoring_times": "2W"},
            {"monitoring_times": {"every": "2W"}},
            {"Lower": 80, "Upper": 120},
        ),
        (
            {"type": "asian", "past_fixings": "95 99"},
            {"fixing_times": "monthly", "past_fixings": [95, 99]},
            {"Strike": 100},
        ),
        (
            {"type": "autocallable", "autocall_level": "1.1 1.05 1 1", "knock_in_times": "0.5"},
            {"autocall_level": [1.1, 1.05, 1, 1], "knock_in_times": [0.5], "memory": True},
            {"First call": 110, "Last call, strike": 100, "Coupon": 80, "Knock-in": 65},
        ),
    ],
    ids=["touch", "asian", "autocallable"],
)
def test_a_dated_contract_is_priced_and_drawn_with_its_levels(board, typed, sent, levels):
    board.enter({f"instrument.{name}": value for name, value in typed.items()})
    with board.page.expect_request(lambda request: request.method == "POST") as posted:
        assert board.submit() == "Done"
    assert sent.items() <= posted.value.post_data_json["instrument"].items()
    assert board.headline() == pytest.approx(board.curl()["result"]["price"], abs=0.01)
    assert "Price" in [trace["name"] for trace in board.traces("Price curve")]
    layout = board.card("Price curve").locator(".chart").evaluate("box => box.layout")
    assert {label["text"]: label["x"] for label in layout["annotations"]} == levels
    assert [shape["x0"] for shape in layout["shapes"]] == list(levels.values())
    assert board.card("Prospects").locator("tbody tr").count() == (3 if typed["type"] == "autocallable" else 0)


def test_a_method_with_a_mesh_shows_its_own(board):
    board.enter(QUICK | {"instrument.type": "digital", "solver.method": "dwr"})
    assert board.submit() == "Done"
    slabs = board.curl()["result"]["space_time_mesh"]
    assert sum(trace["x"].count(None) for trace in board.traces("Mesh")) == sum(len(s["spots"]) - 1 for s in slabs)


def test_a_price_that_has_not_converged_says_so_and_why(board):
    board.enter({"model.type": "black_scholes", "solver.tolerance": 1e-12, "solver.work_budget": 0.01})
    assert board.submit() == "Done"
    expect(board.desk.locator(".badge")).to_have_text("✕ Not converged")
    expect(board.desk.locator(".verdict .notice")).to_have_text(board.curl()["result"]["warnings"])


def test_errors_stand_beside_their_fields_and_go_when_mended(board):
    good = {"instrument.strike": 100, "model.vols": "0.3 0.2 0.2\n0.3\t0.2\t0.2", "market.valuation_date": ""}
    board.enter(QUICK | {"model.type": "local_vol"})
    board.enter({"instrument.strike": "1,00", "model.vols": "0.3 0.2 0.2\n0.3 -1 0.2", "market.valuation_date": MARKUP})
    assert board.submit() == "Failed"
    errors = board.errors()
    assert errors.keys() == good.keys()
    assert '"1,00"' in errors["instrument.strike"] and errors["model.vols"].startswith("model.vols[1][1]: ")
    assert MARKUP in errors["market.valuation_date"] and not board.page.locator("#injected").count()
    field, message = board.field("instrument.strike").bounding_box(), board.desk.locator(".error").first.bounding_box()
    assert 0 <= message["y"] - field["y"] - field["height"] < 20
    expect(board.desk.locator(":focus")).to_have_attribute("aria-invalid", "true")
    board.enter(good)
    assert (board.submit(), board.errors()) == ("Done", {})


@pytest.mark.parametrize("how", ["Cancel", "Price"])
def test_cancelling_or_pricing_again_stops_the_job(board, client, how):
    board.enter(ENDLESS)
    with board.page.expect_response(re.compile(r"/price\?")) as submitted:
        board.press("Price")
    expect(board.desk.locator(".status")).to_have_text(re.compile(r"Price: [1-9]\d*%"))
    board.enter(QUICK | dict.fromkeys(ENDLESS, ""))
    board.press(how)
    assert board.ending() == ("Cancelled" if how == "Cancel" else "Done")
    assert client.job(submitted.value.json()["id"], wait=60)["status"] == "cancelled"
    assert board.desk.locator(".verdict").count() == (how == "Price")


def test_a_broken_stream_is_opened_again(board):
    board.page.route("**/events", lambda route: route.abort(), times=1)
    board.enter(ENDLESS)
    board.press("Price")
    expect(board.desk.locator(".status")).to_have_text("Price: reconnecting")
    expect(board.desk.locator(".status")).to_have_text(re.compile(r"Price: \d+%"))


@pytest.mark.parametrize("model", ["heston", "local_vol", "vol_surface"])
def test_a_dropped_chain_is_fitted_and_the_fit_prices(board, tmp_path, model):
    name, text = f"""it's "{MARKUP}";$x.csv""", CHAIN.read_text() + f"{MARKUP}\n"
    (tmp_path / name).write_text(text)
    board.open("Calibration")
    board.enter({"model": model, "exercise": "european", "fitting.weights": "bid_ask"})
    carry = (
        "([text, name]) => { const held = new DataTransfer(); held.items.add(new File([text], name)); return held; }"
    )
    board.desk.dispatch_event("drop", {"dataTransfer": board.page.evaluate_handle(carry, [text, name])})
    assert board.ending() == "Done"
    expect(board.desk.locator(".verdict h2")).to_contain_text(name)
    expect(board.card("How the file was read")).to_contain_text(MARKUP)
    assert not board.page.locator("#injected").count()

    fit = board.curl(tmp_path)["result"]
    assert board.headline() == pytest.approx(100 * fit["fit"]["rmse_vol"], abs=1e-3)
    for mode, column in (("markers", "implied_vol"), ("lines", "model_vol")):
        drawn = [vol for trace in board.traces("Smiles") if trace["mode"] == mode for vol in trace["y"]]
        assert sorted(drawn) == sorted(quote[column] for quote in fit["quotes"])

    board.press("Price with this fit")
    expect(board.desk).to_have_attribute("data-tab", "option")
    assert board.ending() == "Done"
    terms = [float(board.field(f"instrument.{term}").input_value()) for term in ("strike", "expiry")]
    (quote,) = (
        quote for quote in fit["quotes"] if [quote["strike"], quote["expiry"]] == pytest.approx(terms, rel=1e-5)
    )
    assert board.headline() == pytest.approx(quote["model_price"], abs=5e-3)


def test_a_chain_starts_on_a_surface_shows_its_spreads_and_outlives_a_reload(board):
    board.open("Calibration")
    board.field("file").set_input_files(CHAIN)
    assert board.ending() == "Done"
    board.page.reload()
    expect(board.desk.locator(".verdict h2")).to_have_text("Vol surface · chain.csv")
    expect(board.desk.locator(".badge")).to_have_text("✓ Good fit")
    assert "Bid and ask" in [trace["name"] for trace in board.traces("Smiles")]
    board.press("Price with this fit")
    board.page.reload()
    expect(board.field("model.type")).to_have_value("vol_surface")


def test_a_leverage_is_drawn_and_an_exotic_has_its_local_volatility_price_beside_it(board):
    board.open("Calibration")
    expect(board.field("fitting.mixing")).to_be_hidden()
    board.enter({"model": "stochastic_local_vol", "exercise": "european", "fitting.mixing": 0.8})
    board.field("file").set_input_files(CHAIN)
    assert board.ending() == "Done"
    cells = board.traces("Leverage")[0]
    assert len(cells["y"]) == len(cells["z"]) + 1 and len(cells["x"]) == len(cells["z"][0])
    board.press("Price with this fit")
    assert board.ending() == "Done" and not board.card("Model risk").count()

    board.enter({"instrument.type": "barrier"})
    local_prices = []
    for change, source in (({}, "was fitted to"), ({"market.day_count": "actual/360"}, "this model's vanillas")):
        board.enter(change)
        assert board.submit() == "Done"
        expect(board.card("Model risk")).to_contain_text(source)
        local_prices.append(float(board.figure("Under local volatility")))
        assert local_prices[-1] + float(board.figure("Gap")) == pytest.approx(board.headline(), abs=0.01)
    assert local_prices[0] == pytest.approx(local_prices[1], rel=0.02)


def test_a_poor_fit_is_never_green(board):
    board.open("Calibration")
    board.enter({"model": "black_scholes"})
    board.field("file").set_input_files(CHAIN)
    expect(board.desk.locator(".verdict.unconverged .badge")).to_have_text("✕ Poor fit")


def test_a_file_that_is_missing_or_incomplete_is_explained_at_the_field_that_mends_it(board):
    board.open("Calibration")
    assert (board.submit(), list(board.errors())) == ("Failed", ["file"])
    table = b"Strike,3M,1Y\n90,23%,22%\n100,19%,20%\n110,16%,18%\n"
    board.field("file").set_input_files({"name": "bare.csv", "mimeType": "text/csv", "buffer": table})
    assert (board.ending(), list(board.errors())) == ("Failed", ["spot"])
    board.press("Try an example")
    assert board.ending() == "Done"


def test_a_store_is_valued_and_its_policy_drawn(board):
    board.open("Storage")
    assert board.submit() == "Done"
    result = board.curl()["result"]
    assert board.headline() == round(result["price"]) and board.figure("Today") == "Inject"
    actions = board.traces("Policy")[0]["z"]
    assert (actions[0][0], actions[-1][-1]) == (1, -1)  # fill an empty store in spring; empty a full one at the end
    board.desk.get_by_role("slider").press("End")
    eventually(
        lambda: named(board.traces("Trigger prices"))["Inject below"]["y"] == result["policy"]["inject_below"][-1]
    )

    board.enter({"market.forward_curve[3].price": "dear"})
    assert (board.submit(), list(board.errors())) == ("Failed", ["market.forward_curve[3].price"])
    board.enter({"model.type": "mean_reverting"})  # has no use for the curve
    assert board.submit() == "Done"


def test_a_basket_is_priced(board):
    board.open("Basket")
    board.enter({"model.jump_dependence.type": "clayton", "model.assets[0].type": "kou"})
    assert board.submit() == "Done"
    assert float(board.figure("Delta 2")) == pytest.approx(board.curl()["result"]["deltas"][1], rel=1e-3)


def test_a_key_is_asked_for_and_sent_but_never_shown(page, keyed_service):
    board = Dashboard(page, keyed_service.url)
    board.enter(QUICK)
    assert board.submit() == "Failed"
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type(f"{KEY}\n")
    assert board.ending() == "Done"
    assert KEY not in page.content() and KEY not in page.url
    assert board.curl(MESHPRICE_KEY=KEY)["status"] == "done"


def test_the_keyboard_is_enough_and_every_input_has_a_name(board):
    keys = board.page.keyboard
    while not board.field("instrument.strike").evaluate("node => node === document.activeElement"):
        keys.press("Tab")
    for text in ("95", "0.5", "E"):  # the strike, the expiry, and European
        keys.type(text)
        keys.press("Tab")
    keys.press("Enter")
    assert board.ending() == "Done"
    expect(board.desk.locator(".verdict h2")).to_have_text("European put · strike 95 · expiry 0.5 · Heston")
    unnamed = "nodes => nodes.filter((node) => !node.labels.length && !node.ariaLabel).length"
    assert board.page.locator("input, select, textarea").evaluate_all(unnamed) == 0


def test_a_narrow_screen_shows_the_price_and_never_scrolls_sideways(board):
    board.page.set_viewport_size({"width": 360, "height": 700})
    board.enter(QUICK)
    for tab in ("Option", "Storage"):
        board.open(tab)
        assert board.submit() == "Done"
        expect(board.desk.locator(".headline")).to_be_in_viewport()
        assert board.page.evaluate("document.documentElement.scrollWidth") == 360
