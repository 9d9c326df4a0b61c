"""The store as the API sees it."""

import asyncio
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from typing import Any, Literal

from redis import RedisError
from redis.asyncio import BlockingConnectionPool, Redis

from engine import engine_version
from workers.celery_app import create_celery, wake_workers
from workers.orders import Order
from workers.problems import Fault, ProblemError
from workers.store.endings import Endings
from workers.store.layout import FORMAT, script_source

TIMEOUT_SECONDS = 1.5  # so that an outage is answered within two seconds
POLL_SECONDS = 0.5  # covers an ending announced while the subscription was down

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


class Jobs:
    """Submits, reads and cancels jobs. Any method raises RedisError while Redis is down."""

    def __init__(self, redis_url: str, job_ttl: int) -> None:
        pool = BlockingConnectionPool.from_url(
            redis_url, timeout=TIMEOUT_SECONDS, socket_connect_timeout=TIMEOUT_SECONDS, socket_timeout=TIMEOUT_SECONDS
        )
        self._redis = Redis.from_pool(pool)
        self._script = cache(lambda script: self._redis.register_script(script_source(script)))
        self._celery = create_celery(redis_url)
        self._endings = Endings(self._redis)
        self._engine_version = engine_version()
        self._job_ttl = job_ttl

    async def close(self) -> None:
        await self._endings.close()
        await self._redis.aclose()

    async def submit(self, order: Order) -> StoredJob:
        """A new job: answered from the cache, joined to an equal solve in flight, or queued."""
        job_id = uuid.uuid4().hex
        arguments = [job_id, order.kind, order.digest, self._engine_version, str(self._job_ttl), order.payload]
        job = _parse(job_id, await self._script("submit")(args=arguments))
        if job.solve_id == job.id:  # a solve is named after the job that started it
            asyncio.get_running_loop().run_in_executor(None, wake_workers, self._celery, 1)
        return job

    async def read(self, job_id: str) -> StoredJob:
        return _parse(job_id, await self._script("read")(args=[job_id]))

    async def cancel(self, job_id: str) -> StoredJob:
        """Cancel the job unless it has ended. Its solve stops only if no other job shares it."""
        return _parse(job_id, await self._script("cancel")(args=[job_id]))

    async def wait(self, job: StoredJob, seconds: float, give_up: Callable[[], bool]) -> StoredJob:
        """The job once it has ended, or as last seen. An outage is no error here: the caller must learn the id."""
        if job.has_ended or seconds == 0:
            return job
        clock = asyncio.get_running_loop().time
        deadline = clock() + seconds
        with self._endings.watch(job.id, job.solve_id) as ended, suppress(RedisError):
            while True:
                ended.clear()
                job = await self.read(job.id)
                if job.has_ended or clock() >= deadline or give_up():
                    break
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), min(deadline - clock(), POLL_SECONDS))
        return job

    async def count_workers(self) -> int:
        return len(await self._script("live_workers")())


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
