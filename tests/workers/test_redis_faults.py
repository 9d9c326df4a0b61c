"""A Redis that fails over, is full, cannot write, or grants few rights."""

import re
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.bodies import european, slow
from tests.harness import ROOT, Api, CeleryWorker, RedisServer, Serve, assert_problem, eventually, free_port, meshprice
from tests.proxy import proxy
from workers.celery_app import create_celery
from workers.kinds import PRICE
from workers.orders import order_of
from workers.store.checks import UnfitRedis, check_redis

DOCUMENTED_RIGHTS = re.search(r"ACL SETUSER meshprice on >PASSWORD (.*)", (ROOT / "docs/service.md").read_text())[1]


@contextmanager
def master_and_replica(folder):
    flags = ("--repl-diskless-sync-delay", 0, "--masterauth", "hunter2")
    with (
        RedisServer(folder, *flags, password="hunter2") as master,
        RedisServer(folder, *flags, "--replicaof", "127.0.0.1", master.port, password="hunter2") as replica,
    ):
        eventually(lambda: replica.redis.info()["master_link_status"] == "up")
        yield master, replica


def assert_nothing_is_lost_in(failover, serve):
    client = serve.client
    done = client.run(european())
    unfinished = [client.start(slow()), client.submit(slow(1))]
    failover()
    eventually(lambda: client.get("/ready").status_code == 200)
    assert client.job(done["id"]) == done
    assert [client.job(job_id, wait=60)["status"] for job_id in unfinished] == ["done", "done"]
    assert client.run(european())["status"] == "done"
    assert "hunter2" not in serve.log and "starting it again" not in serve.log


@pytest.mark.slow
def test_a_planned_failover_behind_one_address_costs_no_job(tmp_path):
    def failover():
        old.redis.execute_command("FAILOVER")
        eventually(lambda: old.redis.info()["master_failover_state"] == "no-failover")
        ports.append(new.port)

    with master_and_replica(tmp_path) as (old, new):
        ports = [old.port]
        with (
            proxy(lambda: ports[-1]) as port,
            Serve(tmp_path, MESHPRICE_REDIS_URL=f"redis://:hunter2@127.0.0.1:{port}") as service,
        ):
            assert_nothing_is_lost_in(failover, service)


@pytest.mark.slow
@pytest.mark.parametrize("is_planned", [True, False])
def test_sentinel_leads_every_process_to_the_new_master(tmp_path, is_planned):
    def failover():
        eventually(lambda: new.redis.info()["master_repl_offset"] >= old.redis.info()["master_repl_offset"])
        if is_planned:
            sentinel.redis.execute_command("SENTINEL", "FAILOVER", "jobs", "COORDINATED")
        else:
            old.process.kill()
        eventually(lambda: new.redis.info()["role"] == "master")

    with master_and_replica(tmp_path) as (old, new):
        settings = [f"monitor jobs 127.0.0.1 {old.port} 1", "auth-pass jobs hunter2"]
        settings += ["down-after-milliseconds jobs 2000"]
        (tmp_path / "sentinel.conf").write_text("".join(f"sentinel {line}\n" for line in settings))
        with RedisServer(tmp_path, "sentinel.conf", "--sentinel") as sentinel:
            assert "names a Sentinel" in meshprice("worker", "--redis-url", sentinel.url).stderr
            url = f"redis+sentinel://:hunter2@127.0.0.1:{sentinel.port},localhost:{sentinel.port}/jobs/2"
            with Serve(tmp_path, MESHPRICE_REDIS_URL=url) as service:
                assert_nothing_is_lost_in(failover, service)
                eventually(lambda: len(create_celery(url).control.ping(limit=3)) == 3)


def test_cluster_mode_is_refused_at_the_start(tmp_path):
    with RedisServer(tmp_path, "--cluster-enabled", "yes", "--cluster-port", free_port()) as server:
        run = meshprice("api", "--port", 0, "--redis-url", server.url)
    assert run.returncode == 1 and "cluster mode" in run.stderr and run.stderr.count("\n") == 1


def user_with(server, rights, name="meshprice"):
    server.redis.execute_command("ACL", "SETUSER", name, "reset", "on", ">hunter2", *rights.split())
    return f"redis://{name}:hunter2@127.0.0.1:{server.port}/0"


