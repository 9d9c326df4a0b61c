import json
import logging
import re
import sys

import pytest

from tests.bodies import european
from tests.harness import Api, eventually
from workers.logs import LineFormatter


def test_any_api_process_reports_the_whole_service(service, client, tmp_path):
    def counts():
        return [
            client.metric("cache_misses_total", kind="price"),
            client.metric("cache_hits_total", kind="price"),
            client.metric("solves_total", kind="price", status="done"),
            client.metric("solve_seconds_count", kind="price", method="pde"),
            client.metric("solve_seconds_bucket", kind="price", method="pde", le="+Inf"),
        ]

    before, seconds = counts(), client.metric("solve_seconds_sum", method="pde")
    with Api(tmp_path, service.redis_url) as api:
        other, body = api.client(), european(exercise="american")
        job, *_ = other.run(body), client.run(body), other.run(body)
        assert [now - then for now, then in zip(counts(), before, strict=True)] == [1, 2, 1, 1, 1]
        spent = client.metric("solve_seconds_sum", method="pde") - seconds
        assert spent == pytest.approx(job["result"]["solver"]["seconds"], abs=1e-6)

        refused = {"method": "other", "route": "/jobs/{id}/events", "status": "405"}
        for caller in (other, client, other):
            caller.put("/jobs/0/events")
        eventually(lambda: client.metric("http_request_seconds_count", **refused) == 3)
    assert client.metric("workers", queue="quick") == 2
    assert client.metric("queue_depth") == client.metric("waiting_steps") == 0


def test_a_shared_solve_in_a_batch_is_timed_once(client):
    before = client.metric("solve_seconds_count", kind="batch", method="fourier")
    client.run({"requests": [european(strike=strike) for strike in (90, 100, 110)]}, "/price/batch")
    assert client.metric("solve_seconds_count", kind="batch", method="fourier") == before + 1


def test_a_request_id_follows_the_job_into_every_step(service, client):
    body = {"requests": [european(), european(expiry=2)]}
    reply = client.post("/price/batch?wait=60", json=body, headers={"X-Request-ID": "trade-42"})
    job_id = reply.json()["id"]
    assert reply.headers["x-request-id"] == "trade-42"
    assert service.records(request_id="trade-42", job_id=job_id, route="/price/batch", status=200)
    for step in range(3):
        eventually(lambda step=step: service.records(request_id="trade-42", step=f"{job_id}/{step}", outcome="done"))


@pytest.mark.parametrize("given", ["", 'a "quoted" id', "x" * 65])
def test_an_unusable_request_id_is_replaced(service, client, given):
    request_id = client.get("/nothing", headers={"X-Request-ID": given}).headers["x-request-id"]
    assert re.fullmatch("[0-9a-f]{32}", request_id)
    assert service.records(request_id=request_id, route="other", status=404)


@pytest.mark.parametrize("as_json", [True, False])
@pytest.mark.parametrize("url", ["rediss://me:p%40ss-w0rd@host:1/0", "unix:///socket?password=p%40ss-w0rd&db=1"])
def test_a_password_reaches_neither_a_message_nor_a_traceback(as_json, url):
    try:
        raise ValueError(f"p@ss-w0rd, in {url}")
    except ValueError:
        record = logging.makeLogRecord(
            {"msg": "Lost %s and redis://:w0rd@x", "args": (url,), "exc_info": sys.exc_info()}
        )
    line = LineFormatter(as_json, url).format(record)
    assert "w0rd" not in line and "ValueError" in (json.loads(line)["traceback"] if as_json else line)
