"""The workers' calls to Redis."""

from functools import cache
from typing import Any

from redis.exceptions import ReadOnlyError

from workers.store.address import connect
from workers.store.layout import script_source


class Scripts:
    def __init__(self, redis_url: str, timeout: float) -> None:
        self.redis = connect(redis_url, timeout)
        self._script = cache(lambda name: self.redis.register_script(script_source(name)))

    def run(self, name: str, *arguments: str | bytes | float) -> Any:
        try:
            return self._script(name)(args=arguments)
        except ReadOnlyError:  # the server has become a replica, and a new connection finds the master
            self.redis.connection_pool.disconnect()
            raise
