"""No accepted job is lost: real processes are killed in mid-solve."""

import signal
import time

import pytest

from tests.bodies import endless, european, slow
from tests.harness import BIN, Program, RedisServer, Serve, eventually, is_alive, solver
from workers.broker import Connection


def kill_the_busy_worker(service):
    """Return once the store knows of the death."""
    ((name, step),) = eventually(service.steps_in_hand).items()
    solve, number = step.split("/")

    def deaths():
        return service.redis.hget(f"meshprice:steps:{solve}", f"deaths:{number}")

    before = deaths()
    solver(name).kill()
    eventually(lambda: deaths() != before)


def submit_and_lose_the_message(service):
    """The id of a job that waits for a busy worker."""
    job_id = service.client.submit(slow(1))
    assert job_id in service.redis.rpop("meshprice:celery:heavy")
    return job_id


def test_the_job_of_a_killed_worker_is_finished(service, client):
    job_id = client.start(slow())
    kill_the_busy_worker(service)
    assert client.job(job_id, wait=60)["status"] == "done"


def test_a_job_that_keeps_killing_its_worker_fails_with_that_reason(service, client):
    job_id = client.start(endless())
    for _ in range(3):
        kill_the_busy_worker(service)
    job = client.job(job_id, wait=60)
    assert (job["status"], job["error"]["type"]) == ("failed", "urn:meshprice:worker-died")


@pytest.mark.slow
def test_a_long_job_stays_with_its_worker_while_that_of_a_dead_host_moves(service, client, tmp_path):
    healthy = client.start(endless())
    (holder,) = service.steps_in_hand()
    blocker = client.start(endless())  # so that the next job goes to the doomed worker
    with Program([BIN / "meshprice", "worker", "--workers", 1, "--redis-url", service.redis_url], tmp_path) as doomed:
        doomed.says("Ready")
        orphan = client.start(slow())
        doomed.process.suspend()  # it must not restart its child
        for process in [*doomed.family(), doomed.process]:
            process.kill()
    client.delete(f"/jobs/{blocker}")
    assert client.job(orphan, wait=60)["status"] == "done"
    assert client.job(healthy)["status"] in ("running", "done")
    assert f"Worker {holder} has gone silent" not in service.log
    assert service.redis.hget(f"meshprice:steps:{healthy}", "deaths:0") is None


def test_a_job_whose_message_is_lost_still_runs(service, client):
    blockers = [client.start(endless()) for _ in range(2)]
    job_id = submit_and_lose_the_message(service)
    client.delete(f"/jobs/{blockers[0]}")
    assert client.job(job_id, wait=60)["status"] == "done"


def test_serve_restarts_a_killed_api_and_a_killed_redis(service, client):
    deaths = client.metric("worker_deaths_total")
    job_id = client.start(slow())
    worker = service.solver_of(job_id).parent()
    for word in ("app.api.server", "valkey-server"):
        (victim,) = service.children(word)
        victim.kill()
        victim.wait(60)
    eventually(lambda: client.get("/ready").status_code == 200)
    assert client.job(job_id, wait=60)["status"] == "done"
    assert client.run(european())["status"] == "done"
    assert is_alive(worker) and client.metric("worker_deaths_total") == deaths


def test_an_outage_is_a_503_and_costs_no_job(tmp_path):
    def redis_server(port=None):
        return RedisServer(tmp_path, "--appendonly", "yes", port=port, password="hunter2")

    with (
        redis_server() as first,
        Serve(tmp_path, "--redis-url", first.url) as serve,
    ):
        client = serve.client
        job_id = client.start(slow())
        first.process.kill()
        first.process.wait()
        for reply in (client.get("/ready"), client.post("/price", json=european()), client.get(f"/jobs/{job_id}")):
            assert (reply.status_code, reply.headers["retry-after"]) == (503, "2")
        assert client.get("/health").status_code == 200
        serve.says("Waiting for Redis")  # the worker has a result and nowhere to put it
        with redis_server(first.port):
            assert client.job(job_id, wait=60)["status"] == "done"
            assert client.run(european())["status"] == "done"
        assert "hunter2" not in serve.log and "traceback" not in serve.log


@pytest.mark.slow
def test_the_job_of_a_killed_pool_is_finished_and_its_processes_do_not_linger(service, client):
    job_id = client.start(slow())
    pool = service.solver_of(job_id).parent()
    orphans = pool.children()
    pool.kill()
    eventually(lambda: not any(map(is_alive, orphans)))
    assert client.job(job_id, wait=60)["status"] == "done"


@pytest.mark.slow
def test_the_job_of_a_suspended_process_is_finished(service, client):
    job_id = client.start(slow())
    service.solver_of(job_id).suspend()
    assert client.job(job_id, wait=60)["status"] == "done"


@pytest.mark.slow
def test_killing_every_process_at_once_loses_no_job(tmp_path):
    with Serve(tmp_path) as first:
        done = first.client.run(european())
        unfinished = [first.client.start(slow()), *(first.client.submit(slow(1)) for _ in range(20))]
        everyone = [first.process, *first.family()]
        for number in (signal.SIGSTOP, signal.SIGKILL):  # stopped first, so that none sees another die
            for process in everyone:
                process.send_signal(number)
    with Serve(tmp_path) as second:
        assert second.client.job(done["id"]) == done
        assert {second.client.job(job_id, wait=60)["status"] for job_id in unfinished} == {"done"}


@pytest.mark.slow
def test_a_redis_that_hangs_is_a_503_within_two_seconds_and_no_job_runs_twice(service, client):
    deaths = client.metric("worker_deaths_total")
    job_id = client.start(slow())
    (redis,) = service.children("valkey-server")
    redis.suspend()
    try:
        thaw_at = time.monotonic() + 17  # past a lease
        while time.monotonic() < thaw_at:
            for reply in (client.get("/ready"), client.post("/price", json=european())):
                assert (reply.status_code, reply.headers["retry-after"]) == (503, "2")
                assert reply.elapsed.total_seconds() < 2
        assert client.metric("redis_up") == 0
    finally:
        redis.resume()
    assert client.job(job_id, wait=60)["status"] == "done"
    assert client.metric("worker_deaths_total") == deaths
    assert len(eventually(lambda: service.records(step=f"{job_id}/0", message="Step ended"))) == 1


def test_a_full_redis_still_runs_the_jobs_that_it_accepted(service, client):
    blockers = [client.start(endless()) for _ in range(2)]
    job_id = submit_and_lose_the_message(service)  # and no other message will fit
    limit = service.redis.config_get("maxmemory")["maxmemory"]
    service.redis.config_set("maxmemory", 1)
    try:
        assert client.post("/price", json=european()).status_code == 503
        service.solver_of(blockers[0]).kill()
        client.delete(f"/jobs/{blockers[0]}")
        assert client.job(job_id, wait=60)["status"] == "done"
    finally:
        service.redis.config_set("maxmemory", limit)
    assert client.run(european())["status"] == "done"


@pytest.mark.parametrize("settle", ["ack", "requeue"])
def test_a_message_is_settled_quietly_when_redis_has_just_gone(tmp_path, settle):
    with RedisServer(tmp_path) as server, Connection(server.url) as connection:
        queue = connection.SimpleQueue("steps")
        queue.put("a step")
        message = queue.get(timeout=5)
        server.process.kill()
        server.process.wait()
        getattr(message, settle)()
        assert message.acknowledged
        connection.collect()
