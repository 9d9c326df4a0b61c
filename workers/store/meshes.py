"""The engine's adapted meshes, shared by all workers. They are only a head start, so no failure here fails a job."""

from contextlib import suppress
from typing import cast

from redis import Redis, RedisError

from engine.context import MeshCache

ENTRIES_PER_FAMILY = 8
MAX_ENTRY_BYTES = 256 * 1024
SECONDS_KEPT = 7 * 86_400


class RedisMeshes(MeshCache):
    """A list for each family, newest first."""

    def __init__(self, redis_url: str, engine_version: str) -> None:
        self._redis = Redis.from_url(redis_url, socket_connect_timeout=1, socket_timeout=1)
        self._prefix = f"meshprice:meshes:{engine_version}:"

    def entries(self, family: str) -> list[bytes]:
        with suppress(RedisError):
            if self._redis.type(self._prefix + family) == b"list":
                return cast(list[bytes], self._redis.lrange(self._prefix + family, 0, ENTRIES_PER_FAMILY - 1))
            self._redis.delete(self._prefix + family)
        return []

    def add(self, family: str, entry: bytes) -> None:
        key = self._prefix + family
        with suppress(RedisError), self._redis.pipeline() as commands:
            if len(entry) <= MAX_ENTRY_BYTES:
                commands.lpush(key, entry)
                commands.ltrim(key, 0, ENTRIES_PER_FAMILY - 1)
                commands.expire(key, SECONDS_KEPT)
                commands.execute()

    def drop(self, family: str, entry: bytes) -> None:
        with suppress(RedisError):
            self._redis.lrem(self._prefix + family, 0, cast(str, entry))
