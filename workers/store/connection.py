"""The API's calls to Redis, none of which keeps a caller waiting for long."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import OutOfMemoryError, ReadOnlyError, RedisError
from redis.exceptions import TimeoutError as RedisTimeout

from workers.store.address import connect_async
from workers.store.layout import script_source

TIMEOUT_SECONDS = 1.5  # for the whole of a call, so that an outage is answered within two seconds
MOST_CONNECTIONS = 50
EVICTION_SECONDS = 5  # between two searches for one cache's entries, each of which visits every key
CACHES = ("meshprice:meshes:*", "meshprice:cache:*")  # the larger entries first


class Connection:
    def __init__(self, redis_url: str) -> None:
        self.redis = connect_async(redis_url)
        self._turns = asyncio.Semaphore(MOST_CONNECTIONS)
        self._script = cache(lambda script: self.redis.register_script(script_source(script)))
        self._evict_after = dict.fromkeys(CACHES, 0.0)

    async def run(self, script: str, *arguments: str | bytes | float) -> Any:
        """If Redis is too full for the script, the caches make way. Jobs never do."""
        async with self._in_time():
            has_reconnected = False
            while True:
                try:
                    return await self._script(script)(args=arguments)
                except OutOfMemoryError:
                    if not await self._evict_a_cache():
                        raise
                except RedisError as error:
                    if has_reconnected or not _was_sent_to_a_replica(error):
                        raise
                    await self.redis.connection_pool.disconnect()  # new connections find the new master
                    has_reconnected = True

    async def memory(self) -> dict[str, Any]:
        async with self._in_time():
            section: dict[str, Any] = await self.redis.info("memory")
            return section

    @asynccontextmanager
    async def _in_time(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS), self._turns:
                yield
        except TimeoutError:
            raise RedisTimeout(f"No answer within {TIMEOUT_SECONDS} s") from None

    async def _evict_a_cache(self) -> bool:
        pattern = next((pattern for pattern, after in self._evict_after.items() if after <= time.monotonic()), None)
        if pattern is None:
            return False
        self._evict_after[pattern] = time.monotonic() + EVICTION_SECONDS
        cursor = None
        while cursor != 0:
            cursor, keys = await self.redis.scan(cursor or 0, pattern, 10_000)
            if keys:
                await self.redis.delete(*keys)
        return True


def _was_sent_to_a_replica(error: RedisError) -> bool:
    """Through Sentinel, redis-py reports that as a lost connection. Either way the script has not run."""
    cause = error.__context__ if isinstance(error, RedisConnectionError) else error
    return isinstance(cause, ReadOnlyError)
