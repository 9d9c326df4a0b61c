"""The store as the API sees it."""

import asyncio
import json
import sys
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import replace

from pydantic import BaseModel
from redis import RedisError

from engine import engine_version
from workers.orders import Order
from workers.problems import Fault, ProblemError
from workers.store.checks import is_read_only
from workers.store.compression import compress
from workers.store.condition import Condition, Figures
from workers.store.connection import Connection
from workers.store.news import Follower, News
from workers.store.records import StoredJob, stored_job, unfinished_progress
from workers.store.tally import Tally

QUIET_SECONDS = 10.1  # after which a follower gets the job again; just enough for a stream to send a keep-alive
RETRY_SECONDS = 0.5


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
        self.condition = Condition(self._store)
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
        return await stored_job(job_id, reply)

    async def read(self, job_id: str, owner: str = "") -> StoredJob:
        return await stored_job(job_id, await self._store.run("read", job_id, owner))

    async def cancel(self, job_id: str, owner: str = "", *, purge: bool = False) -> StoredJob:
        """Cancel the job unless it has ended. Its solve stops, or is purged, only if no other job shares it."""
        return await stored_job(job_id, await self._store.run("cancel", job_id, owner, int(purge)))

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
                job = replace(job, status=follower.status, progress=unfinished_progress(follower.progress))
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

    async def draw_allowance(self, owner: str, per_minute: int, wanted: int) -> tuple[int, float]:
        """How many of the requests wanted are granted, and if none is, the seconds until one will be."""
        try:
            granted, milliseconds = await self._store.run("allowance", owner, per_minute, wanted)
        except RedisError as error:
            if not is_read_only(error):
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
        """With this process's latest counts. An outage is found first, so that it is waited for only once."""
        await self.condition.count_workers()
        await self.send_tally()
        return await self.condition.figures()
