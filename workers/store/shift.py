"""The store as one worker sees it."""

import json
import logging
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from redis import RedisError

from workers.problems import Problem
from workers.queues import QUEUES, Queue
from workers.store.layout import connect, script_source
from workers.store.tally import Tally

RETRY_SECONDS = 0.5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Step:
    """A claimed piece of work. Step 0 holds the request; `deaths` counts the workers that died holding it."""

    id: str
    number: int
    format: int
    kind: str
    payload: str
    deaths: int
    request_id: str = ""  # of the request that started the solve
    verdict: str = ""  # if the step has passed a limit: the problem to record, as JSON


@dataclass(frozen=True)
class NewStep:
    """Work that a step adds to its solve, with its share of the progress."""

    payload: str
    share: float


@dataclass(frozen=True)
class Verdict:
    """Why a step was stopped from outside. The default says that none was."""

    step: str = ""
    problem: Problem | None = None
    for_whole_solve: bool = False


class Shift:
    """One worker's claims, heartbeats and results. A write for a step that it no longer holds does nothing."""

    def __init__(
        self, redis_url: str, name: str, engine_version: str, queues: Sequence[Queue] = QUEUES, timeout: float = 5
    ) -> None:
        self._redis = connect(redis_url, timeout)
        self._script = cache(lambda script: self._redis.register_script(script_source(script)))
        self._name = name
        self._engine_version = engine_version
        self._queues = queues

    def ping(self) -> None:
        self._redis.ping()

    def take_over(self, verdict: Verdict | None = None, *, died: bool = True) -> None:
        """Requeue what the last process of this name held, without waiting for its lease to run out."""
        verdict = verdict or Verdict()
        problem = verdict.problem.model_dump_json() if verdict.problem else ""
        self._insist("take_over", int(died), verdict.step, problem, int(verdict.for_whole_solve))

    def leave(self) -> None:
        """Hand back the step in hand, blaming nobody."""
        self._call("leave")

    def claim(self) -> Step | None:
        reply = self._insist("claim", self._engine_version, *self._queues)
        return Step(*reply) if reply else None

    def defaults(self, solve_id: str) -> str | None:
        """A batch's, as JSON."""
        defaults: str | None = self._insist("defaults", solve_id)
        return defaults

    def beat(self, step_id: str = "", progress: float = 0.0, seconds: float = 0.0) -> float | None:
        """Renew the lease, report progress, and charge the solve so many seconds.

        Returns all that it has been charged, or None if the step is cancelled or is now another's.
        """
        spent = self._call("beat", step_id, float(progress) if 0 <= progress <= 1 else 0, seconds)
        return None if spent is None else float(spent)

    def count_solves(self, kind: str, timings: Iterable[tuple[str, float]]) -> None:
        """Add each solve's method and seconds to the metrics, which are not worth waiting for."""
        tally = Tally()
        for method, seconds in timings:
            tally.observe(seconds, "solve", kind, method)
        with suppress(RedisError):
            self._call("tally", json.dumps(tally.take()))

    def advance(self, step: Step, output: str, new_steps: Sequence[NewStep], *, cacheable: bool) -> list[str]:
        """End one step of many. For the last, this returns every step's output, and the caller must `finish`."""
        additions = [value for new in new_steps for value in (new.payload, new.share)]
        outputs: list[str] = self._insist("advance", step.id, output, int(cacheable), *additions)
        return outputs

    def finish(self, step: Step, result: str) -> None:
        self._insist("finish", step.id, "done", result)

    def fail(self, step: Step, problem: Problem) -> None:
        self._insist("finish", step.id, "failed", problem.model_dump_json())

    def unannounced_steps(self, queue: Queue = "bulk") -> int:
        """How many more steps are waiting than Celery has messages."""
        return int(self._call("unannounced", queue))

    def recover_from_the_dead(self) -> list[str]:
        """Requeue the steps of workers whose leases have run out, and name those workers."""
        names: list[str] = self._call("recover")
        return names

    def _call(self, script: str, *arguments: str | float) -> Any:
        return self._script(script)(args=[self._name, *arguments])

    def _insist(self, script: str, *arguments: str | float) -> Any:
        """Outlast an outage, so that finished work is not lost. Each script is safe to run twice."""
        warned = False
        while True:
            try:
                return self._call(script, *arguments)
            except RedisError as error:
                if not warned:
                    log.warning("Waiting for Redis: %s", error)
                warned = True
                time.sleep(RETRY_SECONDS)
