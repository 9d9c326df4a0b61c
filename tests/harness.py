"""Real processes on loopback, and a client of them, for the tests of the service."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis, RedisError

from app.processes.embedded_redis import server_program

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent
PATIENCE = 60  # only ends a test that has already failed; no test measures speed
COMPILE_PATIENCE = 900


def assert_problem(reply, status):
    assert reply.status_code == reply.json()["status"] == status
    assert reply.headers["content-type"] == "application/problem+json"
    return reply.json()


def eventually(probe, patience=PATIENCE):
    """The first true value of `probe`."""
    deadline = time.monotonic() + patience
    while not (value := probe()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(**extra):
    """Without the developer's own settings, which might name a Redis that matters."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("MESHPRICE_")}
    return kept | {"no_proxy": "*"} | extra


def meshprice(*arguments, **options):
    """Run the command to its end."""
    options.setdefault("env", environment())
    command = [BIN / "meshprice", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=COMPILE_PATIENCE, **options)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def steps_in_hand(redis):
    return {holder: step for step, holder in redis.hgetall("meshprice:claims").items()}


def solver(holder):
    return psutil.Process(int(holder.rpartition("/")[2]))


def add_decoys(folder):
    """A user's own modules, with the names of our packages."""
    for name in ("app", "engine", "workers"):
        (folder / f"{name}.py").write_text(f"raise SystemExit('imported the wrong {name}')")
    return folder


class Program:
    """A process that a test started, with its output in a file."""

    shows_log = True

    def __init__(self, command, folder, **variables):
        self._log_file = folder / f"{time.monotonic_ns()}.log"
        with self._log_file.open("w") as log:
            self.process = psutil.Popen(
                [*map(str, command)], cwd=folder, env=environment(**variables), stdout=log, stderr=log
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        family = self.family()
        with suppress(psutil.NoSuchProcess):
            self.process.terminate()
        eventually(lambda: not is_alive(self.process))
        self.process.wait()
        for process in filter(is_alive, family):
            process.kill()
        if self.shows_log:
            print(self.log)  # pytest shows it if the test fails

    @property
    def log(self):
        return self._log_file.read_text()

    def says(self, pattern):
        def search():
            was_alive = is_alive(self.process)
            found = re.search(pattern, self.log)
            assert found or was_alive, self.log
            return found

        return eventually(search, COMPILE_PATIENCE)

    def records(self, **wanted):
        """The whole lines of the JSON log that have these fields."""
        records = [json.loads(line) for line in self.log.split("\n")[:-1]]
        return [record for record in records if wanted.items() <= record.items()]

    def family(self):
        return self.process.children(recursive=True) if is_alive(self.process) else []

    def children(self, word):
        """The live children with this word in their command lines."""
        found = []
        for child in self.family():
            with suppress(psutil.NoSuchProcess):
                if word in " ".join(child.cmdline()):
                    found.append(child)
        return found


class Client(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, trust_env=False, timeout=90)

    def submit(self, body, route="/price"):
        """The id of a new job."""
        reply = self.post(route, json=body, params={"wait": 0})
        assert reply.status_code in (200, 202), reply.text
        return reply.json()["id"]

    def job(self, job_id, wait=0):
        return self.get(f"/jobs/{job_id}", params={"wait": wait}).json()

    def start(self, body, route="/price"):
        """The id of a new job, once a worker has it."""
        job_id = self.submit(body, route)
        eventually(lambda: self.job(job_id)["status"] == "running")
        return job_id

    def run(self, body, route="/price"):
        """A new job, once it has ended."""
        return self.job(self.submit(body, route), wait=60)

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        families = text_string_to_metric_families(self.get("/metrics").raise_for_status().text)
        found = [sample for family in families for sample in family.samples if sample.name == f"meshprice_{name}"]
        return sum(sample.value for sample in found if labels.items() <= sample.labels.items())


class Api(Program):
    """`meshprice api`, on a Redis that may have workers."""

    def __init__(self, folder, redis_url, *flags, **variables):
        super().__init__(
            [BIN / "meshprice", "api", "--port", 0, *flags], folder, MESHPRICE_REDIS_URL=redis_url, **variables
        )

    def client(self, key=None):
        return Client(self.says(r"Listening on (\S+)")[1], key)


class CeleryWorker(Program):
    """A stock worker, with nothing of ours around it."""

    def __init__(self, folder, redis_url, *flags, **variables):
        command = [BIN / "celery", "-A", "workers.celery_app", "worker", "--loglevel", "info", *flags]
        super().__init__(command, folder, MESHPRICE_REDIS_URL=redis_url, **variables)


class Serve(Program):
    """`meshprice serve` run from a folder of decoys. `under` is the start of a command that runs the rest."""

    def __init__(self, folder, *flags, executable=BIN / "meshprice", under=(), **variables):
        command = [*under, executable, "serve", "--port", 0, "--data-dir", "data", "--workers", 1, *flags]
        super().__init__(command, add_decoys(folder), **variables)
        self.data_dir = folder / "data"

    def __enter__(self):
        try:
            self.url = self.says(r"Ready at (\S+)")[1]
        except BaseException:
            self.__exit__()
            raise
        self.client = Client(self.url)
        self.redis_url = self.children("app.api.server")[0].environ()["MESHPRICE_REDIS_URL"]
        return self

    @cached_property
    def redis(self):
        return Redis.from_url(self.redis_url, decode_responses=True)

    def steps_in_hand(self):
        """Step ids, by the worker's name and the id of the process that holds each."""
        return steps_in_hand(self.redis)

    def solver_of(self, job_id):
        """The process that holds a step of this job."""
        names = eventually(lambda: [name for name, step in self.steps_in_hand().items() if step.startswith(job_id)])
        return solver(names[0])


class RedisServer(Program):
    """A Redis on a TCP port, as a user would bring."""

    def __init__(self, folder, *flags, port=None, password=None):
        self.port = port or free_port()
        self.url = f"redis://:{password}@127.0.0.1:{self.port}/0" if password else f"redis://127.0.0.1:{self.port}/0"
        flags = [*flags, "--requirepass", password] if password else flags
        super().__init__([server_program(), *flags, "--bind", "127.0.0.1", "--port", self.port], folder)
        self.redis = Redis.from_url(self.url, decode_responses=True)
        eventually(self._answers)

    def _answers(self):
        with suppress(RedisError):
            return self.redis.ping()
