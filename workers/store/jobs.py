"""The store as the API sees it."""

import asyncio
import json
import sys
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import BaseModel
from redis import RedisError
from redis.exceptions import NoPermissionError, OutOfMemoryError, ReadOnlyError

from engine import engine_version
from workers.orders import Order
from workers.problems import Fault, ProblemError
from workers.queues import QUEUES, Queue
from workers.store.checks import is_disk_full, lacking
from workers.store.compression import compress, decompress
from workers.store.connection import Connection
from workers.store.layout import FORMAT
from workers.store.news import Follower, News
from workers.store.tally import Tally

QUIET_SECONDS = 10.1  # after which a follower gets the job again; just enough for a stream to send a keep-alive
RETRY_SECONDS = 0.5
LARGE_RESULT = 2**18  # bytes as stored; a larger one is inflated in a thread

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
    takes_jobs: bool
    memory: tuple[int, int] | None  # Redis's bytes in use and its limit, if this user may ask


class Jobs:
    """Submits, reads and cancels jobs. Any method raises RedisError while Redis is down.

    An `owner` stands for an API key. A job made with none is open to all.
    """

    def __init__(
        self,
        redis_url: str,
        job_ttl: int,
        max_queue_depth: int = sys.maxsize,
        is_stopping: Callable[[], bool] = lambda: False,
    ) -> None:
        self.tally = Tally()
        self._store = Connection(redis_url)
        self._news = News(self._store, is_stopping)
        self._engine_version = engine_version()
        self._job_ttl = job_ttl
        self._max_queue_depth = max_queue_depth
        self._is_stopping = is_stopping

    async def close(self) -> None:
        await self._news.close()
        await self._store.redis.aclose()

    async def submit(
        self, order: Order, owner: str = "", request_id: str = "", result: BaseModel | None = None
    ) -> StoredJob:
        """A new job: answered from the cache or with the `result` given, joined to an equal solve, or queued."""
        job_id = uuid.uuid4().hex
        ticket = (job_id, order.kind, order.digest, self._engine_version, self._job_ttl, owner)
        if result:
            self.tally.observe_solves(order.kind, [result])
            reply = await self._store.run("submit", *ticket, compress(result.model_dump_json()))
        else:
            work = (order.payload, order.shared, order.queue, self._max_queue_depth, request_id)
            reply = await self._store.run("submit", *ticket, "", *work)
        if not reply:
            detail = f"The {order.queue} queue is at its depth limit of {self._max_queue_depth:,} unfinished jobs."
            raise ProblemError(Fault.QUEUE_FULL.problem(f"{detail} Try again shortly."))
        return await _parse(job_id, reply)

    async def read(self, job_id: str, owner: str = "") -> StoredJob:
        return await _parse(job_id, await self._store.run("read", job_id, owner))

    async def cancel(self, job_id: str, owner: str = "", *, purge: bool = False) -> StoredJob:
        """Cancel the job unless it has ended. Its solve stops, or is purged, only if no other job shares it."""
        return await _parse(job_id, await self._store.run("cancel", job_id, owner, int(purge)))

    async def follow(
        self, job: StoredJob, seconds: float, owner: str = "", *, with_progress: bool = True
    ) -> AsyncIterator[StoredJob]:
        """The job as given, and as it changes, until it ends or the time is up. Raises ProblemError if it is lost.

        An outage is no error here, and the job stays as last seen: the caller must learn its id.
        """
        if job.has_ended or not seconds:
            yield job
            return
        clock = asyncio.get_running_loop().time
        deadline = clock() + seconds
        follower = Follower(job.id, "queued" if job.status == "queued" else "running", job.progress, with_progress)
        with self._news.following(follower, job.solve_id):
            yield job
            while not (job.has_ended or clock() >= deadline or self._is_stopping()):
                pause = RETRY_SECONDS if follower.must_read else QUIET_SECONDS
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(min(clock() + pause, deadline)):
                        await follower.woken.wait()
                follower.woken.clear()
                job = replace(job, status=follower.status, progress=_unfinished(follower.progress))
                if follower.must_read or clock() >= deadline:
                    job = await self._read_again(job, follower, owner)
                yield job

    async def _read_again(self, job: StoredJob, follower: Follower, owner: str) -> StoredJob:
        follower.must_read = False  # before the reading, so that news which comes meanwhile is not missed
        try:
            job = await self.read(job.id, owner)
        except RedisError:
            follower.must_read = True
        if job.status == "running":
            follower.advance(job.progress)
        return job

    async def wait(self, job: StoredJob, seconds: float, owner: str = "") -> StoredJob:
        """The job once it has ended, or as last seen."""
        if not job.has_ended:
            async for reading in self.follow(job, seconds, owner, with_progress=False):
                job = reading
        return job

    async def require_service(self) -> None:
        """Raise whatever would keep a new job from being stored or run."""
        if missing := await self._store.run("rights"):
            raise ProblemError(Fault.UNAVAILABLE.problem(lacking([right.decode() for right in missing])))
        await self._store.run("room")

    async def count_workers(self) -> int:
        """Those that have a live process for every queue."""
        return min((await self._processes()).values())

    async def draw_allowance(self, owner: str, per_minute: int, wanted: int) -> tuple[int, float]:
        """How many of the requests wanted are granted, and if none is, the seconds until one will be."""
        try:
            granted, milliseconds = await self._store.run("allowance", owner, per_minute, wanted)
        except RedisError as error:
            if not _is_read_only(error):
                raise
            return wanted, 0  # no job can be added meanwhile, and those that have ended must stay readable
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
        return Figures(amounts, unfinished, waiting, workers, await self._takes_jobs(), await self._memory())

    async def _takes_jobs(self) -> bool:
        try:
            return bool(await self._store.run("room"))
        except RedisError as error:
            if isinstance(error, OutOfMemoryError) or _is_read_only(error):
                return False
            raise

    async def _memory(self) -> tuple[int, int] | None:
        try:
            memory = await self._store.memory()
        except NoPermissionError:
            return None
        return memory["used_memory"], memory.get("maxmemory", 0)

    async def _processes(self) -> dict[Queue, int]:
        names = await self._store.run("live_workers")
        return {queue: sum(name.decode().endswith(f":{queue}") for name in names) for queue in QUEUES}


def _is_read_only(error: RedisError) -> bool:
    return isinstance(error, ReadOnlyError) or is_disk_full(error)


def _unfinished(progress: float) -> float:
    return min(round(progress, 4), 0.99)


async def _parse(job_id: str, reply: list[Any] | None) -> StoredJob:
    if not reply:
        raise ProblemError(Fault.NOT_FOUND.problem("No job has this id. It may have expired; submit it again."))
    if reply[0] > FORMAT:
        raise ProblemError(Fault.UNAVAILABLE.problem("A newer release of meshprice stored this job. Upgrade the API."))
    _, solve_id, status, cached, progress, expires_at, result, error = reply
    if result:
        result = await asyncio.to_thread(decompress, result) if len(result) > LARGE_RESULT else decompress(result)
    return StoredJob(
        id=job_id,
        solve_id=solve_id.decode(),
        status=status.decode(),
        cached=cached == b"1",
        progress=1.0 if status == b"done" else _unfinished(float(progress)),
        expires_at=datetime.fromtimestamp(int(expires_at), UTC) if expires_at else None,
        result=result or None,
        error=error or None,
    )
