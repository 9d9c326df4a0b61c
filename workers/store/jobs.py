"""The store as the API sees it."""

import asyncio
import json
import sys
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from redis import RedisError

from engine import engine_version
from workers.celery_app import create_celery, wake_workers
from workers.orders import Order
from workers.problems import Fault, ProblemError
from workers.queues import QUEUES, Queue
from workers.store.connection import Connection
from workers.store.endings import Endings
from workers.store.layout import FORMAT
from workers.store.tally import Tally

POLL_SECONDS = 0.5  # for progress, and for an ending announced while the subscription was down

Status = Literal["queued", "running", "done", "failed", "cancelled"]


@dataclass(frozen=True)
class StoredJob:
    """A job as read. `result` and `error` stay JSON text, so what any release stored is served unchanged."""

    id: str
    solve_id: str
    status: Status
    cached: bool
    progress: float
    expires_at: datetime | None
    result: bytes | None
    error: bytes | None

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")


@dataclass(frozen=True)
class Figures:
    """What /metrics reports."""

    counts: dict[str, float]
    unfinished: dict[Queue, int]
    waiting: dict[Queue, int]
    workers: dict[Queue, int]


class Jobs:
    """Submits, reads and cancels jobs. Any method raises RedisError while Redis is down.

    An `owner` stands for an API key. A job made with none is open to all.
    """

    def __init__(self, redis_url: str, job_ttl: int, max_queue_depth: int = sys.maxsize) -> None:
        self.tally = Tally()
        self._store = Connection(redis_url)
        self._celery = create_celery(redis_url)
        self._endings = Endings(self._store.redis)
        self._engine_version = engine_version()
        self._job_ttl = job_ttl
        self._max_queue_depth = max_queue_depth

    async def close(self) -> None:
        await self._endings.close()
        await self._store.redis.aclose()

    async def submit(self, order: Order, owner: str = "", request_id: str = "") -> StoredJob:
        """A new job: answered from the cache, joined to an equal solve in flight, or queued."""
        job_id = uuid.uuid4().hex
        work = (order.kind, order.digest, self._engine_version, self._job_ttl, order.payload, order.queue)
        reply = await self._store.run("submit", job_id, *work, self._max_queue_depth, owner, request_id, order.defaults)
        if not reply:
            detail = f"The {order.queue} queue is at its depth limit of {self._max_queue_depth:,} unfinished jobs."
            raise ProblemError(Fault.QUEUE_FULL.problem(f"{detail} Try again shortly."))
        job = _parse(job_id, reply)
        if job.solve_id == job.id:  # a solve is named after the job that started it
            asyncio.get_running_loop().run_in_executor(None, wake_workers, self._celery, 1, order.queue)
        return job

    async def read(self, job_id: str, owner: str = "") -> StoredJob:
        return _parse(job_id, await self._store.run("read", job_id, owner))

    async def cancel(self, job_id: str, owner: str = "") -> StoredJob:
        """Cancel the job unless it has ended. Its solve stops only if no other job shares it."""
        return _parse(job_id, await self._store.run("cancel", job_id, owner))

    async def follow(
        self, job: StoredJob, seconds: float, give_up: Callable[[], bool], owner: str = ""
    ) -> AsyncIterator[StoredJob]:
        """The job as given, and as it stands every so often, until it ends or the time is up.

        An outage is no error here, and the job stays as last seen: the caller must learn its id.
        """
        yield job
        clock = asyncio.get_running_loop().time
        deadline, pause = clock() + seconds, 0.0  # the job may have ended just before the watch began
        with self._endings.watch(job.id, job.solve_id) as ended:
            while not (job.has_ended or clock() >= deadline or give_up()):
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(min(clock() + pause, deadline)):
                        await ended.wait()
                ended.clear()
                pause = POLL_SECONDS
                with suppress(RedisError):
                    job = await self.read(job.id, owner)
                yield job

    async def wait(self, job: StoredJob, seconds: float, give_up: Callable[[], bool], owner: str = "") -> StoredJob:
        """The job once it has ended, or as last seen."""
        if not job.has_ended:
            async for reading in self.follow(job, seconds, give_up, owner):
                job = reading
        return job

    async def count_workers(self) -> int:
        """Those that have a live process for every queue."""
        return min((await self._processes()).values())

    async def draw_allowance(self, owner: str, per_minute: int, wanted: int) -> tuple[int, float]:
        """How many of the requests wanted are granted, and if none is, the seconds until one will be."""
        granted, milliseconds = await self._store.run("allowance", owner, per_minute, wanted)
        return granted, milliseconds / 1000

    async def send_tally(self) -> None:
        """Counts that cannot be sent are kept for the next time."""
        if amounts := self.tally.take():
            try:
                await self._store.run("tally", json.dumps(amounts))
            except RedisError:
                self.tally.put_back(amounts)

    async def figures(self) -> Figures:
        workers = await self._processes()
        await self.send_tally()
        counts, depths = await self._store.run("metrics", *QUEUES)
        unfinished, waiting = (dict(zip(QUEUES, column, strict=True)) for column in zip(*depths, strict=True))
        amounts = {field.decode(): float(amount) for field, amount in zip(counts[::2], counts[1::2], strict=True)}
        return Figures(amounts, unfinished, waiting, workers)

    async def _processes(self) -> dict[Queue, int]:
        names = await self._store.run("live_workers")
        return {queue: sum(name.decode().endswith(f":{queue}") for name in names) for queue in QUEUES}


def _parse(job_id: str, reply: list[Any] | None) -> StoredJob:
    if not reply:
        raise ProblemError(Fault.NOT_FOUND.problem("No job has this id. It may have expired; submit it again."))
    if reply[0] > FORMAT:
        raise ProblemError(Fault.UNAVAILABLE.problem("A newer release of meshprice stored this job. Upgrade the API."))
    _, solve_id, status, cached, progress, expires_at, result, error = reply
    return StoredJob(
        id=job_id,
        solve_id=solve_id.decode(),
        status=status.decode(),
        cached=cached == b"1",
        progress=1.0 if status == b"done" else min(round(float(progress), 4), 0.99),
        expires_at=datetime.fromtimestamp(int(expires_at), UTC) if expires_at else None,
        result=result or None,
        error=error or None,
    )
