"""A stock Celery worker, watched and steered with Celery's own tools."""

import json
import signal
import subprocess
import time

import pytest

from tests.bodies import endless, european, slow
from tests.harness import BIN, Api, CeleryWorker, RedisServer, environment, eventually, is_alive, solver, steps_in_hand
from workers.celery_app import create_celery

NODE = "stock@here"


class Cluster:
    """An API and its Redis, to which a worker is added once a job is waiting."""

    def __init__(self, server, api):
        self.url = server.url
        self.redis = server.redis
        self.client = api.client()
        self.celery = create_celery(server.url)

    def backlog(self, queue):
        with self.celery.connection_for_read() as connection:
            return connection.default_channel.queue_declare(queue).message_count

    def command(self, *arguments):
        command = [BIN / "celery", "-A", "workers.celery_app", *arguments, "--destination", NODE, "--timeout", "30"]
        run = subprocess.run(command, env=environment(MESHPRICE_REDIS_URL=self.url), capture_output=True, check=True)
        return run.stdout


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("celery")
    with RedisServer(folder) as server, Api(folder, server.url) as api:
        cluster = Cluster(server, api)
        cluster.first_job = cluster.client.post("/price?wait=1", json=european(exercise="american")).json()
        cluster.before = cluster.backlog("quick"), cluster.client.get("/ready").status_code
        with CeleryWorker(folder, server.url, "-c", 1, "-n", NODE) as cluster.worker:
            cluster.worker.says(f"{NODE} ready")
            yield cluster
            cluster.worker.process.kill()


def test_no_pde_job_runs_until_a_celery_worker_does(cluster):
    assert (cluster.first_job["status"], *cluster.before) == ("queued", 1, 503)
    assert cluster.client.job(cluster.first_job["id"], wait=60)["result"]["solver"]["method"] == "pde"
    eventually(lambda: cluster.client.get("/ready").json().get("workers") == 1)


def test_no_job_runs_from_a_queue_that_celery_is_told_to_leave(cluster):
    assert cluster.celery.control.cancel_consumer("quick", destination=[NODE], reply=True, timeout=30)
    time.sleep(1.1)  # for the pop that is under way to end
    job_id = cluster.client.submit(european(exercise="american"))
    assert cluster.client.job(job_id, wait=1)["status"] == "queued"
    cluster.celery.control.add_consumer("quick", destination=[NODE])
    assert cluster.client.job(job_id, wait=60)["status"] == "done"


def test_inspect_shows_the_running_task_the_queue_holds_the_rest_and_revoke_cancels(cluster):
    running = cluster.client.start(endless())
    waiting = [cluster.client.submit(slow(1)) for _ in range(3)]
    (task,) = json.loads(cluster.command("inspect", "active", "--json"))[NODE]
    assert (task["id"], task["name"], task["kwargs"]) == (running, "meshprice.solve", {"kind": "price"})
    assert task["delivery_info"]["routing_key"] == "heavy" and not task["acknowledged"]
    assert cluster.backlog("heavy") == 3

    cluster.celery.control.revoke(waiting[0])
    cluster.celery.control.revoke(running, terminate=True)
    statuses = [cluster.client.job(job_id, wait=60)["status"] for job_id in (running, *waiting)]
    assert statuses == ["cancelled", "cancelled", "done", "done"]
    assert cluster.client.metric("worker_deaths_total") == 0


def test_events_tell_of_each_part_of_a_batch(cluster):
    assert cluster.celery.control.enable_events([NODE], reply=True, timeout=30)  # as Flower does
    state = cluster.celery.events.State()
    with cluster.celery.connection_for_read() as connection:
        receiver = cluster.celery.events.Receiver(connection, handlers={"*": state.event})
        events = receiver.consume(timeout=60)
        next(events)
        job_id = cluster.client.submit({"requests": [european(), european(expiry=2)]}, "/price/batch")
        ids = (job_id, f"{job_id}-1", f"{job_id}-2")
        while not all(task_id in state.tasks and state.tasks[task_id].state == "SUCCESS" for task_id in ids):
            next(events)
    assert {(state.tasks[task_id].name, state.tasks[task_id].root_id) for task_id in ids} == {
        ("meshprice.solve", job_id)
    }


def test_celery_holds_the_limits_and_its_pool_is_warm_before_it_forks(cluster):
    pool = cluster.celery.control.inspect([NODE], timeout=30).stats()[NODE]["pool"]
    assert "prefork" in pool["implementation"] and pool["timeouts"] == [0, 3600]
    assert any("llvmlite" in region.path for region in cluster.worker.process.memory_maps())
    assert cluster.worker.process.num_threads() == 1


@pytest.mark.slow
def test_a_warm_shutdown_finishes_the_running_job_and_a_cold_one_hands_it_back(tmp_path):
    with RedisServer(tmp_path) as server, Api(tmp_path, server.url) as api:
        client = api.client()
        for stop, body, backlog in ((signal.SIGTERM, slow(), 0), (signal.SIGQUIT, endless(), 1)):
            with CeleryWorker(tmp_path, server.url, "-c", 1) as worker:
                worker.says("ready")
                job_id = client.start(body)
                worker.process.send_signal(stop)
                worker.process.wait(60)
            assert client.job(job_id)["status"] == ("running" if backlog else "done")
            assert server.redis.llen("meshprice:celery:heavy") == backlog and not steps_in_hand(server.redis)
            assert client.get("/ready").status_code == 503 and client.metric("worker_deaths_total") == 0


@pytest.mark.slow
def test_celery_replaces_a_process_that_a_job_has_left_large(tmp_path):
    large = european() | {"solver": {"method": "dg", "mesh": {"spot_cells": 100, "variance_cells": 80}, "steps": 4}}
    with (
        RedisServer(tmp_path) as server,
        Api(tmp_path, server.url) as api,
        CeleryWorker(tmp_path, server.url) as worker,
    ):
        worker.says("ready")
        job_id = api.client().start(large)
        (process,) = map(solver, steps_in_hand(server.redis))
        assert api.client().job(job_id, wait=60)["status"] == "done"
        eventually(lambda: not is_alive(process), patience=10)
        assert api.client().run(european())["status"] == "done"


def test_a_worker_with_no_redis_url_says_so():
    command = [BIN / "celery", "-A", "workers.celery_app", "worker"]
    run = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=60)
    assert run.returncode == 1 and "MESHPRICE_REDIS_URL" in run.stderr
