"""What the service adds to a solve, how it scales, how long it takes to start, and the memory that it holds."""

import http.client
import json
import resource
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from tests.bodies import closed_form, endless_jobs, european, slow
from tests.harness import Serve, environment
from workers.kinds import BATCH
from workers.threads import ONE_THREAD

REQUESTS = 500
STARTS = 3
STREAMS = 1000
DEPENDENCIES = (
    "numpy, numba, scipy.fft, scipy.interpolate, scipy.linalg, scipy.optimize, scipy.sparse.linalg, scipy.special, "
    "celery.worker, fastapi, prometheus_client, psutil, pydantic, redis, typer, uvicorn"
)

Call = Callable[..., tuple[float, Any]]  # (route, body) -> seconds, reply


def report(cases: int, seed: int) -> Iterator[str]:
    """Needs two idle cores. `cases` is the number of long solves."""
    yield "| What | Figure | Against | Ratio | Target |"
    yield "|---|---|---|---|---|"
    yield _start_up()
    with serving(1) as service:
        idle = [_memory(service)]
        yield from _overheads(service)
        yield from _beside_streams(service)
        yield from _beside_a_calibration(service)
        costs = list(_costs(service))
        with serving(2) as pair:
            idle.append(_memory(pair))
            yield _scaling(service, pair, cases)
    yield "\n| What | Figure |\n|---|---|"
    yield f"| Memory of an idle service, all processes | {idle[0]:.0f} MB with one worker, {idle[1]:.0f} MB with two |"
    yield from costs


@contextmanager
def serving(workers: int) -> Iterator[Serve]:
    with tempfile.TemporaryDirectory() as folder, Serve(Path(folder), "--workers", workers) as service:
        service.shows_log = False
        yield service


def _row(what: str, seconds: float, against: str, base: float, most: int) -> str:
    shown = [f"{1e3 * time:.2f} ms" if base < 1 else f"{time:.2f} s" for time in (seconds, base)]
    return f"| {what} | {shown[0]} | {against}: {shown[1]} | {seconds / base:.2f} | {most} or less |"


def _start_up() -> str:
    starts, imports = [], []
    for _ in range(STARTS):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", f"import {DEPENDENCIES}"], env=environment(**ONE_THREAD), check=True)
        imports.append((imported := time.perf_counter()) - began)
        with serving(2) as service:
            service.client.get("/ready").raise_for_status()
            starts.append(time.perf_counter() - imported)
    return _row("`serve` until `/ready`", median(starts), "Importing the dependencies", median(imports), 3)


def _httpx(service: Serve) -> Call:
    def call(route: str, body: object = None) -> tuple[float, Any]:
        content = json.dumps(body) if body else None
        began = time.perf_counter()
        reply = service.client.request("POST" if body else "GET", route, content=content)
        return time.perf_counter() - began, reply.json()

    return call


def _bare(service: Serve) -> Call:
    """A client that costs less, and so hides less of the service's own time."""
    connection = http.client.HTTPConnection(service.url.removeprefix("http://"))

    def call(route: str, body: object = None) -> tuple[float, Any]:
        content = json.dumps(body).encode() if body else None
        began = time.perf_counter()
        connection.request("POST" if body else "GET", route, content)
        reply = connection.getresponse().read()
        return time.perf_counter() - began, json.loads(reply)

    return call


def _overheads(service: Serve) -> Iterator[str]:
    service.says("answers closed forms")
    for name, connect in (("httpx", _httpx), ("http.client", _bare)):
        call, rounds = connect(service), []
        for _ in range(REQUESTS):
            formula, job = call("/price", closed_form())
            assert job["result"]["solver"]["method"] == "closed_form" and not job["cached"]
            body = _by_pde()
            fresh, job = call("/price", body)
            repeated, again = call("/price", body)
            assert job["result"]["solver"]["method"] == "pde" and again["cached"] and not job["cached"]
            rounds.append((call("/health")[0], repeated, formula, fresh - job["result"]["solver"]["seconds"]))
        health, cached, formula, added = np.median(rounds, axis=0)
        yield _row(f"A cached price, by `{name}`", cached, "`GET /health`", health, 3)
        yield _row(f"An uncached closed form, by `{name}`", formula, "`GET /health`", health, 4)
        yield _row(f"A PDE price less its solve, by `{name}`", added, "`GET /health`", health, 10)


def _by_pde() -> dict[str, Any]:
    return european() | {"solver": {"method": "pde"}}


