"""What the API's side and the workers' side of the store have in common."""

from functools import cache
from importlib.resources import files

from redis import Redis

# Stamped on every job and solve. Raise it only for a change that older code would misread, and keep reading the rest.
FORMAT = 2
ENDED = "meshprice:ended"  # the channel that names each solve or job as it ends
PROGRESS = "meshprice:progress"  # the channel that names a running solve, and gives its progress
CELERY_PREFIX = "meshprice:celery:"  # of all Celery's keys and channels
TASK = "meshprice.solve"

# A full Redis refuses new jobs, but those that it has accepted must still end. With a full disk it can only be read.
_REFUSED_WHEN_FULL = ("submit", "room")
_ONLY_READING = ("live_workers", "metrics", "read", "rights", "shared", "states")
_COMMON = ("common", "common_tasks", "common_claims", "common_jobs")


@cache
def script_source(name: str) -> str:
    folder = files("workers.store") / "scripts"
    flags = "" if name in _REFUSED_WHEN_FULL else " flags=no-writes" if name in _ONLY_READING else " flags=allow-oom"
    constants = {"FORMAT": FORMAT, "ENDED": ENDED, "PROGRESS": PROGRESS, "CELERY_PREFIX": CELERY_PREFIX, "TASK": TASK}
    head = [f"#!lua{flags}", *(f"local {constant} = {value!r}" for constant, value in constants.items())]
    return "\n".join([*head, *((folder / f"{part}.lua").read_text() for part in (*_COMMON, name))])


def live_workers(redis: Redis) -> list[str]:
    """Each process that a worker has lately offered to a queue, as `{worker}:{number}:{queue}`."""
    names: list[str] = redis.register_script(script_source("live_workers"))()
    return names
