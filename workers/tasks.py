"""The one Celery task, which runs a step of a solve in a process of the pool."""

import logging
import os
import time
from dataclasses import replace
from functools import cache
from typing import Any

from celery import shared_task
from redis import RedisError

from engine import Cancelled, Context, engine_version
from engine.context import MeshCache
from workers.limits import JobLimits
from workers.logs import fields, logging_about
from workers.problems import Fault, ProblemError, unexpected
from workers.steps import run_step
from workers.store.claims import Claims, Step, holder_name
from workers.store.layout import TASK
from workers.store.meshes import RedisMeshes

REPORT_SECONDS = 0.25
OUTAGE_SECONDS = 3  # between two reports while Redis is down, each of which may hold the solve for a second

log = logging.getLogger(__name__)


class JobFailed(Exception):
    """Shows a failed job as a failed task. The job's record has the problem."""


class OutOfTime(Cancelled):
    """The steps of a solve have together passed the time limit. Celery holds each single one to it."""


@shared_task(name=TASK, bind=True, Request="workers.request:Request", throws=(JobFailed,))  # type: ignore[untyped-decorator]
def solve(task: Any, solve_id: str, number: int, kind: str = "") -> str:
    """Returns the outcome. `kind` is there for whoever watches Celery."""
    worker = task.request.hostname
    claims, meshes = _store(worker, os.getpid())
    step = claims.claim(solve_id, number)
    if step is None:
        return "skipped"
    with logging_about(request_id=step.request_id, step=step.id, kind=step.kind, worker=worker):
        log.debug("Step started")
        started = time.perf_counter()
        problem = None
        outcome = "done"
        try:
            run_within(task.app.job_limits, step, claims, meshes)
        except Cancelled:
            outcome = "cancelled"
        except ProblemError as failure:
            problem = failure.problem
        except Exception as error:
            log.exception("Step failed")
            problem = unexpected(error)
        if problem:
            outcome = problem.type
            claims.fail(step, problem)
        log.info("Step ended", extra=fields(outcome=outcome, seconds=round(time.perf_counter() - started, 6)))
    if problem:
        raise JobFailed(problem.detail)
    return outcome


def run_within(limits: JobLimits, step: Step, claims: Claims, meshes: MeshCache) -> None:
    try:
        if step.seconds > limits.seconds:
            raise OutOfTime
        run_step(step, claims, _Checkpoints(step, claims, meshes, limits.seconds))
    except OutOfTime:
        verdict = step.verdict or Fault.TIME_LIMIT.problem(limits.out_of_time())
        run_step(replace(step, verdict=verdict), claims, Context())


@cache
def _store(worker: str, pid: int) -> tuple[Claims, MeshCache]:
    redis_url = os.environ["MESHPRICE_REDIS_URL"]
    return Claims(redis_url, holder_name(worker, pid), engine_version()), RedisMeshes(redis_url, engine_version())


class _Checkpoints(Context):
    """Reports progress now and then, and so learns whether the step is still wanted."""

    def __init__(self, step: Step, claims: Claims, meshes: MeshCache, most_seconds: float) -> None:
        self.meshes = meshes
        self._step = step
        self._claims = claims
        self._most_seconds = most_seconds
        self._due_at = time.monotonic() + REPORT_SECONDS

    def checkpoint(self, progress: float) -> None:
        if time.monotonic() < self._due_at:
            return
        try:
            spent = self._claims.report(self._step, progress)
        except RedisError:
            self._due_at = time.monotonic() + OUTAGE_SECONDS
            return
        self._due_at = time.monotonic() + REPORT_SECONDS
        if spent is None:
            raise Cancelled
        if spent > self._most_seconds:
            raise OutOfTime
