import json
import re

import pytest
import schemathesis
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from sdk.document import current_document
from tests.bodies import european
from workers.problems import Fault

DOCUMENT = current_document()
SCHEMAS = DOCUMENT["components"]["schemas"]
OPERATIONS = {
    operation["operationId"]: (method, path, operation)
    for path, operations in DOCUMENT["paths"].items()
    for method, operation in operations.items()
}
FIELDS = {f"{name}.{key}": part for name, schema in SCHEMAS.items() for key, part in schema["properties"].items()}

UNIT = re.compile(
    r"currency|years|(a|per) (year|day)|seconds|volume|price unit|megabytes|operations|per unit|log of the spot"
    r"|decimal|share of|chance|correlation|\bcount\b|no unit|(its|'s) unit",
    re.IGNORECASE,
)


def parts(schema):
    """The schema and those inside it, short of references."""
    yield schema
    inner = [schema.get("items"), schema.get("additionalProperties")]
    for part in (*inner, *schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("prefixItems", ())):
        if isinstance(part, dict):
            yield from parts(part)


def test_the_document_is_valid_and_is_the_one_served(client):
    schemathesis.openapi.from_dict(DOCUMENT).validate()
    assert client.get("/openapi.json").json() == DOCUMENT


def test_operation_ids_are_short_and_distinct():
    assert len(OPERATIONS) == sum(map(len, DOCUMENT["paths"].values()))
    assert all(re.fullmatch(r"[a-z]+(_[a-z]+)?", name) for name in OPERATIONS)


def test_everything_is_described():
    def speaks_for_itself(schema):
        return any(part.keys() & {"$ref", "enum", "const"} for part in parts(schema))

    assert [name for name, schema in SCHEMAS.items() if not schema.get("description")] == []
    assert [name for name, (*_, operation) in OPERATIONS.items() if not operation.get("description")] == []
    assert [name for name, part in FIELDS.items() if not (part.get("description") or speaks_for_itself(part))] == []


def test_every_real_number_has_its_unit():
    parameters = {each["name"]: each["schema"] for *_, op in OPERATIONS.values() for each in op.get("parameters", ())}
    numbers = {
        name: schema["description"]
        for name, schema in (FIELDS | parameters).items()
        if any(part.get("type") == "number" for part in parts(schema))
    }
    assert len(numbers) > 200
    assert {name: text for name, text in numbers.items() if not UNIT.search(text)} == {}


def test_every_union_of_objects_is_discriminated_but_a_partial_request_and_a_polled_result():
    undiscriminated = []
    for name, schema in FIELDS.items():
        for union in parts(schema):
            members = [part["$ref"] for part in union.get("oneOf", union.get("anyOf", ())) if "$ref" in part]
            if "discriminator" in union:
                tags = {FIELDS[f"{member.rpartition('/')[2]}.type"]["const"]: member for member in members}
                assert union["discriminator"] == {"propertyName": "type", "mapping": tags}
            elif len(members) > 1:
                undiscriminated.append(name)
    assert undiscriminated == ["BatchRequest.requests", "Job.result"]


def test_a_polled_result_is_the_first_choice_whose_required_fields_it_has():
    names = [part["$ref"].rpartition("/")[2] for part in FIELDS["Job.result"]["anyOf"] if "$ref" in part]
    for name in names:
        fields = SCHEMAS[name]["properties"].keys()
        assert next(choice for choice in names if set(SCHEMAS[choice]["required"]) <= fields) == name


def test_bounds_have_their_standard_names():
    assert not re.search(r'"(ge|le|gt|lt)":', json.dumps(SCHEMAS))
    assert FIELDS["Solver.degree"]["anyOf"][0] == {"type": "integer", "minimum": 1, "maximum": 2}


def test_requests_refuse_unknown_fields_but_replies_may_gain_some():
    assert SCHEMAS["PriceRequest"]["additionalProperties"] is SCHEMAS["Heston"]["additionalProperties"] is False
    assert all("additionalProperties" not in SCHEMAS[name] for name in ("Job", "PriceResult", "Problem"))


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_error_is_a_problem_of_a_listed_type(name):
    errors = {status: reply for status, reply in OPERATIONS[name][2]["responses"].items() if status >= "400"}
    assert "500" in errors
    for status, reply in errors.items():
        ((media_type, content),) = reply["content"].items()
        assert (media_type, content["schema"]) == ("application/problem+json", {"$ref": "#/components/schemas/Problem"})
        assert content["example"]["status"] == int(status) and content["example"]["type"] in reply["description"]
    assert len(FIELDS["Problem.type"]["x-extensible-enum"]) == len(Fault)


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_route_works_with_its_example_and_answers_as_described(client, name):
    method, path, operation = OPERATIONS[name]
    sent = {}
    for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
        example = dict(content["example"])
        is_form = media_type == "multipart/form-data"
        sent = {"files": {"file": example.pop("file").encode()}, "data": example} if is_form else {"json": example}
        sent["params"] = {"wait": 60}
    place = {"id": client.run({"requests": [european()]}, "/price/batch")["id"]} if "{id}" in path else {}
    reply = client.request(method, path.format(**place), **sent)
    assert reply.status_code == 200
    reply.request.read()  # a form is streamed, and schemathesis wants its bytes
    case = schemathesis.openapi.from_dict(DOCUMENT)[path][method].Case(path_parameters=place)
    case.validate_response(reply, checks=[status_code_conformance, response_schema_conformance])
    if sent and name != "curve_file":  # which is no job
        result = reply.json()["result"]
        result = result["items"][0]["result"] if "items" in result else result
        assert result["converged"] if "converged" in result else result["quotes"][0]["implied_vol"]
