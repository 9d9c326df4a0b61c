import json
import math

import pytest

from app.api.replies import Job
from tests.bodies import endless, european, slow
from tests.harness import eventually

ROUTE = "/price/batch"


def test_items_keep_their_order_and_a_bad_one_fails_alone(client):
    requests = [european(strike=90), european(strike=math.nan), european(expiry=2), "text", european(strike=110)]
    reply = client.post(f"{ROUTE}?wait=60", content=json.dumps({"requests": requests}))
    items = Job.model_validate_json(reply.content).result.items
    assert [item.error and item.error.errors[0].field for item in items] == [
        None,
        "requests[1].instrument.strike",
        None,
        "requests[3]",
        None,
    ]
    for position in (0, 2, 4):
        alone, together = client.run(requests[position])["result"], items[position].result
        assert abs(together.price - alone["price"]) <= together.error_estimate + alone["error_estimate"]


def test_a_batch_with_no_valid_item_is_done(client):
    job = client.run({"requests": [{}]}, ROUTE)
    assert job["status"] == "done"
    assert job["result"]["items"][0]["error"]["status"] == 422


def test_the_largest_batch_is_priced_in_order_and_then_cached(client):
    template = european()
    requests = [
        template | {"instrument": template["instrument"] | {"strike": 80 + index / 250, "expiry": 1 + index % 100}}
        for index in range(10_000)
    ]
    job = client.run({"requests": requests}, ROUTE)
    prices = [item["result"]["price"] for item in job["result"]["items"]]
    assert len(prices) == 10_000
    assert all(prices[start::100] == sorted(set(prices[start::100])) for start in range(100))  # puts rise with strike
    again = client.run({"requests": requests}, ROUTE)
    assert again["cached"] and again["result"] == job["result"]


@pytest.mark.parametrize("requests", [[], [{}] * 10_001, {}], ids=["empty", "too many", "no list"])
def test_a_bad_envelope_is_a_422(client, requests):
    (error,) = client.post(ROUTE, json={"requests": requests}).json()["errors"]
    assert error["field"] == "requests"
    assert "a list of 1 to 10,000" in error["message"]


def test_parts_spread_over_the_workers_and_cancel_together(service, client):
    job_id = client.submit({"requests": [european(), *(endless(expiry=years) for years in (1, 2, 3))]}, ROUTE)
    eventually(lambda: sorted(service.steps_in_hand().values()) == [f"{job_id}/2", f"{job_id}/3"])
    assert 0.25 <= client.job(job_id)["progress"] < 1
    client.delete(f"/jobs/{job_id}")
    assert client.run({"requests": [european()]}, ROUTE)["status"] == "done"
    assert client.metric("waiting_steps", queue="bulk") == 0


def test_a_single_price_overtakes_a_batch(client):
    batch = client.start({"requests": [slow(20, expiry=1 + index / 100) for index in range(60)]}, ROUTE)
    eventually(lambda: client.job(batch)["progress"])
    assert client.run(european())["status"] == "done"
    assert client.job(batch)["status"] == "running"