@pytest.mark.slow
def test_the_documented_rights_suffice_and_every_key_is_under_one_prefix(tmp_path):
    with RedisServer(tmp_path) as server:
        url = user_with(server, DOCUMENTED_RIGHTS)
        with Api(tmp_path, url) as api, CeleryWorker(tmp_path, url, "-c", 1) as worker:
            worker.says("ready")
            client = api.client()
            assert client.run({"requests": [european() | {"solver": {"method": "cg"}}]}, "/price/batch")["result"]
            assert create_celery(url).control.ping(limit=1, timeout=30)
            assert client.get("/ready").status_code == 200 and client.metric("redis_memory_bytes")
        assert server.redis.acl_log() == []
        assert all(key.startswith("meshprice:") for key in server.redis.scan_iter())


@pytest.mark.parametrize(
    ("rights", "named"),
    [
        ("~meshprice:* +@all", "&meshprice:*"),
        ("~other:* &* +@all", "~meshprice:*"),
        ("~meshprice:* &meshprice:* +@all -brpop", "+brpop"),
        ("~meshprice:* &meshprice:* +@all -@scripting", "+@scripting"),
    ],
)
def test_a_right_that_is_lacking_is_named_at_the_start(redis_server, rights, named):
    with pytest.raises(UnfitRedis, match=re.escape(named)):
        check_redis(user_with(redis_server, rights, "short"))


@pytest.fixture(scope="module")
def api(redis_server, tmp_path_factory):
    with Api(tmp_path_factory.mktemp("api"), user_with(redis_server, DOCUMENTED_RIGHTS)) as api:
        yield api


@pytest.fixture
def finished(api, store):
    """A job, under an API that has all its rights and no worker."""
    store.redis.execute_command("ACL", "SETUSER", "meshprice", *DOCUMENTED_RIGHTS.split())
    job_id = api.client().submit(european())
    store.run_all()
    return api.client().job(job_id)


def test_channel_rights_that_are_taken_away_show_in_ready_and_leave_no_script_half_done(api, store, finished):
    store.redis.execute_command("ACL", "SETUSER", "meshprice", "resetchannels")
    client = api.client()
    assert "&meshprice:*" in assert_problem(client.get("/ready"), 503)["detail"]
    assert client.delete(f"/jobs/{client.submit(european())}").json()["status"] == "cancelled"
    assert client.metric("queue_depth") == 0 and store.backlog("quick") == []


def test_a_full_redis_shows_in_ready_and_metrics_and_a_job_can_be_purged(api, store, finished):
    client = api.client()
    assert client.metric("redis_takes_jobs") == 1
    store.redis.config_set("maxmemory", 1)
    try:
        for reply in (client.get("/ready"), client.post("/price", json=european())):
            assert "is full" in assert_problem(reply, 503)["detail"]
        assert [client.metric(f"redis_{name}") for name in ("up", "takes_jobs", "memory_limit_bytes")] == [1, 0, 1]
        assert client.delete(f"/jobs/{finished['id']}?purge=true").json() == finished
        assert not store.redis.keys("meshprice:solve:*")
    finally:
        store.redis.config_set("maxmemory", 0)


def test_a_price_takes_under_a_kilobyte(store):
    for _ in range(50):
        store.submit(order_of(PRICE, european()))
    store.run_all()
    assert sum(store.redis.memory_usage(key) for key in store.redis.scan_iter()) < 50 * 1000


def test_finished_jobs_can_be_read_while_redis_cannot_write_to_its_disk(api, store, finished):
    obstacle = Path(store.redis.config_get("dir")["dir"]) / "dump.rdb"
    obstacle.unlink(missing_ok=True)
    obstacle.mkdir()  # so that the snapshot fails, as it does on a full disk
    store.redis.config_set("save", "3600 1")
    store.redis.bgsave()
    try:
        eventually(lambda: store.redis.info()["rdb_last_bgsave_status"] == "err")
        client = api.client()
        assert all(client.job(finished["id"]) == finished for _ in range(150))  # past what the rate limit drew ahead
        for reply in (client.get("/ready"), client.post("/price", json=european())):
            assert "disk" in assert_problem(reply, 503)["detail"]
        assert [client.metric(f"redis_{name}") for name in ("up", "takes_jobs")] == [1, 0]
    finally:
        store.redis.config_set("save", "")


@pytest.mark.slow
def test_workers_that_start_while_redis_is_full_finish_what_it_accepted(tmp_path):
    with RedisServer(tmp_path) as server, Api(tmp_path, server.url) as api:
        client = api.client()
        job_id = client.submit({"requests": [european(expiry=years) for years in (1, 2, 3)]}, "/price/batch")
        server.redis.config_set("maxmemory", 1)
        with CeleryWorker(tmp_path, server.url, "-c", 1) as worker:
            assert client.job(job_id, wait=60)["status"] == "done"
            assert "traceback" not in worker.log
            server.redis.config_set("maxmemory", 0)
            eventually(lambda: create_celery(server.url).control.ping(limit=1))
