import json
import math
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import engine
from app.api.replies import Job
from tests.bodies import closed_form, endless, european, slow
from tests.harness import assert_problem, eventually


def test_a_price_over_http_is_the_engines_price(client):
    body = european(exercise="american")
    reply = client.post("/price?wait=60", json=body)
    assert reply.status_code == 200
    job = Job.model_validate_json(reply.content)
    assert (job.status, job.cached, job.progress, job.error) == ("done", False, 1, None)
    assert job.expires_at is not None
    expected = engine.price(engine.PriceRequest.model_validate(body))
    assert job.result.price == pytest.approx(expected.price, rel=1e-9)
    assert client.job(job.id) == reply.json()


def test_another_spelling_of_a_request_hits_the_cache(client):
    body = european(exercise="american")
    first = client.run(body)
    respelt = body | {"instrument": body["instrument"] | {"right": "Put", "exercise": "AMERICAN"}, "solver": {}}
    second = client.post("/price?wait=0", content=json.dumps(respelt).encode("utf-8-sig")).json()
    assert second["cached"] and second["id"] != first["id"]
    assert second["result"] == first["result"]
    assert not client.run(body | {"solver": {"tolerance": 0.1}})["cached"]


def test_curls_default_content_type_is_accepted(client):
    headers = {"content-type": "application/x-www-form-urlencoded"}
    assert client.post("/price?wait=60", content=json.dumps(european()), headers=headers).json()["status"] == "done"


def test_an_unfinished_job_is_a_202_of_the_same_shape(client):
    reply = client.post("/price?wait=0.1", json=endless())
    assert reply.status_code == 202
    assert reply.json().keys() == Job.model_fields.keys()
    assert reply.json()["result"] is reply.json()["expires_at"] is None
    assert client.get(reply.headers["location"]).status_code == 202


def test_cancelling_frees_the_worker_and_wakes_those_who_wait(client):
    job_ids = [client.start(endless()) for _ in range(2)]  # one for each worker
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(client.job, job_ids[0], wait=60)
        assert [client.delete(f"/jobs/{job_id}").json()["status"] for job_id in job_ids] == ["cancelled"] * 2
        assert waiting.result()["status"] == "cancelled"
    assert client.run(slow(1))["status"] == "done"


def test_equal_requests_share_a_solve_that_one_caller_cannot_cancel(service, client):
    body = slow()
    leaver, stayer = client.start(body), client.submit(body)
    assert list(service.steps_in_hand().values()) == [f"{leaver}/0"]
    client.delete(f"/jobs/{leaver}")
    assert client.job(stayer, wait=60)["status"] == "done"
    assert client.job(leaver)["status"] == "cancelled"


def test_cancelling_an_ended_job_changes_nothing(client):
    job = client.run(european())
    assert client.delete(f"/jobs/{job['id']}").json() == job


def test_a_purged_job_is_returned_once_more_and_is_then_gone(client):
    job = client.run(european())
    (error,) = assert_problem(client.delete(f"/jobs/{job['id']}?purge=perhaps"), 422)["errors"]
    assert error["field"] == "purge"
    assert client.delete(f"/jobs/{job['id']}?purge=true").json() == job
    assert_problem(client.get(f"/jobs/{job['id']}"), 404)
    running = client.start(endless())
    assert client.delete(f"/jobs/{running}?purge=true").json()["status"] == "cancelled"
    assert_problem(client.get(f"/jobs/{running}"), 404)


def test_a_closed_form_is_answered_by_the_api_as_a_job_like_any_other(service, client):
    service.says("answers closed forms")
    body = closed_form(right="call") | {"market": {"spot": 100, "rate": 0.05}}
    solves = client.metric("solve_seconds_count", method="closed_form")
    reply = client.post("/price?wait=0", json=body)
    job = Job.model_validate_json(reply.content)
    assert (reply.status_code, job.status, job.cached, job.progress) == (200, "done", False, 1)
    assert job.result.price == pytest.approx(10.450583572185565, abs=1e-9)  # Black and Scholes's formula
    assert client.job(job.id) == reply.json() and job.expires_at
    assert client.metric("solve_seconds_count", method="closed_form") == solves + 1
    again = client.post("/price?wait=0", json=body).json()
    assert again["cached"] and again["result"] == reply.json()["result"]
    assert not service.records(step=f"{job.id}/0")


def test_a_closed_form_that_may_take_longer_goes_to_a_worker(service, client):
    corridor = closed_form(type="barrier", knock="out", lower=99.4, upper=100.6)
    for body in (corridor, closed_form() | {"outputs": {"ladder": [90, 110]}}):
        job_id = client.run(body)["id"]
        eventually(lambda job_id=job_id: service.records(step=f"{job_id}/0", outcome="done"))


def test_a_running_job_reports_progress(client):
    job_id = client.start(endless())
    assert eventually(lambda: client.job(job_id)["progress"]) < 1


def test_a_422_lists_every_field_at_fault(client):
    body = european(strike=math.nan)
    body["model"]["rho"] = 1.5
    problem = assert_problem(client.post("/price", content=json.dumps(body)), 422)
    assert [error["field"] for error in problem["errors"]] == ["model.rho", "instrument.strike"]


@pytest.mark.parametrize("route", ["/price", "/price/batch"])
def test_no_bytes_give_a_500(client, route):
    bodies = [b"", b"{", b"null", b"[]", b"\xff\x00\xfe", b"9" * 9000, b"[" * 90_000, rb'{"\udc00": 1}', b'{"": NaN}']
    for body in bodies:
        assert assert_problem(client.post(route, content=body), 422)["errors"]


@pytest.mark.parametrize("wait", ["-1", "61", "nan", "soon"])
def test_a_bad_wait_is_told_the_range(client, wait):
    (error,) = assert_problem(client.post("/price", params={"wait": wait}, json=european()), 422)["errors"]
    assert error == {"field": "wait", "message": "must be a number of seconds from 0 to 60"}


@pytest.mark.parametrize("declared", [True, False])
def test_a_body_over_the_limit_is_refused(client, declared):
    body = b" " * (2**20 + 1)
    problem = assert_problem(client.post("/price", content=body if declared else iter([body])), 413)
    assert "1 MiB" in problem["detail"]


def test_unknown_jobs_routes_and_methods_are_problems(client):
    assert_problem(client.get("/jobs/nothing"), 404)
    assert_problem(client.delete("/jobs/nothing"), 404)
    assert_problem(client.get("/nothing"), 404)
    assert_problem(client.get("/price"), 405)


def test_docs_need_no_internet(client):
    links = re.findall(r'(?:src|href)="([^"]+)"', client.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and client.get(link).status_code == 200 for link in links)


def test_openapi_describes_the_bodies_and_its_examples_work(client):
    reply = client.get("/openapi.json")
    document = reply.json()
    schemas = document["components"]["schemas"]
    assert set(re.findall(r"#/components/schemas/(\w+)", reply.text)) == set(schemas)
    assert schemas["BatchRequest"]["properties"]["requests"]["items"]["anyOf"] == [
        {"$ref": f"#/components/schemas/{name}"} for name in ("PriceRequest", "PartialRequest")
    ]
    assert schemas["Heston"]["properties"]["rho"]["maximum"] == 1
    for route in ("/price", "/price/batch"):
        example = document["paths"][route]["post"]["requestBody"]["content"]["application/json"]["example"]
        assert client.run(example, route)["status"] == "done"
