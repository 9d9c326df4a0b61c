"""What the API's side and the workers' side of the store have in common."""

from importlib.resources import files

from redis import Redis

from workers.queues import Queue

# Stamped on every job and solve. Raise it only for a change that older code would misread, and keep reading the rest.
FORMAT = 1
WAKE = "meshprice:wake"  # begins the name of each of Celery's lists of messages
ENDED = "meshprice:ended"  # the channel that names each solve or job as it ends


def wake_list(queue: Queue) -> str:
    """As `wake_key` in scripts/common.lua."""
    return WAKE if queue == "bulk" else f"{WAKE}:{queue}"


def process_name(pool: str, worker: int, queue: Queue) -> str:
    """It ends with the queue, by which the live processes are counted."""
    return f"{pool}:{worker}:{queue}"


def script_source(name: str) -> str:
    folder = files("workers.store") / "scripts"
    constants = f"local FORMAT, WAKE, ENDED = {FORMAT}, '{WAKE}', '{ENDED}'"
    # A full Redis refuses new jobs, but those that it has accepted must still be able to end.
    flags = "#!lua" if name == "submit" else "#!lua flags=allow-oom"
    return "\n".join([flags, constants, *((folder / f"{part}.lua").read_text() for part in ("common", name))])


def connect(redis_url: str, timeout: float = 5) -> Redis:
    return Redis.from_url(redis_url, decode_responses=True, socket_connect_timeout=1, socket_timeout=timeout)


def live_workers(redis: Redis) -> list[str]:
    """The names of the workers that are warm and have been heard from lately."""
    names: list[str] = redis.register_script(script_source("live_workers"))()
    return names
