import json
import os

import pytest
from redis import RedisError

from tests.bodies import european
from tests.harness import eventually
from workers.kinds import BATCH, PRICE
from workers.orders import order_of
from workers.problems import Fault, ProblemError
from workers.store.meshes import RedisMeshes


def test_a_result_is_cached_under_the_engine_that_computed_it(store):
    order = order_of(PRICE, european())
    job = store.submit(order)
    old = store.process(version="older")
    old.finish(old.take(), '{"price": 1}')
    assert store.read(job.id).status == "done"
    assert store.redis.keys("meshprice:cache:*") == [f"meshprice:cache:older:{order.digest}"]
    assert store.submit(order).status == "queued"


def test_a_batch_priced_by_two_engines_is_not_cached(store):
    job = store.submit(order_of(BATCH, {"requests": [european()]}))
    store.process("old/1", version="older").take()
    store.leases.hand_back("old")
    store.run_all()
    assert store.read(job.id).status == "done"
    assert store.redis.keys("meshprice:cache:*") == []


def test_a_failure_reaches_every_sharer_and_is_not_cached(store):
    order = order_of(PRICE, european())
    jobs = [store.submit(order), store.submit(order)]
    process = store.process()
    process.fail(process.take(), Fault.INTERNAL_ERROR.problem("why"))
    assert [json.loads(store.read(job.id).error)["detail"] for job in jobs] == ["why", "why"]
    assert store.submit(order).status == "queued"


def test_a_step_goes_to_one_worker_who_may_ask_twice(store):
    job = store.submit(order_of(PRICE, european()))
    first = store.process("first/1")
    assert first.claim(job.id, 0) == first.claim(job.id, 0) is not None
    assert store.process("second/1").claim(job.id, 0) is None


def test_a_worker_presumed_dead_can_no_longer_write(store):
    job = store.submit(order_of(PRICE, european()))
    silent, other = store.process("silent/1"), store.process("other/1")
    step = silent.take()
    assert store.leases.recover() == []
    store.redis.zincrby("meshprice:leases", -20, step.id)
    assert store.leases.recover(end_leases=False) == []
    assert store.leases.recover() == ["silent/1"]
    assert other.take().deaths == 1
    assert silent.report(step, 0.5) is None
    assert store.leases.renew([(step.id, "silent/1"), (step.id, "other/1")]) == [(step.id, "silent/1")]
    silent.finish(step, "{}")
    assert store.read(job.id).status == "running"


def test_a_worker_that_is_stopped_blames_no_job(store):
    store.submit(order_of(PRICE, european()))
    store.process("leaver/1").take()
    store.leases.hand_back("leaver")
    assert store.process().take().deaths == 0


def test_a_worker_takes_back_only_what_its_dead_namesake_held(store):
    jobs = [store.submit(order_of(PRICE, european())) for _ in range(2)]
    for pid in (os.getpid(), 2**22 + 1):  # above the largest that Linux gives
        store.process(f"celery@host/{pid}").take()
    store.leases.release_the_dead("celery@host")
    assert store.backlog("quick") == [(jobs[1].id, 0)]


def test_a_solve_stops_with_its_last_caller_and_may_be_asked_for_again(store):
    order = order_of(PRICE, european())
    first, second = store.submit(order), store.submit(order)
    process = store.process()
    step = process.take()
    store.cancel(first.id)
    assert process.report(step, 0) is not None
    store.cancel(second.id)
    again = store.submit(order)
    assert process.report(step, 0) is None
    store.run_all()
    assert [store.read(job.id).status for job in (first, second, again)] == ["cancelled", "cancelled", "done"]


def test_a_queue_holds_one_message_for_each_waiting_step(store):
    jobs = [store.submit(order_of(PRICE, european())) for _ in range(3)]
    batch = store.submit(order_of(BATCH, {"requests": [european(expiry=1 + day) for day in range(40)]}))
    store.cancel(jobs[1].id)
    assert store.backlog("quick") == [(jobs[0].id, 0), (jobs[2].id, 0)]
    for _ in range(3):
        store.run_one()
    assert store.backlog("bulk") == [(batch.id, number) for number in range(1, 41)]
    store.cancel(batch.id)
    assert store.backlog("bulk") == []


def test_a_message_is_sent_again_once_it_has_been_missed_twice(store):
    lost, waiting = (store.submit(order_of(PRICE, european())) for _ in range(2))
    store.redis.rpop("meshprice:celery:quick")
    store.leases.recover()
    assert store.backlog("quick") == [(waiting.id, 0)]
    eventually(lambda: store.leases.recover() or len(store.backlog("quick")) > 1)
    assert store.backlog("quick") == [(lost.id, 0), (waiting.id, 0)]


def test_progress_never_falls(store):
    job = store.submit(order_of(PRICE, european()))
    process = store.process()
    step = process.take()
    for progress in (0.5, 0.2, float("nan")):
        process.report(step, progress)
    assert store.read(job.id).progress == 0.5


def test_a_purged_job_frees_its_result_unless_another_job_has_it(store):
    order = order_of(PRICE, european())
    first, sharer = store.submit(order), store.submit(order)
    store.run_all()
    cached = store.submit(order)
    for job in (first, cached):
        assert store.cancel(job.id, purge=True).result == cached.result
        with pytest.raises(ProblemError, match="No job"):
            store.read(job.id)
        assert store.read(sharer.id).result == cached.result
    store.cancel(sharer.id, purge=True)
    assert not store.redis.keys("meshprice:job:*") + store.redis.keys("meshprice:solve:*")
    assert store.submit(order).status == "queued"


def test_only_ended_jobs_expire_and_they_leave_nothing_behind(store):
    order = order_of(PRICE, european())
    jobs = [
        store.submit(o, job_ttl=1) for o in (order, order_of(BATCH, {"requests": [european(), european(expiry=2)]}))
    ]
    assert {store.redis.ttl(key) for key in store.redis.scan_iter()} == {-1}
    store.cancel(store.submit(order_of(PRICE, european()), job_ttl=1).id)
    store.run_all()
    eventually(lambda: store.redis.keys() == ["meshprice:metrics"])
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
