import json
import os
import re

import pytest
from redis import RedisError

from tests.harness import european, eventually
from workers.kinds import BATCH, PRICE
from workers.orders import order_of
from workers.problems import Fault, ProblemError
from workers.store.meshes import RedisMeshes


def test_a_result_is_cached_under_the_engine_that_computed_it(store):
    order = order_of(PRICE, european())
    job = store.submit(order)
    old = store.shift(version="older")
    old.finish(old.claim(), '{"price": 1}')
    assert store.read(job.id).status == "done"
    assert store.redis.keys("meshprice:cache:*") == [f"meshprice:cache:older:{order.digest}"]
    assert store.submit(order).status == "queued"


def test_a_batch_priced_by_two_engines_is_not_cached(store):
    job = store.submit(order_of(BATCH, {"requests": [european()]}))
    old = store.shift("old", version="older")
    old.claim()
    old.leave()
    store.run_all()
    assert store.read(job.id).status == "done"
    assert store.redis.keys("meshprice:cache:*") == []


def test_a_failure_reaches_every_sharer_and_is_not_cached(store):
    order = order_of(PRICE, european())
    jobs = [store.submit(order), store.submit(order)]
    shift = store.shift()
    shift.fail(shift.claim(), Fault.INTERNAL_ERROR.problem("why"))
    assert [json.loads(store.read(job.id).error)["detail"] for job in jobs] == ["why", "why"]
    assert store.submit(order).status == "queued"


def test_a_step_goes_to_one_worker_who_may_ask_twice(store):
    store.submit(order_of(PRICE, european()))
    first = store.shift("first")
    assert first.claim() == first.claim() is not None
    assert store.shift("second").claim() is None


def test_a_worker_presumed_dead_can_no_longer_write(store):
    job = store.submit(order_of(PRICE, european()))
    silent, other = store.shift("silent"), store.shift("other")
    step = silent.claim()
    assert other.recover_from_the_dead() == []
    store.redis.zincrby("meshprice:workers", -20, "silent")
    assert other.recover_from_the_dead() == ["silent"]
    assert other.claim().deaths == 1
    assert silent.beat(step.id, 0.5) is None
    silent.finish(step, "{}")
    assert store.read(job.id).status == "running"


def test_a_worker_that_is_stopped_blames_no_job(store):
    store.submit(order_of(PRICE, european()))
    leaver = store.shift("leaver")
    leaver.claim()
    leaver.leave()
    assert store.shift().claim().deaths == 0


def test_a_solve_stops_with_its_last_caller_and_may_be_asked_for_again(store):
    order = order_of(PRICE, european())
    first, second = store.submit(order), store.submit(order)
    shift = store.shift()
    step = shift.claim()
    store.cancel(first.id)
    assert shift.beat(step.id) is not None
    store.cancel(second.id)
    again = store.submit(order)
    assert shift.beat(step.id) is None
    store.run_all()
    assert [store.read(job.id).status for job in (first, second, again)] == ["cancelled", "cancelled", "done"]


def test_progress_never_falls(store):
    job = store.submit(order_of(PRICE, european()))
    shift = store.shift()
    step = shift.claim()
    for progress in (0.5, 0.2, float("nan")):
        shift.beat(step.id, progress)
    assert store.read(job.id).progress == 0.5


def test_only_ended_jobs_expire_and_they_leave_nothing_behind(store):
    order = order_of(PRICE, european())
    jobs = [
        store.submit(o, job_ttl=1) for o in (order, order_of(BATCH, {"requests": [european(), european(expiry=2)]}))
    ]
    assert {store.redis.ttl(key) for key in store.redis.scan_iter()} == {-1}
    store.cancel(store.submit(order_of(PRICE, european()), job_ttl=1).id)
    store.run_all()
    lasting = r"meshprice:(workers|metrics)|(_kombu.binding.)?meshprice:wake(:quick)?"
    eventually(lambda: all(re.fullmatch(lasting, key) for key in store.redis.scan_iter()))
    with pytest.raises(ProblemError, match="expired"):
        store.read(jobs[0].id)


def test_a_cached_job_outlives_the_job_that_paid_for_it(store):
    order = order_of(PRICE, european())
    first = store.submit(order, job_ttl=2)
    store.run_all()
    second = store.submit(order)
    eventually(lambda: not store.redis.exists(f"meshprice:job:{first.id}"))
    assert second.cached and store.read(second.id) == second


def test_a_full_redis_evicts_meshes_and_then_cached_results_but_never_a_job(store):
    ended = store.submit(order_of(PRICE, european()))
    store.run_all()
    queued = store.submit(order_of(PRICE, european()))
    meshes = RedisMeshes(store.url, "any")
    for family in range(20):
        meshes.add(str(family), os.urandom(200_000))
    try:
        store.redis.config_set("maxmemory", store.redis.info()["used_memory"] - 1_000_000)
        admitted = store.submit(order_of(PRICE, european()))
        assert not store.redis.keys("meshprice:meshes:*") and store.redis.keys("meshprice:cache:*")
        store.redis.config_set("maxmemory", 1)
        with pytest.raises(RedisError):
            store.submit(order_of(PRICE, european()))
        assert not store.redis.keys("meshprice:cache:*")
    finally:
        store.redis.config_set("maxmemory", 0)
    assert [store.read(job.id).status for job in (ended, queued, admitted)] == ["done", "queued", "queued"]


def test_a_full_redis_refuses_new_jobs_and_finishes_accepted_ones(store):
    job = store.submit(order_of(PRICE, european()))
    store.redis.config_set("maxmemory", 1)
    try:
        with pytest.raises(RedisError):
            store.submit(order_of(PRICE, european()))
        store.run_all()
        assert store.read(job.id).status == "done"
    finally:
        store.redis.config_set("maxmemory", 0)
