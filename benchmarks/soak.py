"""5,000 mixed requests, with a worker killed every ten seconds: is any lost or wrong, and does memory grow?"""

import itertools
import json
import random
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import median
from threading import Event
from typing import Any

import psutil

from benchmarks.draws import Body
from benchmarks.service import serving
from tests.bodies import endless
from tests.harness import ROOT, Client, Serve, solver
from workers import samples
from workers.kinds import BASKET, CALIBRATION, STORAGE

CALLERS = 6
MIX = {"price": 58, "repeat": 20, "batch": 8, "invalid": 5, "cancel": 3, "basket": 3, "storage": 2, "calibration": 1}
MONEY = ("spot", "spots", "strike", "lower", "upper", "rebate", "amount")
SCALED = ("vanilla", "barrier")  # the contracts whose sums of money are all among those
WHOLE_WORKER_EVERY = 4  # kills
PATIENCE = 300  # seconds, after which a job counts as lost


@dataclass
class Outcome:
    sent: Counter[str] = field(default_factory=Counter)
    lost: list[str] = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)
    kills: int = 0
    jobs_interrupted: int = 0
    seconds: float = 0
    megabytes: list[tuple[float, float, float]] = field(default_factory=list)  # of the API, workers and Redis

    def memory_by_quarter(self) -> list[list[float]]:
        size = len(self.megabytes) / 4
        quarters = [self.megabytes[round(index * size) : round((index + 1) * size)] for index in range(4)]
        return [[median(column) for column in zip(*quarter, strict=True)] for quarter in quarters]


def report(cases: int, seed: int) -> Iterator[str]:
    outcome = soak(5000, 10, seed)
    yield f"Requests: {', '.join(f'{count:,} {kind}' for kind, count in outcome.sent.most_common())}.\n"
    yield "| Seconds | Kills | Jobs interrupted | Lost | Wrong |\n|---|---|---|---|---|"
    counts = (outcome.kills, outcome.jobs_interrupted, len(outcome.lost), len(outcome.wrong))
    yield f"| {outcome.seconds:.0f} | {' | '.join(map(str, counts))} |"
    yield "\n| Quarter of the run | API, MB | Workers, MB | Redis, MB |\n|---|---|---|---|"
    for number, sizes in enumerate(outcome.memory_by_quarter(), start=1):
        yield f"| {number} | {' | '.join(f'{size:.0f}' for size in sizes)} |"
    yield from outcome.lost + outcome.wrong


def soak(requests: int, kill_seconds: float, seed: int) -> Outcome:
    outcome, finished = Outcome(), Event()
    with serving(2) as service, ThreadPoolExecutor(2) as chores, ThreadPoolExecutor(CALLERS) as callers:
        traffic, began = Traffic(service.client, outcome), time.monotonic()
        running = [
            chores.submit(_kill_workers, service, outcome, kill_seconds, finished),
            chores.submit(_weigh, service, outcome, finished),
        ]
        try:
            outcome.sent.update(callers.map(traffic.send, (random.Random(f"{seed} {n}") for n in range(requests))))
        finally:
            finished.set()
        for chore in running:
            chore.result()
        outcome.seconds = time.monotonic() - began
        outcome.jobs_interrupted = int(service.client.metric("worker_deaths_total"))
        if left := service.client.metric("queue_depth"):
            outcome.lost.append(f"{left:.0f} solves never ended")
    return outcome