def _beside_streams(service: Serve) -> Iterator[str]:
    """The streams follow a job that is running, with news twice a second. It runs without them too."""
    bodies = {"closed form": closed_form, "PDE price": _by_pde}
    times: dict[tuple[str, int], list[float]] = defaultdict(list)
    for count in (0, STREAMS) * 3:
        job_id = service.client.start({"requests": [slow(5, expiry=1 + day / 1e3) for day in range(999)]}, BATCH.route)
        with _streams(service, job_id, count):
            call = _bare(service)
            for _, name in product(range(REQUESTS // 3), bodies):
                times[name, count].append(call("/price", bodies[name]())[0])
        assert service.client.delete(f"/jobs/{job_id}").json()["status"] == "cancelled"  # so it ran throughout
    for name in bodies:
        yield _row(
            f"A {name} beside {STREAMS:,} streams", median(times[name, STREAMS]), "None", median(times[name, 0]), 2
        )


@contextmanager
def _streams(service: Serve, job_id: str, count: int) -> Iterator[None]:
    """Nobody reads them past their first event, so that only the service's own time is measured."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    address = service.client.base_url.host, service.client.base_url.port
    with ExitStack() as streams:
        for _ in range(count):
            stream = streams.enter_context(socket.create_connection(address))
            stream.sendall(f"GET /jobs/{job_id}/events HTTP/1.1\r\n\r\n".encode())
            assert b" 200 " in stream.recv(100)
        yield


def _beside_a_calibration(service: Serve) -> Iterator[str]:
    """In turns, so that a drift of the machine falls on both sides."""
    call = _httpx(service)
    for name, terms, count in (("European", {}, REQUESTS // 2), ("American", {"exercise": "american"}, REQUESTS // 10)):
        idle, busy = [], []
        for _ in range(4):
            idle += [call("/price", european(**terms))[0] for _ in range(count)]
            job_id = service.client.start(endless_jobs()["/calibrate"], "/calibrate")
            busy += [call("/price", european(**terms))[0] for _ in range(count)]
            assert service.client.delete(f"/jobs/{job_id}").json()["status"] == "cancelled"  # so it ran throughout
            time.sleep(0.5)
        what = f"99th percentile of {name}s while a calibration runs"
        yield _row(what, np.percentile(busy, 99), "With none", np.percentile(idle, 99), 3)


def _scaling(one: Serve, two: Serve, count: int) -> str:
    rounds = [[_long_solves(service, 4) for service in (one, two)] for _ in range(max(count // 4, 1))]
    alone, paired = np.median(rounds, axis=0)
    figures = f"{paired:.1f} | One worker: {alone:.1f} | {paired / alone:.2f}"
    return f"| Long solves a minute, two workers | {figures} | 1.6 or more |"


def _long_solves(service: Serve, count: int) -> float:
    began = time.perf_counter()
    for job_id in [service.client.submit(slow()) for _ in range(count)]:
        assert service.client.job(job_id, wait=60)["status"] == "done"
    return 60 * count / (time.perf_counter() - began)


def _memory(service: Serve) -> float:
    """Proportional size, in which a page that processes share counts once."""
    return sum(process.memory_full_info().pss for process in [service.process, *service.family()]) / 1e6


def _costs(service: Serve) -> Iterator[str]:
    call = _bare(service)
    fourier, formulas = ([body() for _ in range(REQUESTS)] for body in (european, closed_form))
    processes = {"API": service.children("app.api.server"), "Redis": service.children("valkey-server")}
    processes["worker"] = service.children("workers.process")

    def spent() -> np.ndarray:
        seconds = [sum(sum(process.cpu_times()[:2]) for process in group) for group in processes.values()]
        return np.array([*seconds, service.redis.info()["used_memory"]]) / REQUESTS

    for name, bodies in (("A Fourier price", fourier), ("A closed form", formulas), ("A cached price", fourier)):
        before = spent()
        for body in bodies:
            call("/price", body)
        *seconds, kept = spent() - before
        times = ", ".join(f"{role} {1e3 * time:.2f} ms" for role, time in zip(processes, seconds, strict=True))
        yield f"| {name}: processor time, and memory in Redis | {times}; {kept / 1e3:.2f} kB |"
    seconds, job = call("/price/batch?wait=60", {"requests": [european(expiry=1 + day / 1e4) for day in range(10_000)]})
    assert job["status"] == "done"
    yield f"| A batch of 10,000 Europeans that share no solve, on one worker | {seconds:.1f} s |"
