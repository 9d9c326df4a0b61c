"""Each case edits a copy of the document, whose schemas it gets as `s` and whose /price route as `route`."""

import copy
import json
import subprocess
import sys
import warnings

import pytest

from sdk.breaks import breaking_changes
from sdk.document import COMMITTED, current_document
from tests.harness import ROOT

DOCUMENT = current_document()
NUMBER, NULL = {"type": "number"}, {"type": "null"}


def reference(name):
    return {"$ref": f"#/components/schemas/{name}"}


def field(schemas, path):
    name, member = path.split(".")
    return schemas[name]["properties"][member]


def add_field(schema, *, required):
    schema["properties"]["novel"] = NUMBER
    schema["required"] = schema.get("required", []) + ["novel"] * required


def add_model(schemas):
    schemas["Sabr"] = schemas["Heston"]
    for union in ("PriceRequest.model", "CalibrationResult.model"):
        field(schemas, union)["oneOf"].insert(0, reference("Sabr"))


def rename_greeks(schemas):
    schemas["Risks"] = schemas["Greeks"]
    schemas["PriceResult"]["properties"]["greeks"] = reference("Risks")


BREAKS = {
    "POST /price is no longer named price": lambda s, route: route.update(operationId="price_option"),
    "POST /price no longer answers 202": lambda s, route: route["responses"].pop("202"),
    "POST /price now answers 201": lambda s, route: route["responses"].update({"201": {}}),
    "POST /price 202 has lost the header Location": lambda s, route: route["responses"]["202"].pop("headers"),
    "POST /price 422 is no longer application/problem+json": lambda s, route: route["responses"]["422"].clear(),
    "POST /price body is no longer application/json": lambda s, route: route["requestBody"]["content"].clear(),
    "POST /price no longer takes the same credentials": lambda s, route: route.update(security=[{"Other": []}]),
    "POST /price.query.wait is gone": lambda s, route: route["parameters"].clear(),
    "POST /price.query.wait is now required": lambda s, route: route["parameters"][0].update(required=True),
    "POST /price.query.wait has a tighter maximum": lambda s, route: route["parameters"][0]["schema"].update(maximum=9),
    "Greeks.vega is gone": lambda s, _: s["Greeks"]["properties"].pop("vega"),
    "Greeks.vega may now be missing": lambda s, _: s["Greeks"]["required"].remove("vega"),
    "Greeks.vega may now be null": lambda s, _: field(s, "Greeks.vega").update(anyOf=[NUMBER, NULL]),
    "Greeks.vega may now be string": lambda s, _: field(s, "Greeks.vega").update(type="string"),
    "Greeks.vega may now be Curve": lambda s, _: field(s, "Greeks.vega").update(anyOf=[NUMBER, reference("Curve")]),
    "Surface.prices[][] may now be anything": lambda s, _: field(s, "Surface.prices")["items"]["items"].clear(),
    "Mesh.triangles[] has another length": lambda s, _: field(s, "Mesh.triangles")["items"]["prefixItems"].pop(),
    "PriceResult.greeks is no longer Greeks": lambda s, _: rename_greeks(s),
    "Job.status has values that a client does not know": lambda s, _: field(s, "Job.status")["enum"].append("paused"),
    "Problem.errors is gone": lambda s, _: s["Problem"]["properties"].pop("errors"),
    "Outputs.mesh is gone": lambda s, _: s["Outputs"]["properties"].pop("mesh"),
    "ChainUpload.sheet is gone": lambda s, _: s["ChainUpload"]["properties"].pop("sheet"),
    "Vanilla.novel is now required": lambda s, _: add_field(s["Vanilla"], required=True),
    "Vanilla.exercise takes fewer values": lambda s, _: field(s, "Vanilla.exercise")["enum"].remove("bermudan"),
    "Vanilla.type takes fewer values": lambda s, _: field(s, "Vanilla.type").update(const="plain"),
    "Vanilla.exercise no longer defaults to european": lambda s, _: field(s, "Vanilla.exercise").pop("default"),
    "Vanilla.expiry no longer takes date": lambda s, _: field(s, "Vanilla.expiry")["oneOf"].pop(1),
    "Solver.tolerance no longer takes null": lambda s, _: field(s, "Solver.tolerance")["anyOf"].remove(NULL),
    "PriceRequest.model no longer takes Heston": lambda s, _: field(s, "PriceRequest.model")["oneOf"].pop(0),
    "Heston.rho has a tighter minimum": lambda s, _: field(s, "Heston.rho").update(minimum=-0.99),
    "Heston.rho has a tighter exclusiveMaximum": lambda s, _: field(s, "Heston.rho").update(exclusiveMaximum=1),
    "Market.dividends has a tighter maxItems": lambda s, _: field(s, "Market.dividends").update(maxItems=5),
    "ChainUpload.root has a tighter pattern": lambda s, _: field(s, "ChainUpload.root").update(pattern="^S"),
}

