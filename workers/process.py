"""A host's workers: `python -m workers.process NAME COUNT SECONDS MIB`, which the supervisor starts and restarts.

This process loads the kernels once and never solves. The solving processes are forked from it, so they share its
memory and start in milliseconds. It has one thread, which is what makes a fork safe.
"""

import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

from redis import RedisError

import engine
from workers.celery_app import preload_worker
from workers.limits import DEFAULT_LIMITS, JobLimits
from workers.logs import configure_logging
from workers.queues import QUEUES
from workers.store.layout import process_name
from workers.warden import BEAT_SECONDS, Warden

PATROL_SECONDS = 0.05
# After an outage every lease looks stale, so a host lets the others be heard before it presumes any dead.
GRACE_SECONDS = 5
RESTARTED = "MESHPRICE_HAS_COMPILED"

log = logging.getLogger("workers.process")


def main(name: str, redis_url: str, count: int = 1, limits: JobLimits = DEFAULT_LIMITS) -> None:
    configure_logging()
    _load_kernels(redis_url)
    wardens = [
        Warden(redis_url, process_name(name, worker, queue), queue, limits)
        for queue in QUEUES
        for worker in range(count)
    ]
    try:
        _patrol_until_stopped(wardens)
    finally:
        for warden in wardens:
            warden.stop()
    with suppress(RedisError):  # the leases then run out, with the same effect
        for warden in wardens:
            warden.shift.leave()


def _load_kernels(redis_url: str) -> None:
    from engine.jit import has_compiled

    engine.warm_up()
    # The compiler never gives its memory back. One new start is enough, and all that a read-only cache allows.
    if has_compiled() and RESTARTED not in os.environ:
        os.execve(sys.executable, sys.orig_argv, os.environ | {RESTARTED: "1"})
    preload_worker(redis_url)
    gc.freeze()  # a collection writes to each object that it visits, and a page that is written is no longer shared


def _patrol_until_stopped(wardens: Sequence[Warden]) -> None:
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    heartbeat = Heartbeat(wardens)
    while not signals:
        for warden in wardens:
            warden.patrol()
        heartbeat.beat_if_due()
        time.sleep(PATROL_SECONDS)


class Heartbeat:
    """Vouches for this host's processes, and queues again the steps of those that nobody vouches for."""

    def __init__(self, wardens: Sequence[Warden]) -> None:
        self._wardens = wardens
        self._due_at = 0.0
        self._heard_at = self._in_touch_since = time.time()  # the wall clock, which counts a laptop's sleep

    def beat_if_due(self) -> None:
        if time.monotonic() >= self._due_at:
            with suppress(RedisError):  # the solving processes report the outage
                self._beat()
            self._due_at = time.monotonic() + BEAT_SECONDS

    def _beat(self) -> None:
        for warden in self._wardens:
            warden.beat()
        self._wardens[0].shift.ping()
        now = time.time()
        if now - self._heard_at > GRACE_SECONDS:
            self._in_touch_since = now
        self._heard_at = now
        if now - self._in_touch_since > GRACE_SECONDS:
            for name in self._wardens[0].shift.recover_from_the_dead():
                log.warning("Worker %s has gone silent; any step it held is queued again", name)


if __name__ == "__main__":
    _count, *_limits = map(int, sys.argv[2:] or ["1"])
    main(sys.argv[1], os.environ["MESHPRICE_REDIS_URL"], _count, JobLimits(*_limits))
