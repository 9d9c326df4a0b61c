import shutil
import signal
import socket
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from celery.utils import sysinfo

from app.cli.settings import default_workers
from tests.bodies import closed_form, endless, european, slow
from tests.harness import BIN, ROOT, Api, Program, RedisServer, Serve, environment, eventually, is_alive, meshprice


def test_the_embedded_redis_is_closed_to_other_users(service):
    assert service.url.startswith("http://127.0.0.1:")
    assert service.redis.config_get("port", "unixsocketperm") == {"port": "0", "unixsocketperm": "700"}
    assert stat.S_IMODE((service.data_dir / "redis").stat().st_mode) == 0o700


def test_the_embedded_redis_is_bounded_and_writes_before_it_replies(service):
    settings = service.redis.config_get("maxmemory", "maxmemory-policy", "appendfsync")
    assert settings == {"maxmemory": str(4 * 2**30), "maxmemory-policy": "noeviction", "appendfsync": "no"}
    assert list(service.data_dir.glob("redis/appendonlydir/*.incr.aof"))  # where the supervisor looks, to sync it


def test_workers_are_small_and_single_threaded(service, client):
    assert client.run(european(exercise="american"))["status"] == "done"
    for worker in service.children("workers.process"):
        assert worker.memory_info().rss < 500e6
        assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1"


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


def test_the_port_that_kubernetes_sets_for_a_service_is_ignored():
    for port, refusal in (("tcp://127.0.0.1:80", "no API key is set"), ("eighty", "--port")):
        run = meshprice("api", "--host", "0.0.0.0", "--redis-url", "x", env=environment(MESHPRICE_PORT=port))
        assert refusal in run.stderr  # the first is the check that follows those of the flags


def test_the_default_number_of_workers_heeds_a_containers_quota(tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text("0::/\n")
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    monkeypatch.setattr(sysinfo, "CGROUP_ROOT", str(tmp_path))
    monkeypatch.setattr(sysinfo, "PROC_SELF_CGROUP", str(tmp_path / "cgroup"))
    monkeypatch.setattr(sysinfo, "available_cpu_count", lambda: 64)
    assert default_workers() == 1
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert default_workers() == 8


def with_own_mounts(script):
    """The start of a command that runs the rest of it in a mount namespace of its own, after this script."""
    sandbox = ["unshare", "--mount", "--propagation", "private"]
    if not shutil.which("unshare") or subprocess.run([*sandbox, "true"]).returncode:
        pytest.skip("needs a mount namespace")
    return [*sandbox, "sh", "-c", f'{script}; exec "$@"', "sh"]


@pytest.mark.slow
def test_a_full_disk_leaves_jobs_readable_and_the_service_recovers(tmp_path):
    sandbox = with_own_mounts("mkdir data; mount -t tmpfs -o size=1m tmpfs data")
    with Serve(tmp_path, under=sandbox) as serve:
        client = serve.client
        done = client.run(european())
        running = client.start(slow())
        filler = Path(f"/proc/{serve.process.pid}/root{tmp_path}/data/filler")
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(2**20))
        eventually(lambda: client.get("/ready").status_code == 503)
        assert "disk" in client.post("/price", json=european()).json()["detail"]
        assert all(client.job(done["id"]) == done for _ in range(150))
        filler.unlink()
        assert client.job(running, wait=60)["status"] == "done"
        eventually(lambda: client.get("/ready").status_code == 200)
        assert client.run(european())["status"] == "done" and "starting it again" not in serve.log


@pytest.mark.slow
def test_the_service_runs_on_a_read_only_file_system(service, tmp_path):
    """As in a container, with /dev/shm alone to write to. The shared service has filled the cache of kernels."""
    places = 'cut -d" " -f2 /proc/mounts | grep -v ^/dev'
    sandbox = with_own_mounts(f'for place in $({places}); do mount -o remount,bind,ro "$place" 2>&-; done')
    assert subprocess.run([*sandbox, "test", "-w", tmp_path]).returncode == 1
    with RedisServer(tmp_path) as server, Serve(tmp_path, "--redis-url", server.url, under=sandbox) as serve:
        client = serve.client
        assert client.run(european(exercise="american"))["result"]["converged"]
        assert client.run(closed_form())["result"]["converged"]
        matrix = (ROOT / "examples/calibration/matrix.csv").read_bytes()
        padded = {"file": matrix, "model": b"heston" + b" " * 2**21}  # which a form's parser would spool to disk
        assert client.post("/calibrate/file?wait=60", files=padded).json()["status"] == "done"
        assert not any("MESHPRICE_HAS_COMPILED" in child.environ() for child in serve.family())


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