ADDITIONS = {
    "optional field": lambda s, _: add_field(s["Vanilla"], required=False),
    "field of a reply": lambda s, _: add_field(s["Greeks"], required=True),
    "model": lambda s, _: add_model(s),
    "method": lambda s, _: field(s, "Solver.method")["enum"].insert(0, "novel"),
    "kind of result": lambda s, _: field(s, "Job.result")["anyOf"].insert(0, reference("Curve")),
    "spelling": lambda s, _: field(s, "Vanilla.expiry")["oneOf"].append(reference("Curve")),
    "wider bound": lambda s, _: field(s, "Quote.weight").update(maximum=1e300),
    "field made optional": lambda s, _: s["Vanilla"]["required"].remove("right"),
    "null no longer sent": lambda s, _: field(s, "PriceResult.implied_vol")["anyOf"].remove(NULL),
    "order of a union": lambda s, _: field(s, "PriceRequest.model")["oneOf"].reverse(),
    "wording": lambda s, _: field(s, "Greeks.vega").update(description="Other words."),
    "parameter": lambda _, route: route["parameters"].append({"in": "query", "name": "novel", "schema": NUMBER}),
    "error": lambda _, route: route["responses"].update({"418": {}}),
    "credential": lambda _, route: route.update(security=[*route.get("security", [{}]), {"Other": []}]),
}


def edited(edit):
    document = copy.deepcopy(DOCUMENT)
    edit(document["components"]["schemas"], document["paths"]["/price"]["post"])
    return document


def test_the_api_breaks_no_client_of_the_committed_document():
    committed = json.loads(COMMITTED.read_bytes())
    assert breaking_changes(committed, DOCUMENT) == []
    if committed != DOCUMENT:
        warnings.warn("docs/openapi.json does not guard the latest additions; run make openapi", stacklevel=1)


@pytest.mark.parametrize("message", BREAKS)
def test_a_break_is_named(message):
    assert message in breaking_changes(DOCUMENT, edited(BREAKS[message]))


@pytest.mark.parametrize("name", ADDITIONS)
def test_an_addition_passes(name):
    assert breaking_changes(DOCUMENT, edited(ADDITIONS[name])) == []


def test_a_route_may_come_but_not_go():
    without = DOCUMENT | {"paths": {path: item for path, item in DOCUMENT["paths"].items() if path != "/price"}}
    assert breaking_changes(without, DOCUMENT) == []
    assert breaking_changes(DOCUMENT, without) == ["POST /price is gone"]


def test_renewing_the_copy_cannot_hide_a_break(tmp_path):
    file, promise = tmp_path / "openapi.json", edited(ADDITIONS["field of a reply"])
    file.write_text(json.dumps(promise))
    command = [sys.executable, "-m", "sdk.document", file]
    refusal = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert refusal.returncode == 1 and "Greeks.novel is gone" in refusal.stderr
    assert json.loads(file.read_bytes()) == promise
    subprocess.run([*command, "--force"], cwd=ROOT, check=True)
    assert json.loads(file.read_bytes()) == DOCUMENT
