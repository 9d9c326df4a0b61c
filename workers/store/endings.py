"""Wakes the requests that wait for a job, through one subscription for the whole process."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

from workers.store.layout import ENDED

RECONNECT_SECONDS = 0.5


class Endings:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._watchers: dict[str, set[asyncio.Event]] = {}
        self._listener = asyncio.create_task(self._listen())

    async def close(self) -> None:
        while self._listener.cancel():  # on Python 3.11 a timeout inside redis-py can swallow one cancellation
            await asyncio.wait([self._listener], timeout=0.01)

    @contextmanager
    def watch(self, *ids: str) -> Iterator[asyncio.Event]:
        """An event that is set when any of these jobs or solves ends."""
        event = asyncio.Event()
        for name in set(ids):
            self._watchers.setdefault(name, set()).add(event)
        try:
            yield event
        finally:
            for name in set(ids):
                self._watchers[name].remove(event)
                if not self._watchers[name]:
                    del self._watchers[name]

    async def _listen(self) -> None:
        while True:
            with suppress(RedisError):
                async with self._redis.pubsub(ignore_subscribe_messages=True) as subscription:
                    await subscription.subscribe(ENDED)
                    while True:
                        if message := await subscription.get_message(timeout=60):
                            for event in self._watchers.get(message["data"].decode(), ()):
                                event.set()
            await asyncio.sleep(RECONNECT_SECONDS)
