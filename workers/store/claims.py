"""The store as a pool process sees it."""

import json
import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from redis import RedisError

from workers.parts import Output, Part
from workers.problems import Problem
from workers.store.compression import compress
from workers.store.scripting import Scripts
from workers.store.tally import Tally

RETRY_SECONDS = 0.5
REPORT_TIMEOUT = 1

log = logging.getLogger(__name__)


def step_id(solve_id: str, number: int) -> str:
    return f"{solve_id}/{number}"


def holder_name(worker: str, pid: int) -> str:
    return f"{worker}/{pid}"


@dataclass(frozen=True)
class Step:
    """A claimed piece of work. Step 0 holds the request; `deaths` counts the processes that died holding it."""

    solve_id: str
    number: int
    payload: str
    format: int
    kind: str
    deaths: int
    seconds: float  # that the solve's steps have taken so far
    request_id: str  # of the request that started the solve
    verdict: Problem | None  # the limit that the step has passed, to be recorded in place of solving it

    @property
    def id(self) -> str:
        return step_id(self.solve_id, self.number)


class Claims:
    """One process's claims, progress and results. A write for a step that it no longer holds does nothing."""

    def __init__(self, redis_url: str, holder: str, engine_version: str) -> None:
        self.holder = holder
        self._scripts = Scripts(redis_url, timeout=5)
        self._impatient_scripts = Scripts(redis_url, REPORT_TIMEOUT)
        self._engine_version = engine_version
        self._charged_at = time.monotonic()

    def claim(self, solve_id: str, number: int) -> Step | None:
        """None if the step has ended or is another's, as when its task is delivered twice."""
        reply = self._run_until_done("claim", self.holder, step_id(solve_id, number), self._engine_version)
        if reply is None:
            return None
        self._charged_at = time.monotonic()
        head, _, payload = reply.partition("\n")
        record = json.loads(head)
        record["verdict"] = Problem.model_validate_json(record["verdict"]) if record["verdict"] else None
        return Step(solve_id, number, payload, **record)

    def shared(self, solve_id: str) -> str:
        """What the parts of a solve share."""
        return self._run_until_done("shared", solve_id) or ""

    def report(self, step: Step, progress: float) -> float | None:
        """Returns the seconds that the solve has taken, or None if the step is cancelled or is now another's."""
        share = float(progress) if 0 <= progress <= 1 else 0
        spent = self._impatient_scripts.run("report", self.holder, step.id, share, self._uncharged_seconds())
        return None if spent is None else float(spent)

    def advance(self, step: Step, output: Output, added: Sequence[Part] = (), *, cacheable: bool) -> list[str]:
        """End one step of many. For the last, this returns every step's output, and the caller must `finish`."""
        additions: list[str | float] = [value for part in added for value in (part.payload, part.share)]
        outcome = output.text, int(cacheable), self._uncharged_seconds(), _timings(step, output.results)
        outputs: list[str] = self._run_until_done("advance", self.holder, step.id, *outcome, *additions)
        return outputs

    def finish(self, step: Step, result: str, engine_results: Iterable[object] = ()) -> None:
        stored = compress(result) if step.format > 1 else result  # an API of release 0.1 may be waiting for its job
        self._run_until_done("finish", self.holder, step.id, "done", stored, _timings(step, engine_results))

    def fail(self, step: Step, problem: Problem) -> None:
        self._run_until_done("finish", self.holder, step.id, "failed", problem.model_dump_json(), "{}")

    def _uncharged_seconds(self) -> float:
        since = self._charged_at
        self._charged_at = time.monotonic()
        return round(self._charged_at - since, 6)

    def _run_until_done(self, script: str, *arguments: str | bytes | float) -> Any:
        """Outlast an outage, so that finished work is not lost. Each script is safe to run twice."""
        warned = False
        while True:
            try:
                return self._scripts.run(script, *arguments)
            except RedisError as error:
                if not warned:
                    log.warning("Waiting for Redis: %s", error)
                warned = True
                time.sleep(RETRY_SECONDS)


def _timings(step: Step, results: Iterable[object]) -> str:
    tally = Tally()
    tally.observe_solves(step.kind, results)
    return json.dumps(tally.take())
