import signal
import socket
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.harness import (
    BIN,
    Api,
    Program,
    RedisServer,
    Serve,
    endless,
    environment,
    european,
    eventually,
    is_alive,
    meshprice,
    slow,
)


def test_the_embedded_redis_is_closed_to_other_users(service):
    assert service.url.startswith("http://127.0.0.1:")
    assert service.redis.config_get("port", "unixsocketperm") == {"port": "0", "unixsocketperm": "700"}
    assert stat.S_IMODE((service.data_dir / "redis").stat().st_mode) == 0o700


def test_the_embedded_redis_is_bounded_and_writes_before_it_replies(service):
    settings = service.redis.config_get("maxmemory", "maxmemory-policy", "appendfsync")
    assert settings == {"maxmemory": str(4 * 2**30), "maxmemory-policy": "noeviction", "appendfsync": "no"}
    assert list(service.data_dir.glob("redis/appendonlydir/*.incr.aof"))  # where the supervisor looks, to sync it


def test_workers_are_small_and_single_threaded_and_the_api_never_solves(service, client):
    assert client.run(european(exercise="american"))["status"] == "done"
    for worker in service.children("workers.process"):
        assert worker.memory_info().rss < 500e6
        assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1"
    (api,) = service.children("app.api.server")
    if hasattr(api, "memory_maps"):
        assert not any("llvmlite" in region.path for region in api.memory_maps())


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_every_process_that_forks_has_one_thread_and_no_event_loop_is_shared_by_two_workers(service):
    parents = {worker.parent() for worker in service.children("workers.process")} - {service.process}
    assert [parent.num_threads() for parent in parents] == [1] * 4
    (first,) = (parent for parent in parents if parent.parent() == service.process)
    assert not any("tfd:" in file.read_text() for file in Path(f"/proc/{first.pid}/fdinfo").iterdir())  # epoll's


def test_a_taken_port_is_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        run = meshprice("serve", "--data-dir", tmp_path, env=environment(MESHPRICE_PORT=str(port)))
    assert run.returncode == 1
    assert run.stderr == f"meshprice: Port {port} on 127.0.0.1 is taken. Stop what uses it, or choose another --port.\n"


def test_a_data_dir_in_use_is_one_line(service):
    run = meshprice("serve", "--port", 0, "--data-dir", service.data_dir)
    assert run.returncode == 1
    assert run.stderr.startswith("meshprice: Another meshprice is using") and run.stderr.count("\n") == 1


def test_a_bad_redis_url_or_password_is_one_line_without_the_password(tmp_path):
    with RedisServer(tmp_path, password="right") as server:
        for url, cause in [(server.url.replace("right", "secret"), "password"), ("secret", "must look like")]:
            run = meshprice("worker", "--redis-url", url)
            assert run.returncode == 1
            assert cause in run.stderr and "secret" not in run.stderr and run.stderr.count("\n") == 1


def test_stopping_during_start_up_leaves_nothing(tmp_path):
    with Program([BIN / "meshprice", "serve", "--port", 0, "--data-dir", "data"], tmp_path) as serve:
        eventually(lambda: serve.children("workers.process"))
        family = serve.family()
        serve.process.send_signal(signal.SIGINT)
        assert serve.process.wait(60) == 0
        assert not any(map(is_alive, family))


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
def test_a_stop_leaves_no_process_and_loses_no_job(tmp_path, stop):
    folder = tmp_path / "a name with spaces"
    folder.mkdir()
    with Serve(folder) as first:
        done = first.client.run(european())
        unfinished = [first.client.start(slow()), first.client.submit(slow(1))]
        family = first.family()
        first.process.send_signal(stop)
        status = first.process.wait(60)
        if stop == signal.SIGKILL:
            eventually(lambda: not any(map(is_alive, family)))
        else:
            assert status == 0 and not any(map(is_alive, family))
            assert "Traceback" not in first.log and "WARNING" not in first.log
    with Serve(folder) as second:
        assert second.client.job(done["id"]) == done
        assert [second.client.job(job_id, wait=60)["status"] for job_id in unfinished] == ["done", "done"]


def test_the_api_alone_is_healthy_but_not_ready_and_answers_its_waiters_when_it_stops(tmp_path):
    with (
        RedisServer(tmp_path) as server,
        Api(tmp_path, server.url) as api,
        ThreadPoolExecutor() as pool,
    ):
        client = api.client()
        assert client.get("/health").json() == {"status": "ok"}
        assert "No warm worker" in client.get("/ready").json()["detail"]
        waiting = pool.submit(client.post, "/price?wait=60", json=endless())
        eventually(lambda: server.redis.llen("meshprice:celery:heavy"))
        api.process.terminate()
        assert waiting.result().status_code == 202
