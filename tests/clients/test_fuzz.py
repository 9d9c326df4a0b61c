"""Generated requests meet no 500, no `internal-error` and no reply outside the schema.

For a longer hunt: FUZZ_CASES=500 FUZZ_SEED=7 make test-slow ARGS="-k fuzz"
"""

import copy
import json
import os

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.bodies import european
from tests.clients.test_openapi import DOCUMENT, OPERATIONS
from tests.harness import ROOT
from workers.kinds import kind_of

pytestmark = pytest.mark.slow

CASES = int(os.environ.get("FUZZ_CASES", 20))
SEED = int(os.environ.get("FUZZ_SEED", 1))
WAIT = 1  # seconds for each job, which is then cancelled
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
EXAMPLES = sorted([*ROOT.glob("examples/*.json"), *ROOT.glob("examples/calibration/*.json")])
EXTREMES = (0, 5e-324, 1e-12, 1e-6, 1e-3, 0.999999, 1, -1, 2, 10, 100, -100, 1e4, 1e15)


@pytest.fixture
def api():
    return schemathesis.openapi.from_dict(DOCUMENT)


def fuzz(service, cases, count):
    """The status of each job that was made."""
    statuses = []
    session = requests.Session()
    session.trust_env = False

    @seed(SEED)
    @settings(
        max_examples=count,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(cases)
    def send(case):
        wait = (case.query or {}).get("wait", WAIT)
        if case.method == "POST" and isinstance(wait, int | float) and 0 <= wait <= 60:
            case.query = (case.query or {}) | {"wait": WAIT}
        reply = case.call(base_url=service.url, session=session, timeout=90)
        is_job = case.method == "POST" and reply.status_code in (200, 202) and "id" in reply.json()
        job = service.client.delete(f"/jobs/{reply.json()['id']}").json() if is_job else {}
        case.validate_response(reply, checks=CHECKS)
        assert '"status":500' not in json.dumps(job, separators=",:"), (job, case.body)  # or in an item of a batch
        statuses.append(job.get("status"))

    with session:
        send()
    return statuses


@pytest.mark.parametrize("name", OPERATIONS)
def test_requests_inside_and_outside_the_schema(service, api, name):
    method, path, described = OPERATIONS[name]
    operation = api[path][method]
    cases = operation.as_strategy()
    if "{id}" in path:
        cases |= operation.as_strategy(path_parameters={"id": service.client.run(european())["id"]})
    if "parameters" in described:
        cases |= operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)
    assert fuzz(service, cases, CASES)


def numbers_in(node):
    """Each as its container and its key."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list):
            yield from numbers_in(value)
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield node, key


@st.composite
def near(draw, example):
    body = copy.deepcopy(example)
    for node, key in draw(st.lists(st.sampled_from(list(numbers_in(body))), max_size=3)):
        node[key] = draw(st.sampled_from(EXTREMES) | st.sampled_from((0.01, 0.5, 3, 100)).map(float(node[key]).__mul__))
    return body


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: file.stem)
def test_examples_with_extreme_numbers(service, api, file):
    """Few bodies that are drawn from the schema alone pass the checks across fields, and so reach a solver."""
    example = json.loads(file.read_bytes())
    operation = api[kind_of(example).route]["post"]
    cases = near(example).map(lambda body: operation.Case(body=body, media_type="application/json"))
    assert any(fuzz(service, cases, CASES // 2))
