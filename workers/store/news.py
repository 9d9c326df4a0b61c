"""Tells the requests that follow a job of its progress and its end, through one subscription for the process."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Literal

from redis import RedisError

from workers.store.connection import Connection
from workers.store.layout import ENDED, PROGRESS

TICK_SECONDS = 0.5  # between two reports of progress, and between two attempts to subscribe
CHECK_SECONDS = 5  # between two readings of all that is followed, in one call, for news that never came
REMEMBERED = 4096  # messages, for a follower whose news arrives before its job does
WAKE_AT_ONCE = 10  # followers, between which other requests get their turn
WAKE_PAUSE_SECONDS = 0.002


@dataclass(eq=False)
class Follower:
    """What is known of an unfinished job."""

    job_id: str
    status: Literal["queued", "running"]
    progress: float
    wants_progress: bool
    must_read: bool = False  # the job may have ended, or be gone
    woken: asyncio.Event = field(default_factory=asyncio.Event)

    def advance(self, progress: float) -> bool:
        """Hear that the job is running. Returns whether that is news."""
        is_news = self.status == "queued" or progress > self.progress
        self.status = "running"
        self.progress = max(progress, self.progress)
        return is_news


class News:
    def __init__(self, store: Connection, is_stopping: Callable[[], bool]) -> None:
        self._store = store
        self._is_stopping = is_stopping
        self._followers: defaultdict[str, set[Follower]] = defaultdict(set)  # by the job's id, and by its solve's
        self._latest: dict[str, float | None] = {}  # by id: its progress, or None for its end
        self._moved: set[Follower] = set()
        self._check_at = 0.0
        self._tasks = [asyncio.create_task(work) for work in (self._listen(), self._tick())]

    async def close(self) -> None:
        for task in self._tasks:
            while task.cancel():  # on Python 3.11 a timeout inside redis-py can swallow one cancellation
                await asyncio.wait([task], timeout=0.01)

    @contextmanager
    def following(self, follower: Follower, solve_id: str) -> Iterator[None]:
        names = {follower.job_id, solve_id}
        for name in names:
            self._followers[name].add(follower)
            if name in self._latest:
                self._tell(follower, self._latest[name])
        try:
            yield
        finally:
            self._moved.discard(follower)
            for name in names:
                self._followers[name].remove(follower)
                if not self._followers[name]:
                    del self._followers[name]

    def _tell(self, follower: Follower, progress: float | None) -> None:
        if progress is None:
            follower.must_read = True
            follower.woken.set()
        elif follower.advance(progress) and follower.wants_progress:
            self._moved.add(follower)

    def _hear(self, message: str) -> None:
        name, _, figure = message.partition(" ")
        self._latest.pop(name, None)  # so that it becomes the newest
        self._latest[name] = progress = float(figure) if figure else None
        if len(self._latest) > REMEMBERED:
            del self._latest[next(iter(self._latest))]
        for follower in self._followers.get(name, ()):
            self._tell(follower, progress)

    async def _listen(self) -> None:
        while True:
            with suppress(RedisError):
                async with self._store.redis.pubsub() as subscription:
                    await subscription.subscribe(ENDED, PROGRESS)
                    is_in_doubt = False
                    while (message := await subscription.get_message(timeout=CHECK_SECONDS)) or not is_in_doubt:
                        is_in_doubt = message is None
                        if message is None:  # a server that has vanished closes no socket
                            await subscription.ping()
                        elif message["type"] == "message":
                            self._hear(message["data"].decode())
                        elif message["type"] == "subscribe":
                            self._check_at = 0.0
            await asyncio.sleep(TICK_SECONDS)

    async def _tick(self) -> None:
        clock = asyncio.get_running_loop().time
        while True:
            await asyncio.sleep(TICK_SECONDS)
            if self._is_stopping():
                for follower in self._everyone():
                    follower.woken.set()
            elif clock() >= self._check_at:
                self._check_at = clock() + CHECK_SECONDS
                with suppress(RedisError):
                    await self._check()
            due = self._moved
            self._moved = set()
            for count, follower in enumerate(due, start=1):
                follower.woken.set()
                if count % WAKE_AT_ONCE == 0:
                    await asyncio.sleep(WAKE_PAUSE_SECONDS)

    async def _check(self) -> None:
        if followers := self._everyone():
            reply = await self._store.run("states", *{follower.job_id for follower in followers})
            unfinished = {job_id: state for job_id, *state in map(str.split, reply.decode().splitlines())}
            for follower in followers:
                status, progress = unfinished.get(follower.job_id, (None, None))
                if status != "queued":
                    self._tell(follower, float(progress) if progress else None)

    def _everyone(self) -> set[Follower]:
        return set().union(*self._followers.values())
