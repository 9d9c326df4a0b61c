import json

import pytest

import engine
from engine import Context, PriceRequest, PriceResult
from engine.portfolio import run
from tests.bodies import european
from workers.batch import plan_batch
from workers.kinds import BATCH, CALIBRATION, RISK
from workers.limits import JobLimits
from workers.orders import order_of
from workers.parts import Output
from workers.problems import Fault, ProblemError
from workers.solving import MAX_LOGGED, price_each
from workers.steps import MAX_DEATHS


def test_parts_cover_the_batch_and_never_split_a_shared_solve():
    requests = [european(strike=90 + index // 300, expiry=1 + index % 300 / 100) for index in range(900)]
    parts = plan_batch(requests).parts
    assert len(parts) >= 64
    assert sorted(position for part in parts for position in part) == list(range(900))
    for solve in engine.shared_solves([PriceRequest.model_validate(request) for request in requests]):
        assert len(solve) == 3
        assert any(set(solve) <= set(part) for part in parts)


def test_a_result_too_large_to_store_is_refused_before_it_is_computed():
    with pytest.raises(ProblemError, match="Split the batch"):
        plan_batch([european() | {"outputs": {"ladder": [100] * 1000}}] * 600)
    with pytest.raises(ProblemError, match="Split the batch"):
        plan_batch([european() | {"solver": {"method": "cg"}, "outputs": {"mesh": True}}] * 11)


def test_a_request_that_breaks_the_engine_fails_alone():
    good = PriceRequest.model_validate(european())
    broken = good.model_copy(update={"market": None})
    first, second, third = price_each([good, broken, good], Context())
    assert isinstance(first, PriceResult) and isinstance(third, PriceResult)
    assert second.type == "urn:meshprice:internal-error"


def test_a_large_request_that_breaks_the_engine_is_logged_in_part(caplog):
    surface = {"type": "local_vol", "times": list(range(50)), "spots": list(range(1, 501)), "vols": [[0.2] * 500] * 50}
    large = PriceRequest.model_validate(european() | {"model": surface})
    price_each([large.model_copy(update={"market": None})], Context())
    (record,) = caplog.records
    assert record.exc_info and len(record.getMessage()) < MAX_LOGGED + 100


def test_a_position_that_breaks_the_engine_fails_alone_and_its_book_is_not_cached(store, monkeypatch):
    def break_on_the_puts(setting, documents, context, shares_of=run.shares_of):
        if 0 in documents:
            raise ZeroDivisionError
        return shares_of(setting, documents, context)

    monkeypatch.setattr(run, "shares_of", break_on_the_puts)
    order = order_of(RISK, RISK.example)
    job = store.submit(order)
    store.run_all()
    puts, hedge = json.loads(store.read(job.id).result)["positions"]
    assert (puts["error"]["type"], hedge["value"]) == ("urn:meshprice:internal-error", -30_000)
    assert not store.submit(order).cached


def test_a_part_that_keeps_killing_its_worker_fails_alone_and_is_not_cached(store):
    order = order_of(BATCH, {"requests": [european(), european(expiry=2)]})
    job = store.submit(order)
    process = store.process()
    process.run_next()
    for _ in range(MAX_DEATHS):
        process.lose(process.take(), died=True)
    store.run_all()
    fatal, sound = json.loads(store.read(job.id).result)["items"]
    assert fatal["error"]["type"] == "urn:meshprice:worker-died"
    assert sound["result"]["converged"]
    assert not store.submit(order).cached


@pytest.mark.parametrize(("whole_solve", "failures"), [(False, [False, True, False]), (True, [False, True, True])])
def test_a_limit_keeps_the_items_that_were_priced_and_the_batch_is_not_cached(store, whole_solve, failures):
    order = order_of(BATCH, {"requests": [european(expiry=years) for years in (1, 2, 3)]})
    job = store.submit(order)
    process = store.process()
    for _ in range(2):
        process.run_next()
    process.lose(process.take(), verdict=Fault.TIME_LIMIT.problem("why"), for_whole_solve=whole_solve)
    store.run_all()
    assert [bool(item["error"]) for item in json.loads(store.read(job.id).result)["items"]] == failures
    assert not store.submit(order).cached


def test_a_verdict_that_comes_late_spares_the_next_job(store):
    jobs = [store.submit(order_of(BATCH, {"requests": [european()]})) for _ in range(2)]
    process = store.process()
    first = process.run_next()
    second = process.take()
    process.lose(first, verdict=Fault.MEMORY_LIMIT.problem("why"))
    process.lose(second)
    store.run_all()
    assert all(json.loads(store.read(job.id).result)["items"][0]["result"] for job in jobs)


def test_a_death_between_the_last_part_and_the_join_loses_nothing(store):
    job = store.submit(order_of(BATCH, {"requests": [european()]}))
    process = store.process()
    process.run_next()
    last = process.take()
    assert process.advance(last, Output(json.dumps([[0, '"as recorded"']])), cacheable=True)
    process.lose(last, died=True)
    store.run_all()
    assert json.loads(store.read(job.id).result) == {"items": ["as recorded"]}


def test_parts_that_come_after_the_time_limit_are_not_solved(store):
    job = store.submit(order_of(BATCH, {"requests": [european(expiry=years) for years in (1, 2)]}))
    process = store.process()
    for _ in range(2):
        process.run_next()
    store.redis.hset(f"meshprice:steps:{job.id}", "seconds", 61)
    process.run_next(JobLimits(seconds=60))
    first, second = json.loads(store.read(job.id).result)["items"]
    assert first["result"]["converged"] and second["error"]["type"] == "urn:meshprice:time-limit"


def test_batches_take_turns_and_a_calibration_waits_for_one_part_of_each(store):
    def split(count):
        job = store.submit(order_of(BATCH, {"requests": [european(expiry=1 + day) for day in range(count)]}))
        while store.process().run_next().solve_id != job.id:
            pass
        return job.id

    nearly_done = split(4)
    new = split(50)
    fit = store.submit(order_of(CALIBRATION, CALIBRATION.example)).id
    order = [solve_id for solve_id, _ in store.backlog("bulk")]
    assert order == [nearly_done, new, fit, nearly_done, new, nearly_done, *[new] * 48]
