"""The engine's adapted meshes, shared by all workers. They are only a head start, so no failure here fails a job."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

from redis import RedisError

from engine.context import MeshCache
from workers.store.address import connect

ENTRIES_PER_FAMILY = 8
MAX_ENTRY_BYTES = 256 * 1024
SECONDS_KEPT = 7 * 86_400


class RedisMeshes(MeshCache):
    """A list for each family, newest first."""

    def __init__(self, redis_url: str, engine_version: str) -> None:
        self._redis = connect(redis_url, timeout=1, as_text=False)
        self._prefix = f"meshprice:meshes:{engine_version}:"

    def entries(self, family: str) -> list[bytes]:
        with self._failing_quietly():
            if self._redis.type(self._prefix + family) == b"list":
                return cast(list[bytes], self._redis.lrange(self._prefix + family, 0, ENTRIES_PER_FAMILY - 1))
            self._redis.delete(self._prefix + family)
        return []

    def add(self, family: str, entry: bytes) -> None:
        key = self._prefix + family
        with self._failing_quietly(), self._redis.pipeline() as commands:
            if len(entry) <= MAX_ENTRY_BYTES:
                commands.lpush(key, entry)
                commands.ltrim(key, 0, ENTRIES_PER_FAMILY - 1)
                commands.expire(key, SECONDS_KEPT)
                commands.execute()

    def drop(self, family: str, entry: bytes) -> None:
        with self._failing_quietly():
            self._redis.lrem(self._prefix + family, 0, cast(str, entry))

    @contextmanager
    def _failing_quietly(self) -> Iterator[None]:
        try:
            yield
        except RedisError:
            self._redis.connection_pool.disconnect()  # the server may have become a replica
