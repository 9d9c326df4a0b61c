"""A worker container's health check: `python -m workers.health` succeeds if this host has a warm worker."""

import os
import socket
import sys

from redis import RedisError

from workers.store.address import connect
from workers.store.layout import live_workers


def main() -> str | None:
    try:
        names = live_workers(connect(os.environ["MESHPRICE_REDIS_URL"]))
    except RedisError as error:
        return f"Redis does not answer: {error}"
    if not any(f"@{socket.gethostname()}:" in name for name in names):
        return "No warm worker on this host."
    return None


if __name__ == "__main__":
    sys.exit(main())
