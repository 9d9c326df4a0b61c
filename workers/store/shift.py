"""The store as one worker sees it."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from threading import Lock
from typing import Any

from redis import RedisError

from workers.problems import Problem
from workers.store.layout import connect, script_source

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


@dataclass(frozen=True)
class NewStep:
    """Work that a step adds to its solve, with its share of the progress."""

    payload: str
    share: float


class Shift:
    """One worker's claims, heartbeats and results. A write for a step that it no longer holds does nothing."""

    def __init__(self, redis_url: str, name: str, engine_version: str) -> None:
        redis = connect(redis_url)
        self._script = cache(lambda script: redis.register_script(script_source(script)))
        self._name = name
        self._engine_version = engine_version
        self._on_duty = Lock()

    def take_over(self) -> None:
        """Requeue what the last process of this name died holding, without waiting for its lease to run out."""
        self._insist("leave", "died")

    def leave(self) -> None:
        """Hand back the step in hand, blaming nobody. Every later call blocks, so that nothing is claimed again."""
        self._on_duty.acquire()
        self._script("leave")(args=[self._name, "stopped"])

    def claim(self) -> Step | None:
        reply = self._insist("claim", self._engine_version)
        return Step(*reply) if reply else None

    def beat(self, step: Step | None = None, progress: float = 0.0) -> bool:
        """Renew the lease and report progress. False means that the step is cancelled, or is now another's."""
        return bool(self._call("beat", step.id if step else "", float(progress) if 0 <= progress <= 1 else 0))

    def advance(self, step: Step, output: str, new_steps: Sequence[NewStep], *, cacheable: bool) -> list[str]:
        """End one step of many. For the last, this returns every step's output, and the caller must `finish`."""
        additions = [value for new in new_steps for value in (new.payload, new.share)]
        outputs: list[str] = self._insist("advance", step.id, output, int(cacheable), *additions)
        return outputs

    def finish(self, step: Step, result: str) -> None:
        self._insist("finish", step.id, "done", result)

    def fail(self, step: Step, problem: Problem) -> None:
        self._insist("finish", step.id, "failed", problem.model_dump_json())

    def unannounced_steps(self) -> int:
        """How many more steps are waiting than Celery has messages."""
        return int(self._call("unannounced"))

    def recover_from_the_dead(self) -> list[str]:
        """Requeue the steps of workers whose leases have run out, and name those workers."""
        names: list[str] = self._call("recover")
        return names

    def _call(self, script: str, *arguments: str | float) -> Any:
        with self._on_duty:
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
