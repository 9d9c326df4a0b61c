"""One solving process: it runs the steps of one queue, when Celery wakes it or when it finds them itself."""

import logging
import os
import time
from contextlib import suppress
from threading import Lock, Thread

import psutil
from redis import RedisError

from engine import Cancelled, Context, engine_version
from engine.context import MeshCache
from workers.celery_app import RUN_NEXT_STEP, SOLO, create_celery, wake_workers
from workers.logs import fields, logging_about
from workers.problems import ProblemError, unexpected
from workers.queues import Queue
from workers.slate import Slate, data_mib
from workers.steps import run_step
from workers.store.meshes import RedisMeshes
from workers.store.shift import Shift, Step

LOOK_SECONDS = 0.25

log = logging.getLogger(__name__)


class Watch(Context):
    """Where a solve and its warden meet. A checkpoint touches shared memory and no network."""

    def __init__(self, slate: Slate, meshes: MeshCache) -> None:
        self._slate = slate
        self.meshes = meshes

    def checkpoint(self, progress: float) -> None:
        self._slate.progress = progress
        if self._slate.unwanted == self._slate.claims:
            raise Cancelled


class Worker:
    """It ends, for a fresh one to take its place, if it holds more than `retire_mib` between two steps."""

    def __init__(self, redis_url: str, name: str, queue: Queue, slate: Slate, retire_mib: float) -> None:
        self.shift = Shift(redis_url, name, engine_version(), [queue])
        self._name, self._queue, self._slate, self._retire_mib = name, queue, slate, retire_mib
        self._celery = create_celery(redis_url, queue)
        self._watch = Watch(slate, RedisMeshes(redis_url, engine_version()))
        self._process = psutil.Process()
        self._solving = Lock()

    def work_for_ever(self, warden_pid: int) -> None:
        def run_next_step() -> None:
            self._run_waiting_steps()

        self._celery.task(run_next_step, name=RUN_NEXT_STEP)
        controller = self._celery.WorkController(hostname=self._name, **SOLO)
        Thread(target=_end_with, args=[warden_pid], daemon=True).start()
        Thread(target=self._look_for_ever, daemon=True).start()
        controller.start()

    def _look_for_ever(self) -> None:
        """A message may be lost, a full Redis takes none, and after an outage Celery is slow to listen again."""
        while True:
            self._run_waiting_steps()
            time.sleep(LOOK_SECONDS)

    def _run_waiting_steps(self) -> None:
        with self._solving:
            try:
                while step := self.shift.claim():
                    with logging_about(request_id=step.request_id, step=step.id, kind=step.kind, worker=self._name):
                        self._run(step)
                    del step  # its payload may be large
                    if data_mib(self._process) > self._retire_mib:
                        os._exit(0)
            except Exception:
                log.exception("The worker cannot go on")
                os._exit(1)  # all state is in Redis, so there is nothing to unwind

    def _run(self, step: Step) -> None:
        log.debug("Step started")
        started, outcome = time.perf_counter(), "done"
        self._slate.begin(step)
        try:
            run_step(step, self.shift, self._watch)
        except Cancelled:
            outcome = "cancelled"  # the heartbeat that brought the news has let go of the step
        except ProblemError as failure:
            outcome = failure.problem.type
            self.shift.fail(step, failure.problem)
        except Exception as error:
            log.exception("Step failed")
            outcome = (problem := unexpected(error)).type
            self.shift.fail(step, problem)
        self._slate.end()
        log.info("Step ended", extra=fields(outcome=outcome, seconds=round(time.perf_counter() - started, 6)))
        if step.kind == "batch" and step.number == 0:  # it has added steps, on which others can start at once
            with suppress(RedisError):
                wake_workers(self._celery, self.shift.unannounced_steps(self._queue), self._queue)


def _end_with(warden_pid: int) -> None:
    """With no warden there is no heartbeat, so the step in hand is going to another worker."""
    while os.getppid() == warden_pid:
        time.sleep(LOOK_SECONDS)
    os._exit(1)
