import time
from dataclasses import replace

import pytest

from engine import PriceRequest
from tests.bodies import endless, endless_jobs, european, slow
from tests.harness import eventually, is_alive
from workers.costs import queue_of_price
from workers.kinds import KINDS, PRICE
from workers.orders import order_of


@pytest.mark.parametrize(
    ("terms", "solver", "queue"),
    [
        ({}, {"tolerance": 1e-12}, "quick"),
        ({}, {"method": "pde", "tolerance": 1e-4}, "quick"),
        ({"exercise": "american"}, {}, "quick"),
        ({"exercise": "american"}, {"tolerance": 1e-4}, "heavy"),
        ({"type": "digital"}, {"method": "pde"}, "quick"),
        ({}, {"method": "pde", "tolerance": 1e-9}, "heavy"),
        ({}, {"method": "dg"}, "heavy"),
    ],
)
def test_a_price_is_queued_by_its_method_and_tolerance(terms, solver, queue):
    assert order_of(PRICE, european(**terms) | {"solver": solver}).queue == queue


def test_a_price_with_many_dates_is_heavy_at_the_default_tolerance():
    def queue(dates, **model):
        body = european(exercise="bermudan", exercise_times=[day / dates for day in range(1, dates)])
        return order_of(PRICE, body | {"model": body["model"] | model}).queue

    jumps = {"type": "bates", "intensity": 1, "jump_mean": -0.1, "jump_std": 0.1}
    assert [queue(12), queue(12, **jumps), queue(250), queue(2000, **jumps)] == ["quick", "quick", "heavy", "heavy"]


def test_what_the_prediction_does_not_know_is_taken_to_be_slow():
    known = PriceRequest.model_validate(european(exercise="american")).canonical()
    assert queue_of_price(known) == "quick"
    for section, field in (("model", "type"), ("instrument", "type"), ("solver", "method")):
        unknown = getattr(known, section).model_copy(update={field: "new"})
        assert queue_of_price(known.model_copy(update={section: unknown})) == "heavy"


def test_a_job_that_overruns_the_quick_queue_starts_again_on_heavy(service, client, store):
    store.url = service.redis_url
    moved = client.metric("overruns_total")
    job = store.submit(replace(order_of(PRICE, endless()), queue="quick"))
    first = service.solver_of(job.id)
    eventually(lambda: [name for name in service.steps_in_hand() if name.startswith("heavy@")])
    eventually(lambda: service.records(step=f"{job.id}/0", outcome="cancelled", pid=first.pid) or not is_alive(first))
    assert [client.metric("queue_depth", queue=queue) for queue in ("quick", "heavy")] == [0, 1]
    assert client.metric("overruns_total") == moved + 1 and client.job(job.id)["status"] == "running"


def test_the_other_kinds_stay_out_of_the_quick_queue():
    queues = {name: order_of(kind, kind.example).queue for name, kind in KINDS.items()}
    assert queues["implied_vol"] == "quick"
    chain = KINDS["implied_vol"].example
    queues["implied_vol"] = order_of(KINDS["implied_vol"], chain | {"quotes": 50 * chain["quotes"]}).queue
    assert queues == {
        "price": "quick",
        "batch": "bulk",
        "basket": "heavy",
        "storage": "heavy",
        "calibration": "bulk",
        "implied_vol": "bulk",
        "risk": "bulk",
    }


def test_a_price_waits_neither_for_calibrations_and_batches_nor_for_slow_prices(service, client):
    long_jobs = [client.start(endless_jobs()[route], route) for route in ("/calibrate", "/price/batch")]
    assert client.run(slow(1))["status"] == "done"
    long_jobs += [client.start(endless()), client.start(endless()), client.submit(endless())]
    assert client.run(european(exercise="american"))["status"] == "done"
    assert [client.job(job_id)["status"] for job_id in long_jobs] == ["running"] * 4 + ["queued"]
    assert service.solver_of(long_jobs[0]).nice() >= service.solver_of(long_jobs[2]).nice() >= 5


@pytest.mark.slow
@pytest.mark.parametrize("route", endless_jobs())
def test_delete_stops_every_kind_of_job_within_two_seconds(service, client, route):
    job_id = client.start(endless_jobs()[route], route)
    time.sleep(0.5)
    steps, solver = service.steps_in_hand().values(), service.solver_of(job_id)
    assert client.delete(f"/jobs/{job_id}").json()["status"] == "cancelled"
    eventually(lambda: all(service.records(step=step) for step in steps), patience=2)
    eventually(lambda: not is_alive(solver) or solver.cpu_percent(0.2) < 20, patience=1)


def test_delete_stops_a_job_that_reaches_no_checkpoint(service, client):
    job_id = client.start(endless())
    solver = service.solver_of(job_id)
    eventually(lambda: client.job(job_id)["progress"])
    solver.suspend()
    client.delete(f"/jobs/{job_id}")
    eventually(lambda: not is_alive(solver), patience=2)
    assert service.records(
        step=f"{job_id}/0", message="A job did not stop when it was cancelled; replacing its process"
    )