class Traffic:
    """Options are held to reference prices, scaled so that each is new. The rest are held to this process's engine."""

    def __init__(self, client: Client, outcome: Outcome) -> None:
        self._client, self._outcome = client, outcome
        lines = (ROOT / "tests/engine/reference_prices.jsonl").read_text().splitlines()
        self._cases = [case for case in map(json.loads, lines) if case["request"]["instrument"]["type"] in SCALED]
        self._answers = {
            kind.name: kind.solve(kind.request.model_validate(kind.example), None).model_dump()
            for kind in (BASKET, STORAGE, CALIBRATION)
        }

    def send(self, draw: random.Random) -> str:
        (kind,) = draw.choices(list(MIX), list(MIX.values()))
        getattr(self, f"_{kind}")(draw)
        return kind

    def _price(self, draw: random.Random, scale: float | None = None) -> None:
        body, price, allowed = self._option(draw, scale)
        self._check(self._result("/price", body), price, allowed, body)

    def _repeat(self, draw: random.Random) -> None:
        self._price(draw, scale=1)

    def _batch(self, draw: random.Random) -> None:
        options = [self._option(draw) for _ in range(draw.randint(2, 8))]
        if result := self._result("/price/batch", {"requests": [body for body, _, _ in options]}):
            for item, (body, price, allowed) in zip(result["items"], options, strict=True):
                if item["error"]:
                    self._outcome.lost.append(f"{item['error']} for {body}")
                self._check(item["result"], price, allowed, body)

    def _invalid(self, draw: random.Random) -> None:
        reply = self._client.post("/price", json=self._option(draw, scale=-1)[0])
        if reply.status_code != 422:
            self._outcome.wrong.append(f"{reply.text} for a negative spot")

    def _cancel(self, draw: random.Random) -> None:
        job_id = self._client.submit(endless())
        time.sleep(draw.uniform(0, 0.2))
        if (job := self._client.delete(f"/jobs/{job_id}").json())["status"] != "cancelled":
            self._outcome.wrong.append(f"{job} after DELETE")

    def _basket(self, draw: random.Random) -> None:
        self._check_example("basket", BASKET.route, samples.BASKET_PUT, draw)

    def _storage(self, draw: random.Random) -> None:
        self._check_example("storage", STORAGE.route, samples.LEASE, draw)

    def _calibration(self, draw: random.Random) -> None:
        body = samples.SMILES | {
            "quotes": [quote | {"label": str(draw.random())} for quote in samples.SMILES["quotes"]]
        }
        result = self._result(CALIBRATION.route, body)
        fit = self._answers["calibration"]["fit"]
        if result and abs(result["fit"]["rmse_vol"] - fit["rmse_vol"]) > 1e-6:
            self._outcome.wrong.append(f"{result['fit']} in place of {fit}")

    def _check_example(self, kind: str, route: str, example: Body, draw: random.Random) -> None:
        answer = self._answers[kind]
        body = example | {"solver": {"work_budget": draw.uniform(400, 500)}}  # never reached, but it is not cached
        self._check(self._result(route, body), answer["price"], 2 * answer["error_estimate"], body)

    def _option(self, draw: random.Random, scale: float | None = None) -> tuple[Body, float, float]:
        """A price is in proportion to all the sums of money in its request."""
        case, factor = draw.choice(self._cases), scale or draw.uniform(0.5, 2)

        def scaled(name: str, value: Any) -> Any:
            if isinstance(value, dict):
                return {name: scaled(name, part) for name, part in value.items()}
            if isinstance(value, list):
                return [scaled(name, part) for part in value]
            return value * factor if name in MONEY else value

        body = scaled("", case["request"]) | {"solver": {"tolerance": factor * case["tolerance"]}}
        return body, factor * case["price"], factor * (case["tolerance"] + case["uncertainty"])

    def _result(self, route: str, body: Body) -> Body | None:
        job = self._client.run(body, route)
        deadline = time.monotonic() + PATIENCE
        while job["status"] in ("queued", "running") and time.monotonic() < deadline:
            job = self._client.job(job["id"], wait=60)
        if job["status"] != "done":
            self._outcome.lost.append(f"{job} for {body}")
        return job.get("result")

    def _check(self, result: Body | None, price: float, allowed: float, body: Body) -> None:
        if result and not (result["converged"] and abs(result["price"] - price) <= allowed):
            self._outcome.wrong.append(f"{result['price']} in place of {price} for {body}")


def _kill_workers(service: Serve, outcome: Outcome, seconds: float, finished: Event) -> None:
    """A process that is in mid-solve, and now and then its whole Celery worker."""
    for number in itertools.count(1):
        finished.wait(seconds)
        while not finished.is_set() and outcome.kills < number:
            with suppress(psutil.NoSuchProcess, IndexError):
                victim = solver(random.choice(list(service.steps_in_hand())))
                victim = victim if number % WHOLE_WORKER_EVERY else victim.parent()
                if victim in service.children("workers.process"):  # the store may still name one that has gone
                    victim.kill()
                    outcome.kills += 1
            time.sleep(0.01)
        if finished.is_set():
            return


def _weigh(service: Serve, outcome: Outcome, finished: Event) -> None:
    while not finished.wait(0.5):
        groups = [service.children(word) for word in ("app.api.server", "workers.process", "valkey-server")]
        with suppress(psutil.NoSuchProcess):
            api, workers, redis = (sum(process.memory_full_info().pss for process in group) / 1e6 for group in groups)
            outcome.megabytes.append((api, workers, redis))
