"""The API's calls to Redis, none of which keeps a caller waiting for long."""

import asyncio
import time
from functools import cache
from typing import Any

from redis.asyncio import BlockingConnectionPool, Redis
from redis.exceptions import OutOfMemoryError
from redis.exceptions import TimeoutError as RedisTimeout

from workers.store.layout import script_source

TIMEOUT_SECONDS = 1.5  # for the whole of a call, so that an outage is answered within two seconds
EVICTION_SECONDS = 5  # between two searches for one cache's entries, each of which visits every key
CACHES = ("meshprice:meshes:*", "meshprice:cache:*")  # the larger entries first


class Connection:
    def __init__(self, redis_url: str) -> None:
        pool = BlockingConnectionPool.from_url(
            redis_url, timeout=None, socket_connect_timeout=TIMEOUT_SECONDS, socket_timeout=None
        )
        self.redis = Redis.from_pool(pool)
        self._script = cache(lambda script: self.redis.register_script(script_source(script)))
        self._evict_after = dict.fromkeys(CACHES, 0.0)

    async def run(self, script: str, *arguments: str | float) -> Any:
        """If Redis is too full for the script, the caches make way. Jobs never do."""
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                while True:
                    try:
                        return await self._script(script)(args=arguments)
                    except OutOfMemoryError:
                        if not await self._evict_a_cache():
                            raise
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
